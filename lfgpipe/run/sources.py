"""The files that a config names, and fetching those that it names by a web address."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from lfgpipe.config.roles import input_of, is_lookup, main_role, sidecar_role
from lfgpipe.config.schema import Config
from lfgpipe.config.text import is_url
from lfgpipe.core.columns import INPUTS
from lfgpipe.core.paths import sha256
from lfgpipe.inputs.files.download import cached_path, fetch
from lfgpipe.inputs.files.maps.sidecars import sidecars


@dataclass(frozen=True)
class Source:
    """An input, a file that belongs to one, or a parameter table that the config replaces."""

    role: str
    location: str = field(repr=False)  # a path, or a web address that may hold a key
    sha256: str | None  # None until it is downloaded
    refresh: bool = False  # ask the server even if there is a cached copy
    config: Config | None = field(default=None, repr=False, compare=False)  # how to read a file that is still to fetch

    @classmethod
    def local(cls, role: str, location: str) -> "Source":
        return cls(role, location, sha256(_local_path(location)))

    @property
    def path(self) -> Path:
        return _local_path(self.location)

    @property
    def copy(self) -> str:
        """The path of the file's copy in a result folder."""
        return f"inputs/{main_role(self.role)}/{self.path.name}"

    @property
    def is_sidecar(self) -> bool:
        return self.role != main_role(self.role)

    def sidecars(self) -> list["Source"]:
        """The sidecar files that are read with this file, such as a shapefile's. A download has none."""
        beside = {} if is_url(self.location) else sidecars(self.path)
        return [Source.local(sidecar_role(self.role, ending), str(path)) for ending, path in beside.items()]

    def fetch(self, target: Path | None = None) -> Path:
        """The local path. A web address is downloaded if need be, to `target` or else into the cache."""
        config = self.config
        if config is None or not is_url(self.location):
            return self.path

        def faults_of(reply: Path) -> list[str]:
            from lfgpipe.run import download_check  # Imported late, because it needs pandas.

            others = download_check.needed_to_read(self.role, config)
            paths = {role: Source(role, config.files[role], None, config=config).fetch() for role in others}
            files = {role: (path, path.name) for role, path in paths.items()} | {self.role: (reply, self.path.name)}
            return download_check.faults(self.role, files, config, self.path)

        return fetch(self.location, self.role, self.refresh, faults_of, target)


def fetch_each(sources: Iterable[Source]) -> dict[str, Path]:
    """Role → the local path. Lookup and parameter tables come first, because the inputs are read with them."""
    ordered = sorted(sources, key=lambda source: input_of(source.role) in INPUTS and not is_lookup(source.role))
    return {source.role: source.fetch() for source in ordered}


def fetch_all(config: Config, refresh: bool = False) -> dict[str, Path]:
    """Role → the local path of each file that the config names, in the config's order."""
    paths = fetch_each(Source(role, location, None, refresh, config) for role, location in config.files.items())
    return {role: paths[role] for role in config.files}


def _local_path(location: str) -> Path:
    return cached_path(location) if is_url(location) else Path(location)
