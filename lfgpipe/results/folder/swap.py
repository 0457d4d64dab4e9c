"""An atomic series of renames in a result folder, which is safe even if the process is killed.

New files are staged under `.work/swap/new`, and replaced ones move to `.work/swap/replaced`, each at its own path. A
journal lists the renames before the first is made. Deleting the journal commits them, and until then `roll_back` undoes
them. Either way, both trees are searched for the user's files before they are deleted.
"""

import os
from pathlib import Path

from lfgpipe.core.errors import InputError, UserError
from lfgpipe.core.files import read_sealed, remove, rename_with_retry, write_sealed
from lfgpipe.core.paths import sha256
from lfgpipe.results.folder.contents import IN_TRANSIT, SWAP, WORK, OwnFiles, hash_if_edited, own_files
from lfgpipe.results.folder.kept_files import EDITED
from lfgpipe.results.folder.manifest import LITTER

_STAGED, _REPLACED = f"{WORK}/{SWAP}/new", f"{WORK}/{SWAP}/replaced"
_JOURNAL = f"{WORK}/{SWAP}/journal.json"
_OWN_FILES = f"{WORK}/{SWAP}/own.json"  # it stands at IN_TRANSIT between the first rename and the last
# The release that wrote format 3 moved whole folders here, the user's files included, and kept no journal.
_REPLACED_BY_FORMAT_3 = f"{WORK}/{SWAP}/old"


def file_in_use(path: Path) -> UserError:
    return UserError(f"{path} is open in another program, so the results cannot be replaced. Close it and run again.")


def _sync(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def files_in(tree: Path) -> list[str]:
    """The path in the tree of each file and link."""
    paths = (path for path in sorted(tree.rglob("*")) if path.is_symlink() or not path.is_dir())
    return [path.relative_to(tree).as_posix() for path in paths if path.name not in LITTER]


def _users_files(tree: Path, own: OwnFiles) -> list[str]:
    return [name for name in files_in(tree) if name not in own or hash_if_edited(tree / name, own[name])]


def _restore_users_files(folder: Path, tree: Path, own: OwnFiles) -> list[str]:
    """Move back the files saved during a swap, or after it was killed. Returns a message for each new name."""
    messages = []
    for name in _users_files(tree, own):
        source, target = tree / name, folder / name
        if source.is_file() and target.is_file() and sha256(source) == sha256(target):
            continue
        if name in own or os.path.lexists(target):
            target = EDITED.free_path(target)
            messages.append(EDITED.message(name, target))
        target.parent.mkdir(parents=True, exist_ok=True)
        rename_with_retry(source.rename, target)
    return messages


def roll_back(folder: Path) -> list[str]:
    """Undo the renames of an unfinished swap, and delete its files. The caller must hold the folder's lock.

    Returns a message for each file of the user's that is kept under a new name.
    """
    old = folder.resolve() / _REPLACED_BY_FORMAT_3
    if stranded := _users_files(old, own_files(old)):
        advice = (
            f"an interrupted run left this here, and the next would delete it. Move it out of {WORK}, or delete it."
        )
        raise InputError(*(f"{old / name}: {advice}" for name in stranded))
    if journal := read_sealed(folder / _JOURNAL):
        for source, target in reversed(journal["renames"]):
            if os.path.lexists(folder / target) and not os.path.lexists(folder / source):
                rename_with_retry((folder / target).rename, folder / source)
    # Remove the journal first, or a later roll-back would mistake the restored files for new ones.
    remove(folder / _JOURNAL)
    messages = []
    if own := read_sealed(folder / _OWN_FILES):
        for tree in (_STAGED, _REPLACED):
            messages += _restore_users_files(folder, folder / tree, own)
    remove(folder / WORK / SWAP)
    return messages


class Swap:
    """Stage the new files under `staged`, list the renames, then `commit`. Names are paths in the result folder."""

    def __init__(self, folder: Path) -> None:
        roll_back(folder)
        self.folder = folder
        self.staged = folder / _STAGED
        self.staged.mkdir(parents=True)
        self._renames: list[tuple[str, str]] = []
        self.discard(IN_TRANSIT)
        self.move(_OWN_FILES, IN_TRANSIT)

    def move(self, name: str, new_name: str) -> None:
        self._renames.append((name, new_name))

    def discard(self, name: str) -> None:
        """Remove a file or folder, if it exists."""
        if os.path.lexists(self.folder / name):
            self.move(name, f"{_REPLACED}/{name}")

    def install(self, name: str) -> None:
        """Put a staged file or folder in its place, if it exists."""
        if (self.staged / name).exists():
            self.move(f"{_STAGED}/{name}", name)

    def commit(self, own: OwnFiles) -> list[str]:
        """Make the renames. Of the staged and discarded files, only those in `own` are deleted.

        Returns the messages of `roll_back`.
        """
        self.move(IN_TRANSIT, _OWN_FILES)
        try:
            for _, target in self._renames:
                if target.startswith(_REPLACED):
                    (self.folder / target).parent.mkdir(parents=True, exist_ok=True)
            write_sealed(self.folder / _OWN_FILES, own | {IN_TRANSIT: []})
            for path in filter(Path.is_file, (self.folder / _OWN_FILES, *self.staged.rglob("*"))):
                _sync(path)
            write_sealed(self.folder / _JOURNAL, {"renames": self._renames})
            _sync(self.folder / _JOURNAL)
            for source, target in self._renames:
                try:
                    rename_with_retry((self.folder / source).rename, self.folder / target)
                except PermissionError:
                    raise file_in_use(self.folder / source) from None
            (self.folder / _JOURNAL).unlink()
        finally:
            messages = roll_back(self.folder)
        return messages
