"""The rules' settings and output names. Nothing here writes a file before `start`."""

import hashlib
import json
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from lfgpipe.config.roles import input_of
from lfgpipe.config.schema import Config
from lfgpipe.config.stages import PreparationSettings, PublicationSettings
from lfgpipe.config.text import is_url
from lfgpipe.core.columns import INPUTS
from lfgpipe.core.errors import InputError, UserError
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.core.paths import sha256
from lfgpipe.inputs.files.download import is_cached
from lfgpipe.results.folder import contents, publishing, swap
from lfgpipe.run.launch import lock
from lfgpipe.run.replaced_tables import resolve_tables
from lfgpipe.run.run_record import code_hash, config_copies, make_record
from lfgpipe.run.settings import Resolved
from lfgpipe.run.sources import Source
from lfgpipe.run.workflow import snakemake_hooks, work_folder

# No number depends on these parts of the package.
_PRESENTATION = ("outputs", "cli", "api.py")
WRITTEN = "as_written"  # The key under which `lfgpipe run` hands the text of the user's config to Snakemake.


def _digest(*parts: Any) -> str:
    return hashlib.sha256(to_json(parts, fallback=ParameterTables.as_rows)).hexdigest()[:16]


def _awaited_download(url: str, refresh: bool) -> str | None:
    """A token that represents the content of a file that is still to be downloaded.

    It is kept in the environment, so that a job that reads the Snakefile again gives its outputs the same names.
    """
    variable = f"LFGPIPE_DOWNLOAD_{_digest(url)}"
    if refresh or not is_cached(url):
        os.environ.setdefault(variable, os.urandom(8).hex())
    return os.environ.get(variable)


@contextmanager
def _exit_on_user_error() -> Iterator[None]:
    """Print a UserError and exit, because Snakemake would bury the message in a traceback."""
    try:
        yield
    except UserError as fault:
        print(*fault.messages, sep="\n", file=sys.stderr, flush=True)
        raise SystemExit(fault.exit_code) from None


def _check_extras(config: Config) -> None:
    """Fail early if the config needs an optional dependency that is not installed."""
    if config.grid and (missing := [name for name in ("xarray", "netCDF4") if not find_spec(name)]):
        raise InputError(
            f"`grid` needs the extra `grid`, which is not installed ({missing[0]} is missing). Run "
            "`pip install '.[grid]'` or `make setup` in a checkout, or `pip install xarray netcdf4`."
        )


def local_files(sources: list[Source]) -> list[str]:
    """Local paths without braces, which Snakemake reads as wildcards."""
    locations = (source.location for source in sources)
    return [location for location in locations if not is_url(location) and not set("{}") & set(location)]


class Inventory:
    """One config and its result folder, as the rules see them.

    An intermediate output is named by a digest of everything that it depends on. An output that exists and is intact
    is therefore current, whatever its timestamp.
    """

    def __init__(self, config: Config, out: Path, refresh: bool = False, workflow: Any = None) -> None:
        contents.check_writable(out)
        _check_extras(config)
        self.config, self.out = config, out
        self.sources: dict[str, Source] = {}
        self._contents: dict[str, str | None] = {}  # role → the file's hash, or a token for it
        self.settings = self._resolve(refresh)
        self.record = make_record(config, self.sources)
        self.config_copies = config_copies(config)
        self.state = publishing.state(out)
        self._named: set[str] = set()
        self._results: set[Path] = set()
        self._lock: object = None
        self._workflow = workflow
        self._has_replaced_backups = False

    @classmethod
    def from_snakemake(cls, config: Mapping[str, Any], workflow: Any) -> "Inventory":
        """`out` is kept as it was typed, so that the published files can be asked for by those paths."""
        from lfgpipe.run.workflow.snakemake_config import merged_config

        given = {key: value for key, value in config.items() if key not in ("refresh", WRITTEN)}
        with _exit_on_user_error():
            own = merged_config(given, workflow.configfiles, workflow.config_settings.config)
            own = own.as_written(*config.get(WRITTEN, own.written))
            out = own.result_folder
            if given.get("out") and Path(str(given["out"])).absolute() == out:
                out = Path(str(given["out"]))
            elif out.is_relative_to(Path.cwd()):
                out = out.relative_to(Path.cwd())
            if workflow.modifier.path_modifier.replace_prefix("results") != "results":
                raise UserError("lfgpipe takes no `prefix` as a module. Remove it, and set `out` in its config.")
            if set("{}") & set(str(out)):
                raise UserError(f"{out}: Snakemake takes braces for wildcards. Rename it, or use `lfgpipe run`.")
            return cls(own, out, refresh=str(config.get("refresh")).lower() in ("true", "1"), workflow=workflow)

    @cached_property
    def _generation(self) -> str:
        """The token of `work_folder.generation`, kept in the environment so that jobs need not rehash the folder."""
        variable = f"LFGPIPE_GENERATION_{_digest(str(self.out.resolve()))}"
        if variable not in os.environ or self._workflow is None or self._workflow.is_main_process:
            os.environ[variable] = work_folder.generation(self.out / contents.WORK, self.state.generation)
        return os.environ[variable]

    @cached_property
    def _basis(self) -> tuple[Any, ...]:
        """What every intermediate output depends on."""
        geography = {name: digest for name, digest in self.record["table_hashes"].items() if name.startswith("geo/")}
        return code_hash(without=_PRESENTATION), self.record["versions"], geography, self._generation

    def _resolve(self, refresh: bool) -> Resolved:
        """Resolve the settings. They depend on the parameter tables, so an uncached table is downloaded temporarily."""
        files = {}
        with tempfile.TemporaryDirectory(prefix="lfgpipe-") as scratch:
            for role, location in self.config.files.items():
                token = _awaited_download(location, refresh) if is_url(location) else None
                source = Source(role, location, None, refresh, self.config) if token else Source.local(role, location)
                files[role] = source.path
                if token and input_of(role) not in INPUTS:
                    files[role] = source.fetch(Path(scratch, role, source.path.name))
                    source = Source(role, location, sha256(files[role]), refresh, self.config)
                self.sources[role], self._contents[role] = source, source.sha256 or token
                for sidecar in source.sidecars():
                    self.sources[sidecar.role], self._contents[sidecar.role] = sidecar, sidecar.sha256
            return Resolved(self.config, files, resolve_tables(self.config, files))

    @property
    def input_sources(self) -> list[Source]:
        return [source for role, source in self.sources.items() if input_of(role) in INPUTS]

    @property
    def table_sources(self) -> list[Source]:
        return [source for role, source in self.sources.items() if input_of(role) not in INPUTS]

    @property
    def preparation(self) -> PreparationSettings:
        files = {source.role: source.copy for source in self.input_sources if not source.is_sidecar}
        settings = self.settings
        series = settings.baselines if self.config.national_waste else None
        return PreparationSettings(
            files, settings.ingest, settings.sites, self.config.shards, settings.stand_ins, series, settings.observed
        )

    @property
    def publication(self) -> PublicationSettings:
        return PublicationSettings(self.out.absolute(), self._generation, self._named)

    @property
    def input_contents(self) -> dict[str, str | None]:
        """Each input's copy → its hash, or a token if it is still to be downloaded."""
        return {source.copy: self._contents[source.role] for source in self.input_sources}

    @property
    def list_mem_mb(self) -> int:
        """The memory of a rule that holds the whole list."""
        size = sum(source.path.stat().st_size for source in self.sources.values() if source.path.exists())
        return 600 + 25 * size // 10**6

    @property
    def is_up_to_date(self) -> bool:
        """Whether the folder holds, undamaged, the results of this very config, inputs and code."""
        return self.state.record == json.loads(json.dumps(self.record))

    def published(self, name: str) -> str:
        """The path of a file in the result folder."""
        return (self.out / name).as_posix()

    def result(self, name: str) -> str:
        """As `published`, for an output of `publish_results`."""
        self._results.add(self.out / name)
        return self.published(name)

    def work(self, name: str) -> str:
        """The path of a file in the work folder."""
        return self.published(f"{contents.WORK}/{name}")

    def log(self, name: str) -> str:
        return self.work(f"{contents.LOGS}/{name}.log")

    def intermediate(self, name: str, *depends_on: Any) -> str:
        """A path that changes with the code and with `depends_on`: by default, with anything in the run."""
        named = f"{name}-{_digest(self._basis, depends_on or (self.record, self._contents))}"
        self._named.add(named)
        return self.work(named)

    def plan_publication(self) -> None:
        """Prepare Snakemake for `publish_results`. Call it from an input function, which runs in a module too."""
        if not self._has_replaced_backups:
            snakemake_hooks.replace_backups(self._workflow, self.out, self._results)
            self._has_replaced_backups = True
        # Published files have no digest in their names, and timestamps are unreliable, so force the rule.
        if not self.is_up_to_date:
            snakemake_hooks.force(self._workflow, self.work(contents.RECEIPT))

    def start(self) -> None:
        """Lock the result folder, and clear what a killed run left."""
        with _exit_on_user_error():
            if not os.environ.get(lock.HELD_VARIABLE):
                self._lock = lock.lock(self.out)
            swap.roll_back(self.out)
            publishing.check_replaceable(self.out)
        work_folder.clear_leftovers(self.out / contents.WORK)
