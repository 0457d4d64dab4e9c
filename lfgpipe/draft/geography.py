"""Where the sites are: their coordinates, the map grid of those, and their country."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from lfgpipe.base.frame import Array
from lfgpipe.base.paths import DATA
from lfgpipe.base.tables import countries, read_rows
from lfgpipe.draft import words
from lfgpipe.draft.entries import COLUMNS, READ, Choice, Draft, listed, quoted
from lfgpipe.draft.table import Field, Table
from lfgpipe.draft.traits import propose_column
from lfgpipe.ingest.table.numbers import degrees

_SAMPLE = 300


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


def _by_coordinates(table: Table) -> list[str]:
    """The countries whose bounding boxes hold nine in ten of the sites."""
    if not (axes := _axes(table)):
        return []
    north, east = _angles(axes[0], "NS"), _angles(axes[1], "EW")
    placed = ~np.isnan(north + east) & (north != 0)
    inside: dict[str, Array] = {}
    for country, (west, south, far_east, far_north) in _boxes():
        in_box = (west <= east) & (east <= far_east) & (south <= north) & (north <= far_north)
        inside[country] = inside.get(country, False) | in_box
    return [country for country, rows in inside.items() if placed.any() and rows[placed].mean() >= 0.9]


def _by_regions(table: Table) -> Choice | None:
    """The country of which the cells name three regions or more, and twice as many as of any other."""
    fields = [field for field in table.fields if field.means("region", "town") and field.is_text]
    texts = [*table.captions, *(text for field in fields for text in field.distinct[:_SAMPLE])]
    found = {(term.meaning, term.stem): text for text in texts for term in words.terms_in(text, "places")}
    ranked = [*Counter(country for country, _ in found).most_common(2), ("", 0), ("", 0)]
    (country, count), (_, next_count) = ranked[:2]
    if count < max(3, 2 * next_count):
        return None
    return Choice(country, f"The file names {listed([text for (c, _), text in found.items() if c == country], 3)}")


def _by_title(table: Table) -> Choice | None:
    for text in (*table.captions, table.file_name):
        spaced = f" {words.normalised(text)} "
        named = [code for code, row in countries().items() if f" {words.normalised(row['name'])} " in spaced]
        if len(named) == 1:
            return Choice(named[0], f"{quoted(text)} names it")
    return None


def _by_language(table: Table) -> Choice | None:
    """The country of a language that is mainly one country's."""
    texts = [cell for field in table.fields for cell in field.stack]
    stems = {(term.language, term.stem) for text in texts for term in words.terms_in(text)}
    for language, count in Counter(language for language, _ in stems).most_common(1):
        for country, row in words.places().items():
            if row["language"] == language and count >= 3:
                return Choice(country, "The headers are in its language")
    return None


def _country_column(table: Table) -> Field | None:
    known = {words.normalised(row[key]) for row in countries().values() for key in ("country", "iso2", "name")}
    fields = (field for field in table.fields if field.means("country") and not field.means("origin"))
    return next((f for f in fields if f.distinct and all(words.normalised(t) in known for t in f.distinct)), None)


def _candidates(table: Table) -> tuple[list[Choice], bool]:
    """The countries that the file points to, and whether it is sure of the first."""
    boxed = _by_coordinates(table)
    title = _by_title(table)
    signs = [sign for sign in (_by_regions(table), _by_language(table), title) if sign]
    signs = [sign for sign in signs if not boxed or sign.value in boxed]
    choices = {country: Choice(country, "Its bounding box holds the sites") for country in boxed}
    ranked = list(({sign.value: sign for sign in reversed(signs)}).values())[::-1]
    if ranked:
        # A title alone may name a state or a town: Georgia, New Mexico.
        is_sure = len(ranked) == 1 and (bool(boxed) or signs != [title])
        return ranked + [c for c in choices.values() if c.value not in {r.value for r in ranked}], is_sure
    return list(choices.values()), len(choices) == 1


def propose_country(draft: Draft, table: Table, given: str | None) -> str | None:
    """Returns the country if it is known, and is the same for all sites."""
    if column := _country_column(table):
        draft.guess((*COLUMNS, "country"), column.reference, f"{column.label} holds {listed(column.distinct, 3)}")
    if given:
        draft.guess(("country",), given, "Given with --country")
        return given
    if column:
        return column.distinct[0] if len(column.distinct) == 1 and column.distinct[0] in countries() else None
    choices, is_sure = _candidates(table)
    if is_sure:
        draft.guess(("country",), *choices[0])
        return str(choices[0].value)
    unknown = Choice(None, "unknown: the world's defaults")
    draft.ask(("country",), "In which country are the sites? Give its three-letter code.", [*choices[:6], unknown])
    return None


def _grids(country: str | None) -> list[Choice]:
    """The country's usual grids, and the zones of the Universal Transverse Mercator (UTM) system that cover it."""
    row = words.places().get(country or "")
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


def propose_coordinates(draft: Draft, table: Table, key: pd.Series, country: str | None) -> None:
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
        draft.guess((*COLUMNS, names[is_read.index(True)]), None, "It is of no use without the other coordinate")
