"""The files that a config names, as far as they are known before anything is fetched."""

from dataclasses import dataclass, field
from pathlib import Path

from lfgpipe.base.paths import sha256
from lfgpipe.config.load import is_url
from lfgpipe.config.roles import main_role, sidecar_role
from lfgpipe.ingest.files.download import cached_path
from lfgpipe.ingest.files.sidecars import sidecars


@dataclass(frozen=True)
class Source:
    """An input, a file that belongs to one, or a parameter table that the config replaces."""

    role: str
    location: str = field(repr=False)  # a path, or a web address that may hold a key
    sha256: str | None  # None until it is downloaded
    refresh: bool = False  # the server is to be asked even if there is a cached copy

    @classmethod
    def at_hand(cls, role: str, location: str) -> "Source":
        return cls(role, location, sha256(_local_path(location)))

    @property
    def path(self) -> Path:
        return _local_path(self.location)

    @property
    def copy(self) -> str:
        """Where a result folder keeps it."""
        return f"inputs/{main_role(self.role)}/{self.path.name}"

    @property
    def is_sidecar(self) -> bool:
        return self.role != main_role(self.role)

    def sidecars(self) -> list["Source"]:
        """The files beside it that are read with it, as a shapefile's are. A download has none."""
        beside = {} if is_url(self.location) else sidecars(self.path)
        return [Source.at_hand(sidecar_role(self.role, ending), str(path)) for ending, path in beside.items()]


def _local_path(location: str) -> Path:
    return cached_path(location) if is_url(location) else Path(location)
