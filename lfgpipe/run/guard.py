"""One run at a time in a result folder, and no process that outlives its run."""

import fcntl
import gc
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path

from lfgpipe.base.errors import BusyError

# Files in the work folder
PLAN, FAULTS, STAMP, LOCK, SOCKET = "plan.json", "faults.json", "stamp.json", "lock", "steps.socket"
# The processes of a killed run need a moment to notice and go.
PATIENCE_S = 1.0
POLL_S = 0.05


def lock(work: Path) -> int:
    """A lock that the operating system releases when its holders end, however they end."""
    work.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(work / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return descriptor
        except BlockingIOError:
            if time.monotonic() > deadline:
                os.close(descriptor)
                raise BusyError(
                    f"Another run is writing to {work.parent}. Wait for it, or choose another --out."
                ) from None
            time.sleep(POLL_S)


def die_with(parent: int, end: Callable[[], object]) -> None:
    """Call `end` once this process's parent is gone."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(POLL_S)
        end()

    threading.Thread(target=watch, daemon=True).start()


def start_lean() -> None:
    """Spare a short-lived process idle BLAS threads and the collection of its imports' garbage."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    gc.set_threshold(200_000)
