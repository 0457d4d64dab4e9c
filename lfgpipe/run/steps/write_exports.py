"""Write summary.xlsx and the exports."""

from pathlib import Path

from lfgpipe.outputs.exports import write_exports
from lfgpipe.results.reading import Results


def run(database: Path, out: Path) -> list[str]:
    """Returns messages for the user."""
    with Results(database) as results:
        return write_exports(results, out)
