"""Reducing the gas table to one row for each site and year, with each reading weighted by the time it covers."""

from functools import cache

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, num, site_value
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.core.problems import Problems
from lfgpipe.core.schemas import GAS_YEARS
from lfgpipe.core.units import DAYS_PER_YR, HOURS_PER_YR
from lfgpipe.sites.gas_system.projects import FROM_LAST_PROJECT

_YEAR = ["site_id", "year"]
_PLACE = ["site_id", "file", "row"]
# Our threshold: monthly readings pass even if one month is missing.
LONGEST_GAP_DAYS = 45


def _listed_value(gas: pd.DataFrame, sites: pd.DataFrame, name: str) -> pd.Series:
    """For each row, its site's value if the list gives one; NaN for a default."""
    return site_value(gas, sites, name).where(site_value(gas, sites, f"{name}_origin").isna())


def with_years(gas: pd.DataFrame, sites: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Date each undated reading to the year of the list, or to the nearest year in which its site collects gas."""
    if not len(gas):
        return gas
    undated = gas["year"].isna()
    start, end = (_listed_value(gas, sites, f"collection_{edge}_year") for edge in ("start", "end"))
    ended_with_projects = site_value(gas, sites, "collection_end_year_origin") == FROM_LAST_PROJECT.stored
    end = end.mask(ended_with_projects, site_value(gas, sites, "collection_end_year"))
    assumed = np.fmin(np.fmax(start, site_value(gas, sites, "list_year")), end)
    messages = (
        f"The reading has no year and was taken to be from {year:.0f}. It is not used to score or fit models."
        for year in assumed[undated]
    )
    problems.add("info", "undated_reading", gas, "year", messages, where=undated)
    return gas.assign(year=gas["year"].fillna(assumed), dated=~undated)


def _from_other_readings(gas: pd.DataFrame, name: str, key: list[str]) -> pd.Series:
    """The column's mean over the rows with the same key, ignoring readings with no flow."""
    while_flowing = column_of(gas, name).where(column_of(gas, "lfg_m3_per_h") > 0).sort_values()
    return while_flowing.groupby([gas[column] for column in key]).transform("mean").reindex(gas.index)


def _methane_share(gas: pd.DataFrame, sites: pd.DataFrame, tables: ParameterTables, problems: Problems) -> pd.Series:
    name = "methane_fraction"
    message = "The reading has no methane share, so the site's share, or that of its other readings, is used."
    lacking = (column_of(gas, "lfg_m3_per_h") > 0) & column_of(gas, name).isna()
    problems.add("info", "assumed_methane_share", gas, name, message, where=lacking)

    share = column_of(gas, name).fillna(_from_other_readings(gas, name, _YEAR))
    share = share.fillna(_listed_value(gas, sites, name))
    share = share.fillna(_from_other_readings(gas, name, ["site_id"]))
    share = share.fillna(site_value(gas, sites, name))
    return share.fillna(tables.get("model_defaults", "any", name, "").value)


def _density_kg_per_m3(gas: pd.DataFrame, tables: ParameterTables) -> pd.Series:
    name = "ch4_density_kg_per_m3"
    # Use only the same file: a publisher's reference state does not apply to the user's own meter.
    density = column_of(gas, name).fillna(_from_other_readings(gas, name, ["site_id", "file"]))
    return density.fillna(tables.assumption("meter_ch4_density_kg_per_m3").value)


def _days_in(year: pd.Series) -> pd.Series:
    is_leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    return DAYS_PER_YR + is_leap


def _as_months(periods: pd.DataFrame) -> pd.DataFrame:
    """Spreadsheets store a month as its first or last day: a year that has only such days is a monthly log."""
    new_year = (periods["year"].to_numpy().astype(int) - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    month = (new_year + periods["first_day"].to_numpy().astype("timedelta64[D]")).astype("datetime64[M]")
    first, end = (((month + step).astype("datetime64[D]") - new_year).astype(float) for step in (0, 1))
    keys = [periods[column] for column in _YEAR]
    monthly = (periods["first_day"] == first).groupby(keys).transform("all")
    monthly |= (periods["end_day"] == end).groupby(keys).transform("all")
    return periods.assign(
        first_day=periods["first_day"].mask(monthly, first), end_day=periods["end_day"].mask(monthly, end)
    )


def _time_covered(readings: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """For each reading of a day or a month: the `days` that it covers, and the longer `gap_days` beside it.

    A day without a reading goes to the nearest one. The year in which collection starts begins with its first
    reading, and the year in which it ends stops with its last.
    """
    period = [*_YEAR, "first_day", "end_day"]
    readings = _as_months(readings)
    periods = readings[period].drop_duplicates().sort_values(period)
    first_day, by_year = periods["first_day"], periods.groupby(_YEAR)
    covered_until = by_year["end_day"].cummax()

    starting, ending = (
        periods["year"] == site_value(periods, sites, f"collection_{edge}_year") for edge in ("start", "end")
    )
    year_start = first_day.where(starting, 0)
    year_end = covered_until.where(ending, _days_in(periods["year"]))
    previous_end = covered_until.groupby([periods[column] for column in _YEAR]).shift()
    next_start = by_year["first_day"].shift(-1)
    stands_from = ((previous_end + first_day) / 2).fillna(year_start)
    stands_until = ((covered_until + next_start) / 2).fillna(year_end)
    periods = periods.assign(
        days=stands_until - stands_from,
        gap_days=np.maximum(first_day - previous_end.fillna(year_start), next_start.fillna(year_end) - covered_until),
    )
    found = readings[period].merge(periods, how="left").set_axis(readings.index)
    found["days"] /= found.groupby(period)["days"].transform("size")
    return found[["days", "gap_days"]]


def _while_running(readings: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """Without the zeros before the first gas of a starting year, or after the last gas of an ending one."""
    flowing = readings["first_day"].where(readings["lfg_m3_per_h"] > 0).groupby([readings[c] for c in _YEAR])
    starting, ending = (
        readings["year"] == site_value(readings, sites, f"collection_{edge}_year") for edge in ("start", "end")
    )
    too_early = starting & (readings["first_day"] < flowing.transform("min"))
    too_late = ending & (readings["first_day"] > flowing.transform("max"))
    return readings[~(too_early | too_late)]


def _days_covered(gas: pd.DataFrame, sites: pd.DataFrame, problems: Problems) -> pd.Series:
    """The days that each reading covers; NaN for other rows. A whole-year row overrides that year's dated readings."""
    is_reading = column_of(gas, "lfg_m3_per_h").notna()
    whole_year = is_reading & column_of(gas, "first_day").isna()
    days = _days_in(gas["year"]).astype(float).where(whole_year)
    outranked = is_reading & ~whole_year & whole_year.groupby([gas[column] for column in _YEAR]).transform("any")
    message = "This year also has a row for the whole year, which is used in place of the dated ones. Keep one kind."
    problems.add("warning", "readings_overlap", gas[outranked].drop_duplicates(_YEAR), "lfg_m3_per_h", message)

    dated = gas[is_reading & ~whole_year & ~outranked]
    if len(dated):
        dated = _while_running(dated, sites)
        covered = _time_covered(dated, sites)
        days = days.fillna(covered["days"])
        thin = dated.assign(gap_days=covered["gap_days"]).query(f"gap_days > {LONGEST_GAP_DAYS}")
        thin = thin.sort_values(["gap_days", "first_day"], ascending=False).drop_duplicates(_YEAR)
        messages = (
            f"In {year:.0f}, {gap:.0f} days in a row have no reading, so the nearest reading is used. "
            "Add readings, with 0 for idle months, or give the year's mean flow."
            for year, gap in zip(thin["year"], thin["gap_days"], strict=True)
        )
        problems.add("warning", "thin_readings", thin, "lfg_m3_per_h", messages)
    return days


def _placed(years: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Add the file and row of each year's first reading."""
    return years.merge(rows.sort_values("row").drop_duplicates(_YEAR)[[*_PLACE, "year"]])


def _report_part_years(rows: pd.DataFrame, years: pd.DataFrame, problems: Problems) -> None:
    short = _placed(years[years["running_fraction"] < 1], rows)
    messages = (
        f"Collection starts or ends in {year:.0f}, so only the {share * DAYS_PER_YR:.0f} days from its first or to its "
        "last reading count. If the system ran longer, add readings or correct its years."
        for year, share in zip(short["year"], short["running_fraction"], strict=True)
    )
    problems.add("warning", "part_year_readings", short, "lfg_m3_per_h", messages)


def _report_idle_years(rows: pd.DataFrame, years: pd.DataFrame, sites: pd.DataFrame, problems: Problems) -> None:
    stated = years[(years["readings"] > 0) | years["collection_efficiency"].notna()]
    start, end = (site_value(stated, sites, f"collection_{edge}_year") for edge in ("start", "end"))
    followed = stated.groupby("site_id")["year"].shift(-1) == stated["year"] + 1
    holds = (stated["ch4_recovered_t"] == 0) & (stated["year"] >= start) & ~(stated["year"] >= end) & ~followed
    message = (
        "This reading of 0 holds until the next, so nothing is recovered in the years after it. If the system ran "
        "again, add a reading or a collection_efficiency for that year; if not, give collection_end_year."
    )
    problems.add("warning", "idle_reading_holds", _placed(stated[holds], rows), "lfg_m3_per_h", message)


def _report_idle_ends(gas: pd.DataFrame, sites: pd.DataFrame, problems: Problems) -> None:
    """A log whose last year ends in a long run of zeros may mean that the system was shut."""
    if "first_day" not in gas:
        return
    last_year = gas[gas["year"] == gas.groupby("site_id")["year"].transform("max")].dropna(subset=["first_day", "days"])
    last_gas = (
        last_year["first_day"].where(last_year["lfg_m3_per_h"] > 0).groupby(last_year["site_id"]).transform("max")
    )
    idle = last_year[last_year["first_day"] > last_gas]
    idle = idle[idle.groupby("site_id")["days"].transform("sum") > LONGEST_GAP_DAYS].drop_duplicates("site_id")
    goes_on = ~(site_value(idle, sites, "collection_end_year") <= idle["year"])
    message = (
        "The readings end with a run of zeros, but later years take this year's mean efficiency. "
        "If the system was shut, give collection_end_year."
    )
    problems.add("warning", "readings_end_idle", idle, "lfg_m3_per_h", message, where=goes_on)


def _baseline_t(years: pd.DataFrame) -> pd.Series:
    """The baseline flow in t CH4/yr, converted with the meter's methane share and density.

    NaN at a site with neither a meter nor a methane share, where each model converts the flow as its manual does.
    """
    metered = (years["ch4_rate_t"] / years["lfg_m3_per_h"]).where(years["lfg_m3_per_h"] > 0)
    t_per_flow = metered.fillna(years["stated_t_per_flow"])
    for hold in ("ffill", "bfill"):
        t_per_flow = t_per_flow.groupby(years["site_id"]).transform(hold)
    return years.groupby("site_id")["baseline_lfg_m3_per_h"].ffill() * t_per_flow


def _weighted(gas: pd.DataFrame, share: pd.Series, days: pd.Series, tables: ParameterTables) -> pd.DataFrame:
    """Each reading's flows (m³/h) and yearly rate (t), also multiplied by the days that it covers."""
    flow = column_of(gas, "lfg_m3_per_h")
    t_per_flow = share * _density_kg_per_m3(gas, tables) / 1000 * HOURS_PER_YR
    states_gas = column_of(gas, "methane_fraction").notna() | column_of(gas, "ch4_density_kg_per_m3").notna()
    return gas[[*_PLACE, "year", "dated"]].assign(
        days=days,
        ch4=flow * share,
        flowing_days=days.where(flow > 0),
        flow_days=flow * days,
        ch4_days=flow * share * days,
        tonne_days=flow * t_per_flow * days,
        efficiency=num(gas, "collection_efficiency"),
        baseline=num(gas, "baseline_lfg_m3_per_h"),
        stated=t_per_flow.where(states_gas & flow.isna()),
    )


def _by_year(rows: pd.DataFrame) -> pd.DataFrame:
    """The means and statistics of the weighted readings, with a row for each site and year."""
    # Sorted so that the sums do not depend on the order of the rows, to the last bit.
    order = ["tonne_days", "flow_days", "days", "ch4", "efficiency", "baseline", "stated"]
    years = (
        rows.sort_values(order)
        .groupby(_YEAR, as_index=False)
        .agg(
            collection_efficiency=("efficiency", "mean"),
            baseline_lfg_m3_per_h=("baseline", "mean"),
            stated_t_per_flow=("stated", "mean"),
            readings=("ch4", "count"),
            days=("days", "sum"),
            operating_fraction=("flowing_days", "sum"),
            lfg_m3_per_h=("flow_days", "sum"),
            ch4_m3_per_h=("ch4_days", "sum"),
            ch4_rate_t=("tonne_days", "sum"),
            ch4_median_m3_per_h=("ch4", "median"),
            ch4_sd_m3_per_h=("ch4", "std"),
            ch4_min_m3_per_h=("ch4", "min"),
            ch4_max_m3_per_h=("ch4", "max"),
            dated=("dated", "all"),
        )
    )
    days_read = years.pop("days").where(years["readings"] > 0)
    for name in ("lfg_m3_per_h", "ch4_m3_per_h", "ch4_rate_t", "operating_fraction"):
        years[name] /= days_read
    years["operating_fraction"] = years["operating_fraction"].round(9)
    years["running_fraction"] = (days_read.round(6) / DAYS_PER_YR).clip(upper=1)
    years["ch4_recovered_t"] = years["ch4_rate_t"] * years["running_fraction"]
    years["ch4_variation_fraction"] = years["ch4_sd_m3_per_h"] / years["ch4_m3_per_h"]
    years["baseline_ch4_t"] = _baseline_t(years)
    return years


@cache
def _no_years() -> pd.DataFrame:
    """An empty `gas_years`. The object is cached, so callers must copy it."""
    return GAS_YEARS.empty_table().to_pandas().astype({"site_id": TEXT})


def yearly(gas: pd.DataFrame, sites: pd.DataFrame, tables: ParameterTables, problems: Problems) -> pd.DataFrame:
    """The table `gas_years`. Flows are means over the time that the system ran; tonnes are those of the year."""
    if not len(gas):
        return _no_years().copy(deep=False)
    share = _methane_share(gas, sites, tables, problems)
    days = _days_covered(gas, sites, problems)
    rows = _weighted(gas, share, days, tables)
    years = _by_year(rows)
    _report_part_years(rows, years, problems)
    _report_idle_years(rows, years, sites, problems)
    _report_idle_ends(gas.assign(days=days), sites, problems)
    return years.drop(columns=["ch4_rate_t", "stated_t_per_flow"])
