"""The years that a waste history hangs on: opening, closure, and the dates of undated figures."""

import numpy as np
import pandas as pd

from lfgpipe.base.columns import FIRST_YEAR, LAST_YEAR, SITE_GROUPS
from lfgpipe.base.frame import FROM_CONFIG, Array, Frame, Sourced, ratio
from lfgpipe.base.problems import Problems
from lfgpipe.base.tables import ParameterTables
from lfgpipe.sites import history
from lfgpipe.sites.filling import equals, fill, known, num, to_frame

# What `history.build` reads.
HISTORY_COLUMNS = ("site_id", "cell_id", *SITE_GROUPS["Waste"], "past_growth_per_yr", "last_dated_year", "fills_up")


def record_facts(units: pd.DataFrame, waste: pd.DataFrame) -> pd.DataFrame:
    """For each unit: the span, sum and count of its yearly records, and its last year with waste."""
    key = ["site_id", "cell_id"] if "cell_id" in units else ["site_id"]
    rows = waste.assign(waste_t=num(waste, "waste_t")).dropna(subset="waste_t").sort_values("year")
    rows = rows.assign(filled=rows["year"].where(rows["waste_t"] > 0))
    facts = rows.groupby(key).agg(
        first=("year", "min"),
        last=("year", "max"),
        first_filled=("filled", "min"),
        last_filled=("filled", "max"),
        first_t=("waste_t", "first"),
        last_t=("waste_t", "last"),
        total_t=("waste_t", "sum"),
    )
    return facts.reindex(units.set_index(key).index).set_axis(units.index)


def _years_to_fill(total_t: Array, rate_t: Array, growth: Array, longest: float) -> Array:
    """How many years, ending at the rate and growing toward it, hold the total."""
    with np.errstate(divide="ignore", invalid="ignore"):
        plain = total_t / rate_t
        growing = -np.log(np.maximum(1 - plain * growth / (1 + growth), 0)) / np.log1p(growth)
    return np.where(rate_t > 0, np.clip(np.round(np.where(growth == 0, plain, growing)), 1, longest), np.nan)


def _fitted_growth(units: pd.DataFrame, steepest: float) -> Array:
    """The past growth at which a history that ends at the rate adds up to the waste in place."""
    end = np.fmin(num(units, "waste_in_place_year"), num(units, "close_year"))
    rate_year = num(units, "annual_waste_year")
    ramp_end = np.minimum(end, rate_year)
    target = ratio(num(units, "waste_in_place_t"), num(units, "annual_waste_t"), np.nan) - (end - ramp_end)
    length = ramp_end - num(units, "open_year") + 1
    low, high = np.zeros(len(units)), np.full(len(units), steepest)
    for _ in range(32 if steepest else 0):
        middle = (low + high) / 2
        step = 1 / (1 + middle)
        too_much = step ** (rate_year - ramp_end) * (1 - step**length) / (1 - step) > target
        low, high = np.where(too_much, middle, low), np.where(too_much, high, middle)
    return np.where(np.isnan(target), np.nan, low)


def _closure(units: pd.DataFrame, records: pd.DataFrame, data_year: int, tables: ParameterTables) -> Array:
    closed = equals(units, "status", "closed")
    opened, in_place, rate = (num(units, name) for name in ("open_year", "waste_in_place_t", "annual_waste_t"))
    dates = np.fmax.reduce([num(units, "waste_in_place_year"), num(units, "annual_waste_year"), records["last_filled"]])
    life = np.fmin(np.round(ratio(in_place, rate, np.nan)), tables.assumption("longest_years_open").value)
    life = np.where(life >= 1, life, tables.assumption("years_open").value)
    since = tables.assumption("years_since_closure")
    guesses = (
        Sourced(
            np.maximum(dates, np.nan_to_num(opened)), "assumption: a closed site closed in the year of its last figure"
        ),
        Sourced(
            np.maximum(np.minimum(opened + np.ceil(life) - 1, data_year), opened),
            "assumption: opening plus a usual life",
        ),
        Sourced(float(data_year - round(since.value)), since.origin),
    )
    return np.logical_or.reduce([fill(units, "close_year", guess, closed) for guess in guesses])


def _dates(units: pd.DataFrame, data_year: int) -> Array:
    opened, closed = num(units, "open_year"), num(units, "close_year")
    latest = np.fmax(np.fmin(closed, data_year), opened)
    origin = "assumption: the closure, else the year of the site's other figure, else the year of the list"
    by_rate = np.where(closed <= data_year, closed, np.fmax(num(units, "annual_waste_year"), opened))
    by_rate = np.where(known(units, "annual_waste_year"), np.fmin(by_rate, closed), latest)
    undated = fill(units, "waste_in_place_year", Sourced(by_rate, origin), known(units, "waste_in_place_t"))
    by_total = np.where(known(units, "waste_in_place_year"), np.fmin(num(units, "waste_in_place_year"), closed), latest)
    return undated | fill(
        units, "annual_waste_year", Sourced(np.fmax(by_total, opened), origin), known(units, "annual_waste_t")
    )


def _opening(units: pd.DataFrame, records: pd.DataFrame, tables: ParameterTables) -> Array:
    in_place, rate, growth = (num(units, n) for n in ("waste_in_place_t", "annual_waste_t", "growth_per_yr"))
    longest, usual = tables.assumption("longest_years_open").value, tables.assumption("years_open")
    total_year = np.where(in_place > 0, np.fmin(num(units, "waste_in_place_year"), num(units, "close_year")), np.nan)
    rate_year = np.where(rate > 0, num(units, "annual_waste_year"), np.nan)
    first, earliest = (num(records, "first"), np.fmin.reduce([num(records, "first_filled"), total_year, rate_year]))

    def guess(year: Array, origin: str, where: object = True) -> Array:
        return fill(
            units,
            "open_year",
            Sourced(np.maximum(np.where(earliest < year, earliest, year), FIRST_YEAR), origin),
            where,
        )

    unrecorded = in_place - num(records, "total_t")
    before_records = first - _years_to_fill(unrecorded, num(records, "first_t"), growth, longest)
    guessed = guess(
        before_records, "derived: waste in place beyond the records ÷ their first year", unrecorded > 0.01 * in_place
    )
    guess(first, "derived: the first yearly record", (in_place > 0) | ~(rate > 0))
    guessed |= guess(
        total_year - _years_to_fill(in_place, rate, growth, longest) + 1, "derived: waste in place ÷ the yearly rate"
    )
    dated = np.fmin(total_year, rate_year)
    any_date = np.fmin.reduce([num(units, name) for name in ("waste_in_place_year", "annual_waste_year", "close_year")])
    return guessed | guess(
        np.where(np.isnan(dated), any_date, dated) - round(usual.value) + 1, f"{usual.origin} ({usual.value:g})"
    )


def _close_when_full(units: pd.DataFrame, waste: Frame) -> None:
    """A site's own capacity also brings forward a closure year that is only the config's default."""
    own_capacity = ~equals(units, "design_capacity_t_origin", FROM_CONFIG)
    by_default = equals(units, "close_year_origin", FROM_CONFIG) & own_capacity
    fills_up = (~known(units, "close_year") | by_default) & (num(units, "design_capacity_t") > 0)
    if not fills_up.any():
        return
    units["fills_up"] = np.where(fills_up, 1.0, np.nan)
    theirs = to_frame(units.loc[fills_up, units.columns.intersection(HISTORY_COLUMNS)])
    closure = np.full(len(theirs), np.nan)
    for rows, years, tonnes in history.in_chunks(theirs, waste, LAST_YEAR, LAST_YEAR):
        full = tonnes.cumsum(axis=0) >= theirs.num("design_capacity_t")[rows] * (1 - 1e-12)
        closure[rows] = np.where(full.any(axis=0), years[full.argmax(axis=0)], np.nan)
    years = np.full(len(units), np.nan)
    years[fills_up] = np.maximum(closure, theirs.num("last_dated_year"))
    if (sooner := years < num(units, "close_year")).any():
        units["close_year"] = units["close_year"].mask(sooner)
    fill(units, "close_year", Sourced(years, "derived: the design capacity is reached"))


def complete_status(units: pd.DataFrame, data_year: int) -> None:
    """So that a scenario's filter on the status also finds the sites that give only a closure year."""
    status = pd.Series(np.where(num(units, "close_year") <= data_year, "closed", "open"), dtype="str")
    fill(units, "status", Sourced(status, "derived: from the closure year"))


def _check_records(units: pd.DataFrame, waste: Frame, records: pd.DataFrame, problems: Problems) -> None:
    both = (num(units, "waste_in_place_t") > 0) & known(records, "first")
    theirs = to_frame(units.loc[both, units.columns.intersection(HISTORY_COLUMNS)])
    share = np.ones(len(theirs))
    for rows, years, tonnes in history.in_chunks(theirs, waste, LAST_YEAR, FIRST_YEAR):
        counted = years[:, None] <= theirs.num("waste_in_place_year")[rows]
        share[rows] = (tonnes * counted).sum(axis=0) / theirs.num("waste_in_place_t")[rows]
    odd = abs(share - 1) > 0.01
    messages = (f"The yearly records add up to {s:.0%} of this. The records were kept; check both." for s in share[odd])
    problems.add("warning", "records_at_odds", units[both][odd], "waste_in_place_t", messages)
    open_ended = (num(records, "last_t") > 0) & ~known(units, "close_year") & ~equals(units, "status", "open")
    message = "No closure is given, so the last recorded year repeats. If the site is closed, give close_year."
    problems.add(
        "info", "assumed_still_open", units[open_ended & ~known(units, "annual_waste_t")], "close_year", message
    )


def resolve_site_life(
    units: pd.DataFrame, waste: pd.DataFrame, data_year: int, tables: ParameterTables, problems: Problems
) -> None:
    """Complete the `Waste` columns of sites or cells in place. It reads no other site."""
    records, yearly = record_facts(units, waste), to_frame(waste, ["site_id", "cell_id", "year", "waste_t"])
    growth_given = known(units, "growth_per_yr")
    fill(units, "growth_per_yr", tables.assumption("growth_per_yr"))
    for code, column, filled, what in (
        (
            "assumed_close_year",
            "close_year",
            _closure(units, records, data_year, tables),
            "The site is closed, but gives no year",
        ),
        ("assumed_data_year", "waste_in_place_year", _dates(units, data_year), "A tonnage has no year"),
        ("assumed_open_year", "open_year", _opening(units, records, tables), "No opening year is given"),
    ):
        problems.add(
            "info", code, units[filled], column, f"{what}, so one was estimated; `sites` holds it. Give it if you can."
        )

    fitted = _fitted_growth(units, tables.assumption("max_fitted_growth").value)
    origin = "derived: joins the yearly rate to the waste in place"
    fill(units, "past_growth_per_yr", Sourced(fitted, origin), ~growth_given & ~known(records, "first"))
    fill(units, "past_growth_per_yr", Sourced(num(units, "growth_per_yr"), "derived: as growth_per_yr"))
    closed = num(units, "close_year")
    dates = [
        np.where(known(units, f"{n}_t"), num(units, f"{n}_year"), np.nan) for n in ("waste_in_place", "annual_waste")
    ]
    units["last_dated_year"] = np.fmax.reduce(
        [*dates, num(units, "open_year"), num(records, "last"), np.where(closed <= data_year, closed, np.nan)]
    )
    _close_when_full(units, yearly)
    _check_records(units, yearly, records, problems)
    complete_status(units, data_year)
