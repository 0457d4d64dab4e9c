"""Waste per head, of each site and of each country. Each finding is a `warning`, and nothing is changed."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.core.arrays.pandas_columns import distinct, equals, known, num, positions_in
from lfgpipe.core.countries import population, waste_defaults
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.checks.plausibility import LARGEST

SMALLEST_PER_HEAD_T = 0.005
_REMEDY = "Check the tonnage and its unit."


def _generated_per_head_t(country: str) -> tuple[float, float] | None:
    """The IPCC's yearly municipal waste per head in the country, if it gives one, and in its region."""
    row = waste_defaults(country)
    if row.get("waste_per_head_of") != "country" or not row["region_waste_per_head_t"]:
        return None
    return float(row["waste_per_head_t"]), float(row["region_waste_per_head_t"])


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


def _outside_usual(highest_t: float) -> str:
    return f"is outside the usual {SMALLEST_PER_HEAD_T:g} to {highest_t:g}"


def _why_implausible(country: str, each_t: float, has_population: bool, tables: ParameterTables) -> str | None:
    """Why a country's waste per head is implausible. A low value counts only if the config gives a population."""
    highest_t, rates = tables.assumption("highest_waste_per_head_t").value, _generated_per_head_t(country)
    if (each_t > highest_t and (has_population or not rates)) or (has_population and each_t < SMALLEST_PER_HEAD_T):
        return _outside_usual(highest_t)
    # Some of the IPCC's national figures are very low, so the regional figure must be exceeded too.
    if rates and each_t > max(tables.assumption("highest_waste_per_head_factor").value * rates[0], rates[1]):
        return f"is {each_t / rates[0]:.1f} times the {rates[0]:g} t that the IPCC gives for all its municipal waste"
    return None


def check(
    sites: pd.DataFrame, waste: pd.DataFrame, populations: dict[str, float], tables: ParameterTables, problems: Problems
) -> None:
    """The latest yearly waste should fit the people of each site and each country. `populations` are the config's."""
    rate_t, year = _latest(sites, waste)
    highest_t = tables.assumption("highest_waste_per_head_t").value
    each = ratio(rate_t, num(sites, "population"), np.nan)
    odd = (each > highest_t) | ((each > 0) & (each < SMALLEST_PER_HEAD_T))
    odd &= ~(rate_t > LARGEST["annual_waste_t"])  # its unit is already in doubt
    messages = (f"{t:.3g} t per head and year {_outside_usual(highest_t)}. {_REMEDY}" for t in each[odd])
    problems.add("warning", "waste_per_head", sites, "population", messages, where=odd)

    codes, countries = distinct(sites, "country")
    years = np.full(len(countries), np.nan)
    np.fmax.at(years, codes, year)
    is_closed = equals(sites, "status", "closed") | (num(sites, "close_year") < years[codes])
    totals_t = np.bincount(codes, np.nan_to_num(rate_t) * ~is_closed)
    years[np.isnan(years)] = tables.assumption("last_resort_data_year").value
    implausible = []
    for country, total_t, dated in sorted(zip(countries, totals_t, years, strict=True)):
        each_t = total_t / (populations.get(country) or float(population(country, dated)))
        if doubt := _why_implausible(country, each_t, country in populations, tables):
            message = f"{country}: {total_t / 1e6:.3g} Mt, or {each_t:.3g} t per head and year, {doubt}. {_REMEDY}"
            problems.note("warning", "waste_per_head", sites["file"].iloc[0], message)
            implausible.append(country)
    if len(implausible) > 1:
        message = f"The waste per head is unlikely in {len(implausible)} countries: {', '.join(implausible)}. {_REMEDY}"
        problems.note("warning", "waste_per_head", None, message)
