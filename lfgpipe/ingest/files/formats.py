"""Opening a file of any supported kind as grids of cells. The content tells the kind, not the name."""

import gzip
import io
import re
import sqlite3
import zipfile
import zlib
from itertools import zip_longest
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineWorkbook

from lfgpipe.base.errors import InputError
from lfgpipe.base.names import plain
from lfgpipe.config.reading import ReadOptions
from lfgpipe.ingest.files import geojson, geopackage
from lfgpipe.ingest.files import grid as limits
from lfgpipe.ingest.files.grid import Grid, cell_text, from_arrow, refuse_past, trimmed
from lfgpipe.ingest.files.shapefile import read_shapefile
from lfgpipe.ingest.files.sidecars import SHAPEFILE_SIGNATURE, sidecar_names, sidecars
from lfgpipe.ingest.files.text import read_text

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_LAYER_ENDINGS = (".geojson", ".gpkg", ".shp")
_VALUELESS = re.compile(rb'<c r="(\w+)"(?:[^>]* t="e"|(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)')
_DAMAGED = (
    ElementTree.ParseError,
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    sqlite3.Error,
    UnicodeDecodeError,  # of a name in a damaged database
    EOFError,
    OSError,
    RuntimeError,
    pa.ArrowException,
)


def open_file(path: Path, name: str, reading: ReadOptions, setting: str) -> list[Grid]:
    """`name` is the file in messages, and `setting` the config key that says how to read it."""
    refuse_past(limits.MAX_FILE_BYTES, path.stat().st_size, "bytes", name)
    try:
        data = path.read_bytes()
        if data.startswith(SHAPEFILE_SIGNATURE):
            return [read_shapefile(_read_sidecars(path, name) | {"shp": data}, name, "", reading, setting)]
        return _grids(data, name, "", reading, setting, packed=False)
    except _DAMAGED as fault:
        raise InputError(
            f"{name}: cannot be opened ({fault}). It may be damaged or locked by a password: save it again."
        ) from None


def _read_sidecars(path: Path, name: str) -> dict[str, bytes]:
    beside = sidecars(path)
    refuse_past(limits.MAX_FILE_BYTES, sum(each.stat().st_size for each in (path, *beside.values())), "bytes", name)
    return {ending: each.read_bytes() for ending, each in beside.items()}


def _grids(data: bytes, file: str, member: str, reading: ReadOptions, setting: str, packed: bool) -> list[Grid]:
    if data.startswith(b"PAR1"):
        source = pq.ParquetFile(pa.BufferReader(data))
        refuse_past(limits.MAX_COLUMNS, source.metadata.num_columns, "columns", file)
        refuse_past(limits.MAX_SHEET_CELLS, source.metadata.num_columns * source.metadata.num_rows, "cells", file)
        return [from_arrow(source.read(), member)]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return _workbook(data, file, member, reading.sheet, None)
    if data.startswith(b"\x1f\x8b") and not packed:
        return _grids(_gunzip(data, file), file, member, reading, setting, packed=True)
    if data.startswith(geopackage.SIGNATURE):
        return geopackage.read_geopackage(data, file, member, reading, setting)
    if geojson.is_json(data):
        return [geojson.read_geojson(data, file, member, reading, setting)]
    if not data.startswith(b"PK\x03\x04"):
        return [read_text(data, file, member, reading, setting)]
    archive = zipfile.ZipFile(io.BytesIO(data))
    refuse_past(limits.MAX_MEMBERS, len(archive.infolist()), "packed files", file)
    refuse_past(limits.MAX_UNPACKED_BYTES, sum(i.file_size for i in archive.infolist()), "bytes unpacked", file)
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        _refuse_vast_sheets(archive, file)
        return _workbook(data, file, member, reading.sheet, archive)
    if packed or not (grids := _members(archive, file, reading, setting)):
        endings = ", ".join(_TABLE_ENDINGS + _LAYER_ENDINGS)
        raise InputError(f"{file}: the archive holds no table ({endings}). Unpack it and look.")
    return grids


def _is_layer(archive: zipfile.ZipFile, name: str) -> bool:
    if not name.lower().endswith(".json"):
        return name.lower().endswith(_LAYER_ENDINGS)
    with archive.open(name) as member:
        return b'"Feature' in member.read(1 << 16)


def _members(archive: zipfile.ZipFile, file: str, reading: ReadOptions, setting: str) -> list[Grid]:
    """Map layers that come with tables are mostly copies of them, so they are read only if `sheet` names no table."""
    names = [name for name in archive.namelist() if "__MACOSX" not in name]
    tables = [name for name in names if name.lower().endswith(_TABLE_ENDINGS)]
    layers = [name for name in names if _is_layer(archive, name)]
    if layers and all(name.lower().endswith(".txt") for name in tables):
        tables = [name for name in tables if not _is_prose(archive, name)]

    def read(name: str) -> list[Grid]:
        data, member = archive.read(name), name if len(tables + layers) > 1 else ""
        if not data.startswith(SHAPEFILE_SIGNATURE):
            return _grids(data, file, member, reading, setting, packed=True)
        parts = {ending: archive.read(part) for ending, part in sidecar_names(name, names).items()}
        return [read_shapefile(parts | {"shp": data}, file, member, reading, setting)]

    grids = [grid for name in tables for grid in read(name)]
    if grids and (not reading.sheet or any(grid.is_called(reading.sheet) for grid in grids)):
        for grid in grids if layers else ():
            grid.notes.append(f"{', '.join(layers)} not read unless `{setting}.sheet` names it")
        return grids
    chosen = [name for name in layers if plain(reading.sheet or "") in (plain(name), plain(name.rpartition("/")[2]))]
    return grids + [grid for name in chosen or layers for grid in read(name)]


def _is_prose(archive: zipfile.ZipFile, name: str) -> bool:
    """A text file beside a layer is its licence or description, unless its lines have fields."""
    with archive.open(name) as member:
        lines = member.read(1 << 16).splitlines()[:5]
    return len(lines) < 2 or not any(
        len({line.count(mark) for line in lines}) == 1 for mark in b",;\t|" if mark in lines[0]
    )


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


def _valueless_cells(archive: zipfile.ZipFile, sheets: list[str]) -> dict[str, list[str]]:
    """Sheet → its cells that hold an error or a formula with no result. Calamine reads both as empty."""
    parts = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    if not set(parts) <= set(archive.namelist()):
        return {}
    book, links = (ElementTree.fromstring(archive.read(part)) for part in parts)
    targets = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
    found = {}
    for sheet in book.iterfind(".//{*}sheet"):
        if sheet.get("name") not in sheets:
            continue
        part = next((targets.get(v, "") for key, v in sheet.items() if key.endswith("}id")), "")
        xml = archive.read(part) if part in archive.namelist() else b""
        if b't="e"' in xml or b"</f>" in xml:
            found[sheet.get("name", "")] = [ref.decode() for ref in _VALUELESS.findall(xml)]
    return found


def _sheets_to_read(names: list[str], asked_for: str | None) -> list[str]:
    """A workbook for the UNFCCC has some 60 large sheets, of which only the one on disposal sites is of use."""
    if {"Table5", "Table5.A", "Table5.B"} <= set(names):
        return [name for name in names if plain(name) in ("table5a", plain(asked_for or ""))]
    return names


def _workbook(data: bytes, file: str, member: str, asked_for: str | None, xml: zipfile.ZipFile | None) -> list[Grid]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = _sheets_to_read(book.sheet_names, asked_for)
    valueless = _valueless_cells(xml, names) if xml else {}
    grids = []
    for name in names:
        sheet = book.get_sheet_by_name(name)
        refuse_past(limits.MAX_COLUMNS, sheet.width, "columns", file)
        if not sheet.width:
            continue
        rows = sheet.to_python(skip_empty_area=False)
        columns, typed = [], []
        for cells in zip_longest(*rows, fillvalue=""):
            texts = [cell if type(cell) is str else cell_text(cell) for cell in cells]
            columns.append(trimmed(pa.array(texts, pa.large_string())))
            typed.append(np.array([type(cell) in (float, int) for cell in cells]))
        title = "/".join(filter(None, [member, name if len(book.sheet_names) > 1 else ""]))
        grids.append(Grid(title, columns, np.arange(1, len(rows) + 1), typed, valueless=valueless.get(name, [])))
    return grids
