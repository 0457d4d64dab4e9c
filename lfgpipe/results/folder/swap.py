"""An atomic series of renames in a result folder, which is safe even if the process is killed.

New files are staged under `.work/swap/new`, and replaced ones move to `.work/swap/old`. A journal lists the renames
before the first is made. Deleting the journal commits them, and until then `roll_back` undoes them.
"""

import itertools
import os
from datetime import date
from pathlib import Path, PurePosixPath

from lfgpipe.core.errors import UserError
from lfgpipe.core.files import read_sealed, remove, rename_with_retry, write_sealed
from lfgpipe.results.folder.contents import JOURNAL, SWAP, WORK

_STAGED, _REPLACED = f"{WORK}/{SWAP}/new", f"{WORK}/{SWAP}/old"


def file_in_use(path: Path) -> UserError:
    return UserError(f"{path} is open in another program, so the results cannot be replaced. Close it and run again.")


def _sync(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def name_for_edited(folder: Path, name: str) -> str:
    """A free name under which to keep the user's version of a file, such as `summary.edited-2026-03-01.xlsx`."""
    old = PurePosixPath(name)
    marks = (f"edited-{date.today()}" + (f"-{n}" if n > 1 else "") for n in itertools.count(1))
    names = (str(old.with_stem(f"{old.stem}.{mark}")) for mark in marks)
    return next(name for name in names if not os.path.lexists(folder / name))


def _modified_times(folder: Path) -> dict[str, int]:
    return {
        path.relative_to(folder).as_posix(): path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()
    }


def roll_back(folder: Path) -> None:
    """Undo the renames of an unfinished swap, and delete its staged files. The caller must hold the folder's lock."""
    swap = folder / WORK / SWAP
    if journal := read_sealed(swap / JOURNAL):
        for source, target in reversed(journal["renames"]):
            if os.path.lexists(folder / target) and not os.path.lexists(folder / source):
                rename_with_retry((folder / target).rename, folder / source)
        # The user may have saved a file among the new ones since the run was killed.
        for name, _ in _modified_times(folder / _STAGED).items() - journal["staged"].items():
            kept = folder / (name_for_edited(folder, name) if os.path.lexists(folder / name) else name)
            kept.parent.mkdir(parents=True, exist_ok=True)
            (folder / _STAGED / name).rename(kept)
    # Remove the journal first, or a later roll-back would mistake the restored files for new ones.
    remove(swap / JOURNAL)
    remove(swap)


class Swap:
    """Stage the new files under `staged`, list the renames, then `commit`. Names are paths in the result folder."""

    def __init__(self, folder: Path) -> None:
        roll_back(folder)
        self.folder = folder
        self.staged = folder / _STAGED
        self.staged.mkdir(parents=True)
        self._renames: list[tuple[str, str]] = []

    def move(self, name: str, new_name: str) -> None:
        self._renames.append((name, new_name))

    def discard(self, name: str) -> None:
        """Remove a file or folder, if it exists."""
        if os.path.lexists(self.folder / name):
            self.move(name, f"{_REPLACED}/{len(self._renames)}")

    def install(self, name: str) -> None:
        """Put a staged file or folder in its place, if it exists."""
        if (self.staged / name).exists():
            self.move(f"{_STAGED}/{name}", name)

    def commit(self) -> None:
        swap = self.staged.parent
        (self.folder / _REPLACED).mkdir()
        try:
            for path in filter(Path.is_file, self.staged.rglob("*")):
                _sync(path)
            write_sealed(swap / JOURNAL, {"renames": self._renames, "staged": _modified_times(self.staged)})
            _sync(swap / JOURNAL)
            for source, target in self._renames:
                try:
                    rename_with_retry((self.folder / source).rename, self.folder / target)
                except PermissionError:
                    raise file_in_use(self.folder / source) from None
            (swap / JOURNAL).unlink()
        finally:
            roll_back(self.folder)
