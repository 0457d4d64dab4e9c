from pathlib import Path

from lfgpipe.run.workflow.wiring import local_files
from lfgpipe.results.folder import contents
from lfgpipe.run.shards.shard_index import shard_names

# A placeholder for the shards until the sites are divided, so that a dry run and the graphs show their rules.
NOT_YET_KNOWN = "pending"


wildcard_constraints:
    shard=f"[0-9a-f]+|{NOT_YET_KNOWN}",


def prepared_sites(wildcards):
    return checkpoints.prepare_sites.get().output.sites


def one_shard(wildcards):
    # The outputs' names contain the shard's digest, so the shard's timestamp is irrelevant.
    sites = prepared_sites(wildcards)
    return ancient(sites if wildcards.shard == NOT_YET_KNOWN else f"{sites}/{wildcards.shard}")


def each_shard(pattern):
    def outputs(wildcards):
        sites = rules.prepare_sites.output.sites
        return expand(pattern, shard=shard_names(sites) if Path(sites).exists() else NOT_YET_KNOWN)

    return outputs


def new_database(wildcards):
    inventory.plan_publication()
    return rules.build_database.output.database


def published(*names):
    """With `update`, the last results stay in place until the new ones replace them."""
    return [update(inventory.result(name)) for name in names]


def published_folders(*names):
    return [update(directory(inventory.result(name))) for name in names]


def optional_results():
    results = {}
    if inventory.config.report:
        results["report"] = report(*published("report.html"), caption="../report/report.rst", category="Results")
        results["figures"] = report(*published_folders("figures"), patterns=["{name}.png"], category="Figures")
    if inventory.config.exports:
        results["workbook"] = report(*published("summary.xlsx"), caption="../report/workbook.rst", category="Results")
        results["exports"] = published(*contents.EXPORTS)
    if inventory.config.grid:
        results["grid"] = published(contents.GRID)
    return results
