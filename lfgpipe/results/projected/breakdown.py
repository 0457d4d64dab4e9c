"""The headline's baseline by stream and waste type, and by the IPCC's tier. Arrays have axes (year, part)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array, is_in, is_known, ratio
from lfgpipe.core.columns import FRACTIONS, STREAMS
from lfgpipe.core.origins import GIVEN
from lfgpipe.engine.block import Block, Groups
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.engine.scenarios import Effects
from lfgpipe.results.projected.totals import Flows, by_group_and_year
from lfgpipe.sites.waste_history import history

WASTE_TYPES = {
    "food": ("food",),
    "garden": ("garden", "other_organics"),
    "paper": ("paper", "cardboard", "toilet_paper"),
    "wood": ("wood",),
    "textiles": ("textiles",),
    "nappies": ("nappies",),
    "sludge": ("sludge",),
    "industrial": ("industrial",),
}
OTHER_TYPE = "other"  # inert waste and rubber, and gas that no waste accounts for
_METHANE = ("ch4_generated_t", "ch4_emitted_t")


def _shares_of_gas(run: ModelRun) -> Iterator[Array]:
    """Each waste type's share of the generation. Types that decay as one phase share it by their yield."""
    curves, (_, yields) = run.generation.phase_curves(), run.generation.yields_by_component
    whole_t = sum(curves)
    for components in WASTE_TYPES.values():
        own_t: Any = 0.0
        for curve, by_component in zip(curves, yields, strict=True):
            share = ratio(sum(by_component.get(each, 0) for each in components), sum(by_component.values()))
            own_t = own_t + curve * share if share.any() else own_t
        yield ratio(own_t, whole_t) if np.ndim(own_t) else np.zeros(1)


def by_waste_type(run: ModelRun, flows: Flows) -> Iterator[dict[str, Any]]:
    """Rows whose `label` is the stream. Sludge and industrial waste count as their own stream wherever they lie."""
    block, shares = run.block, run.generation.yields_by_component[0].shares
    stream = np.where(block.parts.text("stream") == "", STREAMS[0], block.parts.text("stream"))
    by_stream = Groups(block.parts.replace(stream=stream), ("country", "stream"))

    def rows(name: str, of_waste: Array, of_gas: Array) -> dict[str, Any]:
        tonnes = {"waste_t": block.part_waste_t * of_waste} | {each: flows[each] * of_gas for each in _METHANE}
        columns = by_group_and_year(block, by_stream, tonnes) | {"waste_type": name}
        return columns | {"label": name} if name in STREAMS else columns

    other_waste: Any = 1.0
    other_gas: Any = 1.0
    for (name, components), of_gas in zip(WASTE_TYPES.items(), _shares_of_gas(run), strict=True):
        of_waste = np.sum([shares[each].value for each in components], axis=0)
        if of_waste.any() or of_gas.any():
            other_waste, other_gas = other_waste - of_waste, other_gas - of_gas
            yield rows(name, of_waste, of_gas)
    yield rows(OTHER_TYPE, other_waste, np.where(other_gas > 1e-9, other_gas, 0))


def _is_given(run: ModelRun, *prefixes: str) -> Array:
    """The parts at which every used parameter that begins so comes from the inputs or the config, and one does."""
    given, default = (np.zeros(len(run.block.parts), dtype=bool) for _ in range(2))
    for name, found in run.by_part.used.items():
        if name.startswith(prefixes):
            is_given = found.is_from(*GIVEN)
            given |= is_given
            default |= ~is_given & is_known(found.value)
    return given & ~default


def _has_national_parameters(run: ModelRun) -> Array:
    """The parts with the key parameters of the IPCC's tier 3, as given or as fitted to the country's meters.

    They are the decay rate, and either L0 or both DOC and DOCf (2006 IPCC Guidelines vol. 5 section 3.2.1).
    """
    parts, used = run.block.parts, run.by_part.used
    if fit := run.model.fit:
        countries = () if fit.scatter(run.tables) is None else fit.countries(run.tables)
        return np.asarray(is_in(parts.text("country"), countries) | fit.has_own_fit(run.tables, parts.text("site_id")))
    has_doc = np.zeros(len(parts), dtype=bool)
    for name in used.keys() & {"doc", *FRACTIONS}:
        has_doc |= np.atleast_2d(used[name].is_from(*GIVEN)).any(axis=0)
    has_rate = _is_given(run, "k_") | _is_given(run, "half_life")
    return np.asarray(has_rate & (_is_given(run, "l0_") | (has_doc & _is_given(run, "docf"))))


def _share_from_defaults(run: ModelRun, by_default: Array) -> Array:
    """The share of each part's gas that comes from waste whose tonnage is the IPCC's default."""
    if not by_default.any():
        return np.zeros(by_default.shape)
    return np.minimum(ratio(run.generation.curve(Effects(waste_factor=by_default * 1.0)), run.generation.curve()), 1)


def _by_kind(block: Block) -> Groups:
    kind = block.for_parts(block.sites.text("kind"))
    return Groups(block.parts.replace(kind=kind), ("country", "kind"))


def by_tier(run: ModelRun, flows: Flows) -> Iterator[dict[str, Any]]:
    """Rows whose `label` is the kind of site."""
    block = run.block
    by_default = block.history.origin[:, block.part_unit] == history.DEFAULT
    gas_share = _share_from_defaults(run, by_default)
    is_third = _has_national_parameters(run) | block.for_parts(run.is_reporter)
    waste_t, emitted_t, groups = block.part_waste_t, flows["ch4_emitted_t"], _by_kind(block)
    shares = {1: (by_default, gas_share)}
    shares |= {tier: (~by_default & where, (1 - gas_share) * where) for tier, where in ((2, ~is_third), (3, is_third))}
    for tier, (of_waste, of_gas) in shares.items():
        if of_waste.any() or of_gas.any():
            tonnes = {"waste_t": waste_t * of_waste, "ch4_emitted_t": emitted_t * of_gas}
            yield by_group_and_year(block, groups, tonnes) | {"tier": tier}
