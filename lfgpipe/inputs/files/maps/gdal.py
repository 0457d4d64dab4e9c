"""Reading one layer through GDAL.

GDAL picks a driver by name and content, and some drivers open whatever a file refers to. So it is only given copies
under our own names in an empty folder, whose first bytes are those of a GeoPackage or a shapefile.
"""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from lfgpipe.core.errors import InputError
from lfgpipe.inputs.files import cell_grid as limits
from lfgpipe.inputs.files.cell_grid import refuse_past
from lfgpipe.inputs.files.maps.crs import gis_library
from lfgpipe.inputs.files.maps.features import Points, points_inside, rows_in_words


@dataclass(frozen=True)
class Layer:
    fields: pa.Table
    points: Points
    warnings: list[tuple[str, str]]  # as those of a grid


def _read(pyogrio: Any, path: Path, file: str, with_key: bool, options: dict[str, str]) -> Layer:
    shapely = gis_library("shapely", f"{file}: a layer of shapes")
    about = pyogrio.read_info(path, force_feature_count=True, **options)
    refuse_past(limits.MAX_COLUMNS, len(about["fields"]), "columns", file)
    refuse_past(limits.MAX_SHEET_CELLS, max(len(about["fields"]), 1) * about["features"], "cells", file)
    _, fields = pyogrio.read_arrow(path, read_geometry=False, return_fids=with_key, **options)
    if not about["geometry_type"]:
        nowhere = np.full(len(fields), np.nan)
        return Layer(fields, Points(nowhere, nowhere, None), [])
    # Not through Arrow, because only this way are curves made into lines.
    _, _, binary, _ = pyogrio.raw.read(path, columns=[], force_2d=True, **options)
    if len(binary) != len(fields) and fields.num_columns:
        raise InputError(f"{file}: it has {len(binary):,} shapes but {len(fields):,} rows. Export it again.")
    shapes = shapely.from_wkb(binary, on_invalid="fix")
    broken = np.flatnonzero(shapely.is_missing(shapes) & binary.astype(bool)) + 1
    message = f"The geometry of {rows_in_words(broken)} is not valid and was read as unknown. Correct it."
    found = [("geometry_not_read", message)] if len(broken) else []
    return Layer(fields, Points(*points_inside(shapes, file), about["crs"]), found)


def read_layer(path: Path, file: str, with_key: bool = False, **options: str) -> Layer:
    """`with_key` adds the table's primary key as a field, and `options` are pyogrio's."""
    pyogrio = gis_library("pyogrio", f"{file}: a GeoPackage or shapefile")
    faults = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError, IndexError, OSError)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL remarks on matters of form, such as a height that is dropped
            return _read(pyogrio, path, file, with_key, options)
    except faults as fault:
        reason = str(fault).replace(str(path.parent), "").partition(";")[0][:200]
        raise InputError(f"{file}: cannot be opened ({reason}). It may be damaged: export it again.") from None
