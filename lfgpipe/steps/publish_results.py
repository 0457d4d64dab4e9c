"""Make the finished run the folder's results, and clear away what it no longer needs."""

from collections.abc import Collection
from pathlib import Path

from lfgpipe.base.files import remove
from lfgpipe.base.paths import sha256
from lfgpipe.config.stages import PublicationSettings
from lfgpipe.run import lock
from lfgpipe.store import folder, publishing
from lfgpipe.store.shard_index import shard_names


def _clear_work(work: Path, named: Collection[str], shards: list[str]) -> None:
    kept = {folder.LOCK, lock.MARKER, folder.LOGS, folder.CACHE, folder.SNAKEMAKE, folder.RECEIPT}
    kept |= {name.format(shard=shard) for name in named for shard in shards}
    for path in work.iterdir():
        if path.name not in kept:
            remove(path)


def run(sites: Path, database: Path, others: list[Path], settings: PublicationSettings) -> None:
    """`database` and `others` hold the files to publish, each at its path in a result folder."""
    record = folder.read_record(database)
    files = {name: path for made in (database, *others) for name, path in folder.files_in(made).items()}
    del files[folder.RECORD]
    # The database's bytes differ from run to run; `verify` compares its rows.
    hashed = sorted(files.keys() - {folder.DATABASE})
    record["files"] = {name: record["files"].get(name) or sha256(files[name]) for name in hashed}
    publishing.publish(settings.folder, files, record, settings.generation)
    _clear_work(settings.folder / folder.WORK, settings.kept, shard_names(sites))
