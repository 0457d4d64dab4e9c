"""Divide the sites into shards."""

import json

from pyarrow import feather

from lfgpipe.projection.block import SHARD_TABLES
from lfgpipe.steps import Job
from lfgpipe.store import shards


def run(job: Job) -> None:
    assigned = job.folder("assign")
    tables = {name: feather.read_table(assigned / f"{name}.arrow", memory_map=True) for name in SHARD_TABLES}
    shards.split(tables, json.loads((assigned / "facts.json").read_text()), job.settings["shards"], job.out)
