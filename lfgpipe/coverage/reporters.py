"""Matching reported emissions to sites, and adding the reporters that match no modelled site."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, ids_in, known
from lfgpipe.core.columns import UNKNOWN_COUNTRY
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems, sentences
from lfgpipe.coverage.national import remainder
from lfgpipe.coverage.national.series import lie_in
from lfgpipe.sites.filling import to_frame
from lfgpipe.sites.waste_history import history
from lfgpipe.sites.waste_history.operating_years import HISTORY_COLUMNS, RECORD_COLUMNS

PREFIX = "reporter:"
_DESCRIPTION = ["name", "country", "region", "latitude", "longitude"]


@cache
def _none_reported() -> pd.DataFrame:
    """An empty `reported` table. The object is cached, so callers must copy it."""
    types = {"site_id": TEXT, "reporting_id": TEXT, "year": float, "ch4_emitted_t": float}
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in types.items()})


def _key(sites: pd.DataFrame) -> str:
    return "reporting_id" if "reporting_id" in sites else "site_id"


def _pairs(rows: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """Each report with each site that has its id, unless the two name different countries."""
    ids = sites[["site_id", "country"]].assign(reporting_id=sites[_key(sites)]).dropna(subset="reporting_id")
    reports = rows[["reporting_id", "year", "ch4_emitted_t"]].assign(named=column_of(rows, "country").astype(TEXT))
    pairs = ids.merge(reports)
    agree = pairs["named"].isna() | (pairs["country"] == UNKNOWN_COUNTRY) | (pairs["named"] == pairs["country"])
    return pairs[agree].drop(columns="named").sort_values(["site_id", "year"], ignore_index=True)


def _in_place_t(pairs: pd.DataFrame, sites: pd.DataFrame, cells: pd.DataFrame, waste: pd.DataFrame) -> Array:
    """For each pair, the waste that its site holds at the end of its year."""
    units = pd.concat([sites[~ids_in(sites["site_id"], cells["site_id"])], cells], ignore_index=True)
    units = to_frame(units[ids_in(units["site_id"], pairs["site_id"])], HISTORY_COLUMNS)
    site_id, year = pairs["site_id"].to_numpy(dtype=object), pairs["year"].to_numpy(dtype=int)
    held_t = np.zeros(len(pairs))
    for rows, years, tonnes in history.in_chunks(units, to_frame(waste, RECORD_COLUMNS), year.min(), year.max()):
        of_units = pd.DataFrame(tonnes.cumsum(axis=0).T).groupby(units.text("site_id")[rows]).sum()
        site = of_units.index.get_indexer(site_id)
        held_t += np.where(site >= 0, of_units.to_numpy()[site, year - years[0]], 0)
    return held_t


def _shared_out(pairs: pd.DataFrame, sites: pd.DataFrame, cells: pd.DataFrame, waste: pd.DataFrame) -> pd.DataFrame:
    """Split each report among its sites by waste in place, or equally if none has any waste yet."""
    report = [pairs["reporting_id"], pairs["year"]]
    size = pd.Series(1.0, pairs.index)
    if (is_shared := pairs.duplicated(["reporting_id", "year"], keep=False)).any():
        size[is_shared] = _in_place_t(pairs[is_shared], sites, cells, waste)
        size = size.where(size.groupby(report).transform("sum") > 0, 1)
    return pairs.assign(ch4_reported_t=pairs["ch4_emitted_t"] * size / size.groupby(report).transform("sum"))[size > 0]


def _unlisted(rows: pd.DataFrame, sites: pd.DataFrame, left_out: pd.DataFrame) -> pd.DataFrame:
    """A row for each reporter in `rows`, described by its left-out site or else by its latest report."""
    latest = rows.sort_values("year").drop_duplicates("reporting_id", keep="last").set_index("reporting_id")
    latest = latest.reindex(columns=[*_DESCRIPTION, "site_type", "file", "row"]).sort_index()
    on_list = left_out.dropna(subset=_key(sites)).drop_duplicates(_key(sites)).set_index(_key(sites))
    for name in (*_DESCRIPTION, "site_type"):
        from_list = column_of(on_list, name).reindex(latest.index).astype(object)
        latest[name] = from_list.where(from_list.notna(), latest[name].astype(object))
    for name in ("country", "site_type"):
        if (values := column_of(sites, name)).nunique(dropna=False) == 1:
            latest[name] = latest[name].where(latest[name].notna(), values.iloc[0])
    types = dict.fromkeys(("name", "country", "region", "site_type"), TEXT) | {"latitude": float, "longitude": float}
    return latest.astype(types).reset_index()


def _no_match(rows: pd.DataFrame, sites: pd.DataFrame) -> str:
    reporter_ids, site_ids = (
        ", ".join(ids.dropna().unique()[:3]) or "none" for ids in (rows["reporting_id"], sites[_key(sites)])
    )
    return (
        f"None of the {rows['reporting_id'].nunique():,} reporters matches a modelled site. Their ids are such as "
        f"{reporter_ids}, and the sites' `{_key(sites)}` such as {site_ids}. "
        "Give each site its `reporting_id`, and check the countries."
    )


def _report_matches(
    rows: pd.DataFrame, unmatched: pd.DataFrame, added: int, in_series: int, problems: Problems
) -> None:
    total, others = rows["reporting_id"].nunique(), unmatched["reporting_id"].nunique()
    message = f"{total - others:,} of {total:,} reporters match a modelled site by `reporting_id`."
    if others:
        year = unmatched["year"].max()
        unmatched_t, all_t = (each["ch4_emitted_t"][each["year"] == year].sum() for each in (unmatched, rows))
        message += f" The other {others:,} reported {unmatched_t:,.0f} t of the {all_t:,.0f} t of {year:.0f}."
    if added:
        message += f" Counted as sites of their own: {added:,}."
    if in_series:
        message += f" Not added, since their waste is in the remainder of `national_waste`: {in_series:,}."
    if added or in_series:
        message += " If such a reporter is on the list, give that site its `reporting_id`."
    problems.note("warning" if added or in_series else "info", "reported_matches", rows["file"].iloc[0], message)


def _need_country(unlisted: pd.DataFrame, problems: Problems) -> None:
    faults = Problems(problems.headers)
    message = "is empty for a reporter that matches no site, and the list has several countries. Name its country."
    faults.add("error", "missing_key", unlisted, "country", message, where=~known(unlisted, "country"))
    if faults.has("error"):
        raise InputError(*sentences(faults.frame()))


def _as_sites(unlisted: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Sites with no waste, which give gas only under a model that follows the reports."""
    first_year = unlisted["reporting_id"].map(rows.groupby("reporting_id")["year"].min())
    no_waste = dict.fromkeys(("growth_per_yr", "past_growth_per_yr", "has_collection"), 0.0)
    sites = unlisted.assign(
        kind="reporter", included=True, open_year=first_year, last_dated_year=first_year, **no_waste
    )
    return sites.astype({"kind": TEXT})


def _of_unlisted(
    unmatched: pd.DataFrame, unlisted: pd.DataFrame, series: pd.DataFrame, are_followed: bool, problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The rows of `reported` for the unlisted reporters, and those of `sites` for the ones that become sites."""
    counted = np.zeros(len(unlisted), dtype=bool)
    if are_followed:
        _need_country(unlisted, problems)
        # A national series already includes these reporters' waste.
        counted = ~lie_in(remainder.places_of(series), unlisted["country"], unlisted["region"])
    unlisted = unlisted.assign(site_id=(PREFIX + unlisted["reporting_id"]).astype(TEXT).where(counted))
    keys = unlisted[["site_id", "country", "reporting_id"]].fillna({"country": UNKNOWN_COUNTRY})
    reported = keys.merge(unmatched[["reporting_id", "year", "ch4_emitted_t"]])
    new_sites = _as_sites(unlisted[counted], unmatched) if counted.any() else None
    return reported.assign(ch4_reported_t=reported["ch4_emitted_t"]), new_sites


def match(
    tables: Mapping[str, pd.DataFrame], followed_by: str | None, problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The table `reported`, and the rows of `sites` for the reporters that match none.

    `tables` holds the inputs, with `sites` and `cells` resolved, and `left_out`. `followed_by` names the model that
    follows the reports, if one is run. A reporter that does not become a site has no `site_id` in `reported`.
    """
    rows, sites = tables["reported_emissions"], tables["sites"]
    rows = rows[known(rows, "ch4_emitted_t")] if len(rows) else rows
    if rows.empty:
        if followed_by:
            remedy = "Name their file as `reported_emissions`."
            raise InputError(f"The model '{followed_by}' needs the sites' reports. {remedy}")
        return _none_reported().copy(deep=False), None

    reported = _shared_out(_pairs(rows, sites), sites, tables["cells"], tables["waste"])
    if reported.empty and followed_by:
        raise InputError(f"{rows['file'].iloc[0]}, column 'reporting_id': {_no_match(rows, sites)}")
    unmatched, new_sites = rows[~ids_in(rows["reporting_id"], reported["reporting_id"])], None
    if len(unmatched):
        unlisted = _unlisted(unmatched, sites, tables["left_out"])
        reports, new_sites = _of_unlisted(unmatched, unlisted, tables["national_waste"], bool(followed_by), problems)
        reported = pd.concat([reported, reports], ignore_index=True)

    if len(unmatched) == len(rows):
        problems.note("warning", "reported_matches", rows["file"].iloc[0], _no_match(rows, sites))
    else:
        added = 0 if new_sites is None else len(new_sites)
        in_series = unmatched["reporting_id"].nunique() - added if followed_by else 0
        _report_matches(rows, unmatched, added, in_series, problems)
    reported["is_latest_report"] = np.where(reported["year"] == rows["year"].max(), 1.0, np.nan)
    return reported.sort_values(["reporting_id", "site_id", "year"], ignore_index=True), new_sites
