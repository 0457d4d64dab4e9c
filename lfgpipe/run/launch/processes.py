"""Process helpers, which ensure that no process outlives its run."""

import contextlib
import gc
import os
import threading
import time
from collections.abc import Callable

_POLL_S = 0.05


def when_gone(pid: int, end: Callable[[], object]) -> None:
    """Call `end` once the process `pid` has ended, for any reason."""
    import psutil

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(pid)
            if os.name == "nt":  # There any process can be waited for, and asking for its status is slow.
                process.wait()
            else:
                while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    time.sleep(_POLL_S)
        end()

    threading.Thread(target=watch, daemon=True).start()


def kill_descendants(pid: int) -> None:
    import psutil

    with contextlib.suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()


def start_lean() -> None:
    """Speed up a short-lived process: no idle BLAS threads, and no garbage collection during imports."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    gc.set_threshold(200_000)
