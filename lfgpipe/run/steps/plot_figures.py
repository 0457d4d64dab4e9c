"""Write the main figures as PNG and SVG."""

from pathlib import Path

from lfgpipe.outputs.charts.figures import write_figures
from lfgpipe.results.reading import Results


def run(database: Path, out: Path) -> None:
    with Results(database) as results:
        write_figures(results, out)
