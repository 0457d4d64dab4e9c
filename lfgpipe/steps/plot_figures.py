"""Write the main figures as PNG and SVG."""

from pathlib import Path

from lfgpipe.report.figures import write_figures
from lfgpipe.store.results import Results


def run(database: Path, out: Path) -> None:
    with Results(database) as results:
        write_figures(results, out)
