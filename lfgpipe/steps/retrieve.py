"""Take a copy of each input, so that the rest of the run and its record see the same bytes."""

import json
import shutil
from pathlib import Path

from lfgpipe.base.errors import UserError
from lfgpipe.base.paths import sha256
from lfgpipe.run.guard import PLAN
from lfgpipe.steps import Job


def run(job: Job) -> None:
    # The paths are no part of the settings: moving a file must rerun nothing.
    for role, source in json.loads(Path(PLAN).read_text())["sources"].items():
        if entry := job.settings["inputs"].get(role):
            copy = job.out / entry["file"]
            copy.parent.mkdir(parents=True)
            shutil.copyfile(source, copy)
            if sha256(copy) != entry["sha256"]:
                raise UserError(f"{source} changed while the run was starting. Run again.")
