"""Which rows under a header are data, and which are blank, totals, notes or filtered out."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import as_mask, matches
from lfgpipe.core.problems import Problems
from lfgpipe.core.text import country_names, vocabulary
from lfgpipe.inputs.tables.headers.header import Header
from lfgpipe.inputs.tables.parsing import numbers
from lfgpipe.inputs.tallies import NOTHING, Tonnage

_TOTAL = rf"(?i)^(?:{vocabulary.TOTAL}( @rows:after_total)?\s*:?)$"
_IS_HEADER, _IS_TOTAL, _IS_NOTE = "repeats the headers", "is a totals row", "is a note"
_MOST_NAMED = 6
_NOTE = r"(?i)[*#]|@rows:note\b"


def column_text(header: Header, position: int, rows: Array) -> pa.Array:
    """The cells of one column in the given rows of the grid, null where empty."""
    return header.grid.columns[position].take(pa.array(rows)).cast(pa.large_string())


def _numbers_only(cells: list[str]) -> bool:
    return not any(character.isalpha() for cell in cells for character in cell)


def _adds_up(header: Header, row: int, above: Array) -> bool:
    """Whether any of the row's numbers is the sum of its column."""
    cells = numbers.both_ways(pa.array(header.grid.row(row), pa.large_string()), None)
    filled = np.array([bool(cell) for cell in header.grid.row(row)])
    for position in np.flatnonzero(filled).tolist():
        column = numbers.both_ways(column_text(header, position, above), None)
        for total, values in ((cells.point, column.point), (cells.comma, column.comma)):
            if total[position] and np.isclose(np.nansum(values), total[position], rtol=1e-4):
                return True
    return False


def _headers_and_totals(header: Header, rows: Array, key_at: int) -> dict[int, str]:
    """Row → reason to skip it, for repeated headers and labelled totals."""
    grid, key = header.grid, column_text(header, key_at, rows)
    own = [grid.row(i) for i in range(header.first, header.index + 1)]
    like_header = as_mask(pc.is_in(key, pa.array([row[key_at] or None for row in own], key.type)))
    skipped = {int(i): _IS_HEADER for i in rows[like_header] if grid.row(i) in own}
    total = vocabulary.regex(_TOTAL)
    for i in rows[matches(key, total.pattern)]:
        skipped[int(i)] = _IS_TOTAL
    for i in rows[as_mask(key.is_null())][-1000:]:
        if any(map(total.fullmatch, grid.row(i))):
            skipped[int(i)] = _IS_TOTAL
    return skipped


def _footer(header: Header, rows: Array, key_at: int, labelled: Collection[int]) -> dict[int, str]:
    """Row → reason to skip it, for the notes and unlabelled totals below the data."""
    skipped = {}
    for n in range(len(rows) - 1, max(len(rows) - 20, 0), -1):
        i = int(rows[n])
        cells = header.grid.row(i)
        first, *others = filter(None, cells)
        # A lone id can be a site whose waste is in another table, so a note must read like one.
        reads_like_note = vocabulary.regex(_NOTE).match(first) or (" " in first and i - rows[n - 1] > 1)
        if not others and reads_like_note and not first[1:].isdigit():
            skipped[i] = _IS_NOTE
        elif i in labelled:
            continue
        elif not cells[key_at] and n > 1 and _numbers_only(cells) and _adds_up(header, i, rows[:n]):
            skipped[i] = _IS_TOTAL
        else:
            break
    return skipped


def data_rows(
    header: Header, file: str, problems: Problems, weigh: Callable[[Array, Array], list[Tonnage]] | None = None
) -> Array:
    """The grid indices of the data rows. Every non-empty row that is skipped is reported.

    `weigh` takes the skipped rows and the data rows, and returns the tonnage of each skipped row.
    """
    grid = header.grid
    filled = np.zeros(len(grid.lines), dtype=bool)
    for column in grid.columns:
        filled |= as_mask(column.is_valid())
    rows = np.flatnonzero(filled)
    rows = rows[rows > header.index]
    key_at = next((header.found[n][0] for n in ("site_id", "reporting_id", "year") if n in header.found), 0)
    skipped = _headers_and_totals(header, rows, key_at)
    skipped |= _footer(header, rows, key_at, skipped)

    kept, skipped_rows = rows[~np.isin(rows, list(skipped))], sorted(skipped)
    held = weigh(np.array(skipped_rows), kept) if weigh and skipped else [NOTHING] * len(skipped)
    for i, tonnage in zip(skipped_rows, held, strict=True):
        reason = skipped[i]
        message = f"This row ('{next(filter(None, grid.row(i)))[:60]}') {reason} and was not read."
        if tonnage.is_any and reason is not _IS_HEADER:
            message += f" It gives {tonnage}."
        doubtful = reason is _IS_TOTAL and len(skipped) < 10 and not _adds_up(header, i, kept)
        if doubtful:
            message += " It is not the sum of the other rows: look for a lost row, or rename it if it is a site."
        problems.note("warning" if doubtful else "info", "row_skipped", file, message, grid.lines[i])
    return kept


def without_country_totals(header: Header, rows: Array, file: str, problems: Problems) -> Array:
    """The rows without those whose country is a group, such as EU27_2020. A name that the config translates stays."""
    source = header.source("country")
    if "country" not in header.found or source.lookup:
        return rows
    text = column_text(header, header.found["country"][0], rows)
    translated = {name.casefold() for name in source.values}
    names = [name for name in text.drop_null().unique().to_pylist() if name.casefold() not in translated]
    numbered = country_names.are_un_numbers(names)
    if not (totals := [name for name in names if country_names.is_total(name, numbered)]):
        return rows
    is_total = as_mask(pc.is_in(text, pa.array(totals, text.type)))
    severity, first = "warning" if "site_id" in header.known else "info", header.grid.lines[rows[is_total][0]]
    problems.note(severity, "country_totals", file, totals_passed_over(totals), first, header.title("country"))
    return rows[~is_total]


def totals_passed_over(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"The rows of {'; '.join(names[:_MOST_NAMED])}{more} are totals of several countries, and were not read."


def wanted(header: Header, rows: Array, reading: ReadOptions) -> Array:
    """Which rows pass the config's `keep` and `drop`."""
    passes = np.ones(len(rows), dtype=bool)
    for how, keep in (("keep", True), ("drop", False)):
        for title, values in getattr(reading, how).items():
            text = column_text(header, header.at(title)[0], rows).fill_null("").to_pandas().str.casefold()
            passes &= text.isin([value.casefold() for value in values]).to_numpy() == keep
    return passes


def check_widths(header: Header, rows: Array, place: pd.DataFrame, problems: Problems) -> None:
    """Report the rows of a text file with more or fewer fields than the header, whose values are shifted."""
    grid = header.grid
    if grid.widths is None:
        return
    named = max(i for i, title in enumerate(header.titles) if title) + 1
    widths, expected = grid.widths[rows], grid.widths[header.first : header.index + 1].max()
    beyond = np.zeros(len(rows), dtype=bool)
    for column in grid.columns[expected:]:
        beyond |= column.is_valid().to_numpy(zero_copy_only=False)[rows]
    # A delimiter at the end of every line is harmless; one line longer than the rest is not.
    beyond |= (widths > expected) & (widths > np.median(widths))
    message = f"has more fields than the header. Put quotes round any value that holds a {grid.delimiter!r}."
    problems.add("error", "too_many_fields", place, "", "This row " + message, where=beyond)
    message = "This row has fewer fields than the header; the last were read as unknown. Check that none is missing."
    problems.add("warning", "too_few_fields", place, "", message, where=widths < named)
