"""One run at a time in a result folder."""

import errno
import os
from pathlib import Path

import filelock

from lfgpipe.core.errors import BusyError, InputError, UserError
from lfgpipe.results.folder.contents import LOCK, WORK

# Set by `lfgpipe run` for the Snakemake that it starts.
HELD_VARIABLE = "LFGPIPE_LOCK_HELD"
# Where the operating system cannot lock, this file in the work folder names the process that is running.
MARKER = "running"
# The errors of a drive without locks, such as NFS without its lock service.
_NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.ENOSYS)
# The processes of a killed run need a moment to exit.
_TIMEOUT_S = 1.0


def _has_locks(path: Path) -> bool:
    """Whether the operating system can lock this file."""
    try:
        import fcntl
    except ImportError:
        return filelock.FileLock is not filelock.SoftFileLock
    with path.open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as fault:
            return fault.errno not in _NO_LOCKS
    return True


def lock(out: Path) -> filelock.BaseFileLock:
    """Lock the result folder. The lock ends with its process, even after a crash.

    The operating system releases its own lock. A marker is cleared by the next run on the same computer.
    """
    work = out.absolute() / WORK
    busy = f"Another run is writing to {out}. Wait for it, or choose another --out."
    if os.path.isdir(work / LOCK):  # noqa: PTH112 (pathlib raises if the work folder cannot be read)
        raise InputError(f"{work / LOCK}: this is a folder, and the run needs the name for its lock file. Move it.")
    try:
        work.mkdir(parents=True, exist_ok=True)
        if _has_locks(work / LOCK):
            held = filelock.FileLock(work / LOCK)
        else:
            held = filelock.SoftFileLock(work / MARKER)
            busy += f" If no run is active, delete {work / MARKER}."
        held.acquire(timeout=_TIMEOUT_S)
    except filelock.Timeout:
        raise BusyError(busy) from None
    except OSError as fault:
        raise UserError(f"{out}: cannot write here ({fault.strerror}). Choose another --out.") from None
    return held
