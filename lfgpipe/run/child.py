"""Snakemake as the launcher's child: python -m lfgpipe.run.child LAUNCHER_PID warm|cold ARGUMENT..."""

import os
import signal
import sys

from lfgpipe.run.guard import die_with, start_lean
from lfgpipe.run.warm import start_server
from lfgpipe.steps.runner import run_step

if __name__ == "__main__":
    launcher, start = sys.argv.pop(1), sys.argv.pop(1)
    start_lean()
    if start == "warm":
        start_server(run_step)
    die_with(int(launcher), lambda: os.killpg(0, signal.SIGKILL))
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
