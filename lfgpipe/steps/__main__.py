"""Run one step: python -m lfgpipe.steps RULE PARENT_PID THREADS OUTPUT INPUT..."""

import gc
import importlib
import json
import os
import sys
from pathlib import Path

from lfgpipe.errors import UserError
from lfgpipe.files import replacing
from lfgpipe.paths import sha256
from lfgpipe.run.guard import FAULTS, die_with
from lfgpipe.steps import HASHES, Job

# Arrow and DuckDB import pandas if they can find it, which would double the time of the other steps.
USES_PANDAS = ("ingest", "assign", "report", "draw", "export")


class _NoPandas:
    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("This step does without pandas.", name=name)


def main(rule: str, parent: str, threads: str, output: str, *inputs: str) -> int:
    die_with(int(parent), lambda: os._exit(1))
    if rule not in USES_PANDAS:
        sys.meta_path.insert(0, _NoPandas())
    upstream: dict[str, list[Path]] = {}
    for path in map(Path, inputs):
        upstream.setdefault(path.parts[0], []).append(path)
    try:
        with replacing(Path(output)) as partial:
            partial.mkdir()
            job = Job(
                json.loads(Path("settings", f"{rule}.json").read_text()), upstream, partial, int(threads)
            )
            importlib.import_module(f"lfgpipe.steps.{rule}").run(job)
            # Hashed here, so that a rerun hashes only what it wrote.
            (partial / HASHES).write_text(json.dumps({p.name: sha256(p) for p in partial.glob("*.parquet")}))
    except UserError as fault:
        print(*fault.messages, sep="\n", file=sys.stderr)
        Path(FAULTS).write_text(json.dumps({"exit_code": fault.exit_code, "messages": fault.messages}))
        return fault.exit_code
    return 0


if __name__ == "__main__":
    # A step is short, and much of its time would go to imports' garbage, idle threads and tearing down.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    gc.set_threshold(200_000)
    code = main(*sys.argv[1:])
    sys.stderr.flush()
    os._exit(code)
