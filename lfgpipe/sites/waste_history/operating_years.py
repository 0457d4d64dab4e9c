"""Completing the years that a waste history needs: opening, closure, and the dates of undated figures."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Sourced, ratio
from lfgpipe.core.arrays.pandas_columns import equals, has_origin, known, num, positions_in
from lfgpipe.core.columns import FIRST_YEAR, LAST_YEAR, SITE_GROUPS
from lfgpipe.core.origins import FROM_CONFIG, Origin, assumed, derived
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.core.problems import Problems
from lfgpipe.sites.filling import categories, fill, to_frame
from lfgpipe.sites.waste_history import early_years, history

# What `history.build` reads.
HISTORY_COLUMNS = (
    "site_id", "cell_id", *SITE_GROUPS["Waste"], "past_growth_per_yr", "last_dated_year", "fills_up",
    "open_year_spread_yr", "close_year_spread_yr",
)  # fmt: skip
RECORD_COLUMNS = ("site_id", "cell_id", "year", "waste_t")
OPENING_BY_WASTE_IN_PLACE = _BEFORE_RECORDS, _BY_RATE, _BY_EDITIONS = (
    derived("waste in place beyond the records ÷ their first year"),
    derived("waste in place ÷ the yearly rate"),
    derived("waste in place ÷ the earliest rate of the editions"),
)
AS_FUTURE_GROWTH = derived("as growth_per_yr")


class Records(NamedTuple):
    """A summary of each unit's yearly records. Each field is on (unit,), with NaN where there is no such record."""

    first: Array  # the first year on record
    last: Array
    first_filled: Array  # the first year with waste above 0
    last_filled: Array
    first_t: Array  # the waste of the first year on record
    last_t: Array
    total_t: Array


def _ends(values: Array, owner: Array, size: int) -> tuple[Array, Array]:
    """Each owner's first and last value, or NaN. The rows are sorted by owner."""
    start, stop = (np.searchsorted(owner, np.arange(size), side) for side in ("left", "right"))
    padded = np.append(values, np.nan)
    return padded[np.where(stop > start, start, -1)], padded[np.where(stop > start, stop - 1, -1)]


def record_facts(units: pd.DataFrame, waste: pd.DataFrame) -> Records:
    """Summarise the rows of `waste` for each site or cell."""
    owner = positions_in(waste, units, ("site_id", "cell_id") if "cell_id" in units else ("site_id",))
    year, tonnes = num(waste, "year"), num(waste, "waste_t")
    rows = np.flatnonzero((owner >= 0) & ~np.isnan(tonnes))
    rows = rows[np.lexsort((year[rows], owner[rows]))]
    owner, year, tonnes = owner[rows], year[rows], tonnes[rows]

    first, last = _ends(year, owner, len(units))
    first_filled, last_filled = _ends(year[tonnes > 0], owner[tonnes > 0], len(units))
    first_t, last_t = _ends(tonnes, owner, len(units))
    total_t = np.where(np.isnan(first), np.nan, np.bincount(owner, tonnes, len(units)))
    return Records(first, last, first_filled, last_filled, first_t, last_t, total_t)


def _years_to_fill(total_t: Array, rate_t: Array, growth: Array, longest: float) -> Array:
    """The years needed to deposit `total_t`, with yearly waste that grows until it reaches `rate_t`."""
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
    if np.isnan(target).all():
        return target
    low, high = np.zeros(len(units)), np.full(len(units), steepest)
    for _ in range(32 if steepest else 0):
        middle = (low + high) / 2
        step = 1 / (1 + middle)
        too_much = step ** (rate_year - ramp_end) * (1 - step**length) / (1 - step) > target
        low, high = np.where(too_much, middle, low), np.where(too_much, high, middle)
    return np.where(np.isnan(target), np.nan, low)


def _closure(units: pd.DataFrame, records: Records, tables: ParameterTables) -> Array:
    """Give a closure year to the units that are marked closed. Returns the mask of units that needed one."""
    closed = equals(units, "status", "closed")
    if not closed.any():
        return closed
    opened, in_place, rate = (num(units, name) for name in ("open_year", "waste_in_place_t", "annual_waste_t"))
    dates = np.fmax.reduce([num(units, "waste_in_place_year"), num(units, "annual_waste_year"), records.last_filled])
    life = np.fmin(np.round(ratio(in_place, rate, np.nan)), tables.assumption("longest_years_open").value)
    life = np.where(life >= 1, life, tables.assumption("years_open").value)
    data_year, since = num(units, "list_year"), tables.assumption("years_since_closure")
    guesses = (
        Sourced(
            np.maximum(dates, np.nan_to_num(opened)), assumed("a closed site closed in the year of its last figure")
        ),
        Sourced(
            np.maximum(np.minimum(opened + np.ceil(life) - 1, data_year), opened), assumed("opening plus a usual life")
        ),
        Sourced(data_year - round(since.value), since.origin),
    )
    return np.logical_or.reduce([fill(units, "close_year", guess, closed) for guess in guesses])


def _dates(units: pd.DataFrame) -> tuple[Array, Array]:
    """Date the undated tonnages. Returns the masks of units whose waste in place, and whose rate, needed a year."""
    opened, closed, data_year = (num(units, name) for name in ("open_year", "close_year", "list_year"))
    latest = np.fmax(np.fmin(closed, data_year), opened)
    origin = assumed("the closure, else the year of the site's other figure, else the year of the list")
    by_rate = np.where(closed <= data_year, closed, np.fmax(num(units, "annual_waste_year"), opened))
    by_rate = np.where(known(units, "annual_waste_year"), np.fmin(by_rate, closed), latest)
    undated = fill(units, "waste_in_place_year", Sourced(by_rate, origin), known(units, "waste_in_place_t"))
    by_total = np.where(known(units, "waste_in_place_year"), np.fmin(num(units, "waste_in_place_year"), closed), latest)
    rate_year = Sourced(np.fmax(by_total, opened), origin)
    return undated, fill(units, "annual_waste_year", rate_year, known(units, "annual_waste_t"))


def _opening(units: pd.DataFrame, records: Records, tables: ParameterTables) -> Array:
    """Give every unit an opening year, from the best evidence first. Returns the mask of estimates."""
    in_place, rate, growth = (num(units, n) for n in ("waste_in_place_t", "annual_waste_t", "growth_per_yr"))
    longest, usual = tables.assumption("longest_years_open").value, tables.assumption("years_open")
    total_year = np.where(in_place > 0, np.fmin(num(units, "waste_in_place_year"), num(units, "close_year")), np.nan)
    rate_year = np.where(rate > 0, num(units, "annual_waste_year"), np.nan)
    first_waste = np.fmin.reduce([records.first_filled, total_year, rate_year])

    def open_in(year: Array, origin: Origin, where: Array | bool = True) -> Array:
        possible = np.maximum(np.where(first_waste < year, first_waste, year), FIRST_YEAR)
        return fill(units, "open_year", Sourced(possible, origin), where)

    unrecorded_t = in_place - records.total_t
    predates_records = unrecorded_t > tables.assumption("least_unrecorded_fraction").value * in_place
    before_records = records.first - _years_to_fill(unrecorded_t, records.first_t, growth, longest)
    estimated = open_in(before_records, _BEFORE_RECORDS, predates_records)
    in_survey = equals(units, "first_record", "survey") & (records.first_t > 0) & ~(in_place > 0) & ~(rate > 0)
    estimated |= open_in(records.last_filled - round(usual.value) + 1, usual_life_origin(tables), in_survey)
    open_in(records.first, derived("the first yearly record"), (in_place > 0) | ~(rate > 0))

    by_rate = total_year - _years_to_fill(in_place, rate, growth, longest) + 1
    estimated |= open_in(by_rate, _BY_RATE)

    dated = np.fmin(total_year, rate_year)
    any_date = np.fmin.reduce([num(units, name) for name in ("waste_in_place_year", "annual_waste_year", "close_year")])
    by_usual_life = np.where(np.isnan(dated), any_date, dated) - round(usual.value) + 1
    return estimated | open_in(by_usual_life, usual_life_origin(tables))


def usual_life_origin(tables: ParameterTables) -> Origin:
    """The origin of an opening year that is based only on the assumed `years_open`."""
    usual = tables.assumption("years_open")
    return Origin.of(usual.origin.kind, f"{usual.origin.source} ({usual.value:g})")


def _earliest_figures(units: pd.DataFrame, waste: pd.DataFrame, records: Records, which: Array) -> pd.DataFrame:
    """`early_years.at_first_figure` for the units in the mask `which`."""
    chosen = to_frame(units[which], HISTORY_COLUMNS)
    return early_years.at_first_figure(chosen, to_frame(waste, RECORD_COLUMNS), records.first[which])


def _opening_before_editions(
    units: pd.DataFrame, waste: pd.DataFrame, records: Records, tables: ParameterTables
) -> Array:
    """Date the opening from the earliest figures of older editions. Returns the mask of units that were dated."""
    # A default that leaves no year before the first known one would put all the earlier waste into a late year.
    too_late = has_origin(units, "open_year", FROM_CONFIG) & (num(units, "open_year") >= records.first)
    which = early_years.extended(units, waste) & (~known(units, "open_year") | too_late)
    if not which.any():
        return which
    units["open_year"] = np.where(which, np.nan, num(units, "open_year"))
    earliest = _earliest_figures(units, waste, records, which)
    _opening(earliest, record_facts(earliest, waste[:0]), tables)
    first_year = num(earliest, "annual_waste_year")
    # Waste that the first known year does not hold needs a year before it.
    has_earlier = num(earliest, "waste_in_place_t") > num(earliest, "annual_waste_t") * (1 + 1e-9)
    year = np.full(len(units), np.nan)
    year[which] = np.maximum(np.fmin(num(earliest, "open_year"), first_year - has_earlier), FIRST_YEAR)
    return fill(units, "open_year", Sourced(year, _BY_EDITIONS))


def _past_growth(units: pd.DataFrame, waste: pd.DataFrame, records: Records, tables: ParameterTables) -> Array:
    """The fitted growth (1/yr). Where older editions have added years, the growth ends at the first added year."""
    steepest = tables.assumption("max_fitted_growth").value
    fitted = _fitted_growth(units, steepest)
    if (which := early_years.extended(units, waste)).any():
        fitted[which] = _fitted_growth(_earliest_figures(units, waste, records, which), steepest)
    return fitted


def _close_when_full(units: pd.DataFrame, waste: pd.DataFrame) -> None:
    """Close each unit when its design capacity is reached. A site's own capacity outranks a default closure year."""
    own_capacity = ~has_origin(units, "design_capacity_t", FROM_CONFIG)
    by_default = has_origin(units, "close_year", FROM_CONFIG) & own_capacity
    fills_up = (~known(units, "close_year") | by_default) & (num(units, "design_capacity_t") > 0)
    if not fills_up.any():
        return
    units["fills_up"] = np.where(fills_up, 1.0, np.nan)
    limited = to_frame(units[fills_up], HISTORY_COLUMNS)
    closure = np.full(len(limited), np.nan)
    for rows, years, tonnes in history.in_chunks(limited, to_frame(waste, RECORD_COLUMNS), LAST_YEAR, LAST_YEAR):
        full = tonnes.cumsum(axis=0) >= limited.num("design_capacity_t")[rows] * (1 - 1e-12)
        closure[rows] = np.where(full.any(axis=0), years[full.argmax(axis=0)], np.nan)
    years = np.full(len(units), np.nan)
    years[fills_up] = np.maximum(closure, limited.num("last_dated_year"))
    if (sooner := years < num(units, "close_year")).any():
        units["close_year"] = units["close_year"].mask(sooner)
    fill(units, "close_year", Sourced(years, derived("the design capacity is reached")))


def complete_status(units: pd.DataFrame) -> None:
    """Derive the status from the closure year, so that a scenario's filter on status finds every site."""
    status = categories(("open", "closed"), (num(units, "close_year") <= num(units, "list_year")).astype(int))
    fill(units, "status", Sourced(status, derived("from the closure year")))


def _check_records(units: pd.DataFrame, waste: pd.DataFrame, records: Records, problems: Problems) -> None:
    """Warn where a unit's yearly records do not add up to its waste in place."""
    both = (num(units, "waste_in_place_t") > 0) & ~np.isnan(records.first)
    if not both.any():
        return
    checked = to_frame(units[both], HISTORY_COLUMNS)
    share = np.ones(len(checked))
    for rows, years, tonnes in history.in_chunks(checked, to_frame(waste, RECORD_COLUMNS), LAST_YEAR, FIRST_YEAR):
        counted = years[:, None] <= checked.num("waste_in_place_year")[rows]
        share[rows] = (tonnes * counted).sum(axis=0) / checked.num("waste_in_place_t")[rows]
    odd = abs(share - 1) > 0.01
    messages = (
        f"The yearly records add up to {s:.0%} of the waste in place. The records were kept; check both."
        for s in share[odd]
    )
    problems.add("warning", "records_at_odds", units[both], "waste_in_place_t", messages, where=odd)


def _report_open_ends(units: pd.DataFrame, records: Records, problems: Problems) -> None:
    open_ended = (records.last_t > 0) & ~known(units, "close_year") & ~equals(units, "status", "open")
    open_ended &= ~known(units, "annual_waste_t")
    message = "No closure is given, so the last recorded year repeats. If the site is closed, give close_year."
    problems.add("info", "assumed_still_open", units, "close_year", message, where=open_ended)


def _year_messages(lack: str, name: str, years: Array) -> Iterator[str]:
    """A message for each of the years that were assumed for a column."""
    texts = {year: f"{lack}. Add {name}; {year:.0f} was assumed." for year in set(years.tolist())}
    return (texts[year] for year in years.tolist())


def _own_records(units: pd.DataFrame, waste: pd.DataFrame, records: Records) -> Records:
    """The records without the years from older editions, which still count for `first_filled`."""
    added = known(waste, "waste_t_origin")
    return record_facts(units, waste[~added])._replace(first_filled=records.first_filled) if added.any() else records


def _complete_years(
    units: pd.DataFrame, waste: pd.DataFrame, records: Records, tables: ParameterTables, problems: Problems
) -> None:
    """Estimate the missing closures, dates of tonnages and openings, in that order, and list each estimate."""
    closed = _closure(units, records, tables)
    total_dated, rate_dated = _dates(units)
    opened = _opening_before_editions(units, waste, records, tables)
    opened |= _opening(units, _own_records(units, waste, records), tables)
    for code, name, estimated, lack in (
        ("assumed_close_year", "close_year", closed, "The site is closed, but gives no year"),
        ("assumed_data_year", "waste_in_place_year", total_dated, "A tonnage has no year"),
        # A site is listed once under this code. An undated rate takes its year from the waste in place.
        ("assumed_data_year", "annual_waste_year", rate_dated & ~total_dated, "A tonnage has no year"),
        ("assumed_open_year", "open_year", opened, "No opening year is given"),
    ):
        messages = _year_messages(lack, name, num(units, name)[estimated])
        problems.add("info", code, units, name, messages, where=estimated)


def _last_dated_year(units: pd.DataFrame, records: Records) -> Array:
    """The last year with data. Later years are a projection."""
    closed = num(units, "close_year")
    dates = [
        np.where(known(units, f"{n}_t"), num(units, f"{n}_year"), np.nan) for n in ("waste_in_place", "annual_waste")
    ]
    return np.fmax.reduce(
        [*dates, num(units, "open_year"), records.last, np.where(closed <= num(units, "list_year"), closed, np.nan)]
    )


def resolve_site_life(units: pd.DataFrame, waste: pd.DataFrame, tables: ParameterTables, problems: Problems) -> None:
    """Complete the `Waste` columns of sites or cells in place. No row depends on another."""
    records = record_facts(units, waste)
    growth_given = known(units, "growth_per_yr")
    fill(units, "growth_per_yr", tables.assumption("growth_per_yr"))
    _complete_years(units, waste, records, tables, problems)

    fitted = _past_growth(units, waste, records, tables)
    has_no_records = np.isnan(_own_records(units, waste, records).first)
    origin = derived("joins the yearly rate to the waste in place")
    fill(units, "past_growth_per_yr", Sourced(fitted, origin), ~growth_given & has_no_records)
    fill(units, "past_growth_per_yr", Sourced(num(units, "growth_per_yr"), AS_FUTURE_GROWTH))

    units["last_dated_year"] = _last_dated_year(units, records)
    _close_when_full(units, waste)
    _check_records(units, waste, records, problems)
    _report_open_ends(units, records, problems)
    complete_status(units)
