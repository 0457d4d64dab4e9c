"""Write the gridded emissions."""

from pathlib import Path

from lfgpipe.config.schema import Grid
from lfgpipe.report.grid.netcdf import write_grid
from lfgpipe.store.folder import GRID
from lfgpipe.store.results import Results


def run(database: Path, grid: Grid, out: Path) -> None:
    (out / GRID).parent.mkdir()
    with Results(database) as results:
        write_grid(results, grid, out / GRID)
