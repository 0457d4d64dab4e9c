"""Running an inventory with many features, and comparing two descriptions of it."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
from support.helpers import pipeline, write
from support.inventories import scaled

from lfgpipe.config.load import load
from lfgpipe.core.columns import INPUTS
from lfgpipe.engine.block import SHARD_TABLES, Shard
from lfgpipe.models import MODELS
from lfgpipe.run.direct import read_and_assign
from lfgpipe.run.settings import Resolved
from lfgpipe.uncertainty.simulation import Simulation


def assert_same(found, expected, but=()):
    """In every column, for every model but those named."""
    found, expected = (rows.drop(list(but), level="model") for rows in (found, expected))
    assert found.index.equals(expected.index)
    differs = ~np.isclose(found, expected, rtol=1e-7, atol=1e-7).all(axis=1)
    assert not differs.any(), found.index[differs][:5]


def in_cells(inventory, shares):
    """Each site as cells side by side, which hold what a cell can hold; the site keeps the rest."""
    moved = [name for name in inventory.sites if name in INPUTS["cells"] and name != "site_id"]
    cells = pd.concat(scaled(inventory.sites[["site_id", *moved]], s).assign(cell_id=i) for i, s in enumerate(shares))
    waste = pd.concat(scaled(inventory.waste, s).assign(cell_id=i) for i, s in enumerate(shares))
    kept = inventory.sites.drop(columns=[name for name in moved if name != "depth_m"])
    return replace(inventory, sites=kept, cells=cells, waste=waste)


def run_pipeline(folder, inventory, **config):
    config = json.loads(json.dumps(inventory.config | config))
    return pipeline(folder, **inventory.tables(), **config)


def simulated(folder, inventory, draws):
    """(model, key, t CH4 on axes (year, draw)) for each total that the simulation gives, with no workflow."""
    config = inventory.config | {"years": list(inventory.config["years"])}
    resolved = Resolved.of(load(str(write(folder, **inventory.tables(), **config)), {}, MODELS))
    _, assigned = read_and_assign(resolved)
    shard = Shard(assigned.frames(SHARD_TABLES, assigned.tables["sites"]["site_id"]), assigned.facts)
    labels = [model.label for model in resolved.config.models]
    wanted = resolved.config.uncertainty.model_copy(update={"draws": draws, "models": labels})
    settings = replace(resolved, config=resolved.config.model_copy(update={"uncertainty": wanted})).simulation
    for model in settings.models:
        for series in Simulation(shard, model, settings, whole_regions=()).series():
            yield model.label, series.key, series.values
