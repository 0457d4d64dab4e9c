"""Opening a file of any supported kind as grids of cells. The content tells the kind, not the name."""

import datetime
import gzip
import io
import re
import zipfile
import zlib
from itertools import zip_longest
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineWorkbook

from lfgpipe.base.errors import InputError
from lfgpipe.config.reading import ReadOptions
from lfgpipe.ingest.files import grid as limits
from lfgpipe.ingest.files.grid import Grid, refuse_past, trimmed
from lfgpipe.ingest.files.text import read_text

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_VALUELESS = re.compile(rb'<c r="(\w+)"(?:[^>]* t="e"|(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)')
_DAMAGED = (
    ElementTree.ParseError,
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    pa.ArrowException,
)


def open_file(path: Path, name: str, reading: ReadOptions, setting: str) -> list[Grid]:
    """`name` is the file in messages, and `setting` the config key that says how to read it."""
    refuse_past(limits.MAX_FILE_BYTES, path.stat().st_size, "bytes", name)
    try:
        return _grids(path.read_bytes(), name, "", reading, setting, packed=False)
    except _DAMAGED as fault:
        raise InputError(
            f"{name}: cannot be opened ({fault}). It may be damaged or locked by a password: save it again."
        ) from None


def _grids(data: bytes, file: str, member: str, reading: ReadOptions, setting: str, packed: bool) -> list[Grid]:
    if data.startswith(b"PAR1"):
        source = pq.ParquetFile(pa.BufferReader(data))
        refuse_past(limits.MAX_COLUMNS, source.metadata.num_columns, "columns", file)
        refuse_past(limits.MAX_SHEET_CELLS, source.metadata.num_columns * source.metadata.num_rows, "cells", file)
        return [from_arrow(source.read(), member)]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return _workbook(data, file, member, {})
    if data.startswith(b"\x1f\x8b") and not packed:
        return _grids(_gunzip(data, file), file, member, reading, setting, packed=True)
    if not data.startswith(b"PK\x03\x04"):
        return [read_text(data, file, member, reading, setting)]
    archive = zipfile.ZipFile(io.BytesIO(data))
    refuse_past(limits.MAX_MEMBERS, len(archive.infolist()), "packed files", file)
    refuse_past(limits.MAX_UNPACKED_BYTES, sum(i.file_size for i in archive.infolist()), "bytes unpacked", file)
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        _refuse_vast_sheets(archive, file)
        return _workbook(data, file, member, _valueless_cells(archive))
    names = [n for n in archive.namelist() if n.lower().endswith(_TABLE_ENDINGS) and "__MACOSX" not in n]
    if packed or not names:
        raise InputError(f"{file}: the archive holds no table ({', '.join(_TABLE_ENDINGS)}). Unpack it and look.")
    return [
        grid
        for name in names
        for grid in _grids(archive.read(name), file, name if len(names) > 1 else "", reading, setting, packed=True)
    ]


def _gunzip(data: bytes, file: str) -> bytes:
    # Measured first, so that a file past the limit is refused without being held in memory.
    with gzip.open(io.BytesIO(data)) as stream:
        while stream.read(1 << 24):
            refuse_past(limits.MAX_UNPACKED_BYTES, stream.tell(), "bytes unpacked", file)
    return gzip.decompress(data)


def _refuse_vast_sheets(archive: zipfile.ZipFile, file: str) -> None:
    """One stray cell far out makes a small workbook a vast rectangle in memory."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/"):
            with archive.open(name) as sheet:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
            if corner:
                columns = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(corner[1])))
                refuse_past(limits.MAX_SHEET_CELLS, columns * int(corner[2]), "cells in a sheet", file)


def _valueless_cells(archive: zipfile.ZipFile) -> dict[str, list[str]]:
    """Sheet → its cells that hold an error or a formula with no result. Calamine reads both as empty."""
    parts = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    if not set(parts) <= set(archive.namelist()):
        return {}
    book, links = (ElementTree.fromstring(archive.read(part)) for part in parts)
    targets = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
    found = {}
    for sheet in book.iterfind(".//{*}sheet"):
        part = next((targets.get(v, "") for key, v in sheet.items() if key.endswith("}id")), "")
        xml = archive.read(part) if part in archive.namelist() else b""
        if b't="e"' in xml or b"</f>" in xml:
            found[sheet.get("name", "")] = [ref.decode() for ref in _VALUELESS.findall(xml)]
    return found


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def _workbook(data: bytes, file: str, member: str, valueless: dict[str, list[str]]) -> list[Grid]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    grids = []
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        refuse_past(limits.MAX_COLUMNS, sheet.width, "columns", file)
        if not sheet.width:
            continue
        rows = sheet.to_python(skip_empty_area=False)
        columns, typed = [], []
        for cells in zip_longest(*rows, fillvalue=""):
            texts = [cell if type(cell) is str else _cell_text(cell) for cell in cells]
            columns.append(trimmed(pa.array(texts, pa.large_string())))
            typed.append(np.array([type(cell) in (float, int) for cell in cells]))
        title = "/".join(filter(None, [member, name if len(book.sheet_names) > 1 else ""]))
        grids.append(Grid(title, columns, np.arange(1, len(rows) + 1), typed, valueless=valueless.get(name, [])))
    return grids


def from_arrow(table: pa.Table, sheet: str = "", delimiter: str = "") -> Grid:
    """A typed table as a grid whose first row is the header. Its data rows count from 1."""
    columns, typed = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
            continue
        text = column.cast(pa.large_string())
        columns.append(trimmed(pa.concat_arrays([pa.array([name], pa.large_string()), *text.chunks])))
        numeric = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
        typed.append(np.full(len(table) + 1, numeric or pa.types.is_decimal(column.type)))
    return Grid(sheet, columns, np.arange(len(table) + 1), typed, delimiter)
