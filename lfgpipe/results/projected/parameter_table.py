"""The `parameters` table: the values that went into each site's baseline, and no others.

It formats the records that the calculation kept, and works nothing out again.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.arrow import Coded
from lfgpipe.core.arrays.frame import Array, Sourced, is_known, positions
from lfgpipe.core.columns import COMPONENTS, FRACTIONS, SITES, STREAMS, ZONES
from lfgpipe.core.origins import FROM_CONFIG, Origin, OriginKind, derived, is_from
from lfgpipe.engine.block import Block
from lfgpipe.engine.gas_use import GasUse, record_of_shift
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.gas.efficiency import FROM_PEERS
from lfgpipe.gas.record import InYears, Periods
from lfgpipe.models.params import Params

SITE_WIDE = "site"
_OF_COMPONENTS = {*FRACTIONS, *(f"doc_{name}" for name in COMPONENTS)}
_ABSENT = derived("the composition of this period has none")
_WORSE_MANAGED = derived("a cell of a worse managed type than its site, where a national series states recovery")
_NO_SYSTEM = Origin.of(OriginKind.DERIVED, "no collection system")


class Entries(NamedTuple):
    """Some rows of the table. Each field after `value` may be one for all the rows."""

    name: str
    site: Array
    value: Array
    origin: Any
    text: Any = ""
    cell: Any = ""
    year: Any = 0  # 0 for a value that holds from the start
    is_period: bool = True  # the value holds from its year on, and not only in it


def _chosen(values: Any, rows: Array) -> Any:
    return values[rows] if np.ndim(values) else values


def _entries(name: str, found: Sourced, owner: Array, cell: Any = "", year: Any = 0) -> Entries:
    """A number or a text for each row that has one. `owner` is each row's site."""
    rows = np.flatnonzero(is_known(found.value))
    value, origin, cell, year = (_chosen(each, rows) for each in (*found, cell, year))
    if value.dtype != object:
        return Entries(name, owner[rows], value, origin, "", cell, year)
    number = np.full(len(rows), np.nan)
    if name == "climate_zone":
        number, pairs = (
            positions(value, np.array(ZONES)) + 1.0,
            list(zip(*np.broadcast_arrays(origin, value), strict=True)),
        )
        named = {(each, zone): each.detailed(f" ({zone})") for each, zone in set(pairs)}
        origin = np.array([named[pair] for pair in pairs], dtype=object)
    return Entries(name, owner[rows], number, origin, value, cell, year)


def _shown_once(owner: Array, values: Array, known: Array) -> tuple[Array, Array]:
    """Which columns of `values` to show, and which of them need a label because their site's columns differ."""
    columns = np.flatnonzero(known)
    sites, first = np.unique(owner[columns], return_index=True)
    first_of_site = np.zeros(owner[-1] + 1, dtype=int)
    first_of_site[sites] = columns[first]
    reference = first_of_site[owner]
    differ = np.bincount(owner, known & np.atleast_2d(values != values[..., reference]).any(axis=0))[owner] > 0
    return known & (differ | (reference == np.arange(len(owner)))), differ


def _only(found: Sourced, where: Any) -> Sourced:
    return Sourced(np.where(where, found.value, "" if found.value.dtype == object else np.nan), found.origin)


def masked(p: Params, where: Any = True) -> dict[str, Sourced]:
    """The numbers and the texts that were used, at the chosen rows."""
    used = p.used | p.used_text
    return used if where is True else {name: _only(found, where) for name, found in used.items()}


def _with_zeros(block: Block, name: str, found: Sourced, used: dict[str, Sourced]) -> Sourced:
    """A model does not read a component that is absent. It shows as 0 where another period of the cell has it."""
    if name not in _OF_COMPONENTS:
        return found
    reads_shares = np.any([is_known(used[each].value) for each in FRACTIONS if each in used], axis=0)
    in_any_period = np.bincount(block.part_unit, is_known(found.value))[block.part_unit] > 0
    return found.otherwise(Sourced(np.where(in_any_period & reads_shares, 0, np.nan), _ABSENT))


def _of_parts(block: Block, used: dict[str, Sourced]) -> Iterator[Entries]:
    """Each value names its cell and period. A site's column is shown once where its parts agree on it."""
    cell, year = block.parts.text("cell_id"), block.part_first_year
    has_labels = year.any() or (cell != "").any()
    for name, found in used.items():
        if not has_labels:
            yield _entries(name, found, block.part_owner)
        elif name in SITES and SITES[name].scope == "site":
            shown, differ = _shown_once(block.part_owner, found.value, is_known(found.value))
            yield _entries(name, _only(found, shown), block.part_owner, np.where(differ, cell, ""), year * differ)
        else:
            yield _entries(name, _with_zeros(block, name, found, used), block.part_owner, cell, year)


def _periods(block: Block, layers: Sequence[Periods], owner: Array, cell: Any = "") -> Entries:
    """A row for each run of years with one value and origin. Each layer overrides those before it."""
    shape = layers[0].holds.shape
    values, source = np.zeros(shape), np.full(shape, -1, dtype=np.int16)
    for index, layer in enumerate(layers):
        np.copyto(values, layer.values, where=layer.holds)
        source[layer.holds] = index
    source[block.window.stop :] = -1
    starts = source >= 0
    starts[1:] &= (abs(values[1:] - values[:-1]) > 1e-12 * abs(values[:-1])) | (source[1:] != source[:-1])
    column, row = np.divmod(np.flatnonzero(starts.T), len(starts))
    origins = np.array([np.broadcast_to(np.asarray(layer.origin, dtype=object), shape[1]) for layer in layers])
    year = np.where(np.diff(column, prepend=-1) != 0, 0, block.years[row])
    origin = origins[source[row, column], column]
    return Entries(layers[0].name, owner[column], values[row, column], origin, "", _chosen(cell, column), year)


def _recorded(block: Block, records: Iterable[InYears | Periods]) -> Iterator[Entries]:
    """The rows for records on the axes (year, site)."""
    layers = defaultdict(list)
    for each in records:
        if isinstance(each, Periods):
            layers[each.name].append(each)
        else:
            year = block.years[each.at[0]]
            yield Entries(each.name, each.at[1], each.values, each.origin, year=year, is_period=False)
    yield from (_periods(block, of_name, np.arange(len(block.sites))) for of_name in layers.values())


def _of_gas(run: ModelRun) -> Iterator[Entries]:
    """The efficiency, and what each correction used."""
    steps = zip(run.corrections, run.baseline.steps, strict=True)
    records = [
        *run.inputs.efficiency.record(),
        *(each for correction, step in steps for each in correction.record(step)),
        *record_of_shift(run),
    ]
    yield from _recorded(run.block, records)
    without = np.flatnonzero(~run.block.systems.running[: run.block.window.stop].any(axis=0))
    yield Entries("collection_efficiency", without, np.zeros(len(without)), _NO_SYSTEM)
    block = run.block
    is_last = np.bincount(block.part_unit, block.is_collected_last) > 0
    last = Sourced(np.where(is_last, 1.0, np.nan), _WORSE_MANAGED)
    yield _entries("collected_last", last, block.unit_owner, block.units.text("cell_id"))


def _oxidation(run: ModelRun) -> Entries:
    """The final share, by the year of the gas. It is the same for all the waste of a cell."""
    block, used = run.block, run.inputs.oxidation.used(run.baseline.flux_class)
    first_parts = np.flatnonzero(np.diff(block.part_unit, prepend=-1))
    in_use = np.bincount(block.part_unit, run.generation.uses_parameters) > 0
    value, origin = (np.atleast_2d(each)[:, first_parts] for each in np.broadcast_arrays(*used))
    shown, differ = _shown_once(block.unit_owner, value, in_use)
    layers = [
        Periods("oxidation_fraction", value, each, (origin == each) & shown) for each in set(origin.ravel().tolist())
    ]
    return _periods(block, layers, block.unit_owner, np.where(differ, block.units.text("cell_id"), ""))


def uses_planned_efficiency(run: ModelRun) -> Array:
    """The sites whose own, answered or default efficiency holds in some year, or turns a reading into generation."""
    usual = run.inputs.efficiency.usual
    return np.asarray((run.uses_planned & np.isnan(run.block.systems.stated)).any(axis=0) & ~usual.is_from(FROM_PEERS))


def _of_sites(run: ModelRun) -> Iterator[Entries]:
    """What the site as a whole used, unless its parts show it already."""
    sites = np.arange(len(run.block.sites))
    behind_efficiency = masked(run.for_efficiency, uses_planned_efficiency(run))
    del behind_efficiency["collection_efficiency"]
    by_site = masked(run.by_site)
    shown = {
        name: run.block.over_parts(is_known(found.value), np.logical_or)
        for name, found in masked(run.by_part).items()
        if name in by_site or name in behind_efficiency
    }
    for used in (by_site, behind_efficiency):
        for name, found in used.items():
            yield _entries(name, _only(found, ~shown.get(name, np.False_)), sites)
            shown[name] = shown.get(name, False) | is_known(found.value)


def _coded(pieces: list[Any], counts: list[int]) -> tuple[Array, list[Any]]:
    """Each row's index into the distinct values, and those values. A piece is an array, or one value for its rows."""
    code_of: dict[Any, int] = {}
    codes, start = np.empty(sum(counts), dtype=np.int32), 0
    for piece, count in zip(pieces, counts, strict=True):
        labels = np.ravel(piece).tolist()
        if labels.count(labels[0]) == len(labels):
            codes[start : start + count] = code_of.setdefault(labels[0], len(code_of))
        else:
            for label in dict.fromkeys(labels):
                code_of.setdefault(label, len(code_of))
            codes[start : start + count] = np.fromiter(map(code_of.__getitem__, labels), np.int32, count)
        start += count
    return codes, list(code_of)


def _bracketed(entries: Entries) -> Any:
    """The column `parameter`: the name, with any cell and year in brackets."""

    @cache
    def label(cell: str, year: int) -> str:
        words = [f"cell {cell}"] if cell else []
        words += [f"from {year}" if entries.is_period else str(year)] if year else []
        return f"{entries.name} [{', '.join(words)}]" if words else entries.name

    return np.frompyfunc(label, 2, 1)(entries.cell, entries.year)


def _columns(block: Block, label: str, all_entries: Iterable[Entries]) -> dict[str, Any]:
    entries = list(all_entries)
    filled = [each for each in entries if len(each.site)]
    counts = [len(each.site) for each in filled]

    def text(pieces: list[Any]) -> Coded:
        codes, labels = _coded(pieces, counts)
        return Coded(codes, np.array(labels, dtype=object))

    def of_origins(field: str) -> Coded:
        labels, numbers = np.unique([str(getattr(origin, field)) for origin in origins], return_inverse=True)
        return Coded(numbers[origin_codes], labels.astype(object))

    origin_codes, origins = _coded([each.origin for each in filled], counts)
    year = np.concatenate([np.broadcast_to(each.year, len(each.site)) for each in entries])
    return {
        "site_id": Coded(np.concatenate([each.site for each in entries]), block.sites.text("site_id")),
        "model": label,
        "parameter": text([_bracketed(each) for each in filled]),
        "value": np.concatenate([each.value for each in entries]),
        "origin": of_origins("text"),
        "text": text([each.text for each in filled]),
        "name": text([each.name for each in filled]),
        "cell": text([each.cell for each in filled]),
        "year": np.where(year > 0, year, np.nan),
        "origin_kind": of_origins("kind"),
        "source": of_origins("source"),
    }


def of_model(run: ModelRun) -> dict[str, Any]:
    """The rows of one model."""
    # Of oxidation the table shows the final share, and not the value that the precedence started from.
    by_part = {name: found for name, found in masked(run.by_part).items() if name != "oxidation_fraction"}
    return _columns(
        run.block, run.label, [*_of_parts(run.block, by_part), _oxidation(run), *_of_sites(run), *_of_gas(run)]
    )


def of_history(block: Block) -> dict[str, Sourced]:
    """For each unit, the columns that shaped its waste history."""
    units, rests_on = block.units, block.history.rests_on
    derived_opening = units.text("open_year_origin") != ""
    tonnages = ("waste_in_place_t", "annual_waste_t")
    in_place, rate = ((rests_on[name] | derived_opening) & ~np.isnan(units.num(name)) for name in tonnages)
    derived_closure = (units.text("close_year_origin") != "") & ~is_from(units.origin("close_year"), FROM_CONFIG)
    used = {
        "open_year": True,
        "open_year_spread_yr": True,
        "close_year": True,
        "close_year_spread_yr": True,
        "waste_in_place_t": in_place,
        "waste_in_place_year": in_place,
        "annual_waste_t": rate,
        "annual_waste_year": rate,
        "growth_per_yr": rests_on["growth_per_yr"],
        "past_growth_per_yr": rests_on["past_growth_per_yr"],
        "design_capacity_t": (units.num("fills_up") == 1) & derived_closure,
    }
    gaps = _only(Sourced(units.text("between_records"), units.origin("between_records")), rests_on["between_records"])
    return {name: _only(units.sourced(name), where) for name, where in used.items()} | {"between_records": gaps}


def of_site(block: Block) -> dict[str, Any]:
    """What every model uses: the figures behind the waste history, the years of collection and the use of the gas."""
    cell = block.units.text("cell_id")
    entries = [_entries(name, found, block.unit_owner, cell) for name, found in of_history(block).items()]
    stream = Sourced(block.units.text("stream"), block.units.origin("stream"))
    entries.append(_entries("stream", _only(stream, stream.value != STREAMS[0]), block.unit_owner, cell))
    has_system = ~np.isnan(block.sites.num("collection_start_year"))
    for name in ("collection_start_year", "collection_start_latest_year", "collection_end_year"):
        entries.append(_entries(name, _only(block.sites.sourced(name), has_system), np.arange(len(block.sites))))
    if len(block.projects):
        entries += _recorded(block, GasUse(block).record())
    return _columns(block, SITE_WIDE, entries)
