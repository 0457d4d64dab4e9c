"""Draw the Monte Carlo samples of one shard."""

import json

import numpy as np

from lfgpipe.analysis.simulation import simulate
from lfgpipe.base.tables import ParameterTables
from lfgpipe.steps import Job
from lfgpipe.steps.project import load_shard
from lfgpipe.store import arrow
from lfgpipe.store.schemas import SIMULATED


def run(job: Job) -> None:
    shard, tables = load_shard(job.folder("split")), ParameterTables(job.settings["tables"])
    with arrow.Writer(job.out / "site_draws.parquet", arrow.coded(SIMULATED)) as sites:
        for number, model in enumerate(job.settings["models"]):
            simulated = simulate(shard, model, job.settings, tables)
            np.savez(job.out / f"{number}.npz", **{str(i): draws for i, draws in enumerate(simulated.sums.values())})
            (job.out / f"{number}.json").write_text(json.dumps(list(simulated.sums)))
            for columns in simulated.sites:
                sites.add(arrow.to_table(columns, SIMULATED))
