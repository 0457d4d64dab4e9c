"""One list from several editions: the newest that has a site describes it, and the older add to its history."""

from collections.abc import Mapping

import pandas as pd

from lfgpipe.core.arrays.pandas_columns import TEXT, ids_in
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.editions import identity, older_collection, older_readings, older_tonnages
from lfgpipe.inputs.editions.edition import Edition, is_extract, newest_first
from lfgpipe.inputs.publishers.layout import Frames
from lfgpipe.inputs.tables.reader import FileContent


def _copy_problems(found: pd.DataFrame, problems: Problems) -> None:
    """Add rows of one `problems` table to another."""
    for (severity, code, column), rows in found.fillna({"column": ""}).groupby(["severity", "code", "column"]):
        problems.add(severity, code, rows.astype({"row": float}), column, rows["message"])


def _report_reading(edition: Edition, describes: pd.Series, problems: Problems) -> pd.Series:
    """Report the problems of reading an older edition. Returns the ids of the rows that cannot be used.

    An error in a row that only adds to a site's history discards the row, not the site.
    """
    found = edition.problems.frame()
    # One setting fixes every ambiguous number, so these are not errors of one row.
    keeps_severity = ids_in(found["site_id"], describes) | (found["code"] == "ambiguous_number")
    in_row = found["site_id"].notna() | ((found["severity"] == "error") & found["row"].notna())
    _copy_problems(found[keeps_severity | ~in_row], problems)
    faults = found[~keeps_severity & in_row & (found["severity"] == "error")]
    message = faults["message"] + " This row of an older edition was not used."
    _copy_problems(faults.assign(severity="warning", message=message), problems)

    sites = edition.sites
    again = sites["site_id"].duplicated() & ~ids_in(sites["site_id"], describes)
    message = "appears twice in this older edition, so neither row was used. Remove one, or give each its own id."
    problems.add("warning", "duplicate_id", sites, "site_id", message, where=again)
    return pd.concat([faults["site_id"], sites["site_id"][again]])


def _append(tables: Frames, table: str, rows: pd.DataFrame) -> None:
    if len(rows):
        filled = rows.dropna(axis="columns", how="all") if table == "sites" else rows
        tables[table] = pd.concat([tables[table], filled], ignore_index=True) if table in tables else filled


def _under_ids(tables: Frames, ids: Mapping[str, str]) -> Frames:
    """The rows whose id is among `ids`, each with the id that it maps to."""
    renamed = {name: rows.assign(site_id=rows["site_id"].map(ids).astype(TEXT)) for name, rows in tables.items()}
    return {name: rows.dropna(subset="site_id") for name, rows in renamed.items()}


def _merge_edition(edition: Edition, listed: Frames, filtered_ids: set[str], problems: Problems) -> Frames:
    """Add to `listed` the sites that only this edition has. Returns the other sites' rows, under current ids."""
    rows = edition.by_id[~edition.by_id.index.isin(filtered_ids)].reset_index()
    matches = identity.match(rows, listed["sites"].dropna(subset="site_id").drop_duplicates("site_id"), problems)
    describes = matches.only_here["site_id"]
    message = (
        "No newer edition has this site, so it was kept as this one describes it. "
        "If it was taken off the list for good, leave it out with `read.sites.drop`."
    )
    problems.add("warning", "only_in_older_edition", matches.only_here, "site_id", message)
    for table, table_rows in edition.content.tables.items():
        _append(listed, table, table_rows[ids_in(table_rows["site_id"], describes)])

    faulty = set(_report_reading(edition, describes, problems))
    return _under_ids(edition.content.tables, {old: new for old, new in matches.ids.items() if old not in faulty})


def combine(editions: list[Edition], own: Frames, problems: Problems) -> FileContent:
    """Combine the editions into one list. `own` holds the user's `waste` and `cells`, which take precedence.

    Raises InputError if the editions use different systems of ids.
    """
    for edition in editions:
        problems.headers |= edition.problems.headers
    newest, *others = newest_first(editions, problems)
    _copy_problems(newest.problems.frame(), problems)
    listed = {table: rows.copy(deep=False) for table, rows in newest.content.tables.items()}

    # A site that the config's filter leaves out of a newer edition does not come back with an older one.
    older, filtered_ids = [], set(newest.content.filtered_ids)
    for edition in others:
        left_out = filtered_ids - set(listed["sites"]["site_id"]) if filtered_ids else set()
        older.append(_merge_edition(edition, listed, left_out, problems))
        filtered_ids |= edition.content.filtered_ids

    _append(listed, "waste", older_tonnages.added_waste(older, listed, own, newest.year, problems))
    # An extract repeats a newer edition's answers, and may lack the dates that they go with.
    answers = [
        older_collection.dated_answers(edition, tables["sites"])
        for position, (edition, tables) in enumerate(zip(others, older, strict=True))
        if not any(is_extract(edition, newer) for newer in (newest, *others[:position]))
    ]
    if answers:
        older_collection.bound_start(listed["sites"], pd.concat(answers, ignore_index=True), problems)
    for gas in (tables["gas"] for tables in older if "gas" in tables):
        added = older_readings.added_readings(gas, listed.get("gas", gas[:0]), listed["sites"], newest.year, problems)
        _append(listed, "gas", added)
    return FileContent(listed, published=False, account=[], filtered_ids=filtered_ids)
