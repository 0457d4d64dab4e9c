"""Make the finished run the current one, and clear away what it no longer needs."""

import json
import os
from pathlib import Path

from lfgpipe.base.files import link_or_copy, remove, replacing
from lfgpipe.base.paths import sha256
from lfgpipe.run.guard import PLAN, STAMP
from lfgpipe.steps import Job
from lfgpipe.store import folder


def _assemble(job: Job, target: Path) -> None:
    record = folder.read_record(job.folder("store"))
    hashes = {}
    for rule in ("retrieve", "retrieve_tables", "store", "report", "draw", "export"):
        for name, path in (item for source in job.inputs.get(rule, []) for item in folder.files_in(source).items()):
            if name != folder.RECORD:
                link_or_copy(path, target / name)
            # The database's bytes differ from run to run; `verify` compares its rows.
            if name not in (folder.RECORD, "lfg.duckdb"):
                hashes[name] = record["files"].get(name) or sha256(path)
    record["files"] = dict(sorted(hashes.items()))
    (target / folder.RECORD).write_text(json.dumps(record, indent=2, ensure_ascii=False), encoding="utf-8")


def run(job: Job) -> None:
    results = Path.cwd().parent
    new = results / ".runs" / os.urandom(6).hex()
    with replacing(new) as partial:
        _assemble(job, partial)
    folder.switch_to(results, new)
    (job.out / STAMP).write_text(json.dumps(folder.stamp(results)))

    live = {job.out.resolve(), *(path.resolve() for paths in job.inputs.values() for path in paths)}
    plan = json.loads(Path(PLAN).read_text())
    for path in (path for rule in plan["rules"] for path in Path(rule).glob("*")):
        if path.resolve() not in live:
            remove(path)
