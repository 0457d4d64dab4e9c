"""Opening a file of any supported format as grids of cells. The content decides the format, not the name."""

import gzip
import io
import lzma
import sqlite3
import struct
import zipfile
import zlib
from pathlib import Path
from typing import IO, cast
from xml.etree import ElementTree

import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineError

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.errors import InputError
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.files import cell_grid as limits
from lfgpipe.inputs.files.cell_grid import Grid, from_arrow, refuse_past
from lfgpipe.inputs.files.delimited import read_text
from lfgpipe.inputs.files.maps import geojson, geopackage
from lfgpipe.inputs.files.maps.shapefile import read_shapefile
from lfgpipe.inputs.files.maps.sidecars import SHAPEFILE_SIGNATURE, sidecar_names, sidecars
from lfgpipe.inputs.files.spreadsheets.workbook_reader import read_workbook

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_LAYER_ENDINGS = (".geojson", ".gpkg", ".shp")
_DAMAGED = (
    ElementTree.ParseError,
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    sqlite3.Error,
    ValueError,  # such as a name that is not UTF-8, or an offset before the start of the file
    OverflowError,
    EOFError,
    OSError,
    RuntimeError,
    pa.ArrowException,
)


def open_file(path: Path, name: str, reading: ReadOptions, setting: str) -> list[Grid]:
    """Open a file as grids. `name` is its name in messages, and `setting` the config key of its options."""
    refuse_past(limits.MAX_FILE_BYTES, path.stat().st_size, "bytes", name)
    try:
        with path.open("rb") as stream:
            if _start(stream).startswith(SHAPEFILE_SIGNATURE):
                parts = _read_sidecars(path, name) | {"shp": stream.read()}
                return [read_shapefile(parts, name, "", reading, setting)]
            return _grids(stream, name, "", reading, setting, packed=False)
    except MemoryError:
        raise InputError(
            f"{name}: opening it needs more memory than is free. It may be damaged: save it again, or split it."
        ) from None
    except BaseException as fault:
        # A panic of Calamine's Rust code is a BaseException, whose class cannot be imported.
        is_damage = isinstance(fault, _DAMAGED) or type(fault).__name__ == "PanicException"
        if isinstance(fault, InputError) or not is_damage:
            raise
        raise InputError(
            f"{name}: cannot be opened ({fault}). It may be damaged or locked by a password: save it again."
        ) from None


def _read_sidecars(path: Path, name: str) -> dict[str, bytes]:
    beside = sidecars(path)
    refuse_past(limits.MAX_FILE_BYTES, sum(each.stat().st_size for each in (path, *beside.values())), "bytes", name)
    return {ending: each.read_bytes() for ending, each in beside.items()}


def _start(stream: IO[bytes]) -> bytes:
    """The first bytes, which tell the kind of file. The stream is rewound."""
    start = stream.read(4096)
    stream.seek(0)
    return start


def _parquet(data: bytes, file: str, member: str) -> Grid:
    source = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
    refuse_past(limits.MAX_COLUMNS, source.metadata.num_columns, "columns", file)
    refuse_past(limits.MAX_SHEET_CELLS, source.metadata.num_columns * source.metadata.num_rows, "cells", file)
    table = source.read()
    table.validate(full=True)
    return from_arrow(table, member)


def _grids(stream: IO[bytes], file: str, member: str, reading: ReadOptions, setting: str, packed: bool) -> list[Grid]:
    """Text is read as a stream, so that its blank lines are never all in memory."""
    start = _start(stream)
    if start.startswith(b"PAR1"):
        return [_parquet(stream.read(), file, member)]
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return read_workbook(stream.read(), file, member, reading.sheet, None)
    if start.startswith(b"\x1f\x8b") and not packed:
        return _grids(_gunzip(stream, file), file, member, reading, setting, packed=True)
    if start.startswith(geopackage.SIGNATURE):
        return geopackage.read_geopackage(stream.read(), file, member, reading, setting)
    if geojson.is_json(start):
        return [geojson.read_geojson(stream.read(), file, member, reading, setting)]
    if not start.startswith(b"PK\x03\x04"):
        return [read_text(stream, file, member, reading, setting)]
    data = stream.read()
    archive = zipfile.ZipFile(io.BytesIO(data))
    refuse_past(limits.MAX_MEMBERS, len(archive.infolist()), "packed files", file)
    refuse_past(limits.MAX_UNPACKED_BYTES, sum(i.file_size for i in archive.infolist()), "bytes unpacked", file)
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        return read_workbook(data, file, member, reading.sheet, archive)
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
        tables = [name for name in tables if not _is_documentation(archive, name)]

    def read(name: str) -> list[Grid]:
        member = name if len(tables + layers) > 1 else ""
        with archive.open(name) as stream:
            if not _start(stream).startswith(SHAPEFILE_SIGNATURE):
                return _grids(stream, file, member, reading, setting, packed=True)
        parts = {ending: archive.read(part) for ending, part in sidecar_names(name, names).items()}
        return [read_shapefile(parts | {"shp": archive.read(name)}, file, member, reading, setting)]

    grids = [grid for name in tables for grid in read(name)]
    if grids and (not reading.sheet or any(grid.is_called(reading.sheet) for grid in grids)):
        for grid in grids if layers else ():
            grid.notes.append(f"{', '.join(layers)} not read unless `{setting}.sheet` names it")
        return grids
    chosen = [name for name in layers if plain(reading.sheet or "") in (plain(name), plain(name.rpartition("/")[2]))]
    return grids + [grid for name in chosen or layers for grid in read(name)]


def _is_documentation(archive: zipfile.ZipFile, name: str) -> bool:
    """A text file beside a layer is its licence or description, unless its lines have fields."""
    with archive.open(name) as member:
        lines = member.read(1 << 16).splitlines()[:5]
    return len(lines) < 2 or not any(
        len({line.count(mark) for line in lines}) == 1 for mark in b",;\t|" if mark in lines[0]
    )


def _gunzip(packed: IO[bytes], file: str) -> IO[bytes]:
    # Measured first, so that a file past the limit is refused without being held in memory.
    stream = gzip.GzipFile(fileobj=packed, mode="rb")
    while stream.read(1 << 16):
        refuse_past(limits.MAX_UNPACKED_BYTES, stream.tell(), "bytes unpacked", file)
    stream.seek(0)
    return cast(IO[bytes], stream)
