"""Write the gridded emissions."""

from pathlib import Path

from lfgpipe.config.schema import Grid
from lfgpipe.outputs.grid.netcdf import write_grid
from lfgpipe.results.folder.contents import GRID
from lfgpipe.results.reading import Results


def run(database: Path, grid: Grid, out: Path) -> None:
    (out / GRID).parent.mkdir()
    with Results(database) as results:
        write_grid(results, grid, out / GRID)
