"""The record of a run: everything needed to reproduce its results, and nothing specific to this machine."""

import copy
import hashlib
import os
import platform
import re
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lfgpipe import __version__
from lfgpipe.config.load import set_key
from lfgpipe.config.schema import Config, file_keys
from lfgpipe.config.text import is_url
from lfgpipe.core.paths import DATA, PACKAGE, sha256
from lfgpipe.inputs.files.download import public_url
from lfgpipe.results.folder.contents import FORMAT_VERSION, Record
from lfgpipe.run.sources import Source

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
_EXTRA_PACKAGES = ("pyogrio", "pyproj", "shapely", "netCDF4", "xarray")
# Up to its closing quote, or else to the next space
_URL = re.compile(r"""(?i)(?<=")https?://[^"\r\n]+|(?<=')https?://[^'\r\n]+|https?://\S*[^\s,\]}]""")


@cache
def _code_files() -> dict[str, str]:
    """Each file of the package with its hash. The vocabulary counts as code, since it decides how inputs are read."""
    hashes = {f"data/words/{path.name}": sha256(path) for path in (DATA / "words").glob("*.csv")}
    for folder, subfolders, names in os.walk(PACKAGE):
        subfolders[:] = set(subfolders) - {"bundled", "__pycache__"}
        paths = (
            Path(folder, name) for name in names if name.endswith((".py", ".sql", ".html", ".js", ".css", ".yaml"))
        )
        hashes |= {path.relative_to(PACKAGE).as_posix(): sha256(path) for path in paths}
    return dict(sorted(hashes.items()))


def code_hash(without: tuple[str, ...] = ()) -> str:
    """The hash of the package, excluding some top-level entries. An exclusion list cannot miss a new import."""
    lines = (f"{name} {digest}\n" for name, digest in _code_files().items() if name.split("/")[0] not in without)
    return hashlib.sha256("".join(lines).encode()).hexdigest()


def table_hashes() -> dict[str, str]:
    """Each bundled parameter table and map → its hash."""
    paths = sorted(path for folder in ("parameters", "geo") for path in (DATA / folder).iterdir() if path.is_file())
    return {path.relative_to(DATA).as_posix(): sha256(path) for path in paths}


def versions() -> dict[str, str]:
    """Python and each library that shapes the results → its version."""
    names = (*_PACKAGES, *filter(find_spec, _EXTRA_PACKAGES))
    return {"python": platform.python_version()} | {name: version(name) for name in names}


def config_copies(config: Config) -> dict[str, str]:
    """The path in a result folder → the text of each config file. A web address loses its password and its query."""

    def public(url: re.Match[str]) -> str:
        return public_url(url[0]) if set("@?#") & set(url[0]) else url[0]

    texts = (_URL.sub(public, text) for text in config.written)
    return {f"inputs/config{f'.{n}' if n > 1 else ''}.yaml": text for n, text in enumerate(texts, 1)}


def make_record(config: Config, sources: Mapping[str, Source]) -> Record:
    """The hash of a file that is still to be downloaded is None."""
    recorded = config.model_dump(mode="json") | {"out": None}
    inputs = {}
    for role, source in sources.items():
        inputs[role] = {"file": source.copy, "sha256": source.sha256}
        if is_url(source.location):
            inputs[role]["url"] = public_url(source.location)
        if not source.is_sidecar:
            set_key(recorded, role, source.copy)
    copies = {name: hashlib.sha256(text.encode()).hexdigest() for name, text in config_copies(config).items()}
    return {
        "format_version": FORMAT_VERSION,
        "lfgpipe_version": __version__,
        "config": recorded,
        "config_files": copies,
        "inputs": inputs,
        "table_hashes": table_hashes(),
        "code_hash": code_hash(),
        "versions": versions(),
    }


def recorded_config(record: Record, folder: Path) -> dict[str, Any]:
    """The config of a result folder, pointing at the inputs that the folder keeps."""
    config: dict[str, Any] = copy.deepcopy(record["config"])
    for role, file in file_keys(record["config"]).items():
        set_key(config, role, str((folder / file).absolute()))
    return config
