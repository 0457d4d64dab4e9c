"""Project one shard under every model and scenario."""

import json
from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa

from lfgpipe.base.tables import ParameterTables
from lfgpipe.projection.block import SHARD_TABLES, Shard
from lfgpipe.projection.rows import project
from lfgpipe.steps import Job
from lfgpipe.store import arrow, shards
from lfgpipe.store.schemas import PROJECTED


def load_shard(folder: Path) -> Shard:
    tables = {name: arrow.to_frame(shards.read(folder, name)) for name in SHARD_TABLES}
    return Shard(tables, json.loads((folder / "facts.json").read_text()))


def run(job: Job) -> None:
    tables = ParameterTables(job.settings["tables"])
    with ExitStack() as files:
        add = {
            name: files.enter_context(arrow.Writer(job.out / f"{name}.parquet", arrow.coded(schema))).add
            for name, schema in PROJECTED.items()
            if name != "site_years"
        }
        # These rows become Parquet only with their CO2e, so that a new GWP reruns no decay.
        options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        stream = pa.ipc.new_stream(job.out / "site_years.arrows", arrow.coded(PROJECTED["site_years"]), options=options)
        add["site_years"] = files.enter_context(stream).write_table
        for block in load_shard(job.folder("split")).blocks(job.settings):
            for name, columns in project(block, job.settings, tables):
                add[name](arrow.to_table(columns, PROJECTED[name]))
