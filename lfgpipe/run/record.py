"""The record of a run: all that is needed to make its results again, and nothing of this machine."""

import copy
import hashlib
import platform
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from lfgpipe import __version__
from lfgpipe.base.paths import DATA, PACKAGE, ROOT, sha256
from lfgpipe.config.load import file_keys, is_url, set_key
from lfgpipe.ingest.files.download import public_url
from lfgpipe.run.settings import Resolved
from lfgpipe.store.folder import FORMAT_VERSION

_PACKAGES = (
    "duckdb",
    "matplotlib",
    "numpy",
    "pandas",
    "plotly",
    "pyarrow",
    "python-calamine",
    "scipy",
    "snakemake",
    "xlsxwriter",
)


def _digest(paths: Iterable[Path], base: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(path for path in paths if path.is_file()):
        digest.update(f"{path.relative_to(base).as_posix()} {sha256(path)}\n".encode())
    return digest.hexdigest()


def code_hash(without: tuple[str, ...] = ()) -> str:
    """Of the package less some top-level folders. Leaving out, not listing, means no import can be missed."""
    skipped = {*without, "bundled", "__pycache__"}
    files = (path for path in PACKAGE.rglob("*") if skipped.isdisjoint(path.relative_to(PACKAGE).parts))
    return _digest((path for path in files if path.suffix in (".py", ".sql", ".html", ".js", ".css", ".yaml")), PACKAGE)


def workflow_hash() -> str:
    return _digest([ROOT / "Snakefile", *(ROOT / "workflow" / "rules").iterdir()], ROOT)


def table_hashes() -> dict[str, str]:
    paths = sorted(path for folder in ("parameters", "geo") for path in (DATA / folder).iterdir() if path.is_file())
    return {path.relative_to(DATA).as_posix(): sha256(path) for path in paths}


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def make_record(resolved: Resolved) -> dict[str, Any]:
    config = copy.deepcopy(dict(resolved.config)) | {"out": None}
    inputs = {}
    for role, location in file_keys(resolved.config).items():
        path = resolved.files[role]
        inputs[role] = {"file": f"inputs/{role}/{path.name}", "sha256": sha256(path)}
        if is_url(location):
            inputs[role]["url"] = public_url(location)
        set_key(config, role, inputs[role]["file"])
    return {
        "format_version": FORMAT_VERSION,
        "lfgpipe_version": __version__,
        "config": config,
        "inputs": inputs,
        "table_hashes": table_hashes(),
        "code_hash": code_hash(),
        "versions": versions(),
    }


def recorded_config(record: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The config of a result folder, pointing at the inputs that the folder keeps."""
    config: dict[str, Any] = copy.deepcopy(record["config"])
    for role, file in file_keys(record["config"]).items():
        set_key(config, role, str((folder / file).absolute()))
    return config
