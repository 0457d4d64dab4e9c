"""The result folder: what it holds, and its record.

DIR/lfg.duckdb and the other entries   plain files
DIR/current/                           the same again, as hard links where the drive has them
DIR/.work/                             the workflow's intermediate files and logs
"""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypedDict

from lfgpipe.core.errors import InputError
from lfgpipe.core.files import read_json, read_sealed
from lfgpipe.core.paths import sha256
from lfgpipe.results import catalogue
from lfgpipe.results.folder import manifest

FORMAT_VERSION = 4
RECORD, SUMMARY, DATABASE, CURRENT, WORK = "run.json", "summary.json", "lfg.duckdb", "current", ".work"
ENTRIES = (RECORD, SUMMARY, DATABASE, "parquet", "inputs", "report.html", "figures", "summary.xlsx", "exports")
SINGLE_TABLES = tuple(f"parquet/{name}.parquet" for name in catalogue.TABLES if name not in catalogue.SHARDED)
SHARDED_TABLES = tuple(f"parquet/{name}" for name in catalogue.SHARDED)
EXPORTS = tuple(
    f"exports/{name}"
    for name in ("crt_5a.csv", "crt_5a.xlsx", "national_totals.csv", "primap2.csv", "primap2.yaml", "sites.geojson")
)
GRID = "exports/emissions.nc"
LINKED_RUNS = ".runs"  # where format 1 kept its files
# In the work folder, beside the rules' outputs
LOCK, LOGS, CACHE, SNAKEMAKE, RECEIPT, SWAP = "lock", "logs", "cache", ".snakemake", "published.json", "swap"
# While results are being replaced: the `OwnFiles` of both runs. It is outside the work folder, which may be deleted.
IN_TRANSIT = ".publishing.json"
SITE_FILES = "sites"  # in CURRENT: the output of `lfgpipe site`, with a manifest
# Nobody edits these by hand, so a change in them is damage and is not kept.
_FOR_PROGRAMS = ("parquet/", SUMMARY)

# The path in a result folder of each file that lfgpipe wrote → its hashes as written. With none, any content counts.
OwnFiles = dict[str, list[str]]


class Record(TypedDict, total=False):
    """run.json"""

    format_version: int
    lfgpipe_version: str
    config: dict[str, Any]  # with the paths of the copies under `inputs`
    config_files: dict[str, str]  # the copy of each config file, as it was written → its hash
    inputs: dict[str, dict[str, Any]]  # role → `file`, `sha256` and, for a download, `url`
    table_hashes: dict[str, str]
    code_hash: str
    versions: dict[str, str]
    files: dict[str, str]  # each published file but the record and the database → its hash


class NewerFormatError(InputError):
    pass


def whole_run(folder: Path) -> Path:
    """The folder itself, or `current` if a run was killed just as it replaced the others."""
    interrupted = not (folder / RECORD).exists() and (folder / CURRENT / RECORD).exists()
    return folder / CURRENT if interrupted else folder


def read_record(folder: Path) -> Record:
    """Raises InputError if the folder has no record, or one that this lfgpipe cannot read."""
    path = folder / RECORD
    try:
        record: Record = read_json(path)
        version = int(record["format_version"])
        if version <= FORMAT_VERSION and not isinstance(record["files"], dict):
            raise TypeError
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{folder}: no results here ({RECORD} is missing). Name a folder that `lfgpipe run` wrote."
        ) from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: damaged, or not a record of lfgpipe. Run the inventory again.") from None
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{folder}: these results have format version {version}, which is newer than this lfgpipe's "
            f"{FORMAT_VERSION}. Upgrade lfgpipe to use them."
        )
    return record


def recorded_files(prefix: str, hashes: Mapping[str, str]) -> OwnFiles:
    """The files of one run, from the hashes in its record. `prefix` is empty, or `current/`."""
    # An unsaved write-ahead log belongs to the old database, and must not be replayed into a new one.
    own: OwnFiles = {prefix + name: [] for name in (RECORD, DATABASE, f"{DATABASE}.wal")}
    return own | {prefix + name: [] if name.startswith(_FOR_PROGRAMS) else [digest] for name, digest in hashes.items()}


def merged(*listings: OwnFiles) -> OwnFiles:
    names = sorted({name for own in listings for name in own})
    return {name: sorted({digest for own in listings for digest in own.get(name, ())}) for name in names}


def hash_if_edited(path: Path, written: list[str]) -> str | None:
    """The hash of a file that lfgpipe wrote, unless it is one of the hashes as written."""
    return digest if written and path.is_file() and (digest := sha256(path)) not in written else None


def own_files(folder: Path) -> OwnFiles:
    recorded = {}
    for prefix in ("", f"{CURRENT}/"):
        try:
            recorded[prefix] = read_record(folder / prefix)["files"]
        except NewerFormatError:
            raise
        except InputError:
            continue
    in_transit = read_sealed(folder / IN_TRANSIT) or {}
    if not recorded:
        return in_transit
    # Either record serves for both places if the other is missing or damaged.
    either = next(iter(recorded.values()))
    runs = (recorded_files(prefix, recorded.get(prefix) or either) for prefix in ("", f"{CURRENT}/"))
    sites = f"{CURRENT}/{SITE_FILES}"
    site_files = {f"{sites}/{name}": [digest] for name, digest in (manifest.read(folder / sites) or {}).items()}
    return merged(in_transit, *runs, site_files, {f"{sites}/{manifest.NAME}": []})


def _enclosing_runs(path: Path) -> list[tuple[Path, Path]]:
    """Each result folder that holds the path, with the path relative to it."""
    path, found = Path(os.path.realpath(path)), []  # `resolve` raises for a loop of links
    for folder in path.parents:
        with contextlib.suppress(InputError, OSError):
            read_record(folder)
            found.append((folder, path.relative_to(folder)))
    return found


def is_published(path: Path) -> bool:
    """Whether the path is that of a file that a run published."""
    return any(name.as_posix() in own_files(folder) for folder, name in _enclosing_runs(path))


def _holds_something(path: Path) -> bool:
    """Whether the path holds any file. Snakemake creates empty result folders before they are published."""
    with contextlib.suppress(NotADirectoryError, FileNotFoundError):
        return any(map(_holds_something, path.iterdir()))
    return path.exists()


def check_writable(folder: Path) -> None:
    """Refuse a folder inside another run's results, and for a first run one that has files with the results' names."""
    for other, name in _enclosing_runs(folder):
        if name.parts[0] in (*ENTRIES, CURRENT, LINKED_RUNS):
            raise InputError(f"{folder}: this is inside the published results of {other}. Choose another --out.")
    for path in (folder, folder / WORK, folder / WORK / LOGS):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: this is a file, and the run needs a folder. Move it, or choose another --out.")
    if own_files(folder):
        return
    for path in (folder / name for name in (*ENTRIES, CURRENT)):
        if _holds_something(path):
            raise InputError(f"{path}: the results would replace this. Move it, or choose another --out.")
