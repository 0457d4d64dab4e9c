"""A list with a row for each site and year: the newest row describes the site, and the tonnages are its records."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.pandas_columns import TEXT, any_known, column_of, known, rows_where
from lfgpipe.core.columns import BY_DEPOSIT_YEAR, TONNAGE
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.checks import consistency, repeats
from lfgpipe.inputs.publishers.layout import PLACE, Frames

_FIGURES = ("year", "waste_t", "waste_in_place_t", "waste_in_place_year")
# A change in these columns is probably a mistake, or two sites under one id.
_FIXED = ("latitude", "longitude", "country", "region", "open_year")


def _mostly_repeats(rows: pd.DataFrame, year: str) -> bool:
    """Whether at least half of the site-years are of sites that have several. A stray repeat is a duplicate."""
    if year not in rows or len(rows) < 2 or rows["site_id"].is_unique:
        return False
    ids = rows[["site_id", year]].dropna().drop_duplicates()["site_id"]
    return bool(ids.duplicated(keep=False).mean() >= 0.5)


def year_column(rows: pd.DataFrame) -> str | None:
    """The column that tells a site's rows apart, if the list has a row for each site and year."""
    if "year" in rows:
        return "year"
    if _mostly_repeats(rows, "annual_waste_year") or {"waste_t", "annual_waste_year"} <= set(rows):
        return "annual_waste_year"
    has_rate = "annual_waste_t" in rows
    return "waste_in_place_year" if not has_rate and _mostly_repeats(rows, "waste_in_place_year") else None


def as_records(rows: pd.DataFrame, year: str, problems: Problems) -> pd.DataFrame:
    """Rename the rows' year column to `year`, and their tonnage to `waste_t`."""
    names = {year: "year"} | ({} if "waste_t" in rows else {"annual_waste_t": "waste_t"})
    file = rows["file"].iloc[0]
    problems.headers |= {(file, new): problems.header(file, old) for old, new in names.items()}
    return rows.rename(columns=names)


def stocks_of(rows: pd.DataFrame) -> pd.DataFrame:
    """The waste in place that yearly rows give, each in its own year."""
    year = column_of(rows, "waste_in_place_year").fillna(rows["year"])
    stocks = rows.filter([*PLACE, "cell_id", "waste_in_place_t"]).assign(year=year)
    return rows_where(stocks, known(stocks, "waste_in_place_t"))


def split_waste(rows: pd.DataFrame) -> Frames:
    """A `waste` table as its records and its `stocks`. A row that only gives a waste in place is no record."""
    is_record = any_known(rows, ("waste_t", *BY_DEPOSIT_YEAR)) | ~known(rows, "waste_in_place_t")
    return {"waste": rows_where(rows, is_record).drop(columns="waste_in_place_t"), "stocks": stocks_of(rows)}


def _report_changes(rows: pd.DataFrame, name: str, problems: Problems) -> None:
    """Report each site whose older rows give another value. `rows` are newest first."""
    rows = rows[known(rows, name)]
    newest = rows.groupby("site_id", sort=False)[[name, "row"]].transform("first")
    older = rows.assign(newer=newest[name], newer_row=newest["row"])[repeats.differs(rows[name], newest[name])]
    older = older.drop_duplicates("site_id")
    if name in _FIXED:
        severity, code, remedy = "warning", "site_moves", "Correct one, or give each its own id if they are two sites."
        code = "opening_changes" if name == "open_year" else code
    elif name in BY_DEPOSIT_YEAR:
        severity, code, remedy = "warning", "newest_row_used", "For a value by year, name this file as `waste` too."
    else:
        severity, code, remedy = "info", "newest_row_used", "It holds for all years."
    messages = (
        f"{repeats.shown(old)} here, but {repeats.shown(new)} in the newer row {row:.0f}, which was used. {remedy}"
        for old, new, row in zip(older[name], older["newer"], older["newer_row"], strict=True)
    )
    problems.add(severity, code, older, name, messages)


def _note_rows(sites: pd.DataFrame, names: list[str], giving: pd.DataFrame) -> None:
    """Add to `other_rows` where the first of a site's `giving` rows, which gives these columns, is not its own row."""
    row = sites["site_id"].map(giving.drop_duplicates("site_id").set_index("site_id")["row"])
    if (differs := row.notna() & (row != sites["row"])).any():
        numbers = row[differs].astype(int).astype(str)
        noted = column_of(sites, "other_rows").astype(TEXT).fillna("")
        for name in names:
            noted[differs] += f" {name}=" + numbers
        sites["other_rows"] = noted


def _described(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """A row for each site, in the order of the file, with the newest value that each column gives."""
    newest_first = rows.sort_values("year", ascending=False, kind="stable").drop(
        columns=[*_FIGURES, "added_rows"], errors="ignore"
    )
    for name in newest_first.columns.difference([*PLACE, "name", *TONNAGE, "annual_waste_year"]):
        _report_changes(newest_first, name, problems)
    sites = newest_first.groupby("site_id", sort=False).first().loc[rows["site_id"].unique()].reset_index()
    for name in newest_first.columns.difference(PLACE):
        _note_rows(sites, [name], newest_first[known(newest_first, name)])
    return sites


def _with_newest_stock(sites: pd.DataFrame, stocks: pd.DataFrame) -> pd.DataFrame:
    above_0 = stocks[stocks["waste_in_place_t"] > 0].sort_values("year", ascending=False, kind="stable")
    _note_rows(sites, ["waste_in_place_t", "waste_in_place_year"], above_0)
    newest = above_0.drop_duplicates("site_id").set_index("site_id").reindex(sites["site_id"])
    return sites.assign(
        waste_in_place_t=newest["waste_in_place_t"].to_numpy(), waste_in_place_year=newest["year"].to_numpy()
    )


def _without_mixed_streams(rows: pd.DataFrame) -> pd.DataFrame:
    """Clear `stream` at the sites whose rows have several streams."""
    is_mixed = rows["stream"].fillna("").groupby(rows["site_id"]).transform("nunique") > 1
    return rows.assign(stream=rows["stream"].mask(is_mixed))


def split_list(rows: pd.DataFrame, problems: Problems) -> Frames:
    """`sites`, `waste` and perhaps `stocks`, from rows that have a `year`."""
    streams = ["stream"] if "stream" in rows else []
    key = ["site_id", *streams, "year"]
    consistency.duplicates(rows[known(rows, "year")], key, "sites", problems)
    rows = rows_where(rows, ~(rows.duplicated(key).to_numpy() & known(rows, "year")))
    tables = {"sites": _described(_without_mixed_streams(rows) if streams else rows, problems)}
    if "waste_t" in rows:
        records = rows.filter([*PLACE, *streams, "year", "waste_t", "added_rows"])
        tables["waste"] = rows_where(records, ~np.isnan(records["waste_t"].to_numpy()))
    if "waste_in_place_t" in rows:
        tables["stocks"] = stocks_of(rows)
        tables["sites"] = _with_newest_stock(tables["sites"], tables["stocks"])
    return tables
