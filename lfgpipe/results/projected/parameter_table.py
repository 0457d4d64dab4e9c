"""The `parameters` table: the values that went into each site's baseline, and no others."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.arrow import Coded
from lfgpipe.core.arrays.frame import FROM_SERIES, Array, Sourced, positions, ratio
from lfgpipe.core.columns import INPUTS, SITES, ZONES
from lfgpipe.engine import gas_use, peer_factors
from lfgpipe.engine.block import Block
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.models.params import Params

SITE_WIDE = "site"
_FROM_METER = "derived: the reading ÷ generation in its year"
_FROM_GAS_TABLE = "gas table"
_FROM_NATIONAL_RECOVERY = "derived: its share of the national recovery that no listed gas system accounts for"


class Entries(NamedTuple):
    """Some rows of the table. `name`, `origin` and `text` may be one for all of them."""

    site: Array
    name: Any
    value: Array
    origin: Any
    text: Any = ""


def is_known(values: Array) -> Array:
    """Where a column of numbers or of text has a value."""
    return np.asarray(values != "" if values.dtype == object else ~np.isnan(values))


def _chosen(values: Any, rows: Array) -> Any:
    return values[rows] if np.ndim(values) else values


def _entries(name: str, found: Sourced, owner: Array, labels: Any = "") -> Entries:
    """A number or a text for each row that has one. `owner` is each row's site, and `labels` tells them apart."""
    value, origin = found
    if value.dtype != object:
        rows = np.flatnonzero(~np.isnan(value))
        return Entries(owner[rows], name + _chosen(labels, rows), value[rows], _chosen(origin, rows))
    rows = np.flatnonzero(value != "")
    text, origin, number = value[rows], _chosen(origin, rows), np.full(len(rows), np.nan)
    if name == "climate_zone":
        number, origin = positions(text, np.array(ZONES)) + 1.0, origin + " (" + text + ")"
    return Entries(owner[rows], name + _chosen(labels, rows), number, origin, text)


def _once_for_each_site(block: Block, name: str, found: Sourced) -> Entries:
    """A site's column is shown once, without a part's label, where its parts agree on it."""
    value = found.value
    unknown = ~is_known(value)
    rows = np.flatnonzero(~unknown)
    sites, first = np.unique(block.part_owner[rows], return_index=True)
    first_of_site = np.zeros(len(block.sites), dtype=int)
    first_of_site[sites] = rows[first]
    model_row = first_of_site[block.part_owner]
    differ = block.for_parts(block.over_parts(~unknown & (value != value[model_row]), np.logical_or))
    shown = differ | (model_row == np.arange(len(value)))
    value = np.where(shown, value, "" if value.dtype == object else np.nan)
    return _entries(name, Sourced(value, found.origin), block.part_owner, np.where(differ, block.part_labels, ""))


def _of_parts(block: Block, used: dict[str, Sourced]) -> Iterator[Entries]:
    """Where a site has several parts, each value names its cell and period in brackets."""
    labelled = bool(block.part_labels.any())
    for name, found in used.items():
        if labelled and name in SITES and name not in INPUTS["cells"]:
            yield _once_for_each_site(block, name, found)
        else:
            yield _entries(name, found, block.part_owner, block.part_labels if labelled else "")


def _periods(block: Block, name: str, values: Array, origins: Array, kind: Array, shown: Array) -> Entries:
    """A row for each run of years with one value: the first under the plain name, the others `[from YEAR]`.

    `values`, `kind` and `shown` have axes (year, site), and `origins` axes (kind, site).
    """
    shown = shown & (block.years[:, None] <= block.years[block.window][-1])
    starts = shown.copy()
    same = (abs(values[1:] - values[:-1]) <= 1e-12 * abs(values[:-1])) & (kind[1:] == kind[:-1])
    starts[1:] &= ~(shown[:-1] & same)
    site, row = np.divmod(np.flatnonzero(starts.T), len(starts))
    is_first = np.diff(site, prepend=-1) != 0
    labels = np.array([f"{name} [from {year}]" for year in block.years.tolist()], dtype=object)
    return Entries(site, np.where(is_first, name, labels[row]), values[row, site], origins[kind[row, site], site])


def _origins(block: Block, *kinds: Any) -> Array:
    return np.array([np.broadcast_to(np.asarray(origin, dtype=object), len(block.sites)) for origin in kinds])


def _efficiencies(run: ModelRun) -> Iterator[Entries]:
    block, systems, name = run.block, run.block.systems, "collection_efficiency"
    after_closure = run.tables.get("collection", "philippines", "after_closure").origin
    origins = _origins(block, run.planned.usual.origin, after_closure, _FROM_GAS_TABLE, _FROM_METER)
    kind = run.planned.after_closure.astype(np.int8)  # an index into `origins`
    kind[~np.isnan(systems.stated)] = 2
    kind[run.is_metered] = 3
    periods = _periods(block, name, run.once_started.efficiency, origins, kind, systems.running)
    yield periods
    without = np.flatnonzero(np.bincount(periods.site, minlength=len(block.sites)) == 0)
    yield Entries(without, name, np.zeros(len(without)), "no collection system")


def _readings(run: ModelRun) -> Iterator[Entries]:
    """Each reading, and what it made of that year's generation where it changed it."""
    systems, (row, site) = run.block.systems, run.block.systems.at
    in_year = np.array([f" [{year}]" for year in run.block.years.tolist()], dtype=object)[row]
    source = np.where(systems.is_national, _FROM_NATIONAL_RECOVERY, _FROM_GAS_TABLE).astype(object)
    yield Entries(site, "ch4_metered_t" + in_year, systems.metered_t, source)
    part = systems.running_fraction < 1
    yield Entries(site[part], "running_fraction" + in_year[part], systems.running_fraction[part], _FROM_GAS_TABLE)
    paused = run.meters.inferred & (systems.operating_fraction < 1)
    yield Entries(
        site[paused], "operating_fraction" + in_year[paused], systems.operating_fraction[paused], _FROM_GAS_TABLE
    )
    changed = run.meters.inferred | run.meters.exceeds_model
    added_t = ratio(systems.metered_t, run.once_started.efficiency[systems.at]) - run.modelled_t[systems.at]
    origin = "derived: the generation that the reading needs, less the model's"
    yield Entries(site[changed], "ch4_added_t" + in_year[changed], added_t[changed], origin)
    own_t = run.modelled_t[systems.at]
    in_others_t = run.meters.needed_t(own_t) - own_t
    differs = changed & ~np.isclose(in_others_t, added_t, rtol=1e-9, atol=1e-9)
    origin = "derived: what a whole year at the reading's flow needs, less the model's"
    yield Entries(site[differs], "ch4_added_in_other_years_t" + in_year[differs], in_others_t[differs], origin)


def _oxidation_by_flux(run: ModelRun, uncollected_t: Array) -> Iterator[Entries]:
    if run.flux_oxidation:
        block, share = run.block, run.flux_oxidation.share(uncollected_t)
        shown = np.broadcast_to(block.over_parts(np.isnan(run.oxidation), np.logical_or), share.shape)
        origins = _origins(block, run.flux_oxidation.origin)
        yield _periods(block, "oxidation_fraction", share, origins, np.zeros(share.shape, dtype=int), shown)


def _oxidation_by_year(block: Block) -> Iterator[Entries]:
    """The changes of the oxidation by a national series. Its first value is recorded as any site's is."""
    if block.yearly_oxidation is not None:
        by_unit = np.where(
            np.isnan(block.yearly_oxidation), block.units.num("oxidation_fraction"), block.yearly_oxidation
        )
        share = block.units_to_sites(by_unit, np.fmax)
        site, row = np.nonzero((np.abs(np.diff(share, axis=0)) > 1e-12).T)
        names = np.array([f"oxidation_fraction [from {year}]" for year in block.years[1:].tolist()], dtype=object)
        yield Entries(site, names[row], share[row + 1, site], FROM_SERIES)


def _reports(run: ModelRun) -> Iterator[Entries]:
    if run.splice:
        site, row = np.nonzero(run.splice.is_reported.T)
        names = np.array([f"ch4_reported_t [{year}]" for year in run.block.years.tolist()], dtype=object)
        yield Entries(site, names[row], run.splice.reported_t[row, site], "reported emissions")


def uses_planned_efficiency(run: ModelRun) -> Array:
    """The sites whose own, answered or default efficiency holds in some year, or turns a reading into generation."""
    systems = run.block.systems
    needed = systems.running & ~run.is_metered
    if run.use_meters:
        needed[systems.at] |= run.meters.inferred
    return np.asarray((needed & np.isnan(systems.stated)).any(axis=0) & np.isnan(run.generation_factor))


def masked(p: Params, where: Any = True) -> dict[str, Sourced]:
    """The numbers and the texts that were used, at the chosen rows."""
    if where is True:
        return p.used | p.used_text
    numbers = {name: Sourced(np.where(where, value, np.nan), origin) for name, (value, origin) in p.used.items()}
    return numbers | {name: Sourced(np.where(where, text, ""), origin) for name, (text, origin) in p.used_text.items()}


def _of_sites(run: ModelRun) -> Iterator[Entries]:
    """What the site as a whole used, unless its parts show it already."""
    sites = np.arange(len(run.block.sites))
    behind_efficiency = masked(run.for_efficiency, uses_planned_efficiency(run))
    del behind_efficiency["collection_efficiency"]
    by_site = masked(run.by_site)
    shown = {
        name: run.block.over_parts(is_known(found.value), np.logical_or)
        for name, found in (run.by_part.used | run.by_part.used_text).items()
        if name in by_site or name in behind_efficiency
    }
    for used in (by_site, behind_efficiency):
        for name, (value, origin) in used.items():
            unknown = "" if value.dtype == object else np.nan
            yield _entries(name, Sourced(np.where(shown.get(name, False), unknown, value), origin), sites)
            shown[name] = shown.get(name, False) | is_known(value)


def _coded(texts: list[Any], counts: list[int]) -> Coded:
    """One column from pieces that are each an array of text, or one text for all their rows."""
    code_of: dict[str, int] = {}
    codes, start = np.empty(sum(counts), dtype=np.int32), 0
    for text, count in zip(texts, counts, strict=True):
        labels = text.tolist() if np.ndim(text) else [str(text)]
        if labels.count(labels[0]) == len(labels):
            codes[start : start + count] = code_of.setdefault(labels[0], len(code_of))
        else:
            for label in dict.fromkeys(labels):
                code_of.setdefault(label, len(code_of))
            codes[start : start + count] = np.fromiter(map(code_of.__getitem__, labels), np.int32, count)
        start += count
    return Coded(codes, np.array(list(code_of), dtype=object))


def _columns(block: Block, label: str, all_entries: Iterable[Entries]) -> dict[str, Any]:
    entries = list(all_entries)
    filled = [each for each in entries if len(each.site)]

    def text(field: str) -> Coded:
        return _coded([getattr(each, field) for each in filled], [len(each.site) for each in filled])

    return {
        "site_id": Coded(np.concatenate([each.site for each in entries]), block.sites.text("site_id")),
        "model": label,
        "parameter": text("name"),
        "value": np.concatenate([each.value for each in entries]),
        "origin": text("origin"),
        "text": text("text"),
    }


def of_model(run: ModelRun, uncollected_t: Array) -> dict[str, Any]:
    """The rows of one model. `uncollected_t` is the baseline's methane, on axes (year, site)."""
    if run.splice:
        uncollected_t = run.splice.base.ch4_generated_t - run.splice.base.ch4_recovered_t
    entries = [
        *_of_parts(run.block, masked(run.by_part)),
        *_of_sites(run),
        *_efficiencies(run),
        *(_readings(run) if run.use_meters else ()),
        *_oxidation_by_flux(run, uncollected_t),
        *_oxidation_by_year(run.block),
        *_reports(run),
        _entries(
            "generation_factor", Sourced(run.generation_factor, peer_factors.ORIGIN), np.arange(len(run.block.sites))
        ),
    ]
    return _columns(run.block, run.label, entries)


def of_history(block: Block) -> dict[str, Sourced]:
    """For each unit, the columns that shaped its waste history."""
    units, rests_on = block.units, block.history.rests_on
    derived_opening = units.text("open_year_origin") != ""
    closure = units.text("close_year_origin")
    tonnages = ("waste_in_place_t", "annual_waste_t")
    in_place, rate = ((rests_on[name] | derived_opening) & ~np.isnan(units.num(name)) for name in tonnages)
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
        "design_capacity_t": (units.num("fills_up") == 1) & (closure != "") & (closure != "config"),
    }
    numbers = {
        name: Sourced(np.where(where, units.num(name), np.nan), units.origin(name)) for name, where in used.items()
    }
    gaps = np.where(rests_on["between_records"], units.text("between_records"), "")
    return numbers | {"between_records": Sourced(gaps, units.origin("between_records"))}


def of_site(block: Block) -> dict[str, Any]:
    """What every model uses: the figures behind the waste history, and the years of collection."""
    sites = np.arange(len(block.sites))
    labels = np.array([cell and f" [cell {cell}]" for cell in block.units.text("cell_id")], dtype=object)
    entries = [_entries(name, found, block.unit_owner, labels) for name, found in of_history(block).items()]
    has_system = ~np.isnan(block.sites.num("collection_start_year"))
    for name in ("collection_start_year", "collection_start_latest_year", "collection_end_year"):
        year = Sourced(np.where(has_system, block.sites.num(name), np.nan), block.sites.origin(name))
        entries.append(_entries(name, year, sites))
    entries += [_periods(block, *series) for series in gas_use.recorded(block)]
    return _columns(block, SITE_WIDE, entries)
