"""The extent of each sheet of an OpenDocument workbook, which gives runs of equal rows and cells as counts."""

import html
import re
import zipfile

from lfgpipe.inputs.files.spreadsheets.extent import Extent, blocks_of_rows

_ROW = b"<table:table-row"
_VALUE = b"office:value-type"
_SHEET = re.compile(rb"""<table:table\s[^>]*?table:name=(["'])(.*?)\1""")
_ROW_REPEATS = re.compile(rb"""[^>]*?number-rows-repeated=["'](\d+)""")
_CELL_REPEATS = re.compile(rb"""number-columns-repeated=["'](\d+)""")


def _add_rows(extent: Extent, xml: bytes, number: int) -> int:
    """Measure each row by its last value. `number` is that of the row before, and the last row's is returned."""
    for row in xml.split(_ROW)[1:]:
        if row.startswith((b"s", b"-group")):  # tags that enclose rows
            continue
        repeats = int(stated[1]) if (stated := _ROW_REPEATS.match(row)) else 1
        number += repeats
        last = row.rfind(_VALUE)
        last = max(last, row.rfind(b"table:formula", last + 1))
        if last >= 0:
            cells = row[: row.find(b">", last)]
            column = cells.count(b"<table:table-cell") + cells.count(b"<table:covered-table-cell")
            column += sum(int(count) - 1 for count in _CELL_REPEATS.findall(cells))
            extent.add(number, column, cells.count(_VALUE) if column > extent.most_values else 0, repeats)
    return number


def sheet_extents(archive: zipfile.ZipFile) -> dict[str, Extent]:
    """Raises EOFError if the last sheet has no end, for which Calamine would wait for ever."""
    extents: dict[str, Extent] = {}
    extent, number, block = Extent(), 0, b""
    with archive.open("content.xml") as xml:
        for block in blocks_of_rows(xml, _ROW):
            continued, *sheets = _SHEET.split(block)
            number = _add_rows(extent, continued, number)
            for name, rows in zip(sheets[1::3], sheets[2::3], strict=True):
                extent = extents[html.unescape(name.decode())] = Extent()
                number = _add_rows(extent, rows, 0)
    if extents and b"</table:table>" not in block and b"</office:spreadsheet>" not in block:
        raise EOFError("its last sheet is cut short")
    return extents
