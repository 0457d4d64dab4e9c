"""The years in which each site collects gas."""

import numpy as np
import pandas as pd

from lfgpipe.base.columns import COVERS
from lfgpipe.base.frame import Array, Sourced
from lfgpipe.base.problems import Problems
from lfgpipe.base.series import any_known, known, num, rows_where
from lfgpipe.base.tables import ParameterTables
from lfgpipe.gas.questionnaires import ANSWERS, MEXICO_ONLY, answered
from lfgpipe.sites.filling import fill, to_frame


def _gas_years(rows: pd.DataFrame, sites: pd.DataFrame, how: str) -> Array:
    """For each site, the `min` or `max` year of its rows; NaN if it has none."""
    if not len(rows):
        return np.full(len(sites), np.nan)
    return rows.groupby("site_id")["year"].agg(how).reindex(sites["site_id"]).to_numpy(dtype=float)


def _resolve_start(
    sites: pd.DataFrame,
    described: Array,
    active: pd.DataFrame,
    data_year: int,
    tables: ParameterTables,
    problems: Problems,
) -> None:
    first = _gas_years(active, sites, "min")
    first_planned = _gas_years(rows_where(active, num(active, "collection_efficiency") > 0), sites, "min")
    stated, opened = num(sites, "has_collection"), num(sites, "open_year")
    # A default from the config may not postdate what a site is known to have collected.
    if (too_late := num(sites, "collection_start_year") > first).any():
        sites["collection_start_year"] = sites["collection_start_year"].mask(too_late)
        fill(sites, "collection_start_year", Sourced(first, "derived: the first year in the gas table"), too_late)

    earliest, lag = (tables.assumption(f"collection_{name}").value for name in ("earliest_year", "lag_years"))
    usual = np.maximum(opened + round(lag), round(earliest))
    latest = np.fmin.reduce([np.maximum(opened, data_year), first, num(sites, "collection_end_year")])
    latest = np.fmin(latest, num(sites, "first_project_year"))
    has_or_had = np.isnan(first_planned) & ((stated == 1) | ((stated == 0) & ~np.isnan(first)))
    has_or_had |= np.isnan(first) & ~described & _own(sites, "collection_end_year")
    has_or_had |= known(sites, "first_project_year") & ~(first < num(sites, "first_project_year")) & ~described
    rule = f"assumption: {lag:g} years after opening, not before {earliest:g}, and by the first reading"
    from_opening = "assumption: a system with no start year runs from the opening"
    guesses = (
        (np.minimum(usual, latest), rule, has_or_had),
        (np.fmin(opened, first), from_opening, described & (stated != 0)),
        (first, "derived: the first year in the gas table", True),
    )
    for year, origin, where in guesses:
        filled = fill(sites, "collection_start_year", Sourced(year, origin), where)
        code = "assumed_collection_start" if origin == rule else "inferred_collection_start"
        message = f"No start of gas collection is given ({origin}). Add collection_start_year."
        problems.add("info", code, sites, "collection_start_year", message, where=filled & ~(year == first_planned))


def _own(sites: pd.DataFrame, name: str) -> Array:
    return known(sites, name) & ~known(sites, f"{name}_origin")


def complete_collection(
    sites: pd.DataFrame,
    described: Array,
    gas: pd.DataFrame,
    data_year: int,
    tables: ParameterTables,
    problems: Problems,
) -> None:
    """Afterwards a site collects gas from `collection_start_year`, and never if that is unknown.

    `described` marks the sites whose own columns show a system, and `gas` holds the gas table's rows.
    """
    active = rows_where(gas, (num(gas, "lfg_m3_per_h") > 0) | (num(gas, "collection_efficiency") > 0))
    _resolve_start(sites, described, active, data_year, tables, problems)

    stated = num(sites, "has_collection")
    has_plan = ~np.isnan(_gas_years(rows_where(active, num(active, "collection_efficiency") > 0), sites, "min"))
    has_plan |= known(sites, "first_project_year")  # the projects have dated the end, if there is one
    last_reading = Sourced(
        _gas_years(active, sites, "max"), "assumption: a system that is shut ran until its last reading"
    )
    shut = fill(sites, "collection_end_year", last_reading, (stated == 0) & ~has_plan)

    running = (num(sites, "collection_start_year") <= data_year) & ~(num(sites, "collection_end_year") < data_year)
    at_odds = (stated == 0) & (num(sites, "collection_start_year") < data_year) & running & ~shut
    at_odds &= num(sites, "collection_end_year") != data_year
    message = f"This says no, but by its other figures the site collects gas in {data_year}. Add collection_end_year."
    problems.add("warning", "collection_at_odds", sites, "has_collection", message, where=at_odds)
    fill(sites, "has_collection", Sourced(running.astype(float), "derived: from the years of collection"))


def check_questionnaires(sites: pd.DataFrame, covers_suffice: bool, problems: Problems) -> None:
    """`covers_suffice` if the headline model takes an efficiency from the areas of cover alone."""
    questions = ("compacted", "focused_tipping", "leachate_seeps", *COVERS, *MEXICO_ONLY)
    begun = any_known(sites, questions)
    if covers_suffice:
        begun &= ~any_known(sites, COVERS)
    if not begun.any():
        return
    theirs = sites[begun]
    mexico, philippines = answered(to_frame(theirs, ANSWERS))
    unfinished = theirs[~(mexico | philippines) & ~_own(theirs, "collection_efficiency")]
    message = (
        "The collection questionnaire is incomplete, so the default efficiency is used. "
        "Answer all of one manual's questions."
    )
    problems.add("warning", "partial_questionnaire", unfinished, "compacted", message)
