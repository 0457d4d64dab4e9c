"""GeoPackage: a database whose layers are read like the sheets of a workbook."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.errors import InputError
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.files import cell_grid as limits
from lfgpipe.inputs.files.cell_grid import Grid, from_arrow, refuse_past
from lfgpipe.inputs.files.maps.crs import refuse_linked
from lfgpipe.inputs.files.maps.features import Points, add_points
from lfgpipe.inputs.files.maps.gdal import read_layer

SIGNATURE = b"SQLite format 3\0"
# Views, triggers and virtual tables are programs, which could open other files or never end.
# The cached counts of features go too, since they may be stale.
_KEEP_PLAIN_TABLES = """
    PRAGMA writable_schema = ON;
    DELETE FROM sqlite_master
    WHERE NOT (sql IS NULL OR sql LIKE 'CREATE TABLE %') OR tbl_name LIKE 'gpkg_ogr_contents';
    PRAGMA application_id = 0x47504B47;
"""
_HAS_CONTENTS = "SELECT 1 FROM sqlite_master WHERE name = 'gpkg_contents'"
_LAYERS = """
    SELECT CAST(table_name AS TEXT), lower(table_name) IN (SELECT lower(name) FROM sqlite_master)
    FROM gpkg_contents
    WHERE data_type IN ('features', 'attributes', 'aspatial') AND table_name != 'layer_styles'
    ORDER BY table_name
"""
_SYSTEMS = "SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id IN (SELECT srs_id FROM gpkg_geometry_columns)"


def _layer_names(path: Path, file: str, setting: str) -> tuple[list[str], list[str]]:
    """Strip the temporary copy to its stored tables. Returns (stored layers, views)."""
    with closing(sqlite3.connect(path)) as database:
        database.executescript(_KEEP_PLAIN_TABLES)
    with closing(sqlite3.connect(path)) as database:
        if not database.execute(_HAS_CONTENTS).fetchone():
            raise InputError(f"{file}: an SQLite database, but not a GeoPackage. Export the table as CSV.")
        layers = database.execute(_LAYERS).fetchmany(limits.MAX_MEMBERS + 1)
        refuse_past(limits.MAX_MEMBERS, len(layers), "layers", file)
        if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'gpkg_geometry_columns'").fetchone():
            for system in database.execute(_SYSTEMS):
                refuse_linked(" ".join(map(str, system)), file, setting)
    return [name for name, stored in layers if stored], [name for name, stored in layers if not stored]


def _grid(path: Path, name: str, sheet: str, file: str, reading: ReadOptions, setting: str) -> Grid:
    layer = read_layer(path, file, with_key=True, layer=name)
    grid = from_arrow(layer.fields, sheet)
    grid.notes.append("GeoPackage")
    grid.warnings += layer.warnings
    points = layer.points
    if points.crs and '["undefined' in points.crs[:30].lower():
        points = Points(points.x, points.y, None)
    return add_points(grid, points, file, reading, setting)


def read_geopackage(data: bytes, file: str, member: str, reading: ReadOptions, setting: str) -> list[Grid]:
    """A grid for each layer and table, or only for the one that the config names."""
    with tempfile.TemporaryDirectory(prefix="lfgpipe-", ignore_cleanup_errors=True) as scratch:
        path = Path(scratch, "layers.gpkg")
        path.write_bytes(data)
        names, views = _layer_names(path, file, setting)
        remedy = "A view or a raster is not read: export it as a layer of its own."
        if not names or any(plain(view) == plain(reading.sheet or "") for view in views):
            raise InputError(f"{file}: it holds no stored layer{' of that name' if names else ''}. {remedy}")
        sheets = {name: "/".join(filter(None, [member, name if len(names) > 1 else ""])) for name in names}
        chosen = [name for name in names if plain(name) == plain(reading.sheet or "")] or names
        grids = [_grid(path, name, sheets[name], file, reading, setting) for name in chosen]
    for grid in grids if views and not reading.sheet else ():
        grid.warnings.append(("sheet_not_read", f"The file also has the views {', '.join(views)}. {remedy}"))
    return grids
