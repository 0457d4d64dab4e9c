"""Draw the Monte Carlo samples of one shard."""

from pathlib import Path

from lfgpipe.analysis.simulation import Simulation
from lfgpipe.config.stages import SimulationSettings
from lfgpipe.steps.project_shard import load_shard
from lfgpipe.store import arrow, draws, shards
from lfgpipe.store.schemas import SIMULATED


def run(shard: Path, settings: SimulationSettings, out: Path) -> None:
    """Write each simulated model's summed draws, and the ranges of the shard's sites."""
    loaded = load_shard(shard)
    whole_regions = shards.read_whole_regions(shard)
    with arrow.Writer(out / "site_draws.parquet", arrow.coded(SIMULATED)) as sites:
        for number, model in enumerate(settings.models):
            simulation = Simulation(loaded, model, settings, whole_regions)
            draws.write(out, number, simulation.series())
            for columns in simulation.site_columns:
                sites.add(arrow.to_table(columns, SIMULATED))
