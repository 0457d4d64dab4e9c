"""Write report.html."""

from pathlib import Path

from lfgpipe.report.page import write_page
from lfgpipe.store.results import Results


def run(database: Path, out: Path) -> None:
    with Results(database) as results:
        write_page(results, out)
