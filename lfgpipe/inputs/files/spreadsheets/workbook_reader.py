"""The sheets of an xlsx, xls or ods workbook as grids."""

import io
import struct
import zipfile
from collections.abc import Sequence
from functools import cache, partial
from itertools import chain, repeat
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from python_calamine import CalamineSheet, CalamineWorkbook

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.errors import InputError
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.files import cell_grid as limits
from lfgpipe.inputs.files.cell_grid import Grid, blank_rows_kept, cell_text, refuse_past, trimmed
from lfgpipe.inputs.files.spreadsheets import ods, xls, xlsx
from lfgpipe.inputs.files.spreadsheets.extent import refuse_oversized_sheets
from lfgpipe.inputs.files.spreadsheets.percent_formats import Place, percent_cells

_TEXT, _NUMBER, _OTHER = range(3)
_KINDS = {str: _TEXT, float: _NUMBER, int: _NUMBER}


def _sheets_to_read(names: list[str], asked_for: str | None) -> list[str]:
    """A workbook for the UNFCCC has some 60 large sheets, of which only the one on disposal sites is of use."""
    if {"Table5", "Table5.A", "Table5.B"} <= set(names):
        return [name for name in names if plain(name) in ("table5a", plain(asked_for or ""))]
    return names


def _scan(data: bytes, file: str, asked_for: str | None, archive: zipfile.ZipFile | None) -> dict[str, list[str]]:
    """Refuse a workbook that Calamine could not hold. Returns each sheet's cells without a value, where known."""
    if not archive or "content.xml" in archive.namelist():
        refuse_oversized_sheets(ods.sheet_extents(archive) if archive else xls.sheet_extents(data), file)
        return {}
    parts = xlsx.sheet_parts(archive)
    scans = {name: xlsx.scan_sheet(archive, parts[name]) for name in _sheets_to_read(list(parts), asked_for)}
    refuse_oversized_sheets({name: extent for name, (extent, _) in scans.items()}, file)
    return {name: valueless for name, (_, valueless) in scans.items()}


def _rows(sheet: CalamineSheet, first_line: int) -> tuple[list[list[Any]], list[int]]:
    """The rows from the sheet's first used column on, and their numbers. Long runs of blank rows are cut short."""
    rows: list[list[Any]] = []
    lines: list[int] = []
    blank, last = [""] * sheet.width, 0
    for line, row in enumerate(sheet.to_python(), first_line):
        if row == blank:
            continue
        if line > last + 1:
            kept = blank_rows_kept(line - last - 1, len(rows))
            rows += [blank] * kept
            lines += range(last + 1, last + 1 + kept)
        rows.append(row)
        lines.append(last := line)
    return rows, lines


def _column(cells: Sequence[Any]) -> tuple[pa.Array, Array]:
    """The cells as text, and which of them are numbers. The text is that of `cell_text`, made in bulk."""
    kinds = np.frombuffer(bytes(map(_KINDS.get, map(type, cells), repeat(_OTHER))), np.uint8)
    is_number = kinds == _NUMBER
    if (kinds == _TEXT).all():
        return trimmed(pa.array(cells, pa.large_string())), is_number
    values = np.fromiter(cells, object, len(cells))
    numbers = np.where(is_number, values, np.nan).astype(float)
    is_whole = (np.abs(numbers) < 2**53) & (numbers == np.floor(numbers))
    is_fraction = np.isfinite(numbers) & (numbers != np.floor(numbers))
    values[is_fraction] = list(map(repr, values[is_fraction]))
    is_other = (kinds != _TEXT) & ~is_whole & ~is_fraction
    values[is_other] = list(map(cell_text, values[is_other]))
    whole = pa.array(np.where(is_whole, numbers, 0).astype(np.int64), mask=~is_whole).cast(pa.large_string())
    return trimmed(pc.coalesce(whole, pa.array(values, pa.large_string(), mask=is_whole))), is_number


def _percent_cells(data: bytes, archive: zipfile.ZipFile | None, sheet: str, file: str) -> set[Place]:
    try:
        return percent_cells(data, archive, sheet)
    except (ElementTree.ParseError, ValueError, struct.error, zipfile.BadZipFile) as fault:
        raise InputError(f"{file}: its number formats cannot be read ({fault}). Save it again.") from None


def read_workbook(
    data: bytes, file: str, member: str, asked_for: str | None, archive: zipfile.ZipFile | None
) -> list[Grid]:
    """A grid for each sheet that holds a value. `archive` is the same workbook as a zip file, unless it is xls."""
    valueless = _scan(data, f"{file}/{member}" if member else file, asked_for, archive)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data if archive else xls.without_other_streams(data)))
    grids = []
    for name in _sheets_to_read(book.sheet_names, asked_for):
        sheet = book.get_sheet_by_name(name)
        if not sheet.width or not sheet.start:
            continue
        top, left = sheet.start
        refuse_past(limits.MAX_COLUMNS, left + sheet.width, "columns", file)
        rows, lines = _rows(sheet, top + 1)
        del sheet  # frees Calamine's rectangle before the columns are built
        if not rows:  # The only values are errors or empty strings.
            rows, lines = [[""]], [1]
        by_column = chain([[""] * len(rows)] * left, zip(*rows, strict=True))
        columns, typed = map(list, zip(*map(_column, by_column), strict=True))
        title = "/".join(filter(None, [member, name if len(book.sheet_names) > 1 else ""]))
        grids.append(Grid(title, columns, np.array(lines), typed, valueless=valueless.get(name, [])))
        grids[-1].percent_cells = cache(partial(_percent_cells, data, archive, name, file))
    return grids
