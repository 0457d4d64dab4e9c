"""Project one shard under every model and scenario."""

from contextlib import ExitStack
from pathlib import Path

from lfgpipe.config.stages import ProjectionSettings
from lfgpipe.core.arrays import arrow
from lfgpipe.core.schemas import PROJECTED
from lfgpipe.engine.block import SHARD_TABLES, Shard
from lfgpipe.results.projected.result_tables import project
from lfgpipe.run.shards import shard_files


def load_shard(folder: Path) -> Shard:
    tables = {name: arrow.to_frame(shard_files.read(folder, name)) for name in SHARD_TABLES}
    return Shard(tables, shard_files.read_facts(folder))


def run(shard: Path, settings: ProjectionSettings, out: Path) -> None:
    """Write a Parquet file for each table of `schemas.PROJECTED`."""
    with ExitStack() as files:
        writers = {
            name: files.enter_context(arrow.Writer(out / f"{name}.parquet", arrow.coded(schema)))
            for name, schema in PROJECTED.items()
        }
        for block in load_shard(shard).blocks(settings):
            for name, columns in project(block, settings):
                writers[name].add(arrow.to_table(columns, PROJECTED[name]))
