"""Waste per head, of each site and of each country. Each finding is a `warning`, and nothing is changed."""

from functools import cache

import numpy as np
import pandas as pd

from lfgpipe.base.frame import Array, ratio
from lfgpipe.base.paths import DATA
from lfgpipe.base.problems import Problems
from lfgpipe.base.series import distinct, equals, known, num, positions_in
from lfgpipe.base.tables import read_rows
from lfgpipe.ingest.checks.plausibility import LARGEST

SMALLEST_PER_HEAD_T = 0.005


@cache
def _populations() -> dict[str, dict[str, str]]:
    return {row.pop("country"): row for row in read_rows(DATA / "geo" / "population.csv")}


def population_of(country: str, year: float) -> float:
    """By the UN's figures for every fifth year. NaN for a country that they lack."""
    if not (thousands := _populations().get(country)):
        return np.nan
    return 1000 * float(np.interp(year, list(map(int, thousands)), list(map(int, thousands.values()))))


def _latest(sites: pd.DataFrame, waste: pd.DataFrame) -> tuple[Array, Array]:
    """Each site's latest yearly waste (t), over all its cells, and the year of it."""
    rate_t, rate_year = num(sites, "annual_waste_t"), num(sites, "annual_waste_year")
    if not (filled := known(waste, "waste_t")).any():
        return rate_t, rate_year
    site, year, tonnes = (
        each[filled] for each in (positions_in(waste, sites), num(waste, "year"), num(waste, "waste_t"))
    )
    last_year = np.full(len(sites), np.nan)
    np.fmax.at(last_year, site, year)
    last_t = np.bincount(site, tonnes * (year == last_year[site]), len(sites))
    by_rate = np.isnan(last_year) | ((rate_year > last_year) & ~np.isnan(rate_t))
    return np.where(by_rate, rate_t, last_t), np.where(by_rate, rate_year, last_year)


def check(
    sites: pd.DataFrame,
    waste: pd.DataFrame,
    populations: dict[str, float],
    highest_t: float,
    undated_year: float,
    problems: Problems,
) -> None:
    """The latest yearly waste should fit the people of each site, and those of each country.

    A list may be partial, so too little is reported only for a country in `populations`, which are the config's.
    """
    rate_t, year = _latest(sites, waste)
    remedy = f"is outside the usual {SMALLEST_PER_HEAD_T:g} to {highest_t:g}. Check the tonnage and its unit."
    in_doubt = rate_t > LARGEST["annual_waste_t"]  # its unit has a warning already
    each = ratio(rate_t, num(sites, "population"), np.nan)
    odd = ((each > highest_t) | ((each > 0) & (each < SMALLEST_PER_HEAD_T))) & ~in_doubt
    messages = (f"{t:.3g} t per head and year {remedy}" for t in each[odd])
    problems.add("warning", "waste_per_head", sites, "population", messages, where=odd)

    codes, countries = distinct(sites, "country")
    latest_year = np.full(len(countries), np.nan)
    np.fmax.at(latest_year, codes, year)
    is_closed = equals(sites, "status", "closed") | (num(sites, "close_year") < latest_year[codes])
    totals_t = np.bincount(codes, np.nan_to_num(rate_t) * ~is_closed)
    for country, total_t, dated in sorted(
        zip(countries, totals_t, np.nan_to_num(latest_year, nan=undated_year), strict=True)
    ):
        people = populations.get(country) or population_of(country, dated)
        if total_t / people > highest_t or (country in populations and total_t / people < SMALLEST_PER_HEAD_T):
            message = f"{country}: {total_t / 1e6:.3g} Mt, or {total_t / people:.3g} t per head and year, {remedy}"
            problems.note("warning", "waste_per_head", sites["file"].iloc[0], message)
