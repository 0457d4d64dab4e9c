"""Checks on the `projects` table. In a publisher's file, which the user cannot correct, errors are warnings."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, equals, ids_in, known, num, rows_where
from lfgpipe.core.columns import RAN
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.checks import consistency

_IDS_SHOWN = 5


def _some_ids(ids: pd.Series) -> str:
    return ", ".join(f"'{site_id[:40]}'" for site_id in ids.dropna().unique()[:_IDS_SHOWN])


def _refuse_unmatched(projects: pd.DataFrame, sites: pd.DataFrame) -> None:
    raise InputError(
        f"{projects['file'].iloc[0]}, column 'site_id': no project is at a site of {sites['file'].iloc[0]}. "
        f"The projects are at {_some_ids(projects['site_id'])}, and the sites are {_some_ids(sites['site_id'])}. "
        "Give the file that belongs to this list, or name the column with its ids under "
        "`read.projects.columns.site_id`; 007 and 7 are different ids."
    )


def _report_unlisted(unlisted: pd.DataFrame, site_count: int, problems: Problems) -> None:
    ran_count = unlisted["status"].isin(RAN).sum()
    message = (
        f"{unlisted['site_id'].nunique():,} of the file's {site_count:,} sites are not in the list of sites, such as "
        f"{_some_ids(unlisted['site_id'])}. Their {len(unlisted):,} rows, of which {ran_count:,} are projects that "
        "ran, were not used. Add the sites, or give both files from the same edition."
    )
    first = unlisted.iloc[0]
    problems.note("warning" if ran_count else "info", "unknown_site", first["file"], message, first["row"], "site_id")


def _of_listed_sites(
    projects: pd.DataFrame, sites: pd.DataFrame, filtered_ids: Collection[str], is_published: bool, problems: Problems
) -> pd.DataFrame:
    listed = ids_in(projects["site_id"], sites["site_id"])
    unlisted = ~listed & ~projects["site_id"].isin(filtered_ids).to_numpy() & known(projects, "site_id")
    if unlisted.all():
        _refuse_unmatched(projects, sites)
    if not is_published:
        consistency.known_sites(projects[unlisted], sites, problems)
    elif unlisted.any():
        _report_unlisted(projects[unlisted], projects["site_id"].nunique(), problems)
    return rows_where(projects, listed)


def _drop_faulty(
    rows: pd.DataFrame, faulty: Array, code: str, column: str, message: str, is_published: bool, problems: Problems
) -> pd.DataFrame:
    if is_published:
        problems.add("warning", code, rows, column, f"{message} The row was not used.", where=faulty)
    else:
        problems.add("error", code, rows, column, message, where=faulty)
    return rows_where(rows, ~faulty)


def _repeats(projects: pd.DataFrame) -> Array:
    """Which rows repeat an earlier row's ids or, without a project id, all its values."""
    same_id = projects.assign(project_id=column_of(projects, "project_id")).duplicated(["site_id", "project_id"])
    same_values = projects.drop(columns=["file", "row"]).duplicated()
    return np.where(known(projects, "project_id"), same_id, same_values)


def _report_gaps(projects: pd.DataFrame, problems: Problems) -> None:
    ran = projects["status"].isin(RAN).to_numpy()
    gaps = {
        "start_year": (ran, "It does not date the start of collection, and"),
        "end_year": (equals(projects, "status", "shut_down"), "It is known to have run only in its first year, and"),
    }
    for name, (needs_it, effect) in gaps.items():
        lacking = needs_it & ~known(projects, name)
        message = (
            f"This is one of {lacking.sum():,} projects that ran and have no {name}. {effect} the use of the gas is "
            "unknown in the years in which it may have run. Add the year."
        )
        problems.add("warning", "undated_project", projects, name, message, where=lacking)
    message = "The project gives no use, and was taken to use its gas for energy. Write energy or flare."
    problems.add("info", "assumed_project_use", projects, "use", message, where=ran & ~known(projects, "use"))


def checked(
    projects: pd.DataFrame,
    sites: pd.DataFrame,
    filtered_ids: Collection[str],
    published: Collection[str],
    problems: Problems,
) -> pd.DataFrame:
    """The usable rows of the listed sites. `published` holds the files that are in a publisher's layout.

    Raises InputError if the file matches no site.
    """
    if not len(projects):
        return projects
    is_published = projects["file"].iloc[0] in published
    message = "is empty. Fill it in, or remove the row."
    rows = _drop_faulty(
        projects, ~known(projects, "site_id"), "missing_key", "site_id", message, is_published, problems
    )
    if len(rows):
        rows = _of_listed_sites(rows, sites, filtered_ids, is_published, problems)

    message = "is empty. Write operational, shut_down, planned or candidate."
    rows = _drop_faulty(rows, ~known(rows, "status"), "missing_value", "status", message, is_published, problems)
    message = "is the same project as an earlier row of this site. Remove one, or give each its own project_id."
    rows = _drop_faulty(rows, _repeats(rows), "duplicate_id", "project_id", message, is_published, problems)
    backwards = num(rows, "end_year") < num(rows, "start_year")
    message = "is before start_year. Correct one of them."
    rows = _drop_faulty(rows, backwards, "years_out_of_order", "end_year", message, is_published, problems)
    _report_gaps(rows, problems)
    return rows.assign(use=column_of(rows, "use").astype(TEXT).fillna("energy"))
