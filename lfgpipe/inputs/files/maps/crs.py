"""Coordinate reference systems (CRS): from a file's own coordinates to degrees of WGS 84."""

import importlib
import re
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.errors import InputError

# A grid is often used beyond its stated area, as one UTM zone is for a whole country. Both margins are our own.
NEAR_DEGREES = 1.0
FAR_DEGREES = 15.0
_DIGITS = 8  # a millimetre
# The ways in which a definition can make PROJ open a file or an address
_NAMES_FILE = re.compile(r"PARAMETERFILE|PROJ4_GRIDS|(grids|init|file|model)\s*=(?!@null(\s|\"))", re.IGNORECASE)


def gis_library(name: str, needed_for: str) -> ModuleType:
    """Import a library of the extra `gis`. `needed_for` starts the message if it is not installed."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{needed_for} needs the extra `gis`, which is not installed ({name} is missing). Run "
            "`pip install pyogrio pyproj shapely`, or `make setup` in a checkout. Or give a CSV file with degrees."
        ) from None


def refuse_linked(definition: str, file: str, setting: str) -> None:
    """Raises InputError for a definition that refers to another file."""
    if _NAMES_FILE.search(definition):
        raise InputError(
            f"{file}: its coordinate system refers to another file, which is not opened. "
            f"Save the layer in EPSG:4326, or with no coordinate system and set `{setting}.crs`."
        )


@dataclass(frozen=True)
class Places:
    """Points in degrees; NaN where the transformation fails."""

    longitude: Array
    latitude: Array
    degrees_outside: Array  # of the CRS's area of use; infinite where the transformation fails


@dataclass(frozen=True)
class Crs:
    """A geographic or projected coordinate reference system."""

    system: Any  # pyproj's

    @classmethod
    def of(cls, definition: str, place: str, setting: str) -> "Crs":
        """From a code such as EPSG:27700, or from well-known text. `place` starts a message."""
        pyproj = gis_library("pyproj", f"{place}: a coordinate system")
        is_code = re.fullmatch(r"\w+:\w+", definition)
        remedy = f"Set `{setting}.crs` to the code of the file's coordinate system, such as EPSG:27700."
        try:
            system = pyproj.CRS.from_authority(*definition.split(":")) if is_code else pyproj.CRS.from_wkt(definition)
        except pyproj.exceptions.CRSError:
            raise InputError(f"{place}: '{definition[:60]}' is not a known coordinate system. {remedy}") from None
        if not (system.is_projected or system.is_geographic):
            raise InputError(f"{place}: '{system.name}' does not place points on a map. {remedy}")
        # A shapefile's definition has no area of use, but the register's entry for it has.
        code = None if system.area_of_use else system.to_authority(min_confidence=90)
        return cls(pyproj.CRS.from_authority(*code) if code else system)

    @property
    def name(self) -> str:
        return str(self.system.name)

    @property
    def is_projected(self) -> bool:
        return bool(self.system.is_projected)

    @property
    def area(self) -> str:
        """The system's name and bounds, for messages."""
        west, south, east, north = self._bounds
        return f"{self.name} (latitude {south:g} to {north:g}, longitude {west:g} to {east:g})"

    @property
    def _bounds(self) -> tuple[float, float, float, float]:
        area = self.system.area_of_use
        return area.bounds if area else (-180, -90, 180, 90)

    def _degrees_outside(self, longitude: Array, latitude: Array) -> Array:
        west, south, east, north = self._bounds
        width = east - west if east >= west else east - west + 360
        from_west = (longitude - west) % 360
        sideways = np.minimum(from_west - width, 360 - from_west)
        return np.maximum.reduce([sideways, south - latitude, latitude - north, np.zeros(len(latitude))])

    def _transformed(self, x: Array, y: Array, place: str) -> Array:
        """Transform to WGS 84 with the network off, so that results are reproducible and nothing is fetched."""
        import pyproj

        was_enabled = pyproj.network.is_network_enabled()
        pyproj.network.set_network_enabled(False)
        try:
            transformer = pyproj.Transformer.from_crs(self.system, "EPSG:4326", always_xy=True)
            return np.array(transformer.transform(x.tolist(), y.tolist()))
        except pyproj.exceptions.ProjError:
            raise InputError(f"{place}: '{self.name}' cannot be converted to degrees. Use EPSG:4326.") from None
        finally:
            pyproj.network.set_network_enabled(was_enabled)

    def places(self, x: Array, y: Array, place: str) -> Places:
        """Convert points to degrees. `x` is the easting or longitude, whatever the system's own axis order."""
        degrees = self._transformed(x, y, place)
        on_earth = np.isfinite(degrees).all(axis=0) & (np.abs(degrees[1]) <= 90)
        longitude, latitude = np.where(on_earth, degrees, np.nan).round(_DIGITS)
        return Places(longitude, latitude, np.where(on_earth, self._degrees_outside(longitude, latitude), np.inf))


def look_like_degrees(x: Array, y: Array) -> Array:
    """Which points are in the range of degrees. No landfill lies within 180 m of a grid's origin."""
    return (np.abs(x) <= 180) & (np.abs(y) <= 180)
