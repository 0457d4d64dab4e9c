"""Passing a rule's work to a worker process, which runs the step of that name in `lfgpipe.run.steps`."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lfgpipe.core.errors import FAILED, UserError
from lfgpipe.core.files import write_sealed
from lfgpipe.core.paths import python_environment

OUTCOME = "outcome.json"  # beside the logs: the last job's messages for the user, for `lfgpipe run` to show


@dataclass
class Job:
    """One call of a step."""

    step: str
    arguments: dict[str, Any]
    out: Path | None  # the folder that the step fills, if it has just one output
    log: Path


@dataclass
class Outcome:
    """How a job ended."""

    exit_code: int = 0
    messages: tuple[str, ...] = ()  # none for a crash, whose traceback is in the log


# Importing the libraries takes longer than most jobs, so idle workers are reused.
_idle: "queue.LifoQueue[subprocess.Popen[bytes]]" = queue.LifoQueue()


def _worker() -> "subprocess.Popen[bytes]":
    with contextlib.suppress(queue.Empty):
        while (worker := _idle.get_nowait()).poll() is not None:
            pass
        return worker
    command = [sys.executable, "-m", "lfgpipe.run.launch.worker", str(os.getpid())]
    return subprocess.Popen(command, env=python_environment(), stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def _hand_over(job: Job) -> Outcome:
    worker = _worker()
    assert worker.stdin and worker.stdout
    try:
        pickle.dump(job, worker.stdin)
        worker.stdin.flush()
        outcome: Outcome = pickle.load(worker.stdout)
    except (EOFError, OSError):
        return Outcome(FAILED)
    _idle.put(worker)
    return outcome


def _paths(files: Any) -> Path | list[Path]:
    return Path(files).absolute() if isinstance(files, str) else [Path(file).absolute() for file in files]


def run_step(step: str, inputs: Any, outputs: Any, params: Any, log: Any, **more: Any) -> None:
    """Call `lfgpipe.run.steps.<step>.run` with a rule's named inputs and params as its arguments."""
    arguments = {name: _paths(files) for name, files in inputs.items()} | dict(params.items()) | more
    out = Path(outputs[0]).absolute() if len(outputs) == 1 else None
    job = Job(step, arguments, out, Path(log[0]).absolute())
    outcome = _hand_over(job)
    if outcome.messages:
        write_sealed(job.log.with_name(OUTCOME), vars(outcome))
    if outcome.exit_code:
        raise UserError(*outcome.messages or [f"The step '{step}' failed. See its log, {log[0]}."])
    for message in outcome.messages:
        print(message, file=sys.stderr, flush=True)
