"""Take a copy of each input, so that the rest of the run and its record see the same bytes."""

import shutil
from pathlib import Path

from lfgpipe.core.errors import UserError
from lfgpipe.core.paths import sha256
from lfgpipe.run.sources import Source, fetch_each


def run(sources: list[Source], out: Path) -> None:
    """Write each file at the path that it will have in the result folder."""
    paths = fetch_each(sources)
    for source in sources:
        path, copy = paths[source.role], out / source.copy
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
        if source.sha256 and sha256(copy) != source.sha256:
            raise UserError(f"{path} changed while the run was starting. Run again.")
