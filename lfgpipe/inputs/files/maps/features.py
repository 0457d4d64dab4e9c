"""A layer of a map as a grid: its fields, and a point for each feature as `latitude` and `longitude`."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.errors import InputError
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.files.maps.crs import FAR_DEGREES, NEAR_DEGREES, Crs, gis_library, look_like_degrees

WGS_84 = "EPSG:4326"


@dataclass(frozen=True)
class Points:
    """A point for each feature; NaN where it has no geometry."""

    x: Array
    y: Array
    crs: str | None  # as the file states it: a code or well-known text

    @property
    def known(self) -> Array:
        return ~np.isnan(self.x) & ~np.isnan(self.y)


def points_inside(shapes: Array, file: str) -> tuple[Array, Array]:
    """The x and y of a point on each of shapely's shapes. The centroid of a bent outline could lie outside it."""
    shapely = gis_library("shapely", f"{file}: a layer of shapes")
    points = shapely.point_on_surface(shapes)
    points[shapely.is_empty(points)] = None
    return shapely.get_x(points), shapely.get_y(points)


def rows_in_words(rows: Array) -> str:
    more = f" and {len(rows) - 10:,} more" if len(rows) > 10 else ""
    return f"row{'s' if len(rows) > 1 else ''} {', '.join(map(str, rows[:10]))}{more}"


def _is_read(reading: ReadOptions) -> bool:
    """Whether the geometry is used. The config may take the coordinates from fields, or leave them unread."""
    source = reading.columns.get("latitude")
    return not source or not (source.unread or source.names_source) or source.references == ["latitude"]


def _warn_if_overruled(grid: Grid, stated: str, crs: Crs, setting: str) -> None:
    with suppress(InputError):  # a system that is not known is the reason to name another
        if (own := Crs.of(stated, "", setting)).name != crs.name:
            message = f"The file says that it is in {own.name}, but `{setting}.crs` has it read in {crs.name}."
            grid.warnings.append(("crs_overruled", f"{message} Remove the key if the file is right."))


def _in_degrees(grid: Grid, points: Points, crs: Crs, place: str, setting: str) -> tuple[Array, Array]:
    """The latitudes and longitudes."""
    remedy = f"If the file states the wrong system, set `{setting}.crs`."
    rows, known = grid.lines[1:], points.known
    if crs.is_projected and look_like_degrees(points.x, points.y)[known].all():
        raise InputError(f"{place}: the geometry looks like degrees, but is said to be in {crs.name}. {remedy}")
    places = crs.places(points.x, points.y, place)
    far = known & (places.degrees_outside > FAR_DEGREES)
    if far.sum() > known.sum() / 2:
        raise InputError(f"{place}, {rows_in_words(rows[far])}: the geometry lies far outside {crs.area}. {remedy}")
    near = known & ~far & (places.degrees_outside > NEAR_DEGREES)
    for outside, outcome in ((near, "lies outside"), (far, "was read as unknown, since it lies far outside")):
        if outside.any():
            message = f"The geometry of {rows_in_words(rows[outside])} {outcome} {crs.area}. Check it. {remedy}"
            grid.warnings.append(("outside_crs_area", message))
    grid.notes.append(f"geometry converted from {crs.name}")
    return np.where(far, np.nan, places.latitude), np.where(far, np.nan, places.longitude)


def _put_column(grid: Grid, name: str, numbers: Array) -> None:
    """Add a coordinate column. A field of the same name is used only for features without geometry."""
    assert grid.typed is not None
    numbers = np.concatenate([[np.nan], numbers])
    text, typed = pa.array(numbers, from_pandas=True).cast(pa.large_string()), ~np.isnan(numbers)
    titles = [plain(title) for title in grid.row(0)]
    if name in titles:
        position = titles.index(name)
        grid.columns[position] = pc.coalesce(text, grid.columns[position])
        grid.typed[position] = typed | grid.typed[position]
        grid.notes.append(f"the field {name} only where there is no geometry")
    else:
        grid.columns.append(pa.concat_arrays([pa.array([name], pa.large_string()), text[1:]]))
        grid.typed.append(typed)


def add_points(grid: Grid, points: Points, file: str, reading: ReadOptions, setting: str) -> Grid:
    """Add the points as columns in degrees. An unstated or overruled system leaves them unconverted."""
    if not points.known.any():
        return grid
    latitude, longitude = points.y, points.x
    place = f"{file} [{grid.sheet}]" if grid.sheet else file
    stated = points.crs if _is_read(reading) else None
    if stated and reading.crs:
        _warn_if_overruled(grid, stated, Crs.of(reading.crs, place, setting), setting)
    elif stated and stated != WGS_84:
        latitude, longitude = _in_degrees(grid, points, Crs.of(stated, place, setting), place, setting)
    _put_column(grid, "latitude", latitude)
    _put_column(grid, "longitude", longitude)
    return grid
