"""Turn the shards' draws into ranges. With uncertainty off, the tables are empty."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from lfgpipe.analysis.ranges import summarise
from lfgpipe.base.frame import Array
from lfgpipe.steps import Job
from lfgpipe.store import arrow, sql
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


def run(job: Job) -> None:
    report_year = json.loads((job.folder("assign") / "facts.json").read_text())["report_year"]
    parts: dict[str, list[pa.Table]] = {name: [] for name in RANGES}
    for number, label in enumerate(job.settings["labels"]):
        for name, columns in summarise(label, _summed(job.inputs["simulate"], number), job.settings, report_year):
            parts[name].append(arrow.to_table(columns, RANGES[name]))
    for name, tables in parts.items():
        arrow.write(job.out / f"{name}.parquet", arrow.coded(RANGES[name]), tables)
    sites = job.parts("simulate", "site_draws")["site_draws"] if job.settings["labels"] else SIMULATED.empty_table()
    sources = {"site_draws": sites, "shared_variance": job.out / "shared_variance.parquet"}
    sql.run("uncertainty", sources, job.out, report_year=report_year).close()
