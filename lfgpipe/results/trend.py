"""The headline's trend, and the assumptions that drive it."""

from collections.abc import Callable
from enum import StrEnum, auto
from typing import NamedTuple

from lfgpipe.config.schema import Config
from lfgpipe.core.origins import FROM_FIRST_READING
from lfgpipe.core.parameter_tables import Row
from lfgpipe.results import sql
from lfgpipe.results.facts import Facts
from lfgpipe.results.verdicts import LEVEL_TREND
from lfgpipe.uncertainty.ranges import trend_years

_SQL = sql.named("trend")


class Assumption(StrEnum):
    COLLECTION_START = auto()  # of the gas systems with no date
    OPENING_YEAR = auto()  # of the sites with no date
    KNOWN_TOTALS = auto()  # how a waste in place is spread over the years
    EXTRAPOLATION = auto()  # of the waste beyond the records
    DEFAULT_WASTE = auto()  # the IPCC's, which follows the population


class Driver(NamedTuple):
    """An assumption that makes part of the trend."""

    assumption: Assumption
    sites: int  # those with the assumed date, or 0 if the assumption is no date
    change_t: float  # the approximate change in the yearly emission that it bears on, in t CH4


class Trend(NamedTuple):
    from_year: int
    to_year: int
    change_fraction: float
    drivers: list[Driver]  # the largest first; empty if the trend rests on records


def _waste_assumption(facts: Facts) -> tuple[Assumption, int]:
    """The assumption behind most of an estimated waste history, and the sites that it dates."""
    waste, sites = facts.waste, facts.site_list
    if not sites or waste.default_fraction > max(waste.from_known_totals_fraction, waste.cast_fraction):
        return Assumption.DEFAULT_WASTE, 0
    if sites.opening_year_assumed > sites.modelled / 2:
        return Assumption.OPENING_YEAR, sites.opening_year_assumed
    is_spread = waste.from_known_totals_fraction >= waste.cast_fraction
    return Assumption.KNOWN_TOTALS if is_spread else Assumption.EXTRAPOLATION, 0


def read_trend(facts: Facts, config: Config, report_year: int, records: Callable[..., list[Row]]) -> Trend | None:
    """The trend of a run of one country. None if the run has one year, or emits nothing in the first."""
    first, last = trend_years(config.uncertainty.trend, config.years[0], report_year)
    totals = records(_SQL["totals"], first=first, last=last)
    if not facts.only_country or len(totals) < 2 or not totals[0]["ch4_emitted_t"]:
        return None
    before, after = totals
    drivers = []
    if facts.has_estimated_history:
        growth = after["ch4_generated_t"] / before["ch4_generated_t"] - 1
        drivers.append(Driver(*_waste_assumption(facts), before["ch4_emitted_t"] * growth))
    # Reports fix the emission, and a national series fixes the recovery, whenever the systems started.
    if not facts.reports and not facts.series_recovery:
        starts = records(_SQL["assumed_starts"], first=first, last=last, by_reading=FROM_FIRST_READING.text)[0]
        if starts["recovered_t"] > LEVEL_TREND * before["ch4_emitted_t"]:
            drivers.append(Driver(Assumption.COLLECTION_START, starts["sites"], -starts["recovered_t"]))
    drivers.sort(key=lambda driver: -abs(driver.change_t))
    return Trend(first, last, after["ch4_emitted_t"] / before["ch4_emitted_t"] - 1, drivers)
