"""Atomic writes: a file or folder is written under a temporary name, and then renamed."""

import hashlib
import json
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

# On Windows a virus scanner or an indexer opens each new file for a moment, and an open file cannot be renamed.
_RENAME_PAUSES_S = (0.05, 0.2, 0.5, 1.0) if os.name == "nt" else ()
PARTIAL_NAME = re.compile(r"\.partial-[0-9a-f]{12}")  # the temporary names of `replacing`


def rename_with_retry(rename: Callable[[Path], object], target: Path) -> None:
    """Call a path's `rename` or `replace`, and on Windows try again for a moment if that is refused."""
    for pause in _RENAME_PAUSES_S:
        with suppress(PermissionError):
            rename(target)
            return
        time.sleep(pause)
    rename(target)


def remove(path: Path) -> None:
    """Remove a file, a link or a whole folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A temporary name beside the target, which takes the target's place if the block succeeds."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".partial-{os.urandom(6).hex()}")
    try:
        yield partial
        if target.is_dir() and not target.is_symlink():
            remove(target)
        rename_with_retry(partial.replace, target)
    finally:
        remove(partial)


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def write_json(path: Path, content: Any) -> None:
    """Write JSON with the same bytes on every system."""
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False), encoding="utf-8", newline="\n")


def _seal(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def write_sealed(path: Path, content: Any) -> None:
    """Write a bookkeeping file as JSON with a hash of its content."""
    path.write_text(json.dumps({"content": content, "sha256": _seal(content)}), encoding="utf-8")


def read_sealed(path: Path) -> Any:
    """The content that `write_sealed` wrote, or None if the file is missing or damaged in any way."""
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        sealed = read_json(path)
        if sealed["sha256"] == _seal(sealed["content"]):
            return sealed["content"]
    return None


def link_or_copy(source: Path, target: Path) -> None:
    """A hard link where the drive has them, and else a copy."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)
