"""Complete each site: life, climate, composition and gas system."""

import json

import pandas as pd

from lfgpipe.base.columns import INPUTS
from lfgpipe.base.problems import Problems
from lfgpipe.projection.block import SHARD_TABLES
from lfgpipe.sites.assign import assign
from lfgpipe.steps import Job
from lfgpipe.store import arrow, frames, schemas


def run(job: Job) -> None:
    ingested = job.folder("ingest")
    inputs = {name: frames.load(ingested / f"{name}.arrow") for name in INPUTS}
    problems = Problems({tuple(key): title for key, title in json.loads((ingested / "headers.json").read_text())})
    assigned = assign(inputs, job.settings, problems)
    (job.out / "facts.json").write_text(json.dumps(assigned.facts))
    for name in SHARD_TABLES:
        frames.save(assigned.tables[name], job.out / f"{name}.arrow")

    results: dict[str, tuple[object, list[pd.DataFrame]]] = {
        "sites": (schemas.SITES_TABLE, [assigned.tables["sites"], assigned.tables["left_out"]]),
        "gas_years": (schemas.GAS_YEARS, [assigned.tables["gas"]]),
        "found": (schemas.PROBLEMS, [frames.load(ingested / "problems.arrow"), *problems.parts]),
        "official": (schemas.REFERENCES["official"], [inputs["official_totals"]]),
        "reported": (schemas.REFERENCES["reported"], [assigned.tables["reported"]]),
    }
    for name, (schema, parts) in results.items():
        arrow.write(job.out / f"{name}.parquet", schema, (t for rows in parts for t in frames.conform(rows, schema)))
