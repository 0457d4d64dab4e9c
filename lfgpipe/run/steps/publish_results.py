"""Publish the finished run in the result folder, and delete outdated intermediate files."""

from pathlib import Path

from lfgpipe.config.stages import PublicationSettings
from lfgpipe.core.files import remove
from lfgpipe.results.folder import contents, manifest, publishing
from lfgpipe.run.shards.shard_index import shard_names
from lfgpipe.run.workflow import work_folder


def run(sites: Path, database: Path, others: list[Path], settings: PublicationSettings) -> list[str]:
    """`database` and `others` hold the files to publish, each at its path in a result folder.

    Returns messages for the user.
    """
    files, hashes = {}, {}
    for output in (database, *others):
        for name, digest in (manifest.read(output) or {}).items():
            if name != contents.RECORD and name.split("/")[0] in contents.ENTRIES:
                files[name], hashes[name] = output / name, digest
    record = contents.read_record(database)
    # The database's bytes differ from run to run; `verify` compares its rows.
    record["files"] = {name: hashes[name] for name in sorted(files) if name != contents.DATABASE}

    needed = {name.format(shard=shard) for shard in shard_names(sites) for name in settings.kept}
    outdated = work_folder.outdated(settings.folder.resolve() / contents.WORK, needed)
    messages = publishing.publish(settings.folder, files, record, settings.generation)
    for path in outdated:
        remove(path)
    return messages
