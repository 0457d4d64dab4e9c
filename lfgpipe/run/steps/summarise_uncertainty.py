"""Turn the shards' draws into ranges. With uncertainty off, the tables are empty."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from lfgpipe.config.stages import RangeSettings
from lfgpipe.core.arrays import arrow
from lfgpipe.core.schemas import APPLIED_ERRORS, RANGES, SIMULATED
from lfgpipe.results import sql
from lfgpipe.run.shards import shard_files
from lfgpipe.uncertainty import draw_files
from lfgpipe.uncertainty.ranges import Columns, summarise


def _joined(parts: list[Columns], schema: pa.Schema) -> pa.Table:
    """One table of many small parts, which would be slow to convert one by one."""
    lengths = [max(np.size(value) for value in part.values()) for part in parts]
    columns = {}
    for field in schema:
        values = [part[field.name] for part in parts]
        kind = object if field.type == pa.string() else None
        columns[field.name] = np.concatenate([np.full(n, v, kind) for n, v in zip(lengths, values, strict=True)])
    return arrow.to_table(columns, schema)


def run(sites: Path, simulated: list[Path], settings: RangeSettings, out: Path) -> None:
    """`simulated` holds the output of each `simulate_shard`, and is empty with uncertainty off."""
    facts = shard_files.read_facts(sites)
    parts: dict[str, list[Columns]] = {name: [] for name in RANGES}
    for number, label in enumerate(settings.labels):
        for name, columns in summarise(label, draw_files.index(simulated, number), settings, facts):
            parts[name].append(columns)
    for name, schema in RANGES.items():
        tables = [_joined(parts[name], schema)] if parts[name] else []
        arrow.write(out / f"{name}.parquet", arrow.coded(schema), tables)
    site_draws = [folder / "site_draws.parquet" for folder in simulated] or SIMULATED.empty_table()
    sources = {"site_draws": site_draws, "shared_variance": out / "shared_variance.parquet"}
    sources["applied"] = [folder / "applied_errors.parquet" for folder in simulated] or APPLIED_ERRORS.empty_table()
    sources["sites"] = sites / "sites.parquet"
    sql.run("uncertainty", sources, out, report_year=facts.report_year).close()
    # The comparison with measured emissions is finished here, because it needs the sites' ranges.
    sources = {"observed_sites": sites / "observed_sites.parquet", "site_uncertainty": out / "site_uncertainty.parquet"}
    sql.run("observed_ranges", sources, out).close()
