"""GeoJSON. It is parsed as plain JSON, so that nothing it refers to is ever opened."""

import json
import math
import re
from typing import Any

import numpy as np
import pyarrow as pa

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.errors import InputError
from lfgpipe.inputs.files import cell_grid as limits
from lfgpipe.inputs.files.cell_grid import Grid, cell_text, refuse_past, trimmed
from lfgpipe.inputs.files.encoding import Encoding, find_encoding, not_valid
from lfgpipe.inputs.files.maps.crs import gis_library
from lfgpipe.inputs.files.maps.features import WGS_84, Points, add_points, points_inside

Json = dict[str, Any]

# In any encoding, once the zero bytes are out, and after any comment. A header such as [id] or {name} does not match.
_START = re.compile(rb'[\xef\xbb\xbf\xfe\xff\x1e]*\s*((//|#|```)[^\n]*\n\s*)*(\{\s*("[^"]*"\s*:|\})|\[\s*[\[{\]])')
_CRS_NAME = re.compile(r"(?:.*[:/])?(EPSG|ESRI|OGC)[:/](?:[\d.]*[:/])?(\w+)", re.IGNORECASE)


def is_json(data: bytes) -> bool:
    return bool(_START.match(data[:4096].replace(b"\0", b"")))


def _parsed(data: bytes, encoding: Encoding, file: str, setting: str) -> Any:
    try:
        return json.loads(data.decode(encoding.name).lstrip("\ufeff"), strict=False)
    except UnicodeError:
        raise not_valid(encoding.name, file, setting) from None
    except json.JSONDecodeError as fault:
        place = f"{file}, line {fault.lineno}, character {fault.colno}"
        raise InputError(f"{place}: not valid JSON ({fault.msg}). Export it again as GeoJSON or CSV.") from None
    except (ValueError, RecursionError):
        raise InputError(f"{file}: JSON too deep or with too long a number. Export it as GeoJSON or CSV.") from None


def _features(content: Any, file: str) -> list[Json]:
    kind = content.get("type") if isinstance(content, dict) else None
    features = [content] if kind == "Feature" else content.get("features") if kind == "FeatureCollection" else None
    if not isinstance(features, list):
        raise InputError(
            f"{file}: this is JSON, but not a FeatureCollection of GeoJSON, the only JSON that is read. "
            "Export it as GeoJSON or CSV."
        )
    for row, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise InputError(f"{file}, row {row}: not a feature with properties. Export the file again.")
    return features


def _stated_crs(content: Json, file: str, reading: ReadOptions, setting: str) -> str | None:
    """Today's GeoJSON is in degrees, but that of 2008 may name another system."""
    if not (stated := content.get("crs")):
        return None
    properties = stated.get("properties") if isinstance(stated, dict) else {"name": stated}
    properties = properties if isinstance(properties, dict) else {}
    if named := _CRS_NAME.fullmatch(str(properties.get("name") or f"EPSG:{properties.get('code', '')}")[:200]):
        code = f"{named[1]}:{named[2]}".upper()
        return WGS_84 if code == "OGC:CRS84" else code
    if reading.crs:
        return None
    raise InputError(
        f"{file}: its `crs` is a link or a name that is not known, and no link is followed. "
        f"Set `{setting}.crs` to the system's code, such as EPSG:27700."
    )


def _fields(features: list[Json], file: str, sheet: str) -> Grid:
    """A feature's own id is the column `id`, unless a property has that name."""
    records = [
        ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {}) for feature in features
    ]
    names = list(dict.fromkeys(name for record in records for name in record))
    refuse_past(limits.MAX_COLUMNS, len(names), "columns", file)
    refuse_past(limits.MAX_SHEET_CELLS, len(names) * len(records), "cells", file)
    columns, typed = [], []
    for name in names:
        cells = [name, *(record.get(name) for record in records)]
        # JSON can spell half a character, which Arrow does not hold.
        texts = [None if cell is None else cell_text(cell).encode("utf-8", "replace") for cell in cells]
        columns.append(trimmed(pa.array(texts, pa.large_string())))
        typed.append(np.array([type(cell) in (float, int) for cell in cells]))
    return Grid(sheet, columns, np.arange(len(records) + 1), typed)


def _broken_geometry(file: str, row: int) -> InputError:
    return InputError(f"{file}, row {row}, column 'geometry': not a valid geometry. Correct it, or make it null.")


def _point(position: Any, file: str, row: int) -> tuple[float, float]:
    if position in (None, [], [None, None]):
        return math.nan, math.nan
    if not isinstance(position, list):
        raise _broken_geometry(file, row)
    try:
        x, y, *_ = position
        return float(x), float(y)
    except (TypeError, ValueError, OverflowError):
        raise _broken_geometry(file, row) from None


def _shape(geometry: Json, file: str, row: int) -> Any:
    shapely = gis_library("shapely", f"{file}: a geometry other than a point")
    try:
        return shapely.geometry.shape(geometry)
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError):
        raise _broken_geometry(file, row) from None


def _coordinates(features: list[Json], file: str) -> Array:
    """The x and the y of each feature. Points need no library."""
    coordinates = np.full((2, len(features)), np.nan)
    shapes = {}
    for index, feature in enumerate(features):
        geometry = feature.get("geometry")
        if isinstance(geometry, dict) and geometry.get("type") == "Point":
            coordinates[:, index] = _point(geometry.get("coordinates"), file, index + 1)
        elif geometry:
            shapes[index] = _shape(geometry, file, index + 1)
    if shapes:
        coordinates[:, list(shapes)] = points_inside(np.array(list(shapes.values()), dtype=object), file)
    return coordinates


def read_geojson(data: bytes, file: str, sheet: str, reading: ReadOptions, setting: str) -> Grid:
    """The features as rows, counted from 1."""
    encoding = Encoding(reading.encoding) if reading.encoding else find_encoding(data, file, reading.run.country)
    content = _parsed(data, encoding, file, setting)
    features = _features(content, file)
    grid = _fields(features, file, sheet)
    grid.notes.append("GeoJSON")
    grid.note_encoding(encoding, setting)
    x, y = _coordinates(features, file)
    return add_points(grid, Points(x, y, _stated_crs(content, file, reading, setting)), file, reading, setting)
