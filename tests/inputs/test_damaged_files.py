"""A file with changed or missing bytes is read or refused with a message. It never gives a traceback."""

import gzip
import io
import random
import struct
import zipfile

import pandas as pd
import pytest
from support.helpers import cli
from support.workbooks import ROWS, workbook

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.errors import InputError
from lfgpipe.inputs.files.formats import open_file

SITES = pd.DataFrame(ROWS[1:], columns=ROWS[0])
CSV = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
METHODS = {
    "stored": zipfile.ZIP_STORED,
    "deflate": zipfile.ZIP_DEFLATED,
    "bzip2": zipfile.ZIP_BZIP2,
    "lzma": zipfile.ZIP_LZMA,
}
KINDS = [*METHODS, "gzip", "parquet", "xlsx", "ods", "xls"]


def sound_file(kind, folder):
    if kind in METHODS:
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
            archive.writestr(zipfile.ZipInfo("s.csv"), CSV, METHODS[kind])
        return stream.getvalue()
    if kind == "gzip":
        return gzip.compress(CSV.encode(), mtime=0)
    return SITES.to_parquet() if kind == "parquet" else workbook(folder / f"s.{kind}").read_bytes()


def damaged(data, generator):
    if generator.random() < 0.05:
        return data[: generator.randrange(len(data))]
    changed = bytearray(data)
    for _ in range(generator.choice([1, 1, 2, 8])):
        changed[generator.randrange(len(data))] = generator.choice([0, 255, generator.randrange(256)])
    return changed


def read(folder, data):
    """The rows of every sheet."""
    (folder / "damaged").write_bytes(data)
    grids = open_file(folder / "damaged", "damaged", ReadOptions(), "read.sites")
    return [grid.row(index) for grid in grids for index in range(len(grid.lines))]


@pytest.mark.parametrize("kind", KINDS)
def test_changed_bytes_give_a_table_or_a_message(tmp_path, kind):
    data, generator, messages = sound_file(kind, tmp_path), random.Random(0), []
    assert read(tmp_path, data) == [list(map(str, row)) for row in ROWS]
    for _ in range(300):
        try:
            read(tmp_path, damaged(data, generator))
        except InputError as fault:
            messages.append(str(fault))
    assert messages and all(message.startswith("damaged") for message in messages)


def test_a_damaged_lzma_archive_gives_exit_code_2(tmp_path):
    data = bytearray(sound_file("lzma", tmp_path))
    data[44:54] = b"\xff" * 10  # the start of the compressed text
    (tmp_path / "s.zip").write_bytes(data)
    assert "s.zip: cannot be opened" in cli("check", "--sites", tmp_path / "s.zip", code=2).stderr


def test_an_xls_file_whose_streams_are_out_of_order_is_read(tmp_path):
    data = bytearray(sound_file("xls", tmp_path))
    workbook_at = 512 * (1 + struct.unpack_from("<I", data, 48)[0]) + 128
    name = "DocumentSummaryInformation\0".encode("utf-16-le")
    data[workbook_at + 128 : workbook_at + 128 + 67] = name.ljust(64, b"\0") + struct.pack("<HB", len(name), 2)
    struct.pack_into("<i", data, workbook_at + 68, 2)  # A longer name belongs on the right, and is put on the left.
    (path := tmp_path / "export.xls").write_bytes(data)
    (grid,) = open_file(path, path.name, ReadOptions(), "read.sites")
    assert grid.row(0) == list(ROWS[0])


def test_an_xls_file_whose_sectors_form_a_loop_is_refused(tmp_path):
    data = bytearray(sound_file("xls", tmp_path))
    (directory,), (table,) = struct.unpack_from("<I", data, 48), struct.unpack_from("<I", data, 76)
    struct.pack_into("<I", data, 512 * (table + 1) + 4 * directory, directory)
    with pytest.raises(InputError, match="chain of sectors"):
        read(tmp_path, data)


def test_a_panic_of_the_reader_becomes_a_message(tmp_path):
    """Calamine slices the stream at a sheet's stated offset without a check."""
    data = bytearray(sound_file("xls", tmp_path))
    struct.pack_into("<I", data, data.index(b"\4\0list") - 6, 1 << 30)
    with pytest.raises(InputError, match="damaged: cannot be opened"):
        read(tmp_path, data)


def test_an_xls_file_that_declares_billions_of_rows_is_refused(tmp_path):
    dimensions = struct.pack("<HHII", 0x200, 14, 0, len(ROWS))
    data = sound_file("xls", tmp_path).replace(dimensions, dimensions[:-1] + b"\xff")
    with pytest.raises(InputError, match="size of a sheet"):
        read(tmp_path, data)
