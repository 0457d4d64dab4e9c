"""Converting a result folder of format 1, which kept its files in `.runs/<id>` behind symbolic links."""

import contextlib
import re
import shutil
from pathlib import Path

from lfgpipe.core.files import PARTIAL_NAME, link_or_copy
from lfgpipe.results.folder.contents import CURRENT, ENTRIES, LINKED_RUNS, WORK, OwnFiles, own_files
from lfgpipe.results.folder.swap import Swap, files_in

_WORK_ENTRIES = (
    "retrieve", "retrieve_tables", "ingest", "assign", "split", "project", "simulate", "weigh", "aggregate", "compare",
    "validate", "bound", "store", "report", "draw", "export", "publish", "settings", "plan.json",
)  # fmt: skip
# A path in the work folder: the rule, the digest and perhaps a shard, and the file
_RULE_OUTPUT = re.compile(r"\w+/[0-9a-f]{16}[0-9a-f-]*/(.+)")
_RULE_SETTINGS = {"plan.json", *(f"settings/{entry}.json" for entry in _WORK_ENTRIES)}


def _is_intermediate(name: str, published: OwnFiles) -> bool:
    """Whether format 1 wrote this file in the work folder. It kept no list of them."""
    if output := _RULE_OUTPUT.fullmatch(name):
        return output[1] in published or name.endswith((".parquet", ".arrow", ".arrows", ".json"))
    return name in _RULE_SETTINGS or bool(PARTIAL_NAME.search(name))


def convert(folder: Path) -> None:
    """Replace the links by plain files, the user's own included. Any other folder is left alone."""
    run = (folder / CURRENT).resolve()
    if run.parent != (folder / LINKED_RUNS).resolve():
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
    for name in (f"{LINKED_RUNS}/{run.name}", *(f"{WORK}/{entry}" for entry in _WORK_ENTRIES)):
        swap.discard(name)
    published = own_files(folder)
    disposable = [*ENTRIES, CURRENT, *(f"{LINKED_RUNS}/{run.name}/{name}" for name in files_in(run))]
    disposable += [f"{WORK}/{name}" for name in files_in(folder / WORK) if _is_intermediate(name, published)]
    swap.commit({name: [] for name in disposable} | published)
    with contextlib.suppress(OSError):  # The folder still holds files of the user's.
        (folder / LINKED_RUNS).rmdir()
