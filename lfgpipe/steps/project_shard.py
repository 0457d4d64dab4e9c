"""Project one shard under every model and scenario."""

from contextlib import ExitStack
from pathlib import Path

from lfgpipe.config.stages import ProjectionSettings
from lfgpipe.projection.block import SHARD_TABLES, Shard
from lfgpipe.projection.rows import project
from lfgpipe.store import arrow, shards
from lfgpipe.store.schemas import PROJECTED


def load_shard(folder: Path) -> Shard:
    tables = {name: arrow.to_frame(shards.read(folder, name)) for name in SHARD_TABLES}
    return Shard(tables, shards.read_facts(folder))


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
