"""Projected coordinates in `latitude` (the northing) and `longitude` (the easting), made into degrees."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import as_mask
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.core.text import vocabulary
from lfgpipe.inputs.files.maps.crs import FAR_DEGREES, NEAR_DEGREES, Crs, look_like_degrees
from lfgpipe.inputs.files.maps.features import rows_in_words
from lfgpipe.inputs.tables.parsing import numbers
from lfgpipe.inputs.tables.parsing.values import Cells

NAMES = ("latitude", "longitude")
_LEAST_METRES = 1000
# X and Y are ambiguous, since some national grids have X to the north.
_OTHER_AXIS = {"latitude": "east", "longitude": "north"}


def _most(rows: Array, of: Array) -> bool:
    return bool((rows & of).sum() > of.sum() / 2)


@dataclass
class Coordinates:
    """The two columns of one table. `prepare` comes before their cells are parsed, and `convert` after."""

    columns: dict[str, Cells]
    titles: dict[str, str]
    lines: Array  # the row of each cell
    file: str
    setting: str
    crs: Crs | None = None

    @property
    def _place(self) -> str:
        return f"{self.file}, columns {' and '.join(repr(self.titles.get(name, name)) for name in NAMES)}"

    def prepare(self, code: str | None) -> None:
        """Set the coordinate system. A projected system lifts the columns' range limits."""
        given = [name for name in NAMES if name in self.columns]
        if not code or not given:
            return
        if len(given) == 1:
            raise InputError(
                f"{self.file}: `{self.setting}.crs` needs both coordinates, and the file gives only {given[0]}. "
                f"Map the northing to latitude and the easting to longitude under `{self.setting}.columns`."
            )
        self.crs = Crs.of(code, self.file, self.setting)
        for name in NAMES if self.crs.is_projected else ():
            self.columns[name].column = replace(self.columns[name].column, low=-inf, high=inf)

    def convert(self, parsed: dict[str, Array], problems: Problems) -> None:
        """Replace the two parsed columns by degrees. A point that cannot be right is a fault of its cell."""
        if self.crs:
            parsed["latitude"], parsed["longitude"] = self._degrees(self.crs, parsed, problems)
        elif all(name in self.columns for name in NAMES):
            self._refuse_metres(parsed["latitude"])

    def _refuse_metres(self, latitude: Array) -> None:
        filled = as_mask(self.columns["latitude"].text.is_valid())
        if not (filled & np.isnan(latitude)).any():
            return
        readings = [numbers.both_ways(self.columns[name].text, self.columns[name].typed) for name in NAMES]
        y, x = (np.fmin(abs(each.point), abs(each.comma)) for each in readings)
        projected = (np.maximum(x, y) > _LEAST_METRES) & (np.minimum(x, y) > 180)
        if _most(projected, of=x + y > 0):
            first = int(projected.argmax())
            example = " and ".join(self.columns[name].text[first].as_py() for name in NAMES)
            raise InputError(
                f"{self._place}: these look like projected coordinates, not degrees ({example} in row "
                f"{self.lines[first]}). Name their system, as in `{self.setting}.crs: EPSG:27700`, with the northing "
                f"as latitude and the easting as longitude. Or leave both unread: `latitude: null`, `longitude: null`."
            )

    def _refuse_other_system(self, crs: Crs, x: Array, y: Array, outside: Array, usable: Array) -> None:
        """Raise one error about the config if most points do not fit the coordinate system."""
        is_mislabelled = any(vocabulary.occurs_in(self.titles.get(n, ""), "titles", _OTHER_AXIS[n]) for n in NAMES)
        is_elsewhere = _most(outside > NEAR_DEGREES, of=usable)
        fits_swapped = is_elsewhere and _most(crs.places(y, x, self.file).degrees_outside <= NEAR_DEGREES, of=usable)
        if is_mislabelled or fits_swapped:
            raise InputError(
                f"{self._place}: the axes look swapped for {crs.name}. Map the northing to latitude and the easting "
                f"to longitude under `{self.setting}.columns`."
            )
        if _most(outside > FAR_DEGREES, of=usable):
            raise InputError(f"{self._place}: most points lie far outside {crs.area}. Correct `{self.setting}.crs`.")

    def _degrees(self, crs: Crs, parsed: dict[str, Array], problems: Problems) -> tuple[Array, Array]:
        x, y = parsed["longitude"], parsed["latitude"]
        given = ~np.isnan(x + y) & ((x != 0) | (y != 0))
        in_degrees = given & look_like_degrees(x, y) & crs.is_projected
        if _most(in_degrees, of=given):
            raise InputError(f"{self._place}: these look like degrees, not {crs.name}. Remove `{self.setting}.crs`.")
        usable, places = given & ~in_degrees, crs.places(x, y, self.file)
        self._refuse_other_system(crs, x, y, places.degrees_outside, usable)

        far = usable & (places.degrees_outside > FAR_DEGREES)
        self.columns["latitude"].faults += [
            (in_degrees, "out_of_range", f"looks like degrees, but the other rows are in {crs.name}. Convert it."),
            (far, "out_of_range", f"gives a point far outside {crs.area}. Correct both coordinates."),
        ]
        warnings = {
            "outside_crs_area": (
                usable & ~far & (places.degrees_outside > NEAR_DEGREES),
                f"the point lies outside {crs.area}. Check it, and `{self.setting}.crs`.",
            ),
            "half_coordinates": (
                ~given & ~(np.isnan(x) & np.isnan(y)),
                "a coordinate is missing or both are 0, so the place was read as unknown. Give both.",
            ),
        }
        for code, (rows, message) in warnings.items():
            if rows.any():
                words = f"In {rows_in_words(self.lines[rows])}, {message}"
                problems.note("warning", code, self.file, words, self.lines[rows][0], "latitude")
        return np.where(usable & ~far, places.latitude, np.nan), np.where(usable & ~far, places.longitude, np.nan)
