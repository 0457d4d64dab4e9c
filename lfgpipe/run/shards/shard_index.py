"""The list of a run's shards. It is a separate module so that Snakemake can read it without importing Arrow."""

from pathlib import Path

from lfgpipe.core.files import read_json

INDEX = "index.json"


def shard_names(sites: Path | str) -> list[str]:
    """The shards' digests, in their order, from the folder that `prepare_sites` wrote."""
    return list(read_json(Path(sites, INDEX)))
