"""Running the steps in this process, without Snakemake: for the Python API, `check`, `calibrate` and `diff`."""

from collections.abc import Iterator, Mapping

from lfgpipe.config.roles import input_of
from lfgpipe.config.schema import ModelChoice
from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.columns import INPUTS
from lfgpipe.coverage.complete import Assigned, assign
from lfgpipe.coverage.model_based import complete_by_models
from lfgpipe.engine.block import SHARD_TABLES, Block, Shard
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.evaluation.observed import matching
from lfgpipe.inputs.input_tables import Opener
from lfgpipe.inputs.inventory import Inputs, file_sources, ingest
from lfgpipe.run.settings import Resolved

_SITES_AT_ONCE = 50_000


def read_and_assign(resolved: Resolved, sources: Mapping[str, Opener] | None = None) -> tuple[Inputs, Assigned]:
    """Read, check and complete the config's inputs. `sources` adds tables that are in no file."""
    settings = resolved.ingest
    files = {role: (path, path.name) for role, path in resolved.files.items() if input_of(role) in INPUTS}
    inventory = ingest(file_sources(files, settings.read, settings.country) | dict(sources or {}), settings)
    assigned = assign(inventory.tables, resolved.sites, inventory.problems)
    complete_by_models(assigned, resolved.baselines, resolved.stand_ins, settings.strict, inventory.problems)
    if len(observed := inventory.tables["observed_emissions"]):
        inventory.account += matching.match(observed, assigned.tables, settings.tables, inventory.problems).account
    return inventory, assigned


def blocks(assigned: Assigned, settings: ModelSettings) -> Iterator[Block]:
    """The sites in their order, a block at a time."""
    sites = assigned.tables["sites"]
    for start in range(0, len(sites), _SITES_AT_ONCE):
        ids = sites["site_id"].iloc[start : start + _SITES_AT_ONCE]
        yield from Shard(assigned.frames(SHARD_TABLES, ids), assigned.facts).blocks(settings)


def model_runs(resolved: Resolved, assigned: Assigned, model: ModelChoice) -> Iterator[ModelRun]:
    """One model on each block in turn."""
    settings = resolved.projection
    return (ModelRun(block, model, settings) for block in blocks(assigned, settings))
