"""What every step shares: its settings, its output written whole, and its faults."""

import importlib
import json
import resource
import sys
import time
import traceback
from pathlib import Path

from lfgpipe.base.errors import FAILED, UserError
from lfgpipe.base.files import replacing
from lfgpipe.base.paths import sha256
from lfgpipe.run.guard import FAULTS
from lfgpipe.steps import HASHES, Job


def run_step(rule: str, threads: str, output: str, *inputs: str) -> int:
    """Returns the exit code. All that it prints goes to the rule's log."""
    started = time.monotonic()
    upstream: dict[str, list[Path]] = {}
    for path in map(Path, inputs):
        upstream.setdefault(path.parts[0], []).append(path)
    try:
        with replacing(Path(output)) as partial:
            partial.mkdir()
            job = Job(json.loads(Path("settings", f"{rule}.json").read_text()), upstream, partial, int(threads))
            importlib.import_module(f"lfgpipe.steps.{rule}").run(job)
            # Hashed here, so that a rerun hashes only what it wrote.
            (partial / HASHES).write_text(json.dumps({p.name: sha256(p) for p in partial.glob("*.parquet")}))
    except UserError as fault:
        print(*fault.messages, sep="\n", file=sys.stderr, flush=True)
        Path(FAULTS).write_text(json.dumps({"exit_code": fault.exit_code, "messages": fault.messages}))
        return fault.exit_code
    except Exception:
        traceback.print_exc()
        return FAILED
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{rule}: {time.monotonic() - started:.2f} s, at most {peak_mb:.0f} MB", file=sys.stderr, flush=True)
    return 0
