"""Snakemake as the launcher's child: python -m lfgpipe.run.launch.child LAUNCHER_PID TEMPORARY_FOLDER ARGUMENT..."""

import atexit
import os
import sys
import tempfile

from lfgpipe.run.launch.processes import kill_descendants, start_lean, when_gone


def _end(code: int = 1) -> None:
    kill_descendants(os.getpid())
    # An orderly exit would wait a second for a timer of the scheduler. These handlers delete temporary folders.
    atexit._run_exitfuncs()
    os._exit(code)


def main() -> None:
    start_lean()
    when_gone(int(sys.argv.pop(1)), _end)
    tempfile.tempdir = sys.argv.pop(1)
    from snakemake import cli

    code = 0
    try:
        cli.main()
    except SystemExit as end:
        code = 1 if end.code else 0
    sys.stdout.flush()
    sys.stderr.flush()
    _end(code)


if __name__ == "__main__":
    main()
