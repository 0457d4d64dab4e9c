"""What the page's panel shows of a site: its curves, its emission under each model, and where each value is from."""

import base64
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, partial
from itertools import groupby
from math import isclose
from operator import attrgetter
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.config.schema import Config
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.origins import FROM_GAS_TABLE, FROM_WASTE_TABLE, GIVEN, OriginKind
from lfgpipe.models import MODELS
from lfgpipe.outputs.chapter.parameters import origin_words
from lfgpipe.outputs.wording import correction_words
from lfgpipe.outputs.wording.correction_words import Listed
from lfgpipe.outputs.wording.parameter_words import WASTE_ORIGINS, parameter_label, parameter_value, without_names
from lfgpipe.results import sql
from lfgpipe.results.reading import Results

_SQL = sql.named("site_table")
MOST_PARAMETERS, MOST_INPUT_ROWS, MOST_SPANS = 120_000, 200_000, 8
CURVES = ("ch4_generated_t", "ch4_recovered_t", "ch4_emitted_t")
_LEAST_EXPONENT = -20
_INPUT_NAMES = {
    "cells": "Cells", "waste": "Yearly waste", "gas": "Gas data", "projects": "Projects",
    "reported_emissions": "Reported emissions", "national_waste": "National series",
    "stocks": "Waste derived from the growth of the waste in place",
}  # fmt: skip
_WASTE_ORIGINS = WASTE_ORIGINS | {
    name: f"{WASTE_ORIGINS[name]}, as far as any national series leaves room" for name in ("cast_back", "cast_forward")
}
_INPUT_OF_SOURCE = {FROM_WASTE_TABLE.source: "waste", FROM_GAS_TABLE.source: "gas"}
_OF_READING = ("lfg_m3_per_h", "methane_fraction", "ch4_density_kg_per_m3")
OWN_ROW = ""  # in place of an origin: the site's row in the list, which the page knows
Entry = tuple[str, str, str]  # a label, a value and an origin


class InputRow(NamedTuple):
    input: str
    cell: str | None
    year: int | None
    file: str
    row: int | None
    column: str | None
    sites: int  # that share the row


class Parameter(NamedTuple):
    """A row of the query `parameters`."""

    place: int
    is_listed: bool
    name: str
    brackets: str  # the cell and the year, as they follow the name
    cell: str | None
    year: int | None
    value: float | None
    text: str | None
    origin: str
    origin_kind: str
    source: str


def packed(tonnes: Array) -> str:
    """Tonnes to three significant digits, as Base64 of 16-bit codes. `unpacked` in format.js reads them."""
    is_positive = tonnes >= 10.0 ** (_LEAST_EXPONENT + 3)
    positive = np.where(is_positive, tonnes, 1)
    exponent = np.floor(np.log10(positive)) - 2
    codes = (exponent - _LEAST_EXPONENT) * 900 + np.round(positive / 10**exponent) - 100
    return base64.b64encode(np.where(is_positive, codes, 0).astype("<u2").tobytes()).decode()


def _spans(numbers: Iterable[int]) -> str:
    """Whole numbers as "3, 7–9"."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0])]
    spans = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    rest = sum(map(len, runs[MOST_SPANS:]))
    return ", ".join(spans[:MOST_SPANS]) + (f" and {rest:,} more" if rest else "")


def place_words(rows: Iterable[tuple[str, int | None]]) -> str:
    """Files and rows as "waste.csv, rows 3–9"."""
    by_file: dict[str, set[int]] = defaultdict(set)
    for file, row in rows:
        by_file[file] |= set() if row is None else {row}
    return "; ".join(
        f"{file}, row{'s' if len(numbers) > 1 else ''} {_spans(numbers)}" if numbers else file
        for file, numbers in by_file.items()
    )


def _places(rows: list[InputRow]) -> str:
    sites = max((each.sites for each in rows), default=1)
    return place_words((each.file, each.row) for each in rows) + (f", shared by {sites} sites" if sites > 1 else "")


def curves(results: Results) -> dict[int, list[Any]]:
    """A site's place → [the year before its first gas, its three curves from then on, packed]."""
    rows = results.query(_SQL["curves"])
    first, last = results.config.years
    length = last - first + 1
    tonnes = rows[list(CURVES)].to_numpy().reshape(-1, length, len(CURVES)).transpose(0, 2, 1)  # site, curve, year
    starts = np.maximum((tonnes > 0).any(axis=1).argmax(axis=1) - 1, 0)
    return {
        place: [first + start, *(packed(curve[start:]) if curve.any() else "" for curve in of_site)]
        for place, start, of_site in zip(rows["place"][::length], starts.tolist(), tonnes, strict=True)
    }


def by_model(results: Results) -> dict[int, str]:
    """A site's place → its emission in the report year under each model, packed."""
    rows, count = results.query(_SQL["by_model"]), len(results.config.models)
    tonnes = rows["ch4_emitted_t"].to_numpy().reshape(-1, count)
    return dict(zip(rows["place"][::count], map(packed, tonnes), strict=True))


def _not_in_a_row(config: Config, table: str, name: str) -> str | None:
    """The origin of a column that `read` sets to one value, or looks up in a second file."""
    given = config.read[table].columns.get(name) if table in config.read else None
    if given and given.value is not None:
        return f"The run's settings: read.{table}.columns"
    return f"Looked up in {PurePath(given.lookup.file).name}" if given and given.lookup else None


def _given_in(config: Config, used: Parameter, rows: list[InputRow]) -> str | None:
    """The file and rows of a value that the user's tables give, or None for any other value."""
    if used.origin_kind == OriginKind.SITE:
        if not used.is_listed:
            return "Derived: from the inputs that this row is made from"
        own = _not_in_a_row(config, "sites", used.name) or _places([each for each in rows if each.column == used.name])
        of_cell = _places([each for each in rows if each.input == "cells" and each.cell == used.cell])
        return f"{of_cell}, or else {own or 'the row of the site'}" if of_cell else own or OWN_ROW
    if used.origin_kind == OriginKind.SERIES:
        return "The national series"
    if not (
        name := "reported_emissions" if used.origin_kind == OriginKind.REPORT else _INPUT_OF_SOURCE.get(used.source)
    ):
        return None
    of_input = [each for each in rows if each.input == name and each.cell in (used.cell, None)]
    of_year = [each for each in of_input if each.year == used.year]
    return _not_in_a_row(config, name, used.name) or _places(of_year or of_input) or None


def _rounded(value: float, kind: str) -> float:
    """A value that the user gave keeps its digits. Any other has four, or its whole units."""
    if kind in GIVEN and abs(value) < 1000:
        return float(f"{value:.6g}")
    return round(value) if abs(value) >= 1000 else float(f"{value:.4g}")


def _table_entry(rows: list[InputRow]) -> Entry:
    """The name of one input table, the years of a site's rows in it, and where they stand."""
    return _INPUT_NAMES[rows[0].input], _spans(each.year for each in rows if each.year), _places(rows)


def _once_if_shared(entries: dict[Parameter, Entry]) -> list[Entry]:
    """Each entry with its cell and year. A value that all of a site's cells share is listed once."""
    cells, having = {used.cell for used in entries if used.cell}, defaultdict(set)
    for used, entry in entries.items():
        having[entry, used.year].add(used.cell)
    listed: dict[Entry, None] = {}
    for used, (label, value, origin) in entries.items():
        is_shared = having[(label, value, origin), used.year] == cells
        brackets = used.brackets if not is_shared else f" [from {used.year}]" if used.year else ""
        listed[label + brackets, value, origin] = None
    return list(listed)


def _is_behind(correction: Listed, used: Parameter) -> bool:
    """Whether a parameter has its value from the correction. A reading's methane follows from its flow and share."""
    if used.origin_kind == OriginKind.METER and used.source == FROM_GAS_TABLE.source:
        return correction.year == used.year and correction.name in _OF_READING
    if correction.name != used.name or not (used.origin_kind == OriginKind.SITE or used.source in _INPUT_OF_SOURCE):
        return False
    if correction.value is None or used.value is None:
        return correction.year is None
    return isclose(correction.value, used.value) and used.year in (correction.year, None)


def _corrections(results: Results) -> dict[int | None, list[Listed]]:
    """A site's place → the corrections that were applied to it."""
    places, found = dict(results.execute("SELECT site_id, place FROM detailed").fetchall()), defaultdict(list)
    for each in (each for each in correction_words.listed(results) if each.is_applied):
        found[places.get(each.site_id)].append(each)
    return found


def values(results: Results) -> dict[int, list[Entry]]:
    """A site's place → its input tables, its waste up to the report year, and its parameters."""
    model = MODELS.get(results.config.headline.modelled_by.id)
    label, value_words = cache(partial(parameter_label, model=model)), cache(parameter_value)
    source_words = cache(lambda kind, source, text: without_names(origin_words(kind, source, text)))
    inputs: dict[int, list[InputRow]] = defaultdict(list)
    for place, *row in results.execute(_SQL["input_rows"], most=MOST_INPUT_ROWS).fetchall():
        inputs[place].append(InputRow(*row))
    waste = defaultdict(list)
    for place, origin, waste_t, years in results.execute(_SQL["waste"]).fetchall():
        waste[place].append((f"Waste of {_spans(years)}", f"{waste_t:,.0f} t", _WASTE_ORIGINS[origin]))
    found, corrections = {}, _corrections(results)
    parameters = map(Parameter._make, results.execute(_SQL["parameters"], most=MOST_PARAMETERS).fetchall())
    for place, of_site in groupby(parameters, attrgetter("place")):
        entries = {}
        for used in of_site:
            origin = _given_in(results.config, used, inputs[place])
            if behind := [(each.file, each.row) for each in corrections[place] if _is_behind(each, used)]:
                origin = ". ".join(filter(None, [origin, f"Corrected in {place_words(behind)}"]))
            elif origin is None:
                origin = source_words(used.origin_kind, used.source, used.origin)
            value = value_words(used.name, used.text or _rounded(used.value or 0, used.origin_kind))
            entries[used] = label(used.name), value, origin
        by_input = groupby(inputs[place], attrgetter("input"))
        tables = [_table_entry(list(rows)) for name, rows in by_input if name in _INPUT_NAMES]
        tables += [(f"Correction: {each.what}", each.change, each.origin) for each in corrections[place]]
        found[place] = [*tables, *waste[place], *_once_if_shared(entries)]
    return found
