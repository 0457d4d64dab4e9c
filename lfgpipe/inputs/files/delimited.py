"""Delimited text: finding its delimiter, and splitting it into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice, zip_longest
from typing import IO

import numpy as np
import pyarrow as pa

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.errors import InputError
from lfgpipe.inputs.files.blank_lines import blocks, line_count
from lfgpipe.inputs.files.cell_grid import MAX_COLUMNS, Grid, blank_rows_kept, refuse_past, trimmed
from lfgpipe.inputs.files.encoding import Encoding, excerpt, find_encoding, not_valid

_CHUNK_ROWS = 20_000
_HEAD_CHARACTERS = 1 << 16


def _delimiter(head: str) -> str:
    """The candidate that splits the most lines into the same number of fields."""

    def score(delimiter: str) -> tuple[int, bool, int]:
        try:
            rows = list(islice(csv.reader(io.StringIO(head, newline=""), delimiter=delimiter), 200))
        except csv.Error:
            return 0, False, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        width, lines = widths.most_common(1)[0] if widths else (0, 0)
        # A decimal comma splits every row of data evenly too, but not the header.
        return widths.total(), lines == widths.total(), width

    return max(",;\t|", key=score)


def _head(stream: io.TextIOWrapper) -> str:
    """The start of the text without its runs of blank lines, which would hide the delimiter."""
    head = ""
    for pieces in blocks(stream, ""):
        head += "".join(text for text, is_blank in pieces if not is_blank)
        if len(head) >= _HEAD_CHARACTERS or line_count(head.strip()) > 1:
            break
    return head[:_HEAD_CHARACTERS].lstrip("\ufeff")


def _skip_to_rows(stream: io.TextIOWrapper, file: str, reading: ReadOptions) -> tuple[str, int]:
    """Returns (delimiter, lines skipped). Excel may declare the delimiter in a first line `sep=;`."""
    head = _head(stream)
    if "\0" in head:
        raise InputError(f"{file}: not a table. Give CSV, xlsx, xls, ods, Parquet, GeoJSON, GeoPackage or a .shp.")
    stream.seek(0)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*[\r\n]', stream.readline().lstrip("\ufeff"), re.IGNORECASE):
        return reading.delimiter or declared[1], 1
    stream.seek(0)
    return reading.delimiter or _delimiter(head), 0


def _numbered_rows(
    stream: io.TextIOWrapper, delimiter: str, skipped: int, file: str
) -> Iterator[tuple[int, list[str]]]:
    """(the line that it starts on, its fields) for each row. Most of a run of blank lines is counted, not parsed."""
    done = count = 0

    def pieces() -> Iterator[Iterator[str]]:
        nonlocal skipped
        for text, is_blank in chain.from_iterable(blocks(stream, delimiter)):
            is_in_quotes = reader.line_num > done
            if is_blank and not is_in_quotes:
                run = line_count(text)
                kept = blank_rows_kept(run, count)
                yield islice(io.StringIO(text, newline=""), kept)
                skipped += run - kept
            else:
                yield io.StringIO(text, newline="")

    reader = csv.reader(chain.from_iterable(pieces()), delimiter=delimiter, skipinitialspace=delimiter != " ")
    try:
        for row in reader:
            line = done + 1 + skipped
            if reader.line_num > done + 1:
                _refuse_swallowed_rows(row, delimiter, f"{file}, row {line}")
            done, count = reader.line_num, count + 1
            yield line, row
    except csv.Error as fault:
        raise InputError(f"{file}, row {done + 1 + skipped}: {fault}. Look for a quote that is never closed.") from None


def _as_columns(numbered: Iterator[tuple[int, list[str]]], file: str) -> tuple[list[pa.Array], list[int], list[int]]:
    """The columns, and each row's line and number of fields. Only a chunk of rows is held as Python's strings."""
    chunks: list[list[pa.Array]] = []
    lines: list[int] = []
    widths: list[int] = []
    while True:
        rows = []
        for line, row in islice(numbered, _CHUNK_ROWS):
            lines.append(line)
            rows.append(row)
        if not rows:
            break
        widths += map(len, rows)
        refuse_past(MAX_COLUMNS, max(map(len, rows)), "columns", file)
        columns = list(zip_longest(*rows, fillvalue="")) or [("",) * len(rows)]
        chunks.append([trimmed(pa.array(cells, pa.large_string())) for cells in columns])
    joined = [
        pa.concat_arrays([c[i] if i < len(c) else pa.nulls(len(c[0]), pa.large_string()) for c in chunks])
        for i in range(max(map(len, chunks), default=0))
    ]
    return joined, lines, widths


def read_text(data: bytes | IO[bytes], file: str, sheet: str, reading: ReadOptions, setting: str) -> Grid:
    """A delimited text file as a grid. Its encoding and delimiter are found, unless `reading` gives them."""
    source = io.BytesIO(data) if isinstance(data, bytes) else data
    encoding = (
        Encoding(reading.encoding) if reading.encoding else find_encoding(excerpt(source), file, reading.run.country)
    )
    source.seek(0)
    stream = io.TextIOWrapper(source, encoding.name, newline="")
    try:
        delimiter, skipped = _skip_to_rows(stream, file, reading)
        columns, lines, widths = _as_columns(_numbered_rows(stream, delimiter, skipped, file), file)
    except UnicodeError:
        raise not_valid(encoding.name, file, setting) from None
    except csv.Error as fault:
        raise InputError(f"{file}, row 1: {fault}. Look for a quote that is never closed.") from None
    grid = Grid(sheet, columns, np.array(lines), None, delimiter, np.array(widths))
    grid.note_encoding(encoding, setting)
    grid.notes.append(f"delimiter {delimiter!r}")
    return grid


def _refuse_swallowed_rows(row: list[str], delimiter: str, place: str) -> None:
    """Refuse a stray quote that swallows the next rows. A cell may still hold ordinary line breaks."""
    for position, cell in enumerate(row):
        first, *rest = cell.splitlines() or [""]
        fields = position + first.count(delimiter) + 1
        if rest and fields > 1 and (fields >= len(row) or len(rest) > 1):
            whole_rows = [line for line in rest if line.count(delimiter) + 1 >= fields]
            if len(whole_rows) >= len(rest) - 1 and any(delimiter in line for line in rest):
                raise InputError(
                    f"{place}, column {position + 1}: a quote opens here and takes in the next rows. "
                    "Close it or remove it."
                )
