"""Write report.html."""

from pathlib import Path

from lfgpipe.base.tables import ParameterTables
from lfgpipe.report.page import write_page
from lfgpipe.store.results import Results


def run(database: Path, out: Path, tables: ParameterTables | None = None) -> None:
    with Results(database) as results:
        write_page(results, out, tables)
