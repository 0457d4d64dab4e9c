"""The extent of each sheet of an xls workbook, by Microsoft's specifications MS-CFB and MS-XLS.

Calamine trusts the counts and the chains of sectors in the file. A damaged one would end the process or never end, so
these are checked here, and raise ValueError.
"""

import struct
from collections.abc import Iterator

import numpy as np

from lfgpipe.inputs.files.spreadsheets.extent import Extent

_FIRST_MARK = 0xFFFFFFFA  # higher sector numbers mark a free sector or the end of a chain
_MINI_SECTOR_BYTES, _MINI_STREAM_BYTES, _ENTRY_BYTES = 64, 4096, 128
_BEGIN, _END, _SHEET, _STRINGS, _DIMENSIONS, _NUMBERS, _PASSWORD = 0x809, 0xA, 0x85, 0xFC, 0x200, 0xBD, 0x2F
_FORMAT, _STYLE = 0x41E, 0xE0
_VALUES = frozenset({_NUMBERS, 0x6, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E})
_MOST_DECLARED_CELLS = 1 << 25  # twice what the format can hold
_TWO_WORDS = struct.Struct("<HH").unpack_from


def _require(is_sound: bool, part: str) -> None:
    if not is_sound:
        raise ValueError(f"its {part} is not valid")


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(sectors: bytes, size: int, table: list[int], sector: int, length: int | None = None) -> bytes:
    """The content of the chain that starts at `sector`, as far as `length` bytes if that is known."""
    parts: list[bytes] = []
    while sector < _FIRST_MARK and (length is None or len(parts) * size < length):
        _require(sector < len(table) and len(parts) * size < len(sectors), "chain of sectors")
        parts.append(sectors[sector * size : (sector + 1) * size])
        sector = table[sector]
    return b"".join(parts)[:length]


def _is_workbook(entry: bytes) -> bool:
    return entry[:64].decode("utf-16-le", "replace").partition("\0")[0].lower() in ("workbook", "book")


def _workbook_stream(data: bytes) -> bytes:
    (shift,) = struct.unpack_from("<H", data, 30)
    table_count, directory_at, _, _, mini_table_at, mini_count, more_at = struct.unpack_from("<7I", data, 44)
    _require(shift in (9, 12) and max(table_count, mini_count) << shift <= len(data), "header")
    size = 1 << shift
    sectors, table_sectors = data[size:], _numbers(data[76:512])
    while more_at < _FIRST_MARK:
        *listed, more_at = _numbers(sectors[more_at * size : (more_at + 1) * size])
        table_sectors += listed
        _require(len(table_sectors) < len(data), "header")
    table = _numbers(b"".join(sectors[at * size : (at + 1) * size] for at in table_sectors))
    directory = _chain(sectors, size, table, directory_at)
    for at in range(0, len(directory), _ENTRY_BYTES):
        if _is_workbook(directory[at : at + _ENTRY_BYTES]):
            start, length = struct.unpack_from("<II", directory, at + 116)
            if length >= _MINI_STREAM_BYTES:
                return _chain(sectors, size, table, start, length)
            mini_sectors = _chain(sectors, size, table, *struct.unpack_from("<II", directory, 116))
            mini_table = _numbers(_chain(sectors, size, table, mini_table_at, mini_count * size))
            return _chain(mini_sectors, _MINI_SECTOR_BYTES, mini_table, start, length)
    raise ValueError("it holds no workbook")


def without_other_streams(data: bytes) -> bytes:
    """The file with the workbook as its only stream.

    Some programs, such as that of Eurostat's older exports, list the streams in an order that Calamine refuses.
    """
    (shift,), (directory_at,) = struct.unpack_from("<H", data, 30), struct.unpack_from("<I", data, 48)
    root, patched = (directory_at + 1) << shift, bytearray(data)
    for number, at in enumerate(range(root, root + (1 << shift), _ENTRY_BYTES)):
        if _is_workbook(data[at : at + _ENTRY_BYTES]):
            struct.pack_into("<i", patched, root + 76, number)  # the root's child
            struct.pack_into("<ii", patched, at + 68, -1, -1)  # no siblings
            break
    return bytes(patched)


def _sheet_starts(stream: bytes) -> dict[str, int]:
    starts, at, kind = {}, 0, 0
    has_unicode = stream[4:6] == b"\0\6"
    while kind != _END:
        kind, length = _TWO_WORDS(stream, at)
        record, at = stream[at + 4 : at + 4 + length], at + 4 + length
        if kind == _PASSWORD:
            raise ValueError("it is encrypted")
        if kind == _STRINGS:
            _require(struct.unpack_from("<I", record, 4)[0] < len(stream), "count of strings")
        elif kind == _SHEET:
            is_wide = has_unicode and record[7:8] == b"\1"
            name = record[7 + has_unicode :].decode("utf-16-le" if is_wide else "latin-1", "replace")
            (starts[name],) = struct.unpack_from("<I", record)
    return starts


def _check_dimensions(record: bytes) -> None:
    top, bottom, _, right = struct.unpack_from("<IIHH" if len(record) == 14 else "<4H", record)
    if bottom and right:
        _require(top <= bottom and (bottom - top) * right <= _MOST_DECLARED_CELLS, "size of a sheet")


def _cell_records(stream: bytes, at: int) -> list[int]:
    """Where the records with values start, in the sheet that begins at `at`."""
    starts, depth, end = [], 0, len(stream) - 3
    while at < end:
        kind, length = _TWO_WORDS(stream, at)
        if kind in _VALUES:
            if depth <= 1:  # deeper records belong to a chart on the sheet
                starts.append(at)
        elif kind == _DIMENSIONS:
            _check_dimensions(stream[at + 4 : at + 4 + length])
        elif kind in (_BEGIN, _END) and (depth := depth + (1 if kind == _BEGIN else -1)) <= 0:
            break
        at += 4 + length
    return starts


def _extent(stream: bytes, at: int) -> Extent:
    starts = np.array(_cell_records(stream, at), int)
    heads = np.frombuffer(stream, np.uint8).take(starts[:, None] + np.arange(8), mode="clip")
    kinds, lengths, rows, first_columns = heads.view("<u2").T.astype(int)
    values = np.where(kinds == _NUMBERS, lengths // 6 - 1, 1)
    counts = np.bincount(rows, values).astype(int)
    last_columns, extent = np.zeros_like(counts), Extent()
    np.maximum.at(last_columns, rows, first_columns + values)
    for row, (column, count) in enumerate(zip(last_columns.tolist(), counts.tolist(), strict=True), 1):
        if column:
            extent.add(row, column, count)
    return extent


def sheet_extents(data: bytes) -> dict[str, Extent]:
    """Sheet → its extent."""
    stream = _workbook_stream(data)
    return {name: _extent(stream, start) for name, start in _sheet_starts(stream).items()}


def number_formats(data: bytes) -> tuple[list[int], dict[int, str]]:
    """(the number of each style's format, the code of each format that is not built in)."""
    stream, at, kind = _workbook_stream(data), 0, 0
    has_unicode, of_styles, codes = stream[4:6] == b"\0\6", [], {}
    while kind != _END:
        kind, length = _TWO_WORDS(stream, at)
        record, at = stream[at + 4 : at + 4 + length], at + 4 + length
        if kind == _STYLE:
            of_styles.append(int.from_bytes(record[2:4], "little"))
        elif kind == _FORMAT:
            encoding = "utf-16-le" if has_unicode and record[4:5] == b"\1" else "latin-1"
            codes[int.from_bytes(record[:2], "little")] = record[5 if has_unicode else 3 :].decode(encoding, "replace")
    return of_styles, codes


def cell_styles(data: bytes, sheet: str) -> Iterator[tuple[int, int, int]]:
    """The row, column and style of each value, all from 0."""
    stream = _workbook_stream(data)
    starts = _sheet_starts(stream)
    for at in _cell_records(stream, starts[sheet]) if sheet in starts else ():
        kind, length, row, column = struct.unpack_from("<4H", stream, at)
        for n in range(length // 6 - 1 if kind == _NUMBERS else 1):
            yield row, column + n, int.from_bytes(stream[at + 8 + 6 * n : at + 10 + 6 * n], "little")
