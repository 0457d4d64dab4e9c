"""The result folder. Each run is written whole beside the last, and one link is switched to it.

DIR/lfg.duckdb → current/lfg.duckdb, and likewise for each entry
DIR/current    → .runs/<id>
DIR/.work      the workflow's intermediate files and logs
"""

import json
import os
from pathlib import Path
from typing import Any

from lfgpipe.base.errors import InputError
from lfgpipe.base.files import remove, replacing

FORMAT_VERSION = 2
RECORD = "run.json"
WORK = ".work"
ENTRIES = (
    RECORD,
    "summary.json",
    "lfg.duckdb",
    "parquet",
    "inputs",
    "report.html",
    "figures",
    "summary.xlsx",
    "exports",
)


class NewerFormatError(InputError):
    pass


def read_record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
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
    return dict(record)


def check_writable(folder: Path) -> None:
    """Refuse a folder in which publishing would replace what is not ours."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Give --out a folder.")
    ours: set[str] = set()
    try:
        # Where a folder was copied without its links, the entries are real, and the record says which.
        ours = {RECORD, "lfg.duckdb", "current", *(file.split("/")[0] for file in read_record(folder).get("files", ()))}
    except NewerFormatError:
        raise
    except InputError:
        pass
    for name in (*ENTRIES, "current"):
        if name not in ours and (folder / name).exists() and not (folder / name).is_symlink():
            raise InputError(f"{folder / name}: the results would replace this. Move it, or choose another --out.")


def files_in(folder: Path) -> dict[str, Path]:
    """Every published file by its path in the folder, as a user reaches it."""
    found = {}
    for name in ENTRIES:
        entry = folder / name
        for path in [entry] if entry.is_file() else sorted(entry.rglob("*")) if entry.is_dir() else []:
            if path.is_file():
                found[path.relative_to(folder).as_posix()] = path
    return found


def stamp(folder: Path) -> dict[str, list[int]]:
    """Enough to notice cheaply that a published file was changed or removed."""
    return {name: [path.stat().st_size, path.stat().st_mtime_ns] for name, path in files_in(folder).items()}


def _link(path: Path, target: str) -> None:
    if not path.is_symlink() or str(path.readlink()) != target:
        with replacing(path) as partial:
            partial.symlink_to(target)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def switch_to(folder: Path, run: Path) -> None:
    """Make a finished run under `.runs` the current one, and remove the others."""
    for path in (*run.rglob("*"), run):
        _sync(path)
    present = [name for name in ENTRIES if (run / name).exists()]
    for name in present:
        if not os.path.lexists(folder / name):
            _link(folder / name, f"current/{name}")
    _link(folder / "current", f".runs/{run.name}")
    for name in ENTRIES:
        if name in present:
            # In a copy made without its links, the entries are real files until now.
            _link(folder / name, f"current/{name}")
        else:
            remove(folder / name)
    # A shell's unsaved changes to the old database must not be replayed into the new one.
    remove(folder / "lfg.duckdb.wal")
    for old in run.parent.iterdir():
        if old != run:
            remove(old)
