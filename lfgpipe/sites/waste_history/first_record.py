"""Whether a site's first yearly record marks its opening, or only the start of a survey."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Sourced
from lfgpipe.core.arrays.pandas_columns import TEXT, distinct, ids_in, known, num, site_value
from lfgpipe.core.columns import TONNAGE
from lfgpipe.core.problems import Problems
from lfgpipe.sites.evidence import Context
from lfgpipe.sites.filling import categories
from lfgpipe.sites.waste_history import operating_years

# Our own threshold. It affects only messages.
LIKE_A_HISTORY_YR = 15


def _lacks_other_tonnage(units: pd.DataFrame) -> Array:
    return np.asarray(np.logical_and.reduce([~(num(units, name) > 0) for name in TONNAGE]))


def _openings(sites: pd.DataFrame, cells: pd.DataFrame) -> tuple[Array, Array]:
    """The masks of sites with no opening year, and of those among them whose only evidence is their records."""
    undated, only_records = ~known(sites, "open_year"), _lacks_other_tonnage(sites)
    if len(cells):
        ids, open_cells = sites["site_id"], cells[~known(cells, "open_year")]
        in_cells = ids_in(ids, cells["site_id"])
        undated &= ~in_cells | ids_in(ids, open_cells["site_id"])
        only_records = np.where(
            in_cells, ids_in(ids, open_cells["site_id"][_lacks_other_tonnage(open_cells)]), only_records
        )
    return undated, undated & only_records


def _in_survey(first_waste: Array, may_predate: Array, group: Array) -> Array:
    """The mask of undated sites that begin in their group's first year, if they are several and a majority."""
    first_year = np.full(group.max() + 1, np.nan)
    np.fmin.at(first_year, group, first_waste)
    begins = may_predate & (first_waste == first_year[group])
    count = np.bincount(group, begins)
    return np.asarray(begins & ((count > 1) & (2 * count > np.bincount(group)))[group])


def _by_rule(sites: pd.DataFrame, first_waste: Array, may_predate: Array) -> Array:
    """Detect a survey in the whole list or in any single country."""
    groups = np.zeros(len(sites), dtype=int), distinct(sites, "country")[0]
    return np.asarray(np.logical_or.reduce([_in_survey(first_waste, may_predate, group) for group in groups]))


def _sites(count: int) -> str:
    return f"{count:,} site{'' if count == 1 else 's'}"


def _report_survey(
    records: operating_years.Records, survey: Array, is_set: bool, usual: Sourced, problems: Problems
) -> None:
    first, last = records.first[survey].min(), records.last_filled[survey].max()
    why = (
        "as `first_record` says" if is_set else "because most sites begin in the table's first year and give no opening"
    )
    message = (
        f"The records of {_sites(survey.sum())} were taken as a survey, {why}. So each is assumed to have "
        f"taken waste for {usual.value:g} years up to its last record. "
    )
    if last - first + 1 >= LIKE_A_HISTORY_YR:
        message += f"But the table spans {last - first + 1:.0f} years, and may well be their whole history. "
    message += "Add open_year, or set `first_record: opening` if they opened with their first record."
    problems.note("info" if is_set else "warning", "first_record_survey", None, message, column="open_year")


def _report_opening(records: operating_years.Records, opening: Array, is_set: bool, problems: Problems) -> None:
    """Report the sites that open with their first record; as a warning if several have suspiciously short records."""
    span_yr = records.last[opening] - records.first[opening] + 1
    years, counts = np.unique(records.first[opening], return_counts=True)
    shared = f"{counts.max():,} of them begin in {years[counts.argmax()]:.0f}. " if counts.max() > 1 else ""
    message = (
        f"The first record was taken as the opening of {_sites(opening.sum())}, so no waste is counted before the "
        f"{records.total_t[opening].sum():,.0f} t on record. {shared}"
        "If a site is older, add open_year or set `first_record: survey`."
    )
    is_doubtful = not is_set and opening.sum() > 1 and np.median(span_yr) < LIKE_A_HISTORY_YR
    problems.note("warning" if is_doubtful else "info", "first_record_opening", None, message, column="open_year")


def decide(sites: pd.DataFrame, cells: pd.DataFrame, setting: str, context: Context, problems: Problems) -> None:
    """Set `first_record` to `survey` or `opening` at the sites and cells whose opening depends on it."""
    undated, undecided = _openings(sites, cells)
    if context.waste.empty or not undecided.any():
        return
    added = known(context.waste, "waste_t_origin")
    records = operating_years.record_facts(sites, context.waste[~added] if added.any() else context.waste)
    # A first record of 0 shows that the site did not take waste yet.
    starts_filled = records.first == records.first_filled
    undecided &= starts_filled
    if setting == "auto":
        survey = undecided & _by_rule(sites, records.first_filled, undated & starts_filled)
    else:
        survey = undecided & (setting == "survey")
    opening = undecided & ~survey

    sites["first_record"] = pd.Series(
        categories(("survey", "opening"), np.select([survey, opening], [0, 1], -1)), sites.index
    ).astype(TEXT)
    if len(cells):
        cells["first_record"] = site_value(cells, sites, "first_record")
    if survey.any():
        _report_survey(records, survey, setting != "auto", context.tables.assumption("years_open"), problems)
    if opening.any():
        _report_opening(records, opening, setting != "auto", problems)
