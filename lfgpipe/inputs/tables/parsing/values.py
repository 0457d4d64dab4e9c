"""From text cells to the values of native columns, with a fault for each cell that cannot be one."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.config.read_options import ColumnMap
from lfgpipe.core import units
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import as_mask, matches, text_array
from lfgpipe.core.columns import RECOVERY, SMALLEST, Column
from lfgpipe.core.text import vocabulary
from lfgpipe.core.text.country_names import are_un_numbers, countries_in_column
from lfgpipe.core.text.names import composed, plain
from lfgpipe.core.text.unit_words import PERCENT, parse_unit
from lfgpipe.inputs.checks import dates
from lfgpipe.inputs.tables.parsing import numbers, years

_FLAG_NUMBERS = {"1": 1.0, "1.0": 1.0, "0": 0.0, "0.0": 0.0}
# The choices of these columns have synonyms in data/words/values.csv, and those of the next may be given by number.
_WITH_SYNONYMS = ("site_type", "status", "stream", "use")
_NUMBERED = ("fire_severity", "coverage_bracket")
# Only in these columns is 43845 a serial date; elsewhere it may be a misplaced tonnage.
_DATED = ("date", "start_year", "end_year")
# In a year with no waste these do not apply. As 0 they would lower the waste or gas of the years around it.
_NEVER_ZERO = ("population", "driver", "mcf")
_WITH_UNIT = re.compile(r"([-+−]?\d[\d.,\s]*?)\s*([^\d\s.,].*)")
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}


@dataclass
class Cells:
    """One column of a file, with what is needed to parse it as a native column."""

    column: Column
    text: pa.Array
    typed: Array | None
    source: ColumnMap  # its entry under `columns` in the config or the layout
    in_thailand: Callable[[], Array | bool] = bool  # which rows count years in the Buddhist era; none by default
    shown_as_percent: Array | bool = False  # which cells of a column in percent hold fractions, by their format
    scale: Array | float = 1.0  # from each cell's own unit to the column's
    has_notation_keys: bool = False  # NO and NE are the UNFCCC's keys
    # Filled by `parse`: (mask of cells, problem code, message with the remedy)
    faults: list[tuple[Array, str, str]] = field(default_factory=list)
    years_read: dict[str, float] = field(default_factory=dict)  # text of a non-plain year → the year
    dates_read: dict[str, str] = field(default_factory=dict)  # number → the date that it was read as
    flagged: Array | None = None  # the mask of numbers with statistical flags, if there are any
    has_un_numbers: bool = False  # the countries are given by the UN's M49 codes


@cache
def missing_words() -> frozenset[str]:
    """The texts that stand for an unknown value, such as 'n/a', in lower case."""
    return frozenset(map(str.lower, vocabulary.words("values", "missing")))


def in_percent(source: ColumnMap) -> bool:
    """Whether a column is read in percent."""
    return parse_unit(source.unit or "") == PERCENT and not source.factor


def is_missing_word(text: pa.Array) -> Array:
    is_word = as_mask(pc.is_in(pc.utf8_lower(text), pa.array(missing_words(), text.type)))
    return is_word | numbers.is_not_available(text)


def _map_distinct(text: pa.Array, convert: Callable[[str], Any], kind: pa.DataType) -> pa.Array:
    """Convert each distinct text once. An empty cell stays null."""
    coded = text.dictionary_encode()
    return pa.array([convert(word) for word in coded.dictionary.to_pylist()], kind).take(coded.indices)


def _map_to_numbers(text: pa.Array, convert: Callable[[str], float | None]) -> Array:
    return _map_distinct(text, convert, pa.float64()).to_numpy(zero_copy_only=False)


def _composed(text: pa.Array) -> pa.Array:
    if (
        pc.all(pc.string_is_ascii(text)).as_py()
        or not matches(text, "[\u00a0\u0300-\u036f\u1100-\u11ff\u3099\u309a]").any()
    ):
        return text
    return _map_distinct(text, composed, pa.large_string())


def _with_dates(cells: Cells, text: pa.Array) -> pa.Array:
    """The text with serial and compact dates rewritten as ISO dates."""

    def as_date(cell: str) -> str:
        cell = numbers.usual_digits(cell)
        if date := years.date_of_number(cell):
            cells.dates_read[cell] = date
            date += years.clock_of_number(cell) if cells.column.name == "date" else ""
        return date or cell

    return _map_distinct(text, as_date, pa.large_string())


def _without_notation_keys(text: pa.Array, name: str) -> pa.Array:
    """NO, for not occurring, is 0. NE, for not estimated, is unknown."""
    keys = {"NO": None if name in _NEVER_ZERO else "0", "NE": None}
    return _map_distinct(text, lambda cell: keys.get(cell.upper(), cell), pa.large_string())


def _prepared(cells: Cells) -> pa.Array:
    """The text after the config's translations, with the words for 'unknown' made empty."""
    text, name = cells.text, cells.column.name
    if cells.column.is_text:
        text = _composed(text)
    if name in _DATED:
        text = _with_dates(cells, text)
    if translations := {composed(word).casefold(): to for word, to in cells.source.values.items()}:

        def translate(word: str) -> str | None:
            to = translations.get(word.casefold(), word)
            return None if to is None else str(to)

        text = _map_distinct(text, translate, pa.large_string())
    if name in ("site_id", "cell_id", "project_id", "name", "column", "old_value", "new_value"):
        return text
    if cells.has_notation_keys:
        text = _without_notation_keys(text, name)
    missing = is_missing_word(text)
    if not missing.any():
        return text
    # NA can be a region's code, and is Namibia's. ND is North Dakota.
    if name in ("region", "country", "reporting_id"):
        missing &= ~matches(text, "^N[AD]$" if name == "region" else "^NA$")
    if cells.column.not_missing:
        missing &= ~matches(pc.utf8_lower(text), f"^{cells.column.not_missing}$")
    return pc.if_else(pa.array(missing), pa.scalar(None, text.type), text)


def is_filled(cells: Cells) -> Array:
    """Which cells are neither empty nor a word for 'unknown'."""
    return as_mask(_prepared(cells).is_valid())


def _words(cells: Cells, text: pa.Array, setting: str) -> Any:
    """A flag as 0 or 1, or a choice or a country in its native spelling."""
    column = cells.column
    meanings: dict[str, Any]
    if column.kind == "flag":
        meanings = {plain(w): float(to == "yes") for w, to in vocabulary.words("values", "yes", "no").items()}
        meanings |= _FLAG_NUMBERS
    elif column.name == "country":
        names = text.drop_null().unique().to_pylist()
        cells.has_un_numbers = are_un_numbers(names)
        meanings = countries_in_column(names, cells.has_un_numbers)
    else:
        synonyms = vocabulary.words("values", *column.choices) if column.name in _WITH_SYNONYMS else {}
        meanings = {plain(word): choice for word, choice in synonyms.items()} | {plain(c): c for c in column.choices}
        if column.name in _NUMBERED:
            meanings |= {str(number): choice for number, choice in enumerate(column.choices, 1)}
    kind = pa.float64() if column.kind == "flag" else pa.large_string()
    is_verbatim = column.name == "country"
    values = _map_distinct(text, lambda w: meanings.get(w if is_verbatim or w[0] in "-01" else plain(w)), kind)
    allowed = "a three-letter country code (NAM for Namibia)" if column.name == "country" else column.allowed
    remedy = f"is not understood. Write {allowed}, or translate it under `{setting}.columns.{column.name}.values`."
    cells.faults.append((as_mask(text.is_valid()) & as_mask(values.is_null()), "unknown_value", remedy))
    return values.to_numpy(zero_copy_only=False, writable=True) if column.kind == "flag" else text_array(values)


@np.errstate(over="ignore")  # An infinite result is out of every column's range.
def _in_native_unit(cells: Cells, values: Array, percent: Array) -> Array:
    values = values * cells.scale
    if multiple := cells.source.factor:
        values = np.where(percent, values, values * multiple)
    if unit := cells.source.unit:
        zero, factor = units.conversion(cells.column.dimension, unit, cells.source.density_t_per_m3)
        converted = np.where(
            cells.shown_as_percent, values, values / 100 if factor == 0.01 else (values - zero) * factor
        )
    else:
        converted = values
    converted = np.where(percent, values / 100 if cells.column.dimension == "fraction" else np.nan, converted)
    return np.where(abs(converted) < SMALLEST, 0.0, converted)


def _fits(column: Column, values: Array) -> Array:
    return (values >= column.low) & (values <= column.high) & (column.kind == "number" or values == np.floor(values))


def _without_own_unit(cells: Cells, cell: str) -> str:
    """Strip the unit from '1200 t' if the column is read in that unit. Any other cell is unchanged."""
    dimension, source = cells.column.dimension, cells.source
    if not (match := _WITH_UNIT.fullmatch(cell)) or source.factor or cell.endswith(("%", "％")):
        return cell
    own = units.conversion(dimension, source.unit, source.density_t_per_m3) if source.unit else (0, 1)
    try:
        return match[1] if units.conversion(dimension, match[2], source.density_t_per_m3) == own else cell
    except ValueError:
        return cell


def _both_ways(cells: Cells, text: pa.Array) -> numbers.Interpretations:
    """Parse with both decimal marks, in the native unit. The range decides 38.123 against 38,123 in a latitude."""
    # In these columns, a letter after a number is a hemisphere or a scale. Years have a rule of their own.
    with_flags = cells.column.name not in _HEMISPHERES and cells.column.dimension != "temperature"
    with_flags &= cells.column.kind != "year"
    raw = numbers.both_ways(text, cells.typed, with_flags)
    if with_flags and (flagged := numbers.is_flagged(text) & ~(np.isnan(raw.point) & np.isnan(raw.comma))).any():
        cells.flagged = flagged
    has_one_unit = cells.column.dimension and np.all(cells.scale == 1)
    if has_one_unit and (np.isnan(raw.point) & np.isnan(raw.comma)).sum() > text.null_count:
        bare = _map_distinct(text, lambda cell: _without_own_unit(cells, cell), pa.large_string())
        raw = numbers.both_ways(bare, cells.typed, with_flags)
    point, comma = (_in_native_unit(cells, v, raw.percent) for v in (raw.point, raw.comma))
    both = numbers.Interpretations(point, comma, raw.percent)
    doubt, point_fits, comma_fits = (both.in_doubt(), _fits(cells.column, both.point), _fits(cells.column, both.comma))
    both.point[doubt & comma_fits & ~point_fits] = np.nan
    both.comma[doubt & point_fits & ~comma_fits] = np.nan
    return both


def _written_year(cells: Cells, text: str) -> float:
    if (year := years.parse_year(text)) is None:
        return dates.year_of(numbers.usual_digits(text))
    cells.years_read[text] = year
    return year


def _from_buddhist_era(cells: Cells, text: pa.Array, values: Array) -> Array:
    """Convert the Buddhist-era years of rows in Thailand: 2562 is 2019."""
    if not (of_era := years.is_buddhist(values)).any():
        return values
    of_era &= cells.in_thailand()
    values = np.where(of_era, values - years.BUDDHIST_OFFSET, values)
    cells.years_read |= dict(zip(text.filter(pa.array(of_era)).to_pylist(), values[of_era], strict=True))
    return values


def _dates_and_angles(cells: Cells, text: pa.Array) -> Array:
    """Parse fiscal or annotated years, dates, and coordinates in degrees and minutes. NaN for other text."""
    if cells.column.kind == "year":
        return _map_to_numbers(text, lambda year: _written_year(cells, year))
    if sides := _HEMISPHERES.get(cells.column.name):
        return _map_to_numbers(text, lambda angle: numbers.degrees(angle, sides))
    return np.full(len(text), np.nan)


def _numbers(cells: Cells, text: pa.Array, both: numbers.Interpretations, mark: str | None, setting: str) -> Array:
    column = cells.column
    values = np.where(np.isnan(both.point), both.comma, both.point)
    doubt = both.in_doubt()
    if mark:
        values[doubt] = (both.point if mark == "." else both.comma)[doubt]
        doubt[:] = False
    values[doubt] = np.nan
    remedy = f'could have a decimal mark or a thousands separator. Set `{setting}.decimal` to "." or ",".'
    cells.faults.append((doubt, "ambiguous_number", remedy))

    unread = as_mask(text.is_valid()) & np.isnan(values) & ~doubt
    if unread.any():
        values[unread] = _dates_and_angles(cells, text.filter(pa.array(unread)))
    if column.kind == "year":
        values = _from_buddhist_era(cells, text, values)
    what = "a year of four digits" if column.kind == "year" else "a number"
    remedy = f"is not {what}. Write one, with no unit, or leave the cell empty if it is unknown."
    if cells.has_notation_keys:
        remedy += " Of the notation keys, NO is read as 0, and NE and NA as unknown."
    cells.faults.append((unread & np.isnan(values), "not_a_number", remedy))

    outside = ~np.isnan(values) & ~_fits(column, values)
    remedy = f"is not possible. Give {'' if column.kind == 'number' else 'a whole number, '}{column.allowed}"
    if cells.has_notation_keys and in_percent(cells.source):
        remedy = f"is not possible. Give a percentage from {100 * column.low:g} to {100 * column.high:g}"
    elif column.dimension == "fraction":
        remedy += "; a percentage is written 45% or declared with `unit: percent`"
    elif column.kind == "year" and years.is_buddhist(values[outside]).any():
        remedy += "; a year of the Buddhist era is read at a site in Thailand, or if written as BE 2562"
    elif column.name == "latitude":
        remedy += "; latitude and longitude may be swapped"
    elif column.name in RECOVERY and (values[outside] < 0).any():
        remedy += "; recovery is positive here, and in tonnes"
    elif column.dimension and (values[outside] > 0).any():
        remedy += f"; another unit is declared under `{setting}.columns`"
    cells.faults.append((outside, "out_of_range", remedy + "."))
    return np.where(outside, np.nan, values)


def _decimal_mark(name: str, evidence: dict[str, set[str]], delimiter: str) -> str | None:
    """The decimal mark shown by the column's own cells, else by the other columns. None if unclear."""
    # Coordinates are pasted in with points even where the decimal mark is a comma, as in semicolon files.
    others = [
        marks for other, marks in evidence.items() if delimiter != ";" or other not in _HEMISPHERES or marks != {"."}
    ]
    marks = evidence[name] or set().union(*others)
    return next(iter(marks)) if len(marks) == 1 else None


def parse(columns: dict[str, Cells], delimiter: str, decimal: str | None, setting: str) -> dict[str, Any]:
    """Parse all the columns of a table together, because they share a decimal mark."""
    texts = {name: _prepared(cells) for name, cells in columns.items()}
    both = {
        name: _both_ways(cells, texts[name])
        for name, cells in columns.items()
        if cells.column.kind in ("number", "whole", "year")
    }
    evidence = {name: readings.evidence() for name, readings in both.items()}
    out: dict[str, Any] = {}
    for name, cells in columns.items():
        text = texts[name]
        if name in both:
            mark = decimal or _decimal_mark(name, evidence, delimiter)
            # In a comma-separated file with no comma in any number, 1.234 is what it appears to be.
            if not mark and delimiter == "," and not any("," in marks for marks in evidence.values()):
                mark = None if matches(text, ",").any() else "."
            out[name] = _numbers(cells, text, both.pop(name), mark, setting)
        elif cells.column.kind in ("flag", "choice") or name == "country":
            out[name] = _words(cells, text, setting)
        else:
            out[name] = text_array(text)
    return out
