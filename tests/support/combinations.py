"""Running an inventory with many features, and comparing two descriptions of it."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
from support.helpers import pipeline
from support.inventories import scaled

from lfgpipe.core.columns import INPUTS


def assert_same(ours, theirs, but=()):
    """In every column, for every model but those named."""
    ours, theirs = (rows.drop(list(but), level="model") for rows in (ours, theirs))
    assert ours.index.equals(theirs.index)
    differs = ~np.isclose(ours, theirs, rtol=1e-7, atol=1e-7).all(axis=1)
    assert not differs.any(), ours.index[differs][:5]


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
