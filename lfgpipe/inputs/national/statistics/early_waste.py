"""The landfilled waste before the statistics begin, as a `driver` of the series.

A driver fills the early years in proportion to the first record, so those years count as filled in and not as recorded.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from lfgpipe.config.stages import IngestSettings
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import TEXT, any_known, column_of, known, num
from lfgpipe.core.columns import ROUNDING, SERIES_TONNAGE, STREAMS
from lfgpipe.core.countries import served_population, waste_defaults
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.national.statistics.codes import GENERATED, LANDFILLED, TREATED
from lfgpipe.inputs.national.statistics.selection import listed

NAME = "the assumed early waste"  # what messages call the rows, in place of a file
ASSUMPTION, ASSUMED_YEAR = "landfilled_fraction_in_1950", 1950
# No proportion can be taken of a first record of 0. The statistics round anything under 500 t to 0.
LEAST_FIRST_RECORD_T = 1.0
People = Callable[[Array], Array]  # years → the population


def _people(own: pd.DataFrame, country: str, years: Array) -> Array:
    """The user's population, which follows the bundled one before its first year; or else the bundled one."""
    if own.empty:
        return served_population(country, years)
    first = own["year"].iloc[0]
    earlier = served_population(country, np.minimum(years, first)) / served_population(country, np.array([first]))
    return np.asarray(np.interp(years, own["year"], own["population"]) * earlier)


def _generated_t(statistics: pd.DataFrame, people: People, years: Array) -> Array | None:
    """The generated waste (t/yr), or else the treated. The waste per head is level beyond the years that give it."""
    for measure in (GENERATED, TREATED):
        rows = statistics[(statistics["measure"] == measure) & (statistics["tonnes"] > 0)]
        if len(rows := rows.drop_duplicates("year", keep="last").sort_values("year")):
            per_head_t = rows["tonnes"] / people(rows["year"].to_numpy())
            return np.asarray(np.interp(years, rows["year"], per_head_t) * people(years))
    return None


def _default_generated_t(country: str, people: Array, first_record_t: float) -> Array:
    """By the IPCC's waste per head, but no less than is landfilled in the last year of `people`."""
    return people * max(float(waste_defaults(country)["waste_per_head_t"]), first_record_t / people[-1])


def _driver_rows(country: str, stream: str, years: Array, driver: Array) -> pd.DataFrame:
    rows = pd.DataFrame({"country": country, "stream": stream, "year": years, "driver": driver, "file": NAME})
    return rows.astype(dict.fromkeys(("country", "stream", "file"), TEXT))


def _other_streams(rows: pd.DataFrame, country: str, first_year: float) -> list[pd.DataFrame]:
    """A stream with no driver would borrow the municipal one, so it is given the population."""
    drivers = []
    for stream, own in rows[column_of(rows, "stream").isin(STREAMS[1:])].groupby("stream"):
        if not known(own, "driver").any():
            years = np.arange(first_year, own["year"].min() + 1)
            drivers.append(_driver_rows(country, str(stream), years, served_population(country, years)))
    return drivers


def _first_records(rows: pd.DataFrame, statistics: pd.DataFrame) -> pd.DataFrame:
    """The municipal rows of the first year with a tonnage. Empty if another file begins earlier or has a driver."""
    rows = rows[~column_of(rows, "stream").isin(STREAMS[1:])]
    records = rows[any_known(rows, SERIES_TONNAGE)]
    begins = statistics["year"][statistics["measure"] == LANDFILLED].min()
    is_applied = records["year"].min() == begins and not known(rows, "driver").any()
    return records[(records["year"] == begins) & is_applied]


def _report(shares: dict[str, tuple[float, float]], by_default: list[str], share: float, problems: Problems) -> None:
    """`shares` holds each country's first year and its landfilled share in that year."""
    (year, first_share), *others = shares.values()
    start = "that of the first record" if others else f"{first_share:.0%} in {year:.0f}"
    message = (
        f"Before the statistics begin, the landfilled share is assumed to run back in a straight line from {start} to "
        f"{share:.0%} in {ASSUMED_YEAR}. To change it, set `assumptions.{ASSUMPTION}`."
    )
    if by_default:
        message += f" The IPCC's waste per head stands in for the generated waste of {listed(by_default)}."
    problems.note("info", "assumed_early_share", None, message)


def _report_high_share(first: pd.DataFrame, share: float, problems: Problems) -> None:
    """`first` holds a country's first records, whose landfilled `share` sets that of all the earlier years."""
    if share > 1 + ROUNDING:
        message = (
            f"{first['country'].iloc[0]}'s first landfilled waste is {share:.0%} of the generated waste of "
            f"{first['year'].iloc[0]:.0f}, and the earlier years run back from that share. Check both figures."
        )
        problems.add("warning", "early_share_over_100", first.head(1), "", message)


def with_early_waste(
    series: pd.DataFrame, statistics: pd.DataFrame, settings: IngestSettings, problems: Problems
) -> pd.DataFrame:
    """The series with rows whose `driver` is the assumed landfilled waste (t/yr) up to each country's first record."""
    share, first_year = (settings.tables.assumption(name).value for name in (ASSUMPTION, "first_waste_year"))
    series, added, shares, by_default, overruled = series.copy(), [], {}, [], []
    for country in sorted(series["country"][num(series, "is_statistic") == 1].unique()):
        rows = series[(series["country"] == country) & ~known(series, "region")]
        own = statistics[statistics["country"] == country]
        if (first := _first_records(rows, own)).empty:
            overruled.append(country)
            continue
        if not waste_defaults(country) or first["year"].iloc[0] <= max(first_year, ASSUMED_YEAR):
            continue
        by_head_t = num(first, "population") * num(first, "waste_per_head_t") * num(first, "landfilled_fraction")
        if not (first_t := np.where(known(first, "waste_t"), num(first, "waste_t"), by_head_t).sum()):
            series.loc[first.index[0], "waste_t"] = first_t = LEAST_FIRST_RECORD_T
        years = np.arange(first_year, first["year"].iloc[0] + 1)
        counted = rows[known(rows, "population")].sort_values("year")
        people = partial(_people, counted, country)
        if (generated_t := _generated_t(own, people, years)) is None:
            generated_t = _default_generated_t(country, people(years), first_t)
            by_default.append(country)
        shares[country] = years[-1], first_t / generated_t[-1]
        _report_high_share(first, shares[country][1], problems)
        landfilled_t = generated_t * np.interp(years, [ASSUMED_YEAR, years[-1]], [share, shares[country][1]])
        added += [_driver_rows(country, STREAMS[0], years, landfilled_t), *_other_streams(rows, country, first_year)]
        # A driver outranks the population, so it takes on the user's population for the later years.
        if len(later := np.unique(counted["year"][counted["year"] > years[-1]])):
            added.append(_driver_rows(country, STREAMS[0], later, landfilled_t[-1] * people(later) / people(years)[-1]))
    if shares:
        _report(shares, by_default, share, problems)
    if overruled:
        message = (
            f"Another file gives a `driver` or an earlier record for {listed(overruled)}, so the landfilled share does "
            f"not run back to {share:.0%} in {ASSUMED_YEAR}. The early years follow that driver, or the population."
        )
        problems.note("info", "early_share_not_assumed", None, message)
    return pd.concat([series, *added], ignore_index=True)
