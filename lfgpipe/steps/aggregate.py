"""Add up the shards."""

import pyarrow as pa

from lfgpipe.projection.findings import problems_from
from lfgpipe.steps import Job
from lfgpipe.store import arrow, sql
from lfgpipe.store.schemas import PROBLEMS


def run(job: Job) -> None:
    models = pa.Table.from_pylist(job.settings["models"])
    arrow.write(job.out / "models.parquet", models.schema, [models])
    sources = job.parts("project", "totals", "activity", "quality", "findings")
    tallies = (row for path in job.parts("project", "tallies")["tallies"] for row in arrow.read(path).to_pylist())
    tallied = pa.Table.from_pylist(problems_from(tallies), PROBLEMS)
    sources |= job.parts("assign", "sites", "found")
    sql.run("aggregate", {**sources, "tallied": tallied}, job.out, gwp=job.settings["gwp"]).close()
