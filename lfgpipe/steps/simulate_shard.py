"""Draw the Monte Carlo samples of one shard."""

import json
from pathlib import Path

import numpy as np

from lfgpipe.analysis.simulation import simulate
from lfgpipe.config.stages import SimulationSettings
from lfgpipe.steps.project_shard import load_shard
from lfgpipe.store import arrow
from lfgpipe.store.schemas import SIMULATED


def run(shard: Path, settings: SimulationSettings, out: Path) -> None:
    loaded = load_shard(shard)
    with arrow.Writer(out / "site_draws.parquet", arrow.coded(SIMULATED)) as sites:
        for number, model in enumerate(settings.models):
            simulated = simulate(loaded, model, settings)
            np.savez(out / f"{number}.npz", **{str(i): draws for i, draws in enumerate(simulated.sums.values())})
            (out / f"{number}.json").write_text(json.dumps(list(simulated.sums)))
            for columns in simulated.sites:
                sites.add(arrow.to_table(columns, SIMULATED))
