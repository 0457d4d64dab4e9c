"""Replacing the results in a folder, and detecting changes to them."""

import contextlib
import os
import re
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from lfgpipe.core.errors import InputError
from lfgpipe.core.files import link_or_copy, read_sealed, rename_with_retry, write_json, write_sealed
from lfgpipe.core.paths import sha256
from lfgpipe.results.folder import linked_format, manifest
from lfgpipe.results.folder.contents import (
    CURRENT,
    DATABASE,
    ENTRIES,
    RECEIPT,
    RECORD,
    SITE_FILES,
    WORK,
    OwnFiles,
    Record,
    hash_if_edited,
    merged,
    own_files,
    recorded_files,
)
from lfgpipe.results.folder.kept_files import EARLIER, EDITED, Reason
from lfgpipe.results.folder.swap import Swap, file_in_use

# A run with nothing to do hashes the files up to this size, which include the summary and the totals.
_HASHED_BYTES = 1 << 20
# As `lfgpipe site` names its output: the site, the model and the scenario
_SITE_FILE = re.compile(rf"{CURRENT}/{SITE_FILES}/site-[\w-]+-\w+-[\w-]+\.(png|xlsx)")


class State(NamedTuple):
    """What a result folder holds."""

    record: Record | None  # without `files`; None unless the results are as they were written
    generation: str  # see `run.workflow.work_folder.generation`


def _fingerprint(path: Path) -> int | str:
    """A small file's hash, or a large file's size."""
    size = path.stat().st_size
    return sha256(path) if size <= _HASHED_BYTES else size


def state(folder: Path) -> State:
    """A file counts as changed if its fingerprint differs from the receipt's, or if it is newer than the receipt."""
    receipt_file = folder / WORK / RECEIPT
    if not (receipt := read_sealed(receipt_file)):
        return State(None, "")
    with contextlib.suppress(OSError):
        written = receipt_file.stat().st_mtime_ns
        files = ((folder / name, fingerprint) for name, fingerprint in receipt["files"].items())
        if all(path.stat().st_mtime_ns <= written and _fingerprint(path) == noted for path, noted in files):
            return State(receipt["record"], receipt["generation"])
    return State(None, receipt["generation"])


def check_replaceable(folder: Path) -> None:
    """Fail before the run, not after it, if Windows cannot replace an open result file."""
    if os.name == "nt":
        for path in filter(Path.is_file, (folder / name for name in own_files(folder))):
            try:
                rename_with_retry(path.rename, path)
            except PermissionError:
                raise file_in_use(path) from None


class _Replacement:
    """Lists the renames that replace the files of the earlier run by the staged ones, and leave all other files."""

    def __init__(self, swap: Swap, new: OwnFiles) -> None:
        self.swap, self.folder, self.new = swap, swap.folder, new
        self.own = own_files(self.folder)
        self.own_folders = {str(parent) for name in self.own for parent in PurePosixPath(name).parents}
        self.edited = {name: digest for name in self.own if (digest := self._hash_if_edited(name))}
        self.kept: set[str] = set()  # the hashes of the edited files that have a new name
        self.duplicates: OwnFiles = {}  # edited files that are discarded, because another copy is kept
        self.messages: list[str] = []

    def _hash_if_edited(self, name: str) -> str | None:
        # An edited input is kept even if this run reads it, because the next run may replace the only copy.
        is_input = name.removeprefix(f"{CURRENT}/").startswith("inputs/")
        return hash_if_edited(self.folder / name, self.own[name] + ([] if is_input else self.new.get(name, [])))

    def _is_disposable(self, name: str) -> bool:
        """Whether this file or folder can be deleted without losing anything of the user's."""
        path = self.folder / name
        if path.is_symlink():
            return False
        if not path.is_dir():
            return path.name in manifest.LITTER or (name in self.own and name not in self.edited)
        is_result_folder = name in self.own_folders or (self.swap.staged / name).exists()
        return is_result_folder and all(self._is_disposable(f"{name}/{child.name}") for child in path.iterdir())

    def _keep(self, name: str, reason: Reason) -> None:
        kept = reason.free_path(self.folder / name)
        self.swap.move(name, kept.relative_to(self.folder).as_posix())
        self.messages.append(reason.message(name, kept))

    def _keep_edited(self, name: str) -> None:
        """An edit in place shows under `current/` too, and one copy of it is enough."""
        if self.edited[name] in self.kept:
            self.swap.discard(name)
            self.duplicates[name] = [self.edited[name]]
        else:
            self._keep(name, EDITED)
            self.kept.add(self.edited[name])

    def _clear(self, name: str) -> None:
        """Make room at this path. A file of the user's stays, and stops the run if a result needs its name."""
        path = self.folder / name
        if name in self.edited:
            self._keep_edited(name)
        elif self._is_disposable(name):
            self.swap.discard(name)
        elif _SITE_FILE.fullmatch(name):
            self._keep(name, EARLIER)
        elif os.path.lexists(path) and (self.swap.staged / name).exists():
            raise InputError(f"{path}: the results would replace this. Move it, or choose another --out.")

    def replace(self, name: str) -> None:
        """A folder is replaced whole unless it holds something of the user's."""
        path, staged = self.folder / name, self.swap.staged / name
        if path.is_dir() and not path.is_symlink() and not staged.is_file() and not self._is_disposable(name):
            children = {child.name for place in (path, staged) if place.is_dir() for child in place.iterdir()}
            self.replace_all(f"{name}/", sorted(children))
        else:
            self._clear(name)
            self.swap.install(name)

    def replace_all(self, prefix: str, names: list[str]) -> None:
        """Remove the record first and install it last, so that a folder with a record is complete."""
        if RECORD in names:
            self._clear(prefix + RECORD)
        for name in names:
            if name != RECORD:
                self.replace(prefix + name)
        self.swap.install(prefix + RECORD)


def _stage(swap: Swap, files: Mapping[str, Path], record: Record, generation: str) -> None:
    for place in (swap.staged, swap.staged / CURRENT):
        for name, path in files.items():
            link_or_copy(path, place / name)
        write_json(place / RECORD, record)
    fingerprints = {name: _fingerprint(swap.staged / name) for name in (*files, RECORD)}
    receipt = {
        "generation": generation,
        "record": {key: value for key, value in record.items() if key != "files"},
        "files": fingerprints | {f"{CURRENT}/{name}": noted for name, noted in fingerprints.items()},
    }
    (swap.staged / WORK).mkdir()
    write_sealed(swap.staged / WORK / RECEIPT, receipt)


def publish(folder: Path, files: Mapping[str, Path], record: Record, generation: str) -> list[str]:
    """Make `files`, by their paths in a result folder, and their record the folder's results.

    Returns a message for each file that is kept under a new name.
    """
    folder = folder.resolve()
    linked_format.convert(folder)
    swap = Swap(folder)
    _stage(swap, files, record, generation)
    new = recorded_files("", record["files"]) | recorded_files(f"{CURRENT}/", record["files"])
    replacement = _Replacement(swap, new)
    # While the top level is replaced `current` is whole, and the other way round.
    replacement.replace_all("", [f"{DATABASE}.wal", *ENTRIES])
    replacement.replace(CURRENT)
    swap.discard(f"{WORK}/{RECEIPT}")
    swap.install(f"{WORK}/{RECEIPT}")
    own = merged(replacement.own, replacement.duplicates, new, {f"{WORK}/{RECEIPT}": []})
    return replacement.messages + swap.commit(own)
