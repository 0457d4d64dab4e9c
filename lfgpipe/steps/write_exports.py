"""Write summary.xlsx and the exports."""

from pathlib import Path

from lfgpipe.report.exports import write_exports
from lfgpipe.store.results import Results


def run(database: Path, out: Path) -> None:
    with Results(database) as results:
        write_exports(results, out)
