"""The steps in a national series that come from a date which is our assumption or the config's default."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from lfgpipe.config.stages import StepSettings
from lfgpipe.core.arrays.frame import Array, Frame, ratio
from lfgpipe.core.origins import FROM_FIRST_READING, OriginKind
from lfgpipe.engine.block import Block, by_country_and_year
from lfgpipe.sites.waste_history import spread_lives

ALL_SITES = "all"  # in place of a column: the series itself
_NARROW_SPREAD_YR = 5  # a start that is spread over fewer years still counts as a step
_QUANTITIES = {"ch4_emitted_t": "emissions", "waste_t": "waste"}


def _is_assumed(rows: Frame, name: str) -> Array:
    return rows.sourced(name).is_from(OriginKind.ASSUMED, OriginKind.CONFIG, FROM_FIRST_READING)


def _years_affected(block: Block) -> Iterator[tuple[str, Array]]:
    """Each column of dates, with the (year, site) in which an assumed value of it takes effect."""
    year, units, sites = block.years[:, None], block.units, block.sites
    is_sharp = ~spread_lives.is_spread(units)
    # Most models give the first gas in the year after the first waste.
    opens = (year == units.num("open_year")) | (year == units.num("open_year") + 1)
    closes = year == units.num("close_year") + 1
    for name, in_year in (("open_year", opens), ("close_year", closes)):
        yield name, block.units_to_sites(in_year & is_sharp & _is_assumed(units, name), np.logical_or)

    earliest = sites.num("collection_start_year")
    latest = np.fmax(sites.num("collection_start_latest_year"), earliest)
    starts = (year >= earliest) & (year <= latest) & (latest - earliest + 1 < _NARROW_SPREAD_YR)
    # A system that runs from the opening changes nothing that was there before.
    starts &= earliest > sites.num("open_year") + 1
    ends = year == sites.num("collection_end_year") + 1
    for name, in_year in (("collection_start_year", starts), ("collection_end_year", ends)):
        yield name, in_year & _is_assumed(sites, name)


def dated_changes(block: Block, emitted_t: Array) -> Iterator[dict[str, Any]]:
    """Rows of `dated_changes`: the series of all sites, and each year's change at the sites with an assumed date."""
    series = {"ch4_emitted_t": emitted_t, "waste_t": block.waste_t}
    by_column = {ALL_SITES: series | {"sites": np.broadcast_to(block.is_listed * 1, emitted_t.shape)}}
    changes = {quantity: np.diff(tonnes, axis=0, prepend=0) for quantity, tonnes in series.items()}
    for name, affected in _years_affected(block):
        if affected.any():
            at_affected = {quantity: tonnes * affected for quantity, tonnes in changes.items()}
            by_column[name] = at_affected | {"sites": affected * 1}
    for name, values in by_column.items():
        sums = by_country_and_year(block, values)
        matters = (sums["sites"] > 0) | (sums["waste_t"] != 0) | (sums["ch4_emitted_t"] != 0)
        yield {"column": name} | {key: column[matters] for key, column in sums.items()}


def _step(caused_t: float, before_t: float, after_t: float) -> float:
    """The part of a year's change that one cause made, as a share of the larger of the two years."""
    change_t = after_t - before_t
    explained_t = min(abs(caused_t), abs(change_t)) if caused_t * change_t > 0 else 0
    return float(ratio(explained_t, max(before_t, after_t)))


def _message(country: str, name: str, year: int, quantity: str, sites: float, before_t: float, after_t: float) -> str:
    change = f"by {after_t / before_t - 1:+.0%}" if before_t else "from nothing"
    return (
        f"The series of {_QUANTITIES[quantity]} of {country} steps {change} in {year}, when the assumed {name} "
        f"of {sites:,.0f} of its sites takes effect. That step is no evidence. Give {name} for those sites."
    )


def problems_from(changes: Iterable[Mapping[str, Any]], settings: StepSettings) -> list[dict[str, Any]]:
    """A warning for each country and column whose greatest step is too large, from the rows of all blocks."""
    sums: dict[tuple[str, str, int], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for row in changes:
        for quantity in (*_QUANTITIES, "sites"):
            sums[row["country"], row["column"], row["year"]][quantity] += row[quantity]

    steps = defaultdict(list)
    for (country, name, year), caused in sorted(sums.items()):
        before, after = sums[country, ALL_SITES, year - 1], sums[country, ALL_SITES, year]
        # One site makes no national series.
        if name == ALL_SITES or year == settings.first_year or after["sites"] < 2:
            continue
        for quantity in _QUANTITIES:
            if (step := _step(caused[quantity], before[quantity], after[quantity])) > settings.largest_fraction:
                message = _message(country, name, year, quantity, caused["sites"], before[quantity], after[quantity])
                steps[country, name].append((round(step, 9), message))
    return [
        {"severity": "warning", "code": "assumed_step", "column": name, "message": max(found, key=lambda s: s[0])[1]}
        for (_, name), found in steps.items()
    ]
