"""Turn the shards' draws into ranges. With uncertainty off, the tables are empty."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from lfgpipe.analysis.ranges import summarise
from lfgpipe.base.frame import Array
from lfgpipe.config.stages import RangeSettings
from lfgpipe.store import arrow, hashes, shards, sql
from lfgpipe.store.schemas import RANGES, SIMULATED


def _summed(folders: list[Path], model: int) -> Iterator[tuple[list[Any], Array]]:
    """One key at a time, so that memory does not grow with the shards."""
    places: dict[str, list[tuple[Path, str]]] = {}
    for folder in folders:
        for i, key in enumerate(json.loads((folder / f"{model}.json").read_text())):
            places.setdefault(json.dumps(key), []).append((folder / f"{model}.npz", str(i)))
    for key in sorted(places):
        total: Any = 0
        for path, member in places[key]:
            with np.load(path) as arrays:
                total += arrays[member]
        yield json.loads(key), total


def run(sites: Path, simulated: list[Path], settings: RangeSettings, out: Path) -> None:
    report_year = shards.read_facts(sites).report_year
    parts: dict[str, list[pa.Table]] = {name: [] for name in RANGES}
    for number, label in enumerate(settings.labels):
        for name, columns in summarise(label, _summed(simulated, number), settings, report_year):
            parts[name].append(arrow.to_table(columns, RANGES[name]))
    for name, tables in parts.items():
        arrow.write(out / f"{name}.parquet", arrow.coded(RANGES[name]), tables)
    site_draws = [folder / "site_draws.parquet" for folder in simulated] or SIMULATED.empty_table()
    sources = {"site_draws": site_draws, "shared_variance": out / "shared_variance.parquet"}
    sql.run("uncertainty", sources, out, report_year=report_year).close()
    hashes.note(out)
