"""What the page's panel shows of a site: its curves, its emission under each model, and where each value is from."""

import base64
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, partial
from itertools import groupby
from math import isclose
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.origins import FROM_GAS_TABLE, FROM_WASTE_TABLE, GIVEN, OriginKind
from lfgpipe.models import MODELS
from lfgpipe.outputs.chapter.parameters import origin_words
from lfgpipe.outputs.wording import correction_words
from lfgpipe.outputs.wording.correction_words import Listed
from lfgpipe.outputs.wording.parameter_words import parameter_label, parameter_value, without_names
from lfgpipe.results import sql
from lfgpipe.results.reading import Results

_SQL = sql.named("site_table")
MOST_PARAMETERS, MOST_INPUT_ROWS, MOST_SPANS = 120_000, 200_000, 8
CURVES = ("ch4_generated_t", "ch4_recovered_t", "ch4_emitted_t")
_LEAST_EXPONENT = -20
_INPUT_NAMES = {
    "cells": "Cells", "waste": "Yearly waste", "gas": "Gas readings", "projects": "Projects",
    "reported_emissions": "Reported emissions", "national_waste": "National series",
}  # fmt: skip
_INPUT_OF_SOURCE = {FROM_WASTE_TABLE.source: "waste", FROM_GAS_TABLE.source: "gas"}
_INPUT_OF_KIND: dict[str, str] = {OriginKind.REPORT: "reported_emissions", OriginKind.SERIES: "national_waste"}
_OF_READING = ("lfg_m3_per_h", "methane_fraction", "ch4_density_kg_per_m3")
OWN_ROW = ""  # in place of an origin: the site's row in the list, which the page knows
Entry = tuple[str, str, str]  # a label, a value and an origin


class InputRow(NamedTuple):
    input: str
    cell: str | None
    year: int | None
    file: str
    row: int | None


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


def _places(rows: Iterable[InputRow]) -> str:
    return place_words((each.file, each.row) for each in rows)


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


def _given_in(kind: str, source: str, cell: str | None, year: int | None, rows: list[InputRow]) -> str | None:
    """The file and rows of a value that the user's tables give, or None for any other value."""
    if kind == OriginKind.SITE:
        of_cell = _places(each for each in rows if each.input == "cells" and each.cell == cell)
        return f"{of_cell}, or else the site's row" if of_cell else OWN_ROW
    if not (name := _INPUT_OF_SOURCE.get(source) or _INPUT_OF_KIND.get(kind)):
        return None
    of_input = [each for each in rows if each.input == name and each.cell in (cell, None)]
    return _places([each for each in of_input if each.year == year] or of_input) or None


def _rounded(value: float, kind: str) -> float:
    """A value that the user gave keeps its digits. Any other has four, or its whole units."""
    if kind in GIVEN and abs(value) < 1000:
        return float(f"{value:.6g}")
    return round(value) if abs(value) >= 1000 else float(f"{value:.4g}")


def _table_entry(rows: list[InputRow]) -> Entry:
    """The name of one input table, the years of a site's rows in it, and where they stand."""
    return _INPUT_NAMES[rows[0].input], _spans(each.year for each in rows if each.year), _places(rows)


def _once_if_shared(entries: list[tuple[Entry, str, str | None, int | None]]) -> list[Entry]:
    """A value that all of a site's cells share is listed once. Each entry has its brackets, cell and year."""
    cells, having = {cell for _, _, cell, _ in entries if cell}, defaultdict(set)
    for entry, _, cell, year in entries:
        having[entry, year].add(cell)
    listed: dict[Entry, None] = {}
    for entry, brackets, cell, year in entries:
        if cell and having[entry, year] == cells:
            brackets = f" [from {year}]" if year else ""
        listed[entry[0] + brackets, *entry[1:]] = None
    return list(listed)


def _is_behind(correction: Listed, name: str, value: float | None, year: int | None, kind: str, source: str) -> bool:
    """Whether a parameter has its value from the correction. A reading's methane follows from its flow and share."""
    if kind == OriginKind.METER and source == FROM_GAS_TABLE.source:
        return correction.year == year and correction.name in _OF_READING
    if correction.name != name or not (kind == OriginKind.SITE or source in _INPUT_OF_SOURCE):
        return False
    if correction.value is None or value is None:
        return correction.year is None
    return isclose(correction.value, value) and year in (correction.year, None)


def values(results: Results) -> dict[int, list[Entry]]:
    """A site's place → its input tables, and then its parameters."""
    model = MODELS.get(results.config.headline.modelled_by.id)
    label, value_words = cache(partial(parameter_label, model=model)), cache(parameter_value)
    source_words = cache(lambda kind, source, text: without_names(origin_words(kind, source, text)))
    inputs: dict[int, list[InputRow]] = defaultdict(list)
    for place, *row in results.execute(_SQL["input_rows"], most=MOST_INPUT_ROWS).fetchall():
        inputs[place].append(InputRow(*row))
    places = dict(results.execute("SELECT site_id, place FROM detailed").fetchall())
    corrections: dict[int | None, list[Listed]] = defaultdict(list)
    for each in correction_words.listed(results):
        corrections[places.get(each.site_id)] += [each] if each.is_applied else []
    found = {}
    for place, parameters in groupby(
        results.execute(_SQL["parameters"], most=MOST_PARAMETERS).fetchall(), itemgetter(0)
    ):
        entries = []
        for _, name, brackets, cell, year, value, text, origin, kind, source in parameters:
            given_in = _given_in(kind, source, cell, year, inputs[place])
            origin_text = source_words(kind, source, origin) if given_in is None else given_in
            if behind := [each for each in corrections[place] if _is_behind(each, name, value, year, kind, source)]:
                corrected = f"Corrected in {place_words((each.file, each.row) for each in behind)}"
                origin_text = f"{given_in}. {corrected}" if given_in else corrected
            entry = (label(name), value_words(name, text or _rounded(value, kind)), origin_text)
            entries.append((entry, brackets, cell, year))
        tables = [_table_entry(list(rows)) for _, rows in groupby(inputs[place], attrgetter("input"))]
        tables += [(f"Correction: {each.what}", each.change, each.origin) for each in corrections[place]]
        found[place] = [*tables, *_once_if_shared(entries)]
    return found
