"""Stray cells and blank lines: the file is read with the right row numbers or refused, and takes little memory."""

import gzip
import io
import re
import subprocess
import sys
import zipfile

import pytest
from support.helpers import checked
from support.workbooks import ROWS, workbook

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.errors import InputError
from lfgpipe.inputs.files.formats import open_file

SHEET_XML = "xl/worksheets/sheet1.xml"
# A child's peak memory starts from its parent's, so the command is started by a small process.
PEAK_KB = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=sys.stderr); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def edited(path, member, edit):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert edit(members[member]) != members[member]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (members | {member: edit(members[member])}).items():
            archive.writestr(name, content)
    return path


def filled_rows(path):
    """Row number → its cells that are not empty."""
    (grid,) = open_file(path, path.name, ReadOptions(), "read.sites")
    assert len(grid.lines) < 1000
    return {int(line): cells for i, line in enumerate(grid.lines) if (cells := list(filter(None, grid.row(i))))}


def numbered(*lines):
    return {line: list(map(str, row)) for line, row in zip(lines, ROWS, strict=True)}


@pytest.mark.parametrize("on", ["list", "other"])
@pytest.mark.parametrize(
    ("ending", "cell"),
    [
        *((ending, cell) for ending in ("xlsx", "ods") for cell in ("Z1048576", "XFD5", "XFD1048576", "ALL9000")),
        ("xls", "IV65536"),
    ],
)
def test_a_far_cell_is_named(tmp_path, ending, cell, on):
    with pytest.raises(InputError, match=rf"s\.{ending} \[{on}\], cell {cell}: .* Delete the cell"):
        filled_rows(workbook(tmp_path / f"s.{ending}", cell, on))


@pytest.mark.parametrize(("ending", "cell"), [("xlsx", "Z90000"), ("ods", "A400000"), ("xls", "Z65536")])
def test_a_nearer_cell_is_read_with_its_row_number(tmp_path, ending, cell):
    assert filled_rows(workbook(tmp_path / f"s.{ending}", cell)) == numbered(1, 2, 3) | {int(cell[1:]): ["x"]}


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
def test_a_cell_in_the_last_row_is_refused_under_a_table_and_read_alone(tmp_path, ending):
    with pytest.raises(InputError, match="cell A1048576"):
        filled_rows(workbook(tmp_path / f"s.{ending}", "A1048576"))
    _, alone = open_file(workbook(tmp_path / f"s.{ending}", "A1048576", "other"), "s", ReadOptions(), "read.sites")
    assert alone.lines.tolist() == [1_048_576] and alone.row(0) == ["x"]


SPELLINGS = {
    "no dimension": lambda xml: re.sub(rb"<dimension[^>]*>", b"", xml),
    "false dimension": lambda xml: xml.replace(b"A1:Z1048576", b"A1:E3"),
    "prefix": lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
    "place last": lambda xml: re.sub(rb'<c r="(\w+)" (t="\w+")', rb"<c \2 r='\1'", xml),
    "no places": lambda xml: re.sub(rb'<c r="\w+"', b"<c", xml.replace(b'<c r="Z', b"<c/>" * 25 + b'<c r="Z')),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_far_cell_is_found_however_the_xml_is_written(tmp_path, spelling):
    path = edited(workbook(tmp_path / "s.xlsx", "Z1048576"), SHEET_XML, SPELLINGS[spelling])
    with pytest.raises(InputError, match="cell Z1048576"):
        filled_rows(path)


def test_cells_that_are_only_formatted_do_not_count(tmp_path):
    formatted = b'<row r="1048576"><c r="A1048576" s="0"></c><c r="XFD1048576" s="0"/></row></sheetData>'
    path = edited(
        workbook(tmp_path / "s.xlsx"),
        SHEET_XML,
        lambda xml: xml.replace(b"</sheetData>", formatted).replace(b"A1:E3", b"A1:XFD1048576"),
    )
    assert filled_rows(path) == numbered(1, 2, 3)


def test_an_ods_sheet_that_is_cut_short_is_refused(tmp_path):
    path = edited(workbook(tmp_path / "s.ods"), "content.xml", lambda xml: xml[: xml.index(b"</table:table>")])
    with pytest.raises(InputError, match="cut short"):
        filled_rows(path)


def with_blank_lines(blank, end, gaps, delimiter=";"):
    """`gaps` counts the blank lines before each row and after the last."""
    lines = [delimiter.join(map(str, row)) + end for row in ROWS] + [""]
    return "".join((blank + end) * gap + line for gap, line in zip(gaps, lines, strict=True))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("blank", ["", "   ", "\t", ";;;;", '"";"";""'])
@pytest.mark.parametrize("gaps", [(70_000, 0, 0, 0), (0, 0, 70_000, 0), (0, 0, 0, 70_000), (9, 30, 200, 1)])
def test_blank_lines_leave_the_row_numbers_right(tmp_path, blank, end, gaps):
    (tmp_path / "s.csv").write_text(with_blank_lines(blank, end, gaps), newline="")
    assert filled_rows(tmp_path / "s.csv") == numbered(*(sum(gaps[:n]) + n for n in (1, 2, 3)))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_the_encoding_is_found_behind_blank_lines(tmp_path, encoding):
    (tmp_path / "s.csv").write_text("\n" * 200_000 + "site_id;name\na;Décharge\n", encoding=encoding, newline="")
    assert filled_rows(tmp_path / "s.csv") == {200_001: ["site_id", "name"], 200_002: ["a", "Décharge"]}


def test_blank_lines_inside_quotes_stay_in_the_cell(tmp_path):
    note = "one" + "\n" * 300 + "two"
    (tmp_path / "s.csv").write_text(f'note,site_id\n"{note}",a\nx,b\n', newline="")
    assert filled_rows(tmp_path / "s.csv") == {1: ["note", "site_id"], 2: [note, "a"], 303: ["x", "b"]}


def test_an_error_behind_blank_lines_names_its_row(tmp_path):
    with pytest.raises(InputError, match=r"row 300,?003"):
        checked(tmp_path, sites=with_blank_lines("", "\n", (100_000,) * 4).replace("2500.5", "much"))


def packed(path, content):
    if path.suffix == ".zip":
        with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("s.csv", content)
        path.write_bytes(stream.getvalue())
    else:
        path.write_bytes(gzip.compress(content.encode(), 1))
    return path


LARGE = {
    "s.xlsx": (lambda path: workbook(path, "Z1048576"), "cell Z1048576"),
    "s.gz": (lambda path: packed(path, with_blank_lines("", "\n", (0, 0, 0, 20_000_000))), "2 rows"),
    "s.zip": (lambda path: packed(path, with_blank_lines(",,,,", "\r\n", (5_000_000,) * 4, ",")), "2 rows"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the peak memory is measured as Linux reports it")
@pytest.mark.parametrize("name", LARGE)
def test_the_whole_check_stays_within_500_mb(tmp_path, name):
    make, outcome = LARGE[name]
    command = [sys.executable, "-m", "lfgpipe", "check", "--sites", make(tmp_path / name)]
    done = subprocess.run([sys.executable, "-c", PEAK_KB, *command], capture_output=True, text=True)
    assert outcome in done.stderr and int(done.stdout) < 500_000
