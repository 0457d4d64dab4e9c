"""The record behind calculation.xlsx, and the carbon stocks: the headline's baseline, step by step.

Parts with the same named parameters and the same yearly shares of recovery and oxidation form a group, which one set
of formulas calculates exactly. Means are written as weighted sums, which calculation.sql divides once the shards are
added up. Arrays have the axes (year, part) or (part).
"""

from collections.abc import Collection, Iterator
from functools import cache, cached_property
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.arrow import Coded
from lfgpipe.core.arrays.frame import Array, Sourced, is_in, positions, ratio
from lfgpipe.core.columns import STREAMS
from lfgpipe.core.origins import Origin, OriginKind, derived, is_from
from lfgpipe.core.units import CH4_PER_CARBON
from lfgpipe.engine.block import Groups
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.gas.solve import CAUSES
from lfgpipe.models import factors
from lfgpipe.models.base import Phase
from lfgpipe.models.derive import NO_FIRE
from lfgpipe.models.factors import ON_WASTE, Factor, Factors, Role
from lfgpipe.models.params import UNKNOWN
from lfgpipe.results.projected.breakdown import WASTE_TYPES
from lfgpipe.results.projected.totals import Rows, by_group_and_year

TABLES = ("stocks", "group_sites", "group_traits", "group_parameters", "group_waste", "group_gas")
BULK = "bulk"
_MOST_GROUPS = 256  # in one block of a huge list
_TRACE_T = 1e-200  # added to a weight, so that a year without gas still has its shares
_TYPE_OF = {component: name for name, components in WASTE_TYPES.items() for component in components}
_PUBLISHED = (OriginKind.DEFAULT, OriginKind.ASSUMED)
_GENERAL = (*_PUBLISHED, OriginKind.CONFIG)
_AT_REPORTERS = derived("the site's own, or what its reports need")
_WHOLE_AREA = derived("the Philippine default holds for the whole site, but a given efficiency for the area with wells")


class Term(NamedTuple):
    """One type of waste: a phase, or one component of a phase."""

    label: str
    phase: int
    factors: Factors
    is_present: Array
    of_phase: Any = 1.0  # its share of the phase's yield


class Entry(NamedTuple):
    """A factor as the workbook shows it: a named parameter, or else yearly figures."""

    role: Role
    factor: Factor
    is_named: Array


def _entry(role: Role, factor: Factor, is_named: Any = None) -> Entry:
    """A factor on the waste is a named parameter unless it is the site's own, or is derived from the site's data."""
    if is_named is None:
        is_named = role not in ON_WASTE or (role != Role.SHARE and is_from(factor.found.origin, *_GENERAL))
        is_named = is_named & ~is_from(factor.found.origin, NO_FIRE)
    is_named = is_named & factor.is_used
    case = np.where(is_named & is_from(factor.found.origin, *_PUBLISHED), np.asarray(factor.case, dtype=object), "")
    return Entry(role, factor._replace(case=case), is_named)


@cache
def _code(label: str | Origin) -> int:
    """A number that stands for a text or a source in every process."""
    text = label if isinstance(label, str) else f"{label.kind} {label.source}"
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest())


def _codes(values: Any) -> Array:
    """64 bits for each text, origin or number. Numbers that differ only by rounding get the same."""
    values = np.atleast_1d(np.asarray(values, dtype=object if isinstance(values, str) else None))
    if values.dtype == object:
        return np.fromiter(map(_code, values.tolist()), np.uint64, len(values))
    return (np.nan_to_num(values.astype(float), nan=-1).view(np.uint64) + np.uint64(1 << 11)) >> np.uint64(12)


def _stirred(bits: Array) -> Array:
    """The finaliser of the generator SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))


def _key(label: str, *traits: Any) -> Array:
    """A hash for each part, by which the shards find the same group. A trait may have a value for each year."""
    key = _codes(label)
    for trait in traits:
        codes = _codes(trait)
        if codes.ndim == 2:
            codes = _stirred(codes + _stirred(np.arange(1, len(codes) + 1, dtype=np.uint64))[:, None]).sum(axis=0)
        key = _stirred(key + _stirred(codes))
    return key


def _key_of_entry(label: str, entry: Entry) -> Array:
    name, (value, origin), case, from_year = entry.factor
    if_named = _key(f"{label} {name}", value, origin, case, from_year)
    return np.where(entry.is_named, if_named, _key(f"{label} {entry.role}")) * entry.factor.is_used


def _methane_fraction(run: ModelRun) -> Sourced:
    """A cell's own value where the model reads one, and else the site's."""
    value, origin = run.by_site.used[Role.METHANE]
    of_site = Sourced(run.block.for_parts(value), run.block.for_parts(np.broadcast_to(origin, value.shape)))
    return run.by_part.used.get(Role.METHANE, of_site).otherwise(of_site)


def _as_cases(found: Factors, period: str) -> Factors:
    """In equation HH-1, the config's DOC and k replace the defaults of every period, also under recirculation."""
    cases = {Role.DOC: period, Role.K: period, Role.LATER_K: f"{period}_recirculation".lstrip("_")}
    return found | {
        role: found[role]._replace(name=Role.K if role == Role.LATER_K else role, case=case)
        for role, case in cases.items()
    }


def _terms(run: ModelRun, methane_fraction: Array) -> Iterator[Term]:
    p, has_waste = run.by_part, run.generation.waste_t[: run.block.window.stop].any(axis=0)
    names = [phase.name for phase in run.generation.phases]
    for index, phase in enumerate(run.generation.phases):
        found = factors.of_yield(phase, p, run.model, methane_fraction) | factors.of_decay(phase, p)
        found = _as_cases(found, phase.name) if phase.doc is not None else found
        is_present = has_waste & found[Role.K].is_used
        if not phase.by_component:
            label = phase.name if phase.name and phase.doc is None else f"{BULK} {phase.name}".strip()
            yield Term(label + (f" {index + 1}" if names.count(phase.name) > 1 else ""), index, found, is_present)
            continue
        for name, own in factors.of_components(phase, p).items():
            of_phase = ratio(
                np.nan_to_num(own[Role.SHARE].found.value) * own[Role.DOC].found.value, found[Role.DOC].found.value
            )
            yield Term(name, index, found | own, is_present & own[Role.SHARE].is_used, of_phase)


def _stock_type(term: Term, phase: Phase) -> str:
    return _TYPE_OF[term.label] if phase.by_component else term.label if phase.doc is None else BULK


def _stocks(run: ModelRun, terms: list[Term], methane_fraction: Array) -> Rows:
    """The engine counts in tonnes of methane, which equation 3.6 turns back into carbon."""
    block, generation = run.block, run.generation
    groups = Groups(block.parts, ("country", "category"))
    for index, (deposits_t, gas_t) in enumerate(
        zip(generation.phase_deposits_t(), generation.phase_curves(), strict=True)
    ):
        phase = generation.phases[index]
        steps = {
            "ddocm_deposited_t": deposits_t,
            "ddocm_accumulated_t": phase.response.accumulated(deposits_t, block.years),
            "ddocm_decomposed_t": gas_t,
        }
        for term in (term for term in terms if term.phase == index):
            to_carbon = term.of_phase / (methane_fraction * CH4_PER_CARBON)
            columns = by_group_and_year(block, groups, {name: each * to_carbon for name, each in steps.items()})
            yield "stocks", columns | {"category": columns["label"], "waste_type": _stock_type(term, phase)}


class _Gas:
    """What follows generation, in the years of the results.

    Attributes:
        added_t: The generation that each of `CAUSES` adds.
        system, own, national, fixed: The recovered share of each part's gas, by what decides it. `system` is as a
            share of the named efficiency.
        is_fitted: The parts with a figure that a run with other parameters would work out anew.
    """

    def __init__(self, run: ModelRun) -> None:
        self.run, block, base = run, run.block, run.baseline
        self.generated_t, self.recovered_t = (each[block.window] for each in base.parts[:2])
        self.added_t = self._added_t()
        has_flows = run.project_flows in run.corrections
        is_lifted, has_flow = (
            (run.project_flows.is_lifted, run.project_flows.changes)
            if has_flows and run.project_flows
            else (False, False)
        )
        is_fixed = self._of_sites(run.is_metered | is_lifted | run.is_reporter)
        is_national = self._of_sites(run.by_series) & ~is_fixed
        planned = run.inputs.efficiency.for_parts(base.adjustment.efficiency, base.parts.ch4_generated_t, base.axes)
        share = np.where(self.generated_t > 0, ratio(self.recovered_t, self.generated_t), planned[block.window])
        self.fixed, self.national, by_share = share * is_fixed, share * is_national, share * ~(is_fixed | is_national)

        efficiencies = list(self._efficiency(by_share))
        value, origin = run.by_site.used[Role.DESTRUCTION]
        is_reporter = block.for_parts(run.is_reporter)
        burnt = Sourced(value, _AT_REPORTERS).where(run.is_reporter, Sourced(value, origin))
        burnt = Sourced(*map(block.for_parts, burnt))
        self.destruction = np.where(burnt.is_from(*_GENERAL), np.nan, self._of_sites(base.adjustment.destruction))
        self.entries = [
            *efficiencies,
            _entry(Role.DESTRUCTION, Factor(Role.DESTRUCTION, burnt), burnt.is_from(*_GENERAL)),
            *self._oxidation(),
        ]
        shift = np.nan_to_num(block.national_shares(run.label, "oxidation_shift")[0])
        is_refitted = (
            is_fixed | self._of_sites(has_flow | (abs(shift) > 1e-12)) | (sum(map(abs, self.added_t.values())) > 0)
        )
        self.is_fitted = is_refitted.any(axis=0) | is_reporter | (run.inputs.oxidation.flux is not None)
        # A system that takes some parts' gas last divides its share by their generation.
        is_divided = block.over_parts(block.is_collected_last, np.logical_or)
        self.is_fitted |= block.for_parts(is_divided & (block.over_parts(by_share.sum(axis=0)) > 0))
        self.is_fitted |= block.for_parts(
            positions(block.sites.text("site_id"), block.peer_factors.text("site_id")) >= 0
        )

    def _of_sites(self, values: Any) -> Array:
        """Values that broadcast to (year, site), for the parts in the years of the results."""
        block = self.run.block
        return block.for_parts(np.broadcast_to(values, block.waste_t.shape)[block.window])

    def _added_t(self) -> dict[str, Array]:
        run, base = self.run, self.run.baseline
        added_t: dict[str, Any] = dict.fromkeys(CAUSES, np.zeros(self.generated_t.shape))
        before_t = base.modelled_t[run.block.window]
        for correction, step in zip(run.corrections, base.steps, strict=True):
            after_t = step.of_parts(base.modelled_t, base.axes)[run.block.window]
            change_t = added_t[correction.cause] + (after_t - before_t)
            added_t[correction.cause], before_t = change_t * (abs(change_t) > 1e-14 * after_t), after_t
        return added_t

    def _efficiency(self, by_share: Array) -> Iterator[Entry]:
        """Divides `by_share` into `system` and `own`. Yields the efficiencies that are a default or the config's."""
        run, block, planned = self.run, self.run.block, self.run.inputs.efficiency
        with_wells = np.nan_to_num(run.for_efficiency.used.get("well_coverage_fraction", UNKNOWN).value, nan=1)
        value, origin, _ = np.broadcast_arrays(
            ratio(planned.usual.value, with_wells), planned.usual.origin, planned.if_running[0]
        )
        is_closed = planned.after_closure.value
        by_year = np.where(is_closed, planned.if_running, value)
        holds = self._of_sites(is_from(origin, *_GENERAL) & (by_year > 0) & np.isnan(block.systems.stated))
        self.system, self.own = ratio(by_share * holds, self._of_sites(by_year)), by_share * ~holds

        has_system, origin = self.system.any(axis=0), block.for_parts(origin)
        case = np.where(
            is_from(origin, run.tables.get("collection", "philippines", "while_open").origin), "while_open", ""
        )
        usual = Factor(Role.EFFICIENCY, Sourced(block.for_parts(value), origin), case).only(has_system)
        yield _entry(Role.EFFICIENCY, usual)
        later = Sourced(block.for_parts((by_year * is_closed).max(axis=0)), planned.after_closure.origin)
        has_later = has_system & self._of_sites(is_closed).any(axis=0)
        from_year = np.where(has_later, block.for_parts(block.sites.num("close_year")) + 1, np.nan)
        yield _entry(Role.LATER_EFFICIENCY, Factor(Role.EFFICIENCY, later, "after_closure", from_year).only(has_later))
        ignores_wells = block.for_parts(block.sites.num("well_coverage_fraction") < with_wells)
        whole_area = Factor(Role.EFFICIENCY, Sourced(usual.found.value, _WHOLE_AREA))
        yield _entry(Role.EFFICIENCY, whole_area.only(ignores_wells), False)

    def _oxidation(self) -> Iterator[Entry]:
        """Sets `oxidation`, which is NaN where the named share holds. Yields that share, and the figures' source."""
        block, resolved = self.run.block, self.run.inputs.oxidation
        used, shape = resolved.used(self.run.baseline.flux_class), self.run.baseline.modelled_t.shape
        is_general = is_from(used.origin, *_GENERAL) & (resolved.flux is None)
        value, origin, is_named = (np.broadcast_to(each, shape)[block.window] for each in (*used, is_general))
        self.oxidation = np.where(is_named, np.nan, value)
        for holds, named in ((is_named, True), (~is_named, False)):
            at = holds.argmax(axis=0), np.arange(shape[1])
            factor = Factor(Role.OXIDATION, Sourced(value[at], origin[at]), block.parts.text("category"))
            yield _entry(Role.OXIDATION, factor.only(holds.any(axis=0)), named)


class _Record:
    """The groups of one block, and their rows."""

    def __init__(self, run: ModelRun, terms: list[Term], methane_fraction: Sourced) -> None:
        self.run, self.terms, self.gas, block = run, terms, _Gas(run), run.block
        gas, parts = self.gas, block.parts
        self.of_gas = [_entry(Role.METHANE, Factor(Role.METHANE, methane_fraction)), *gas.entries]
        self.of_terms = [
            [_entry(role, each.only(term.is_present)) for role, each in term.factors.items() if each.is_used.any()]
            for term in terms
        ]
        is_long, has_pool = is_in(parts.text("country"), block.facts.long_lists), gas.national.any(axis=0)
        last_year = np.where(has_pool, block.for_parts(block.sites.num("series_recovery_year")), np.nan)
        self.pool = (
            _key("pool", last_year, gas.national * ~is_long, np.where(is_long, parts.text("category"), "")) * has_pool
        )
        shares = gas.system, gas.own, gas.oxidation, gas.destruction
        self.traits = {
            "country": parts.text("country"),
            "category": parts.text("category"),
            "kind": block.for_parts(block.sites.text("kind")),
            "stream": np.where(parts.text("stream") == "", STREAMS[0], parts.text("stream")),
            "to_year": last_year,
            "fitted": gas.is_fitted,
            "averaged": is_long & (has_pool | np.any([(each > 0).any(axis=0) for each in shares], axis=0)),
        }
        # A long list has too many gas systems for a group each, and a fitted group would gain nothing by it.
        key = _key("shares", *shares) * ~(is_long | gas.is_fitted) + self.pool
        key += _key("traits", *self.traits.values(), np.isnan(gas.oxidation)) + self._key_of_parameters()
        counts = run.generation.waste_t[: block.window.stop].any(axis=0) | gas.generated_t.any(axis=0)
        self.order = np.flatnonzero(counts)[np.argsort(key[counts], kind="stable")]
        keys, self.starts, self.group = np.unique(key[self.order], return_index=True, return_inverse=True)
        self.keys = np.array([f"{each:016x}" for each in keys.tolist()], dtype=object)
        self.first = self.order[self.starts]
        self.is_complete = len(keys) <= _MOST_GROUPS or not block.facts.is_huge

    def _key_of_parameters(self) -> Array:
        """The components of a phase count once, so that a site without one of them stays in its group."""
        key = np.sum([_key_of_entry("gas", entry) for entry in self.of_gas], axis=0)
        for index, phase in enumerate(self.run.generation.phases):
            own = [term for term in self.terms if term.phase == index]
            is_present = np.any([term.is_present for term in own], axis=0)
            for role, factor in own[0].factors.items() if own else ():
                if factor.is_used.any() and not (phase.by_component and role in (Role.SHARE, Role.DOC)):
                    key += _key_of_entry(
                        own[0].label if not phase.name else phase.name, _entry(role, factor.only(is_present))
                    )
        return key

    def _of_groups(self, group: Array) -> dict[str, Any]:
        return {"country": Coded(group, self.traits["country"][self.first]), "group_key": Coded(group, self.keys)}

    def _sum(self, values: Array) -> Array:
        """(…, part) → (…, group)"""
        return np.add.reduceat(values[..., self.order], self.starts, axis=-1)

    @cached_property
    def _waste_t(self) -> Array:
        return self.run.generation.waste_t[: self.run.block.window.stop]

    def group_sites(self) -> Iterator[dict[str, Any]]:
        block = self.run.block
        group, site = np.divmod(
            np.unique(self.group * len(block.sites) + block.part_owner[self.order]), len(block.sites)
        )
        yield self._of_groups(group) | {"site_id": Coded(site, block.sites.text("site_id"))}

    def group_traits(self) -> Iterator[dict[str, Any]]:
        pools = np.array([f"{each:016x}" if each else "" for each in self.pool[self.first].tolist()], dtype=object)
        yield {name: values[self.first] for name, values in self.traits.items()} | {
            "group_key": self.keys,
            "pool_key": pools,
            "form": str(self.run.generation.phases[0].response.form),
            "complete": self.is_complete,
            "waste_t": self._sum(self._waste_t.sum(axis=0)),
        }

    def _parameter_rows(self, label: str, entry: Entry) -> dict[str, Array]:
        """A row for each group and source."""
        name, (value, origin), case, from_year = entry.factor
        used = np.flatnonzero(entry.factor.is_used[self.order])
        origin = np.broadcast_to(np.asarray(origin, dtype=object), len(value))
        _, distinct = np.unique(_key("", origin[self.order[used]], self.group[used]), return_index=True)
        part, origins = self.order[used[distinct]], origin[self.order[used[distinct]]]
        texts = {"waste_type": label, "role": str(entry.role), "name": str(name)}
        return {column: np.full(len(part), text, dtype=object) for column, text in texts.items()} | {
            "group": self.group[used[distinct]],
            "case": case[part],
            "from_year": np.broadcast_to(from_year, len(value))[part].astype(float),
            "value": np.where(entry.is_named, value, np.nan)[part],
            "origin_kind": np.array([str(each.kind) for each in origins], dtype=object),
            "source": np.array([each.source for each in origins], dtype=object),
        }

    def group_parameters(self) -> Iterator[dict[str, Any]]:
        pieces = [self._parameter_rows("", entry) for entry in self.of_gas]
        for term, entries in zip(self.terms, self.of_terms, strict=True):
            pieces += [self._parameter_rows(term.label, entry) for entry in entries]
        columns = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
        yield self._of_groups(columns.pop("group")) | columns

    def group_waste(self) -> Iterator[dict[str, Any]]:
        """The waste, in rows of no type. A factor's column holds the waste times all figures up to that factor."""
        years, waste_t = self.run.block.years[: len(self._waste_t)], self._sum(self._waste_t)
        group, row = np.nonzero(waste_t.T)
        blank = self._of_groups(group) | {"year": years[row], "waste_t": np.nan} | dict.fromkeys(ON_WASTE, np.nan)
        yield blank | {"waste_type": "", "waste_t": waste_t[row, group]}
        for term, entries in zip(self.terms, self.of_terms, strict=True):
            first, last = self.run.generation.phases[term.phase].deposit_years
            product_t = self._waste_t * (term.is_present & (years[:, None] >= first) & (years[:, None] <= last))
            columns: dict[str, Any] = {"waste_type": term.label}
            figures = {entry.role: entry.factor.only(~entry.is_named) for entry in entries}
            for role in ON_WASTE:
                is_figure = figures[role].is_used if role in figures else np.zeros(1, dtype=bool)
                if is_figure.any():
                    product_t = product_t * np.where(is_figure, figures[role].found.value, 1)
                if role == Role.SHARE or is_figure.any():
                    sums = self._sum(product_t)[row, group]
                    columns[role] = (
                        sums if role == Role.SHARE else np.where(self._sum(is_figure * 1)[group], sums, np.nan)
                    )
            yield blank | columns

    def group_gas(self) -> Iterator[dict[str, Any]]:
        gas, years = self.gas, self.run.block.years[self.run.block.window]
        generated_t, recovered_t = gas.generated_t + _TRACE_T, gas.recovered_t + _TRACE_T
        uncollected_t = np.maximum(gas.generated_t - gas.recovered_t, 0) + _TRACE_T
        values = {f"ch4_added_by_{cause}_t": each for cause, each in gas.added_t.items()} | {
            "ch4_national_t": gas.generated_t * gas.national,
            "ch4_fixed_t": gas.generated_t * gas.fixed,
            "system_fraction": generated_t * gas.system,
            "own_efficiency": generated_t * gas.own,
            "oxidation_fraction": uncollected_t * gas.oxidation,
            "destruction_efficiency": recovered_t * gas.destruction,
            "ch4_generated_t": gas.generated_t,
            "weight_t": generated_t,
            "uncollected_t": uncollected_t,
            "recovered_t": recovered_t,
        }
        sums = {name: self._sum(each).T.ravel() if each.any() else 0.0 for name, each in values.items()}
        groups = np.arange(len(self.keys))
        yield self._of_groups(groups.repeat(len(years))) | {"year": np.tile(years, len(groups))} | sums


def rows(run: ModelRun, wanted: Collection[str]) -> Rows:
    """The wanted ones of `TABLES`. A model has none unless the workbook has formulas for its response."""
    forms = {phase.response.form for phase in run.generation.phases}
    if not set(TABLES) & set(wanted) or None in forms or len(forms) != 1 or run.model.site_term:
        return
    methane_fraction = _methane_fraction(run)
    terms = [term for term in _terms(run, methane_fraction.value) if term.is_present.any()]
    if "stocks" in wanted:
        yield from _stocks(run, terms, methane_fraction.value)
    if not len((record := _Record(run, terms, methane_fraction)).keys):
        return
    tables = {"group_sites": record.group_sites, "group_traits": record.group_traits}
    if record.is_complete:
        tables |= {
            "group_parameters": record.group_parameters,
            "group_waste": record.group_waste,
            "group_gas": record.group_gas,
        }
    for name, make in tables.items():
        if name in wanted:
            yield from ((name, columns) for columns in make())
