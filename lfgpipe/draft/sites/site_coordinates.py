"""The sites' coordinates, and the map grid of those that are not in degrees."""

import gzip
import json
import re
from collections import Counter
from functools import cache

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.parameter_tables import read_rows
from lfgpipe.core.paths import DATA
from lfgpipe.draft import meanings
from lfgpipe.draft.entries import COLUMNS, READ, Choice, Draft, listed, quoted
from lfgpipe.draft.sites.traits import propose_column
from lfgpipe.draft.table import Field, Table
from lfgpipe.inputs.tables.parsing.numbers import degrees

_SAMPLE = 300
_SAME_BOX_DEGREES = 0.05


def _angles(field: Field, sides: str) -> Array:
    """Decimal degrees, or the metres of a map grid. NaN for any other cell."""
    point, comma = field.readings.point, field.readings.comma
    values = np.where(np.isnan(point), comma, point)
    unread = np.isnan(values) & field.filled
    values[unread] = [degrees(text, sides) for text in field.cells[unread]]
    return values


def _axis(table: Table, name: str, grid_name: str, sides: str) -> Field | None:
    """The column of one coordinate, in degrees if the file has them."""
    fields = [f for f in table.fields if f.means(name) and not f.means("origin")]
    fields += [f for f in table.fields if f.means(grid_name) and not f.means("waste", "amount", "year", "population")]
    fields = [field for field in fields if field.mostly(~np.isnan(_angles(field, sides)))]
    return min(fields, key=lambda field: _is_projected(field, sides), default=None)


def _is_projected(field: Field, sides: str) -> bool:
    return field.mostly(np.abs(_angles(field, sides)) > 1000)


def _axes(table: Table) -> tuple[Field, Field] | None:
    north, east = _axis(table, "latitude", "north", "NS"), _axis(table, "longitude", "east", "EW")
    return (north, east) if north and east and north is not east else None


def _boxes() -> list[tuple[str, list[float]]]:
    rows = read_rows(DATA / "geo" / "country_boxes.csv")
    return [(row["country"], [float(row[side]) for side in ("west", "south", "east", "north")]) for row in rows]


def _points(table: Table) -> tuple[Array, Array]:
    """(latitudes, longitudes) of the rows that have both."""
    if not (axes := _axes(table)):
        return np.empty(0), np.empty(0)
    north, east = _angles(axes[0], "NS"), _angles(axes[1], "EW")
    placed = ~np.isnan(north + east) & (north != 0)
    return north[placed], east[placed]


def countries_around(table: Table) -> list[str]:
    """The countries whose bounding boxes hold nine in ten of the sites."""
    north, east = _points(table)
    inside: dict[str, Array] = {}
    for country, (west, south, far_east, far_north) in _boxes():
        in_box = (west <= east) & (east <= far_east) & (south <= north) & (north <= far_north)
        inside[country] = inside.get(country, False) | in_box
    return [country for country, rows in inside.items() if len(rows) and rows.mean() >= 0.9]


def _is_inside(ring: Array, north: Array, east: Array) -> Array:
    """Point-in-polygon test by ray casting to the east."""
    (x0, y0), (x1, y1) = ring.T[:, :, None], np.roll(ring, 1, axis=0).T[:, :, None]
    crosses = (y0 > north) != (y1 > north)
    is_east = ((x0 - east) * (y1 - y0) + (north - y0) * (x1 - x0)) * np.sign(y1 - y0) > 0
    return np.asarray((crosses & is_east).sum(axis=0) % 2 == 1)


@cache
def _outlines() -> list[tuple[str, Array]]:
    """(country, ring) for the world map, largest first. Rings are matched to countries by bounding box."""
    codes, boxes = zip(*_boxes(), strict=True)
    sides, named = np.array(boxes), []
    for ring in map(np.array, json.loads(gzip.decompress((DATA / "geo" / "outlines.json.gz").read_bytes()))):
        gaps = np.abs(sides - [*ring.min(axis=0), *ring.max(axis=0)]).max(axis=1)
        if gaps.min() < _SAME_BOX_DEGREES:
            named.append((codes[gaps.argmin()], ring))
    return sorted(named, key=lambda each: -np.ptp(each[1], axis=0).prod())


def countries_under(table: Table) -> Counter[str]:
    """Country → how many of a sample of the sites its outline holds. A site on the coast may be in none."""
    north, east = (axis[:: len(axis) // _SAMPLE + 1] for axis in _points(table))
    found = np.full(len(north), "", dtype=object)
    for country, ring in _outlines() if len(north) else ():
        if ring[:, 1].min() <= north.max() and north.min() <= ring[:, 1].max():
            found[_is_inside(ring, north, east)] = country
    return Counter(filter(None, found))


def _grids(country: str | None) -> list[Choice]:
    """The country's usual grids, and the zones of the Universal Transverse Mercator (UTM) system that cover it."""
    row = meanings.places().get(country or "")
    choices = [Choice(code, "a usual grid of the country") for code in (row["grids"].split() if row else ())]
    boxes = [box for code, box in _boxes() if code == country]
    if boxes:
        west, south, east, north = max(boxes, key=lambda box: (box[2] - box[0]) * (box[3] - box[1]))
        base, side = (32600, "north") if south + north > 0 else (32700, "south")
        zones = range(int((west + 180) // 6) + 1, min(int((east + 180) // 6) + 1, 60) + 1)
        choices += [Choice(f"EPSG:{base + zone}", f"UTM zone {zone} {side}") for zone in zones]
    return list({choice.value: choice for choice in choices}.values())[:12]


def _propose_grid(draft: Draft, axes: tuple[Field, Field], table: Table, country: str | None) -> None:
    texts = [*axes[0].stack, *axes[1].stack, *table.captions]
    if named := next(filter(None, (re.search(r"EPSG\W*(\d{4,5})", text, re.IGNORECASE) for text in texts)), None):
        draft.guess((*READ, "crs"), f"EPSG:{named[1]}", f"{quoted(named.string)} names it")
        return
    text = (
        f"{axes[1].label} and {axes[0].label} are metres of a map grid. Which? "
        "If you cannot tell, delete this line and those of latitude and longitude."
    )
    draft.ask((*READ, "crs"), text, _grids(country))


def propose(draft: Draft, table: Table, key: pd.Series, country: str | None) -> None:
    if not (axes := _axes(table)):
        return
    names = ("latitude", "longitude")
    for name, field in zip(names, axes, strict=True):
        odd = field.cells[field.filled & np.isnan(_angles(field, "NS" if name == "latitude" else "EW"))].unique()
        why = f"{field.label} holds {listed(field.distinct[:1])}" + (
            f"; {len(odd)} texts are unknown" if len(odd) else ""
        )
        propose_column(draft, name, field, key, why, dict.fromkeys(odd[:50]))
    entries = [draft.entries[(*COLUMNS, name)] for name in names]
    is_read = [not entry.text and entry.choices[0].value is not None for entry in entries]
    if all(is_read) and _is_projected(axes[0], "NS"):
        _propose_grid(draft, axes, table, country)
    elif any(is_read) and not all(is_read):
        draft.guess((*COLUMNS, names[is_read.index(True)]), None, "Not usable without the other coordinate")
