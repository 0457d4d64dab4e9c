"""Scanning an xlsx file's XML for what Calamine does not report: sheet extents, and cells without a value."""

import re
import zipfile
from collections.abc import Iterator
from functools import cache
from xml.etree import ElementTree

from lfgpipe.inputs.files.spreadsheets.extent import Extent, blocks_of_rows

_VALUELESS = re.compile(rb'<c r="(\w+)"(?:[^>]* t="e"|(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)')
_PREFIX = re.compile(rb"<(\w+:)?worksheet\b")
_CELL = re.compile(rb"<c[\s/>]")
_CELL_PLACE = re.compile(rb"""<c\s(?:[^>]*?\s)??r\s*=\s*["']([A-Za-z]{1,9})(\d+)""")
_ROW_NUMBER = re.compile(rb"""[^>]*?\sr\s*=\s*["'](\d+)""")


def sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Sheet → the packed file that holds it. Empty for a workbook of another format."""
    names = {"/" + name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def ending_in(path: str) -> str | None:
        ending = "/" + path.lower().lstrip("./")
        return names.get("/xl" + ending) or next((names[each] for each in names if each.endswith(ending)), None)

    book, links = ending_in("workbook.xml"), ending_in("_rels/workbook.xml.rels")
    if not book or not links:
        return {}
    targets = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(archive.read(links))}
    return {
        sheet.get("name", ""): part
        for sheet in ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and (part := ending_in(targets.get(link, "")))
    }


def _blocks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """Whole rows, without the prefix that some programs give to every tag."""
    with archive.open(part) as xml:
        root = _PREFIX.search(xml.read(4096))
        prefix = (root and root[1]) or b""
        xml.seek(0)
        for block in blocks_of_rows(xml, b"<" + prefix + b"row"):
            yield block.replace(b"<" + prefix, b"<") if prefix else block


@cache
def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters.upper())))


def _add_rows(extent: Extent, block: bytes, number: int) -> int:
    """Measure each row by its last value. `number` is that of the row before, and the last row's is returned."""
    for row in block.split(b"<row")[1:]:
        number += 1
        end = row.rfind(b"<v")
        if (inline := row.rfind(b"<is", end + 1)) > 0:
            end = inline
        if end < 0:
            continue
        if place := _CELL_PLACE.match(row, row.rfind(b"<c", 0, end)):
            number, column = int(place[2]), column_number(place[1])
        else:  # A cell or a row may leave out its place, and then follows the one before.
            stated = _ROW_NUMBER.match(row)
            number, column = int(stated[1]) if stated else number, len(_CELL.findall(row, 0, end))
        extent.add(number, column, row.count(b"<v") + row.count(b"<is") if column > extent.most_values else 0)
    return number


def scan_sheet(archive: zipfile.ZipFile, part: str) -> tuple[Extent, list[str]]:
    """The sheet's extent, and its cells with an error or a formula with no result, which Calamine reads as empty.

    The <dimension> tag is of no use: it may be missing or false, and it counts cells that are only formatted.
    """
    extent, valueless, number = Extent(), [], 0
    for block in _blocks(archive, part):
        # A search for one byte is the fastest, and cells that are only formatted have neither letter.
        if b"v" in block or b"i" in block:
            number = _add_rows(extent, block, number)
        else:
            number += block.count(b"<row")
        if b't="e"' in block or (b"f" in block and b"</f>" in block):
            valueless += [place.decode() for place in _VALUELESS.findall(block)]
    return extent, valueless
