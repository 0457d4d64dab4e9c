"""The intermediate outputs and logs in `.work/`: finding damaged ones, and clearing away only what a run wrote."""

import hashlib
import pkgutil
import re
from collections.abc import Collection
from pathlib import Path

from lfgpipe.core.errors import InputError
from lfgpipe.core.files import PARTIAL_NAME, remove
from lfgpipe.core.paths import PACKAGE
from lfgpipe.results.folder import manifest
from lfgpipe.results.folder.contents import LOGS

# As `Inventory.intermediate` names them: a name, perhaps a shard, and a digest.
_INTERMEDIATE = re.compile(r"\w+(-[0-9a-f]{16}){1,2}")


def _entries(folder: Path, pattern: re.Pattern[str]) -> list[Path]:
    return sorted(path for path in folder.glob("*") if pattern.fullmatch(path.name))


def generation(work: Path, published_generation: str) -> str:
    """A token in the name of every intermediate output. It changes if any is damaged, so that all are rebuilt."""
    damaged = [path.name for path in _entries(work, _INTERMEDIATE) if not manifest.is_intact(path)]
    if not damaged:
        return published_generation
    return hashlib.sha256(repr([published_generation, damaged]).encode()).hexdigest()[:16]


def outdated(work: Path, needed: Collection[str]) -> list[Path]:
    """The intermediate outputs to delete. Raises InputError if the user has saved a file in one."""
    folders = [path for path in _entries(work, _INTERMEDIATE) if path.name not in needed]
    foreign = [path / name for path in folders if manifest.read(path) is not None for name in manifest.unlisted(path)]
    if foreign:
        raise InputError(
            *(f"{path}: the run would delete this with its temporary folder. Move it." for path in foreign)
        )
    return folders


def clear_leftovers(work: Path) -> None:
    """Delete the last run's logs, and the half-written outputs of a killed run."""
    steps = [module.name for module in pkgutil.iter_modules([str(PACKAGE / "run" / "steps")])]
    logs = re.compile(rf"({'|'.join(steps)}|fetch_inputs|fetch_tables)(-[0-9a-f]{{16}})?\.log")
    for path in (*_entries(work, PARTIAL_NAME), *_entries(work / LOGS, logs)):
        remove(path)
