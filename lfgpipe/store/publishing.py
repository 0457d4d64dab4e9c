"""Replacing the results in a folder, and telling whether they are still as they were written."""

import contextlib
import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from lfgpipe.base.errors import InputError, UserError
from lfgpipe.base.files import link_or_copy, patiently, read_json, remove, replacing, write_json
from lfgpipe.store.folder import CURRENT, DATABASE, ENTRIES, RECEIPT, RECORD, SWAP, WORK, Record, files_in, read_record


class State(NamedTuple):
    """What a result folder holds."""

    record: Record | None  # without `files`; None unless the results are as they were written
    # Published files may be hard links to intermediate ones, so after damage those get new names.
    generation: str


def _published(folder: Path) -> dict[str, os.stat_result]:
    paths = [*files_in(folder).values(), *files_in(folder / CURRENT).values()]
    return {path.relative_to(folder).as_posix(): path.stat() for path in paths}


def state(folder: Path) -> State:
    """A file counts as changed if its size differs from the receipt's, or if it is newer than the receipt."""
    receipt_file = folder / WORK / RECEIPT
    found = _published(folder)
    with contextlib.suppress(OSError, ValueError, KeyError, InputError):
        receipt, written = read_json(receipt_file), receipt_file.stat().st_mtime_ns
        sizes = {name: facts.st_size for name, facts in found.items() if facts.st_mtime_ns <= written}
        if sizes == receipt["sizes"] and len(sizes) == len(found):
            record = read_record(folder)
            del record["files"]
            return State(record, receipt["generation"])
    stamp = [(name, facts.st_size, facts.st_mtime_ns) for name, facts in found.items()]
    return State(None, hashlib.sha256(repr(stamp).encode()).hexdigest()[:16])


def _held(path: Path) -> UserError:
    return UserError(f"{path} is open in another program, so the results cannot be replaced. Close it and run again.")


def check_replaceable(folder: Path) -> None:
    """Windows does not replace a file that is open. That is better said before the run than after it."""
    if os.name == "nt":
        for path in (*files_in(folder).values(), *files_in(folder / CURRENT).values()):
            try:
                patiently(path.rename, path)
            except PermissionError:
                raise _held(path) from None


def _sync(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _renames(folder: Path, new: Path, old: Path) -> list[tuple[Path, Path]]:
    """The record goes first and comes back last, so that a folder with a record is whole. `current` follows."""

    def away(name: str) -> list[tuple[Path, Path]]:
        return [(folder / name, old / name)] if os.path.lexists(folder / name) else []

    def into_place(name: str) -> list[tuple[Path, Path]]:
        return [(new / name, folder / name)] if (new / name).exists() else []

    # A shell's unsaved changes to the old database must not be replayed into the new one.
    renames = away(RECORD) + away(f"{DATABASE}.wal")
    for name in (name for name in ENTRIES if name != RECORD):
        renames += away(name) + into_place(name)
    return renames + into_place(RECORD) + away(CURRENT) + into_place(CURRENT)


def _rename_all_or_none(renames: list[tuple[Path, Path]]) -> None:
    for count, (source, target) in enumerate(renames):
        try:
            patiently(source.rename, target)
        except OSError as fault:
            for back, moved in reversed(renames[:count]):
                patiently(moved.rename, back)
            if isinstance(fault, PermissionError):
                raise _held(source) from None
            raise


def publish(folder: Path, files: Mapping[str, Path], record: Record, generation: str) -> None:
    """Make `files`, by their paths in a result folder, and their record the folder's results."""
    swap = folder / WORK / SWAP
    new, old = swap / "new", swap / "old"
    for path in (new, old):
        remove(path)
        path.mkdir(parents=True)
    for place in (new, new / CURRENT):
        for name, path in files.items():
            link_or_copy(path, place / name)
        write_json(place / RECORD, record)
        for path in files_in(place).values():
            _sync(path)
    _rename_all_or_none(_renames(folder, new, old))
    with replacing(folder / WORK / RECEIPT) as partial:
        sizes = {name: facts.st_size for name, facts in _published(folder).items()}
        write_json(partial, {"generation": generation, "sizes": sizes})
    # Format 1 kept its files in `.runs`, behind links.
    for path in (swap, folder / ".runs"):
        remove(path)
