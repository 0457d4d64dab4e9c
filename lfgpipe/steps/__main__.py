"""Run one step: python -m lfgpipe.steps RULE PARENT_PID THREADS OUTPUT INPUT..."""

import os
import sys

from lfgpipe.run.guard import die_with, start_lean
from lfgpipe.run.warm import hand_over
from lfgpipe.steps.runner import run_step

if __name__ == "__main__":
    die_with(int(sys.argv.pop(2)), lambda: os._exit(1))
    start_lean()
    code = hand_over(sys.argv[1:])
    # Tearing down the interpreter would take as long as some steps.
    os._exit(run_step(*sys.argv[1:]) if code is None else code)
