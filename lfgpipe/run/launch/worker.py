"""A process that runs jobs one after another: python -m lfgpipe.run.launch.worker SNAKEMAKE_PID"""

import contextlib
import gc
import importlib
import os
import pickle
import re
import signal
import sys
import time
import traceback
from pathlib import Path

from lfgpipe.core.arrays.pandas_2 import as_pandas_3_from_now_on
from lfgpipe.core.errors import FAILED, UserError
from lfgpipe.core.files import replacing
from lfgpipe.results.folder import manifest
from lfgpipe.run.launch.jobs import Job, Outcome
from lfgpipe.run.launch.processes import start_lean, when_gone


def _call(job: Job) -> list[str]:
    """Returns the step's messages for the user."""
    step = importlib.import_module(f"lfgpipe.run.steps.{job.step}")
    if job.out is None:
        return step.run(**job.arguments) or []
    with replacing(job.out) as partial:
        partial.mkdir()
        messages = step.run(out=partial, **job.arguments)
        manifest.complete(partial)
    return messages or []


def _reset_peak_memory() -> None:
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak_memory() -> str:
    """This job's peak memory, including libraries from the worker's earlier jobs. Empty except on Linux."""
    with contextlib.suppress(OSError):
        if peak := re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text()):
            return f", at most {int(peak[1]) / 1e3:.0f} MB"
    return ""


def _attempt(job: Job) -> Outcome:
    started = time.monotonic()
    _reset_peak_memory()
    try:
        messages = _call(job)
    except UserError as fault:
        print(*fault.messages, sep="\n", file=sys.stderr)
        return Outcome(fault.exit_code, tuple(fault.messages))
    except Exception:
        traceback.print_exc()
        return Outcome(FAILED)
    print(*messages, f"{job.step}: {time.monotonic() - started:.2f} s{_peak_memory()}", sep="\n", file=sys.stderr)
    return Outcome(messages=tuple(messages))


def _run_with_log(job: Job) -> Outcome:
    """All that the job prints goes to its log, which is closed afterwards."""
    job.log.parent.mkdir(parents=True, exist_ok=True)
    _print_to(str(job.log))
    outcome = _attempt(job)
    _print_to(os.devnull)
    return outcome


def _print_to(path: str) -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.flush()
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
    for number in (1, 2):
        os.dup2(descriptor, number)
    os.close(descriptor)


def _free_memory() -> None:
    gc.collect()
    gc.freeze()  # only the libraries remain, and later collections can skip them
    if pyarrow := sys.modules.get("pyarrow"):
        pyarrow.default_memory_pool().release_unused()


def main() -> None:
    start_lean()
    as_pandas_3_from_now_on()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    when_gone(int(sys.argv[1]), lambda: os._exit(FAILED))
    replies = os.fdopen(os.dup(1), "wb")
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        pickle.dump(_run_with_log(pickle.load(sys.stdin.buffer)), replies)
        replies.flush()
        _free_memory()
    # Tearing down the interpreter would take as long as some jobs.
    os._exit(0)


if __name__ == "__main__":
    main()
