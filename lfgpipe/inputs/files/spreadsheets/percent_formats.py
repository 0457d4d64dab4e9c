"""Which cells a workbook shows as percentages. Such a cell holds 0.45 and shows 45%, and Calamine gives only 0.45."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from xml.etree import ElementTree

from lfgpipe.inputs.files.spreadsheets import xls, xlsx

_BUILT_IN = {9: "0%", 10: "0.00%"}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*\]')
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"

# (row from 1, column from 0)
Place = tuple[int, int]


def _percent_styles(format_of_style: list[int], codes: Mapping[int, str]) -> set[int]:
    """A percent sign in quotes is only a label, and does not multiply the number."""
    percent = {number for number, code in {**_BUILT_IN, **codes}.items() if "%" in _LITERAL.sub("", code)}
    return {style for style, number in enumerate(format_of_style) if number in percent}


def _in_xlsx(archive: zipfile.ZipFile, sheet: str) -> Iterator[Place]:
    part = xlsx.sheet_parts(archive).get(sheet)
    styles_part = next((name for name in archive.namelist() if name.lower().endswith("styles.xml")), None)
    if not part or not styles_part:
        return
    root = ElementTree.fromstring(archive.read(styles_part))
    codes = {int(each.get("numFmtId", 0)): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/*")}
    styles = _percent_styles([int(each.get("numFmtId", 0)) for each in root.iterfind("{*}cellXfs/*")], codes)
    if not styles:
        return
    line = 0
    with archive.open(part) as xml:
        for row in (element for _, element in ElementTree.iterparse(xml) if element.tag.endswith("}row")):
            line, column = int(row.get("r", line + 1)), 0
            for cell in row.iterfind("{*}c"):
                letters = cell.get("r", "").rstrip("0123456789")
                column = xlsx.column_number(letters.encode()) if letters else column + 1
                if len(cell) and int(cell.get("s", 0)) in styles:
                    yield line, column - 1
            row.clear()


def _in_ods(archive: zipfile.ZipFile, sheet: str) -> Iterator[Place]:
    line, is_wanted = 1, False
    with archive.open("content.xml") as xml:
        for event, element in ElementTree.iterparse(xml, ("start", "end")):
            if (event, element.tag) == ("start", f"{_TABLE}table"):
                line, is_wanted = 1, element.get(f"{_TABLE}name") == sheet
            elif (event, element.tag) == ("end", f"{_TABLE}table-row"):
                lines, column = range(line, line := line + int(element.get(f"{_TABLE}number-rows-repeated", 1))), 0
                for cell in element if is_wanted else ():
                    columns = range(column, column := column + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
                    if cell.get(_VALUE_TYPE) == "percentage":
                        yield from ((row, position) for row in lines for position in columns)
                element.clear()


def percent_cells(data: bytes, archive: zipfile.ZipFile | None, sheet: str) -> set[Place]:
    """`archive` is the same workbook as a zip file, unless it is xls."""
    if archive:
        return set((_in_ods if "content.xml" in archive.namelist() else _in_xlsx)(archive, sheet))
    styles = _percent_styles(*xls.number_formats(data))
    return {(row + 1, column) for row, column, style in xls.cell_styles(data, sheet) if style in styles}
