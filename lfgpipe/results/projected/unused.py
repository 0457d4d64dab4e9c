"""The inputs that were given and played no part in a model's baseline."""

from collections.abc import Iterator, Sequence

import numpy as np

from lfgpipe.config.schema import Change
from lfgpipe.core.arrays.frame import Array, Frame, Sourced, is_known
from lfgpipe.core.columns import BY_DEPOSIT_YEAR, FRACTIONS, INPUTS, SITE_GROUPS, SITES
from lfgpipe.core.origins import FIRE_DESCRIBED, FROM_CHANGES, FROM_CONFIG, OWN, Origin, OriginKind, is_from
from lfgpipe.engine.block import Block
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.results.projected import parameter_table
from lfgpipe.results.projected.findings import Tally
from lfgpipe.sites.waste_history.operating_years import AS_FUTURE_GROWTH

# These name a site, or shape other results than the balance: its category, flows and pollutants.
_ALWAYS_USED = (*SITE_GROUPS["Identity"], "site_type", "stream", "co_disposal", "nmoc_ppmv")
_OVERRIDES = ("k_per_yr", "half_life_yr", "l0_m3_per_t", "mcf")


def _given(rows: Frame, name: str, origins: Sequence[Origin | OriginKind]) -> Array:
    """Which rows have a value from one of the origins. A share of 0 in a composition counts as none."""
    if name not in rows:
        return np.zeros(len(rows), dtype=bool)
    given = Sourced(rows.columns[name], rows.origin(name)).is_from(*origins)
    return given & (rows.num(name) > 0) if name in FRACTIONS else given


def _taken(rows: Frame, name: str, found: Sourced | None) -> Array:
    """Which rows' own column is the value that was used."""
    if found is None:
        return np.zeros(len(rows), dtype=bool)
    return is_known(found.value) & (np.asarray(found.origin, dtype=object) == rows.origin(name))


def _used_by_history(block: Block) -> dict[str, Array]:
    """Column → the units that used it."""
    units = block.units
    found = {name: is_known(each.value) for name, each in parameter_table.of_history(block).items()}
    casts_back_alike = is_from(units.origin("past_growth_per_yr"), AS_FUTURE_GROWTH)
    found["growth_per_yr"] |= found.pop("past_growth_per_yr") & casts_back_alike
    found["status"] = (units.text("close_year_origin") != "") | np.isnan(units.num("close_year"))
    return found


def _used_by_system(run: ModelRun) -> dict[str, Array]:
    """Column → the sites that used it, for the columns on gas collection that no model reads."""
    sites = run.block.sites
    has_system = ~np.isnan(sites.num("collection_start_year"))
    years_derived = (sites.text("collection_start_year_origin") != "") | (
        sites.text("collection_end_year_origin") != ""
    )
    columns = ("collection_start_year", "collection_end_year", "flared_fraction", "destruction_efficiency")
    return dict.fromkeys(columns, has_system) | {"has_collection": years_derived | ~has_system}


def _used_by_model(run: ModelRun, names: list[str]) -> dict[str, Array]:
    """Column → the parts whose value of it the model read, there or in the site as a whole."""
    block = run.block
    by_part, by_site = parameter_table.masked(run.by_part), parameter_table.masked(run.by_site)
    behind_efficiency = parameter_table.masked(run.for_efficiency, parameter_table.uses_planned_efficiency(run))
    found = {}
    for name in names:
        if not (name in by_part or name in by_site or name in behind_efficiency):
            found[name] = np.zeros(len(block.parts), dtype=bool)
            continue
        of_site = _taken(block.sites, name, by_site.get(name)) | _taken(block.sites, name, behind_efficiency.get(name))
        of_part = _taken(block.parts, name, by_part.get(name))
        if name in BY_DEPOSIT_YEAR:
            found[name] = block.for_parts(of_site) | of_part
        elif name in INPUTS["cells"]:
            in_any_period = np.bincount(block.part_unit, of_part)[block.part_unit] > 0
            found[name] = block.for_parts(of_site) | in_any_period
        else:
            # A site's column counts as used if any of its parts used it.
            found[name] = block.for_parts(of_site | block.over_parts(of_part, np.logical_or))
    return found


def _used_indirectly(run: ModelRun, used_fire: Array) -> dict[str, Array]:
    """Column → the parts where it shaped another value that the model read."""
    parts = run.block.parts
    by_description = used_fire & is_from(parts.origin("fire"), FIRE_DESCRIBED)
    found = dict.fromkeys(("fire_severity", "fire_area_fraction"), by_description)
    found["deep"] = (parts.num("depth_ruled_out") == 1) & np.isnan(parts.num("depth_m"))
    # Even an inert share counts where it leaves less room for default ones.
    shares = [run.by_part.used[name] for name in FRACTIONS if name in run.by_part.used]
    fills_gaps = np.logical_or.reduce([~np.isnan(share.value) & ~share.is_own() for share in shares], initial=False)
    return found | {name: fills_gaps & _given(parts, name, OWN) for name in FRACTIONS}


def _used_by_parts(run: ModelRun, names: list[str]) -> dict[str, Array]:
    """Each named column → the parts whose value of it went into the baseline in any way."""
    block = run.block
    found = _used_by_model(run, [*names, "fire"])
    found |= {name: where | found.get(name, False) for name, where in _used_indirectly(run, found["fire"]).items()}
    found |= {name: where[block.part_unit] for name, where in _used_by_history(block).items()}
    found |= {name: block.for_parts(where) for name, where in _used_by_system(run).items()}
    for name in run.generation.settings.keys() & found.keys():
        found[name] = found[name] & _given(block.parts, name, OWN)
    return {name: found[name] for name in names}


def _columns(run: ModelRun, changed: set[str]) -> Iterator[Tally]:
    block, label = run.block, run.label
    counts = run.generation.waste_t.any(axis=0) & block.for_parts(block.is_listed)
    # The overrides that the headline never takes are warned of before any projection.
    exempt = {*_ALWAYS_USED, *run.model.ignored_overrides()}
    names = [name for name in SITES if (name in block.parts or name in changed) and name not in exempt]
    for name, is_used in _used_by_parts(run, names).items():
        kind = ("warning", "override_not_used") if name in _OVERRIDES else ("info", "input_not_used")
        column, subject = (FRACTIONS[0], "composition") if name in FRACTIONS else (name, name)

        own = _given(block.parts, name, OWN) & counts
        if own.any():
            message = (
                f"{name} plays no part in the baseline of {label} at {{count}} of the {{total}} sites that give it."
            )
            sites, unused = (np.count_nonzero(block.over_parts(rows, np.logical_or)) for rows in (own, own & ~is_used))
            yield Tally(*kind, name, message, int(unused), int(sites))
        for origin, what in ((FROM_CONFIG, f"The default {subject}"), (FROM_CHANGES, f"The {subject} under `changes`")):
            given = _given(block.parts, name, (origin,))
            if given.any() or (origin == FROM_CHANGES and name in changed):
                message = f"{what} plays no part in the baseline of {label} anywhere."
                yield Tally(*kind, column, message, int((given & ~is_used).sum()), int(given.sum()), needs_all=True)


def _gas_table(run: ModelRun) -> Iterator[Tally]:
    systems = run.block.systems
    if systems.has_readings and not run.is_metered.any():
        message = "With `recovery: efficiency`, the {count} yearly readings only date the systems and score the models."
        yield Tally("info", "input_not_used", "lfg_m3_per_h", message, len(systems.metered_t), 0)
    states = ~np.isnan(systems.stated)
    holds = states & run.uses_planned
    message = f"The gas table's efficiency plays no part in the baseline of {run.label} at {{sites}}."
    outranked = states.any(axis=0) & ~holds.any(axis=0)
    yield Tally("info", "input_not_used", "collection_efficiency", message, int(outranked.sum()), 0)


def of_headline(run: ModelRun, changes: list[Change]) -> Iterator[Tally]:
    """The site columns, the config's defaults and changes, and the gas table."""
    yield from _columns(run, {name for change in changes for name in change.values})
    yield from _gas_table(run)


def of_parameters(run: ModelRun) -> Iterator[Tally]:
    """What the config sets for this model alone."""
    needs_efficiency = parameter_table.uses_planned_efficiency(run)
    views = [(run.by_part, True), (run.by_site, True), (run.for_efficiency, needs_efficiency)]
    for name in run.generation.settings:
        is_used = any(name in p.used_options for p, _ in views)
        for p, where in views:
            if name in p.used:
                is_used |= bool((p.used[name].is_from(FROM_CONFIG) & where).any())
        message = f"The parameter {name} of the model {run.label} plays no part in its baseline anywhere."
        yield Tally("warning", "override_not_used", name, message, int(not is_used), 1, needs_all=True)
