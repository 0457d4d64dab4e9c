"""Write summary.xlsx and the exports."""

from pathlib import Path

from lfgpipe.outputs.exports import write_exports
from lfgpipe.results.reading import Results


def run(database: Path, out: Path) -> None:
    with Results(database) as results:
        write_exports(results, out)
