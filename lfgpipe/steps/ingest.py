"""Read and check the inputs."""

import json
from pathlib import Path

from lfgpipe.ingest.inventory import file_sources, ingest
from lfgpipe.steps import Job
from lfgpipe.store import frames


def run(job: Job) -> None:
    paths = {role: job.folder("retrieve") / file for role, file in job.settings["files"].items()}
    files = {role: (path, Path(path).name) for role, path in paths.items()}
    inventory = ingest(file_sources(files, job.settings["read"]), job.settings)
    for name, rows in (inventory.tables | {"problems": inventory.problems.frame()}).items():
        frames.save(rows, job.out / f"{name}.arrow")
    (job.out / "headers.json").write_text(json.dumps(list(inventory.problems.headers.items())))
