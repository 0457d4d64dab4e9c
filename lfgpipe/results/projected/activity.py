"""What an inventory's reporting table asks of the headline model. Arrays have axes (year, part)."""

from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.core.columns import COMPONENTS
from lfgpipe.engine.gas_use import use_shares
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.sites.waste_history import history

WOOD_PRODUCTS = ("paper", "cardboard", "toilet_paper", "wood", "garden")


def _factor(run: ModelRun, name: str) -> Any:
    """NaN where the model has no such factor."""
    return run.by_part.used[name].value if name in run.by_part.used else np.nan


def _doc(run: ModelRun) -> Any:
    doc, year = _factor(run, "doc"), run.block.years[:, None]
    for phase in run.generation.phases:
        if phase.doc is not None:
            doc = np.where((year >= phase.deposit_years[0]) & (year <= phase.deposit_years[1]), phase.doc, doc)
    return doc


def _wood_products_share(run: ModelRun) -> Array:
    """Of each part's stored carbon, what is in paper, wood and garden waste, which the IPCC counts as wood products."""
    p, used = run.generation.yields_by_component[0], run.by_part.used
    goes_by_type = any(name.startswith("docf_") for name in used)

    def stored(component: str) -> Array:
        docf = p.component(component, "docf_2019") if goes_by_type else 0
        return p.shares[component].value * p.component(component, "doc") * (1 - docf)

    return ratio(sum(map(stored, WOOD_PRODUCTS)), sum(map(stored, COMPONENTS)))


def by_part(run: ModelRun) -> dict[str, Array]:
    """Waste by how well it is known, its carbon, and the use of the recovered gas, all in tonnes."""
    block, waste_t, flows = run.block, run.block.part_waste_t, run.baseline.parts
    mcf, doc, docf = _factor(run, "mcf"), _doc(run), _factor(run, "docf")

    def waste_times(factor: Any) -> Array:
        return np.where(waste_t > 0, waste_t * factor, 0)

    stored_t = waste_times(doc * (1 - docf) * mcf)
    in_wood_products_t = stored_t * _wood_products_share(run)
    flared, for_energy = use_shares(run)
    origin = block.national_origin[:, block.part_unit]
    return {
        "waste_t": waste_t,
        "mcf_waste_t": waste_times(mcf),
        "carbon_t": waste_times(doc),
        "decomposing_carbon_t": waste_times(doc * docf),
        "stored_carbon_t": stored_t,
        "stored_to_date_t": stored_t.cumsum(axis=0),
        "ch4_flared_t": flows.ch4_recovered_t * flared,
        "ch4_for_energy_t": flows.ch4_recovered_t * for_energy,
        "ch4_use_unknown_t": flows.ch4_recovered_t * np.maximum(1 - flared - for_energy, 0).round(9),
        "stored_wood_products_t": in_wood_products_t,
        "wood_products_to_date_t": in_wood_products_t.cumsum(axis=0),
    } | {f"{name}_t": waste_t * np.isin(origin, origins) for name, origins in history.QUALITY.items()}
