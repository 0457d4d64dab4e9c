"""Adding a table's rows to a finished workbook as XML, which is several times as fast as XlsxWriter's cell by cell."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from html import escape
from itertools import repeat
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

from xlsxwriter.utility import xl_col_to_name

_LONGEST_TEXT = 32_767  # Excel's limit for a cell
_ROWS_AT_ONCE = 5000
# Characters that XML cannot hold, and the underscore of text that looks like their escape, _xHHHH_
_UNWRITABLE = re.compile("[\\x00-\\x08\\x0b-\\x1f\\ufffe\\uffff]|_(?=x[0-9a-fA-F]{4}_)")


class SheetColumn(NamedTuple):
    kind: Literal["flag", "number", "text"]
    values: list[Any]  # None for an empty cell
    style: Any = None  # the XlsxWriter format of a number; the workbook must use it too
    formulas: list[str] | None = None  # those behind the numbers, without the equals sign; empty for a figure


class SheetRows(NamedTuple):
    """The rows that follow all that XlsxWriter wrote to a sheet."""

    first: int  # counted from 1, as in Excel
    columns: list[SheetColumn]


def _escaped(text: str) -> str:
    text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_LONGEST_TEXT])
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _cells(column: SheetColumn, letter: str, numbers: list[str], part: slice) -> list[str]:
    """The XML of one column's cells in the rows `part`, which have those `numbers`. Text is never a formula."""
    values = column.values[part]
    if column.kind == "number":
        style = column.style.xf_index or 0  # a format like the default one has no number of its own
        start = f'" s="{style}">'
        formulas = (
            [text and f"<f>{escape(text, quote=False)}</f>" for text in column.formulas[part]]
            if column.formulas
            else repeat("")
        )
        ends = [
            None if value is None else f"{start}{text}<v>{value:.16G}</v></c>"
            for value, text in zip(values, formulas, strict=False)
        ]
    elif column.kind == "flag":
        ends = [None if value is None else f'" t="b"><v>{value:d}</v></c>' for value in values]
    else:
        start = '" t="inlineStr"><is><t xml:space="preserve">'
        by_text = {text: f"{start}{_escaped(text)}</t></is></c>" for text in set(values) if text}
        ends = [by_text.get(text) for text in values]
    return [f'<c r="{letter}{number}{end}' if end else "" for number, end in zip(numbers, ends, strict=True)]


def _sheet_with(sheet: str, rows: SheetRows) -> Iterator[str]:
    """A sheet's XML with the rows added, in pieces."""
    count = len(rows.columns[0].values)
    letters = [xl_col_to_name(i) for i in range(len(rows.columns))]
    before, after = sheet.split("</sheetData>")
    extent = f'<dimension ref="A1:{letters[-1]}{rows.first + count - 1}"/>'
    yield re.sub("<dimension [^>]*>", extent, before, count=1)
    for start in range(0, count, _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        numbers = [str(rows.first + i) for i in range(count)[part]]
        cells = [_cells(column, letter, numbers, part) for column, letter in zip(rows.columns, letters, strict=True)]
        yield "".join(f'<row r="{number}">{"".join(row)}</row>' for number, *row in zip(numbers, *cells, strict=True))
    yield "</sheetData>" + after


def copy_with_rows(workbook: IO[bytes], added: Mapping[int, SheetRows], path: Path) -> None:
    """Copy a workbook to `path`, adding rows to the worksheets with these numbers, which count from 1."""
    by_member = {f"xl/worksheets/sheet{number}.xml": rows for number, rows in added.items()}
    with zipfile.ZipFile(workbook) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name in by_member:
                content = b"".join(piece.encode() for piece in _sheet_with(content.decode(), by_member[name]))
            # A fixed date and system, so that the same results give the same bytes.
            member = zipfile.ZipInfo(name)
            member.create_system = 0
            target.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=2)
