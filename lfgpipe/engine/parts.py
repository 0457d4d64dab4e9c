"""Splitting sites and cells into parts whose parameters are constant.

Every model is linear in waste. So waste whose composition, k, L0 or MCF changes with the deposit year is
run as several parts, each with the waste of one period, and no model needs to know.
"""

from typing import NamedTuple

import numpy as np

from lfgpipe.config.schema import Change
from lfgpipe.core.arrays.frame import Array, Frame, Sourced, is_in, positions
from lfgpipe.core.columns import BY_DEPOSIT_YEAR, FRACTIONS, STREAMS
from lfgpipe.core.origins import FROM_CHANGES, FROM_SERIES, FROM_WASTE_TABLE, is_from
from lfgpipe.core.waste_shares import AREA_COLUMNS
from lfgpipe.sites.waste_history.history import unit_keys

_SPAN = 10_000  # a unit's index × this + a year is one sortable key
# A column → the unit's column with the first year in which its own records give it, in place of a national series
OWN_FROM = {"mcf": "own_mcf_year", **dict.fromkeys(FRACTIONS, "own_composition_year")}


class Parts(NamedTuple):
    """Each part's columns, the index of its unit, and the deposit years that it covers."""

    rows: Frame
    unit: Array
    first_year: Array  # 0 for a unit's first part
    end_year: Array  # the first year of the next part


def _latest(keys: Array, event_keys: Array, values: Array) -> Array:
    """For each part, the value of its unit's latest event, or NaN."""
    given = ~np.isnan(values)
    order = np.argsort(event_keys[given], kind="stable")
    event_keys, values = np.append(-_SPAN, event_keys[given][order]), np.append(np.nan, values[given][order])
    index = np.searchsorted(event_keys, keys, "right") - 1
    return np.where(event_keys[index] // _SPAN == keys // _SPAN, values[index], np.nan)


def _config_events(units: Frame, changes: list[Change]) -> tuple[Array, Frame]:
    keys, frames = [np.zeros(0, dtype=int)], []
    # Of two changes in one year the later counts, so a country's own comes last.
    for change in sorted(changes, key=lambda change: change.country is not None):
        reached = np.flatnonzero((units.text("country") == change.country) | (change.country is None))
        keys.append(reached * _SPAN + change.from_year)
        frames.append(Frame({n: np.full(len(reached), v) for n, v in change.values.items()}, len(reached)))
    return np.concatenate(keys), Frame.concat(*frames)


def sets_parameter(waste: Frame) -> Array:
    """Which waste rows give a parameter by deposit year, and so start a part."""
    empty = np.isnan([waste.num(name) for name in BY_DEPOSIT_YEAR])
    return np.asarray(~empty.all(axis=0))


def _with_changed(
    rows: Frame, name: str, own: Array, by_config: Array, has_own_value: Array, first_year: Array
) -> Frame:
    """Lay the waste table's values over a column, and the config's where the site has none of its own."""
    from_config = Sourced(np.where(has_own_value, np.nan, by_config), FROM_CHANGES)
    # A national series reaches a remainder, and a site that follows it, as yearly records too.
    follows_series = is_from(rows.origin(name), FROM_SERIES) | (rows.text("series_type") != "")
    if name in OWN_FROM:
        follows_series = follows_series & ~(first_year >= rows.num(OWN_FROM[name]))
    changed = Sourced(own, FROM_SERIES).where(follows_series, Sourced(own, FROM_WASTE_TABLE)).otherwise(from_config)
    rows = rows.with_sourced(name, changed.otherwise(rows.sourced(name)))
    if name == FRACTIONS[0]:
        # A changed composition leaves nothing to a model's own default one.
        by_default = np.isnan(changed.value)
        rows = rows.replace(**{area: np.where(by_default, rows.text(area), "") for area in AREA_COLUMNS.values()})
    return rows


def split(units: Frame, waste: Frame, changes: list[Change]) -> Parts:
    """A part for each unit, and one more for each year in which its waste rows or the config change a parameter."""
    if not changes and not any(name in waste for name in BY_DEPOSIT_YEAR):
        return Parts(units, np.arange(len(units)), np.zeros(len(units), dtype=int), np.full(len(units), _SPAN))
    owner = positions(unit_keys(waste), unit_keys(units))
    changing = (owner >= 0) & sets_parameter(waste)
    own_keys, own = owner[changing] * _SPAN + waste.num("year")[changing].astype(int), waste.take(changing)
    config_keys, config = _config_events(units, changes)
    keys = np.unique(np.concatenate([np.arange(len(units)) * _SPAN, own_keys, config_keys]))
    unit, first = np.divmod(keys, _SPAN)
    end = np.where(np.append(unit[1:] == unit[:-1], False), np.roll(first, -1), _SPAN)

    rows = units.take(unit)
    own_composition = np.logical_or.reduce([rows.sourced(name).is_own() for name in FRACTIONS])
    own_composition |= is_in(rows.text("stream"), STREAMS[1:])
    for name in (name for name in BY_DEPOSIT_YEAR if name in own or name in config):
        has_own_value = own_composition if name in FRACTIONS else rows.sourced(name).is_own()
        by_waste_table, by_config = _latest(keys, own_keys, own.num(name)), _latest(keys, config_keys, config.num(name))
        rows = _with_changed(rows, name, by_waste_table, by_config, has_own_value, first)
    return Parts(rows, unit, first, end)
