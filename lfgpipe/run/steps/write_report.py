"""Write report.html."""

from pathlib import Path

from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.outputs.html.page import write_page
from lfgpipe.results.reading import Results


def run(database: Path, out: Path, tables: ParameterTables | None = None) -> None:
    with Results(database) as results:
        write_page(results, out, tables)
