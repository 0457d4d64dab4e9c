"""Add up the shards."""

import pyarrow as pa

from lfgpipe.steps import Job
from lfgpipe.store import arrow, sql


def run(job: Job) -> None:
    models = pa.Table.from_pylist(job.settings["models"])
    arrow.write(job.out / "models.parquet", models.schema, [models])
    sources = job.parts("project", "totals", "activity", "quality", "meter_comparison", "measures")
    sources |= job.parts("assign", "sites", "found")
    sql.run("aggregate", {**sources, "models": models}, job.out, gwp=job.settings["gwp"]).close()
