"""Sites whose records stop early: either a respelt id continues them, or they are extrapolated."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Sourced
from lfgpipe.core.arrays.pandas_columns import distinct, equals, known, num
from lfgpipe.core.columns import SAME_PLACE_DEG
from lfgpipe.core.origins import assumed
from lfgpipe.core.problems import MOST_TOLD_APART, Problems
from lfgpipe.core.text import spelling
from lfgpipe.sites.evidence import Context
from lfgpipe.sites.filling import fill
from lfgpipe.sites.waste_history import operating_years

_REMEDY = "If a site closed, give close_year; if it goes on under another id, join the two."
_ORIGIN = assumed("the records go on under another spelling of the id")


def _successions(sites: pd.DataFrame, records: operating_years.Records) -> tuple[Array, Array]:
    """The positions of (old spelling, new spelling) for pairs of ids that appear to be one site."""
    group = spelling.first_alike(sites["site_id"])
    rows = np.flatnonzero((np.bincount(group)[group] > 1) & (records.total_t > 0))
    rows = rows[np.lexsort((records.first_filled[rows], group[rows]))]
    old, new = rows[:-1], rows[1:]
    follows = (group[old] == group[new]) & (records.last_filled[old] < records.first_filled[new])
    follows &= distinct(sites, "country")[0][old] == distinct(sites, "country")[0][new]
    for name in ("latitude", "longitude"):
        follows &= ~(abs(num(sites, name)[old] - num(sites, name)[new]) > SAME_PLACE_DEG)
    return old[follows], new[follows]


def join_spellings(sites: pd.DataFrame, waste: pd.DataFrame, problems: Problems) -> None:
    """Date the two spellings of one site's id so that neither is extrapolated over the other's years."""
    if waste.empty or (spelling.first_alike(sites["site_id"]) == np.arange(len(sites))).all():
        return
    records = operating_years.record_facts(sites, waste)
    old, new = _successions(sites, records)
    closure, opening = np.full((2, len(sites)), np.nan)
    closure[old], opening[new] = records.first_filled[new] - 1, records.first_filled[new]
    fill(sites, "close_year", Sourced(closure, _ORIGIN), ~(num(sites, "annual_waste_year") > closure))
    fill(sites, "open_year", Sourced(opening, _ORIGIN), ~(num(sites, "waste_in_place_t") > 0))

    overlaps = ~(num(sites, "close_year")[old] < num(sites, "open_year")[new])
    messages = (
        f"The records stop, and go on in {year:.0f} under '{successor}'. "
        + (
            f"By the dates given the two overlap, so about {tonnes:,.0f} t a year are counted twice. "
            if twice
            else f"So this site ends there, and its {tonnes:,.0f} t a year are not carried forward. "
        )
        + "If they are one site, join the ids under `read.<input>.columns.site_id.values`; if not, give their years."
        for year, successor, tonnes, twice in zip(
            records.first_filled[new], sites["site_id"].array[new], records.last_t[old], overlaps, strict=True
        )
    )
    problems.add("warning", "records_respelt", sites.iloc[old], "site_id", messages)


def report_early_stops(sites: pd.DataFrame, context: Context, problems: Problems) -> None:
    """Report sites whose records stop before others in their country. `sites` have resolved years and no cells."""
    if len(sites) < 2 or context.waste.empty:
        return
    records, country = operating_years.record_facts(sites, context.waste), distinct(sites, "country")[0]
    table_end = np.full(country.max() + 1, np.nan)
    np.fmax.at(table_end, country, records.last_filled)
    end = np.fmin(table_end[country], num(sites, "close_year"))
    stops = (records.last_t > 0) & (records.last < end) & ~(num(sites, "annual_waste_year") > records.last)
    stops &= ~(num(sites, "waste_in_place_year") > records.last)
    is_stated = equals(sites, "status", "open") & ~known(sites, "status_origin")
    is_stated |= known(sites, "close_year") & ~known(sites, "close_year_origin")

    cast_t, growth = np.zeros(len(sites)), num(sites, "growth_per_yr")
    for i in np.flatnonzero(stops):
        later_yr = np.arange(1, end[i] - records.last[i] + 1)
        cast_t[i] = (records.last_t[i] * (1 + growth[i]) ** later_yr).sum()

    for severity, chosen in (("warning", stops & ~is_stated), ("info", stops & is_stated)):
        messages = (
            f"The records stop in {last:.0f}, before the other sites'. {tonnes:,.0f} t were carried forward up to "
            f"{until:.0f}. {_REMEDY}"
            for last, until, tonnes in zip(records.last[chosen], end[chosen], cast_t[chosen], strict=True)
        )
        problems.add(severity, "records_stop_early", sites, "close_year", messages, where=chosen)
        if chosen.sum() > MOST_TOLD_APART:
            message = (
                f"The records of {chosen.sum():,} sites stop before the others', and {cast_t[chosen].sum():,.0f} t "
                f"were carried forward in all. {_REMEDY}"
            )
            problems.note(severity, "records_stop_early", None, message, column="close_year")
