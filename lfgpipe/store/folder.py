"""The result folder: what it holds, and its record.

DIR/lfg.duckdb and the other entries   plain files
DIR/current/                           the same again, as hard links where the drive has them
DIR/.work/                             the workflow's intermediate files and logs
"""

import contextlib
from pathlib import Path
from typing import Any, TypedDict

from lfgpipe.base.errors import InputError
from lfgpipe.base.files import read_json
from lfgpipe.store import catalogue

FORMAT_VERSION = 3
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
# Snakemake, and the file managers of macOS and Windows, leave these in folders.
_LITTER = (".snakemake_timestamp", ".DS_Store", "Thumbs.db", "desktop.ini")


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


def _own_entries(folder: Path) -> set[str]:
    """The entries that a run is known to have written."""
    if (folder / WORK / SWAP).exists():
        return {*ENTRIES, CURRENT}
    own: set[str] = set()
    for place in (folder, folder / CURRENT):
        try:
            files = read_record(place).get("files", ())
        except NewerFormatError:
            raise
        except InputError:
            continue
        own |= {RECORD, DATABASE, CURRENT, *(file.split("/")[0] for file in files)}
    return own


def _holds_something(path: Path) -> bool:
    with contextlib.suppress(NotADirectoryError, FileNotFoundError):
        return any(path.iterdir())
    return path.exists()


def check_writable(folder: Path) -> None:
    """Refuse a folder in which publishing would replace what is not ours."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Give --out a folder.")
    own = _own_entries(folder)
    for path in (folder / name for name in (*ENTRIES, CURRENT) if name not in own):
        if _holds_something(path) and not path.is_symlink():
            raise InputError(f"{path}: the results would replace this. Move it, or choose another --out.")


def files_in(folder: Path) -> dict[str, Path]:
    """Every published file by its path in the folder."""
    found = {}
    for name in ENTRIES:
        entry = folder / name
        for path in sorted(entry.rglob("*")) if entry.is_dir() else [entry]:
            if path.is_file() and path.name not in _LITTER:
                found[path.relative_to(folder).as_posix()] = path
    return found
