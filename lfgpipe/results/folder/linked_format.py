"""Converting a result folder of format 1, which kept its files in `.runs/<id>` behind symbolic links."""

import contextlib
import shutil
from pathlib import Path

from lfgpipe.core.files import link_or_copy
from lfgpipe.results.folder.contents import CURRENT, ENTRIES, WORK
from lfgpipe.results.folder.swap import Swap

_RUNS = ".runs"
_WORK_ENTRIES = (
    "retrieve", "retrieve_tables", "ingest", "assign", "split", "project", "simulate", "weigh", "aggregate", "compare",
    "validate", "bound", "store", "report", "draw", "export", "publish", "settings", "plan.json",
)  # fmt: skip


def convert(folder: Path) -> None:
    """Replace the links by plain files, the user's own included. Any other folder is left alone."""
    run = (folder / CURRENT).resolve()
    if run.parent != (folder / _RUNS).resolve():
        return
    swap = Swap(folder)
    for name in (*ENTRIES, CURRENT):
        link = folder / name
        if not link.is_symlink() or not link.resolve().is_relative_to(run):
            continue
        if link.is_dir():
            shutil.copytree(link, swap.staged / name, copy_function=lambda old, new: link_or_copy(Path(old), Path(new)))
        elif link.exists():
            link_or_copy(link.resolve(), swap.staged / name)
        swap.discard(name)
        swap.install(name)
    for name in (f"{_RUNS}/{run.name}", *(f"{WORK}/{entry}" for entry in _WORK_ENTRIES)):
        swap.discard(name)
    swap.commit()
    with contextlib.suppress(OSError):  # The folder still holds files of the user's.
        (folder / _RUNS).rmdir()
