"""Snakemake as the launcher's child: python -m lfgpipe.run.child LAUNCHER_PID SNAKEMAKE_ARGUMENT..."""

import gc
import os
import signal
import sys

from lfgpipe.run.guard import die_with

if __name__ == "__main__":
    die_with(int(sys.argv.pop(1)), lambda: os.killpg(0, signal.SIGKILL))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    gc.set_threshold(200_000)
    from snakemake.cli import main

    code = 0
    try:
        main()
    except SystemExit as end:
        code = 1 if end.code else 0
    sys.stdout.flush()
    sys.stderr.flush()
    # An orderly exit would wait a second for a timer of the scheduler.
    os._exit(code)
