"""Which site each reported emission belongs to, and the reporters that are not among the modelled sites."""

from functools import cache

import numpy as np
import pandas as pd

from lfgpipe.base.columns import UNKNOWN_COUNTRY
from lfgpipe.base.errors import InputError
from lfgpipe.base.problems import Problems, sentences
from lfgpipe.base.series import TEXT, column_of, ids_in, known, num

PREFIX = "reporter:"
_DESCRIPTION = ["name", "country", "region", "latitude", "longitude"]


@cache
def _none_reported() -> pd.DataFrame:
    """The table `reported` without rows. It is shared, so take a copy."""
    types = {"site_id": TEXT, "reporting_id": TEXT, "year": float, "ch4_emitted_t": float}
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in types.items()})


def _key(sites: pd.DataFrame) -> str:
    return "reporting_id" if "reporting_id" in sites else "site_id"


def _shares(sites: pd.DataFrame) -> pd.DataFrame:
    """Sites with one reporting id share its report by their waste in place or, unless all give that, equally."""
    ids = sites[["site_id", "country"]].assign(reporting_id=sites[_key(sites)], size=num(sites, "waste_in_place_t"))
    ids = ids.dropna(subset="reporting_id").sort_values("site_id")
    size = ids["size"].where((ids["size"] > 0).groupby(ids["reporting_id"]).transform("all"), 1)
    return ids.drop(columns="size").assign(share=size / size.groupby(ids["reporting_id"]).transform("sum"))


def _unlisted(rows: pd.DataFrame, sites: pd.DataFrame, left_out: pd.DataFrame) -> pd.DataFrame:
    """A row for each reporter of `rows`, as its left-out site describes it or else its latest report."""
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
    theirs, ours = (
        ", ".join(ids.dropna().unique()[:3]) or "none" for ids in (rows["reporting_id"], sites[_key(sites)])
    )
    return (
        f"None of the {rows['reporting_id'].nunique():,} reporters matches a modelled site. Their ids are such as "
        f"{theirs}, and the sites' `{_key(sites)}` such as {ours}. Give each site its `reporting_id`."
    )


def _report_matches(rows: pd.DataFrame, unmatched: pd.DataFrame, are_counted: bool, problems: Problems) -> None:
    total, others = rows["reporting_id"].nunique(), unmatched["reporting_id"].nunique()
    message = f"{total - others:,} of {total:,} reporters match a modelled site by `reporting_id`."
    if others:
        year = unmatched["year"].max()
        theirs_t, all_t = (each["ch4_emitted_t"][each["year"] == year].sum() for each in (unmatched, rows))
        message += f" The other {others:,} reported {theirs_t:,.0f} t of the {all_t:,.0f} t of {year:.0f}."
        if are_counted:
            message += " They are counted as sites of their own. If one is on the list, give it its `reporting_id`."
    severity = "warning" if others and are_counted else "info"
    problems.note(severity, "reported_matches", rows["file"].iloc[0], message)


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


def match(
    rows: pd.DataFrame, sites: pd.DataFrame, left_out: pd.DataFrame, followed_by: str | None, problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The table `reported`, and the rows of `sites` for the reporters that match none.

    `followed_by` names the model that follows the reports, if one is run. Without one, no reporter becomes a site,
    and their rows in `reported` have no `site_id`.
    """
    rows = rows[known(rows, "ch4_emitted_t")] if len(rows) else rows
    if rows.empty:
        if followed_by:
            raise InputError(
                f"The model '{followed_by}' needs the sites' reports. Name their file as `reported_emissions`."
            )
        return _none_reported().copy(deep=False), None

    shares = _shares(sites)
    unmatched = rows[~ids_in(rows["reporting_id"], shares["reporting_id"])]
    if len(unmatched) < len(rows):
        _report_matches(rows, unmatched, bool(followed_by), problems)
    elif followed_by:
        raise InputError(f"{rows['file'].iloc[0]}, column 'reporting_id': {_no_match(rows, sites)}")
    else:
        problems.note("warning", "reported_matches", rows["file"].iloc[0], _no_match(rows, sites))

    new_sites = None
    if len(unmatched):
        unlisted = _unlisted(unmatched, sites, left_out)
        if followed_by:
            _need_country(unlisted, problems)
            unlisted["site_id"] = (PREFIX + unlisted["reporting_id"]).astype(TEXT)
            new_sites = _as_sites(unlisted, unmatched)
        theirs = unlisted.filter(["site_id", "country", "reporting_id"]).fillna({"country": UNKNOWN_COUNTRY})
        shares = pd.concat([shares, theirs.assign(share=1.0)], ignore_index=True)

    reported = shares.merge(rows[["reporting_id", "year", "ch4_emitted_t"]])
    reported["ch4_reported_t"] = reported["ch4_emitted_t"] * reported.pop("share")
    reported["is_latest_report"] = np.where(reported["year"] == rows["year"].max(), 1.0, np.nan)
    return reported.sort_values(["reporting_id", "site_id", "year"], ignore_index=True), new_sites
