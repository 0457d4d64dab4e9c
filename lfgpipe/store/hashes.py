"""The hashes of result tables, noted by the job that wrote them, so that a rerun hashes only what is new."""

from pathlib import Path

from lfgpipe.base.files import read_json, write_json
from lfgpipe.base.paths import sha256
from lfgpipe.store import catalogue

_FILE = "hashes.json"


def note(folder: Path) -> None:
    """Hash each result table in the folder, and keep the hashes beside them."""
    paths = sorted(path for path in folder.glob("*.parquet") if path.stem in catalogue.TABLES)
    write_json(folder / _FILE, {path.stem: sha256(path) for path in paths})


def noted(folder: Path) -> dict[str, str]:
    """Each result table in the folder → the hash of its Parquet file."""
    return dict(read_json(folder / _FILE))
