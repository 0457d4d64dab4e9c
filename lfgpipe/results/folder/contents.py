"""The result folder: what it holds, and its record.

DIR/lfg.duckdb and the other entries   plain files
DIR/current/                           the same again, as hard links where the drive has them
DIR/.work/                             the workflow's intermediate files and logs
"""

import contextlib
from pathlib import Path
from typing import Any, TypedDict

from lfgpipe.core.errors import InputError
from lfgpipe.core.files import read_json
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
# In the work folder, beside the rules' outputs
LOCK, LOGS, CACHE, SNAKEMAKE, RECEIPT, SWAP = "lock", "logs", "cache", ".snakemake", "published.json", "swap"
JOURNAL = "journal.json"  # in SWAP
SITE_FILES = "sites"  # in CURRENT: the output of `lfgpipe site`, with a manifest


class Record(TypedDict, total=False):
    """run.json"""

    format_version: int
    lfgpipe_version: str
    config: dict[str, Any]  # with the paths of the copies under `inputs`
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


def own_files(folder: Path) -> dict[str, str | None]:
    """The path in the folder of each file that lfgpipe wrote → its hash as written, if one was recorded."""
    recorded = {}
    for prefix in ("", f"{CURRENT}/"):
        try:
            recorded[prefix] = read_record(folder / prefix)["files"]
        except NewerFormatError:
            raise
        except InputError:
            continue
    if not recorded:
        return {}
    # An unsaved write-ahead log belongs to the old database, and must not be replayed into a new one.
    unhashed = dict.fromkeys((RECORD, DATABASE, f"{DATABASE}.wal"))
    own: dict[str, str | None] = {}
    for prefix in ("", f"{CURRENT}/"):
        # Either record serves for both places if the other is missing or damaged.
        files = recorded.get(prefix) or next(iter(recorded.values()))
        own |= {prefix + name: digest for name, digest in (files | unhashed).items()}
    site_files = {manifest.NAME: None} | (manifest.read(folder / CURRENT / SITE_FILES) or {})
    return own | {f"{CURRENT}/{SITE_FILES}/{name}": digest for name, digest in site_files.items()}


def _holds_something(path: Path) -> bool:
    """Whether the path holds any file. Snakemake creates empty result folders before they are published."""
    with contextlib.suppress(NotADirectoryError, FileNotFoundError):
        return any(map(_holds_something, path.iterdir()))
    return path.exists()


def check_writable(folder: Path) -> None:
    """Before a first run, refuse a folder that already has files with the names of the results."""
    for path in (folder, folder / WORK, folder / WORK / LOGS):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: this is a file, and the run needs a folder. Move it, or choose another --out.")
    if own_files(folder) or (folder / WORK / SWAP / JOURNAL).exists():
        return
    for path in (folder / name for name in (*ENTRIES, CURRENT)):
        if _holds_something(path):
            raise InputError(f"{path}: the results would replace this. Move it, or choose another --out.")
