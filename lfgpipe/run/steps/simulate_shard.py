"""Draw the Monte Carlo samples of one shard."""

from pathlib import Path

import pyarrow as pa

from lfgpipe.config.stages import SimulationSettings
from lfgpipe.core.arrays import arrow
from lfgpipe.core.schemas import APPLIED_ERRORS, SIMULATED
from lfgpipe.run.shards import shard_files
from lfgpipe.run.steps.project_shard import load_shard
from lfgpipe.uncertainty import draw_files
from lfgpipe.uncertainty.simulation import Simulation


def run(shard: Path, settings: SimulationSettings, out: Path) -> None:
    """Write each simulated model's summed draws, the ranges of the shard's sites, and the errors applied."""
    loaded = load_shard(shard)
    whole_regions = shard_files.read_whole_regions(shard)
    applied = []
    with arrow.Writer(out / "site_draws.parquet", arrow.coded(SIMULATED)) as sites:
        for number, model in enumerate(settings.models):
            simulation = Simulation(loaded, model, settings, whole_regions)
            draw_files.write(out, number, simulation.series())
            for columns in simulation.site_columns:
                sites.add(arrow.to_table(columns, SIMULATED))
            applied += simulation.error_rows
    arrow.write(out / "applied_errors.parquet", APPLIED_ERRORS, [pa.Table.from_pylist(applied, APPLIED_ERRORS)])
