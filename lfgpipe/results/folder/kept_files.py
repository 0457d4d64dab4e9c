"""Keeping a file that is in a result's way under a new name, such as `summary.edited-2026-03-01.xlsx`."""

import itertools
import os
from datetime import date
from pathlib import Path
from typing import NamedTuple


class Reason(NamedTuple):
    """Why a file is kept."""

    mark: str  # in the new name
    explanation: str

    def free_path(self, path: Path) -> Path:
        marks = (f"{self.mark}-{date.today()}" + (f"-{n}" if n > 1 else "") for n in itertools.count(1))
        paths = (path.with_stem(f"{path.stem}.{mark}") for mark in marks)
        return next(path for path in paths if not os.path.lexists(path))

    def message(self, name: str, kept: Path) -> str:
        return f"{name} {self.explanation}, so it is kept as {kept}."


EDITED = Reason("edited", "was changed after lfgpipe wrote it")
# For output of `lfgpipe site` that no manifest lists, and that therefore cannot be told from an edited file.
EARLIER = Reason("earlier-run", "may show an earlier run's figures or your own changes")
