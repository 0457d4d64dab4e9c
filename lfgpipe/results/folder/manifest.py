"""The list of a folder's files with their hashes. It shows which files lfgpipe wrote, and whether they are intact."""

from collections.abc import Mapping
from pathlib import Path

from lfgpipe.core.files import read_sealed, write_sealed
from lfgpipe.core.paths import sha256

NAME = ".manifest.json"
# Snakemake, and the file managers of macOS and Windows, leave these in folders.
LITTER = (".snakemake_timestamp", ".DS_Store", "Thumbs.db", "desktop.ini")


def read(folder: Path) -> dict[str, str] | None:
    """Each listed file's hash by its path in the folder. None if the manifest is missing or damaged."""
    hashes: dict[str, str] | None = read_sealed(folder / NAME)
    return hashes


def add(folder: Path, hashes: Mapping[str, str]) -> None:
    """List these files too, by their paths in the folder."""
    write_sealed(folder / NAME, dict(sorted({**(read(folder) or {}), **hashes}.items())))


def unlisted(folder: Path) -> list[str]:
    """The paths in the folder of the files that its manifest does not list."""
    listed = read(folder) or {}
    paths = (path for path in sorted(folder.rglob("*")) if not path.is_dir() and path.name not in (NAME, *LITTER))
    return [name for path in paths if (name := path.relative_to(folder).as_posix()) not in listed]


def complete(folder: Path) -> None:
    """Hash and list every file that is not listed yet."""
    add(folder, {name: sha256(folder / name) for name in unlisted(folder)})


def is_intact(folder: Path) -> bool:
    """Whether the folder has a manifest, and every listed file still has its hash."""
    hashes = read(folder)
    try:
        return hashes is not None and all(sha256(folder / name) == digest for name, digest in hashes.items())
    except OSError:
        return False
