"""One run at a time in a result folder."""

from pathlib import Path

import filelock

from lfgpipe.base.errors import BusyError, UserError
from lfgpipe.store.folder import LOCK, WORK

# Set by `lfgpipe run` for the Snakemake that it starts.
HELD_VARIABLE = "LFGPIPE_LOCK_HELD"
# The processes of a killed run need a moment to notice and go.
_PATIENCE_S = 1.0


def lock(out: Path) -> filelock.BaseFileLock:
    """A lock that the operating system releases when its holder ends, however it ends."""
    held = filelock.FileLock(out.absolute() / WORK / LOCK)
    try:
        (out / WORK).mkdir(parents=True, exist_ok=True)
        held.acquire(timeout=_PATIENCE_S)
    except filelock.Timeout:
        raise BusyError(f"Another run is writing to {out}. Wait for it, or choose another --out.") from None
    except OSError as fault:
        raise UserError(f"{out}: cannot write here ({fault.strerror}). Choose another --out.") from None
    return held
