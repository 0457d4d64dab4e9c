"""A column that an earlier release ignored never stops a run by holding notes."""

import json

import pandas as pd
import pytest
from support.helpers import ROOT, checked, cli, write
from support.reading import MINIMAL_TABLES, errors_in, read_strictly

import lfgpipe
from lfgpipe.core.columns import INPUTS, SITE_YEARS
from lfgpipe.core.errors import InputError
from lfgpipe.inputs.tables.headers.first_headers import FIRST_HEADERS
from lfgpipe.inputs.tables.headers.header import ALIASES

CODE = "column_not_understood"
LATER = [
    pytest.param(table, header, column, id=f"{table}.{header}")
    for table, columns in INPUTS.items()
    for name, column in columns.items()
    for header in (name, *ALIASES.get(name, ()))
    if header.replace(" ", "_") not in FIRST_HEADERS[table]
]


def text_of(table, *columns):
    """The table with further columns, each as (header, first cell, second cell)."""
    return "".join(",".join(cells) + "\n" for cells in zip(MINIMAL_TABLES[table], *columns, strict=True))


def assert_same(tables, expected):
    assert tables.keys() == expected.keys()
    for name in expected:
        pd.testing.assert_frame_equal(tables[name], expected[name])


def assert_unread(table, *columns, beside=(), **options):
    """Returns the first warning."""
    tables, problems = read_strictly(text_of(table, *beside, *columns), table, **options)
    assert_same(tables, read_strictly(text_of(table, *beside), table, **options)[0])
    assert problems[["severity", "code", "file", "column"]].to_numpy().tolist() == [
        ["warning", CODE, "f.csv", header] for header, *_ in columns
    ]
    return problems["message"].iloc[0]


def test_the_first_headers_are_those_of_the_first_release():
    released = json.loads((ROOT / "tests" / "released" / "first_input_columns.json").read_text(encoding="utf-8"))
    tables = {name.partition(".")[0] for name in released}
    assert {f"{t}.{name}" for t in tables for name in FIRST_HEADERS[t] if name in INPUTS[t]} == set(released)
    assert FIRST_HEADERS.keys() == INPUTS.keys()


@pytest.mark.parametrize(("table", "header", "column"), LATER)
def test_a_later_column_of_notes_is_left_unread(table, header, column):
    notes = (header, "see the survey", "ask the owner")
    if column.kind != "text" or column.name == "country":
        message = assert_unread(table, notes)
        assert "'see the survey' in row 2" in message and f"`{column.name}: null` under `read.{table}." in message
        assert_unread(table, (header, "-1e9", "n/a"))
        assert len(errors_in(text_of(table, notes), table, columns={column.name: header})) == 2
    assert_unread(table, notes, notes)
    assert read_strictly(text_of(table, notes), table, columns={column.name: None})[1].empty


@pytest.mark.parametrize(("table", "header", "column"), [each for each in LATER if each.values[2].kind != "text"])
def test_a_later_column_with_one_valid_value_keeps_its_faults(table, header, column):
    valid = column.choices[0] if column.choices else {"flag": "yes", "date": "2020-01-01"}.get(column.kind, column.low)
    errors = errors_in(text_of(table, (header, str(valid), "ask the owner")), table)
    assert errors["row"].tolist() == [3] and f"`{column.name}: null`" in errors["message"].iloc[0]


@pytest.mark.parametrize(
    ("table", "header", "valid"), [("gas", "date", "2019-05"), ("gas", "month", "5"), ("sites", "open_year", "1990")]
)
def test_any_column_outside_the_first_headers_may_hold_notes(monkeypatch, table, header, valid):
    monkeypatch.setitem(FIRST_HEADERS, table, FIRST_HEADERS[table] - {header})
    assert_unread(table, (header, "spring", "autumn"))
    assert header in read_strictly(text_of(table, (header, valid, "")), table)[0][table]


def test_a_column_of_the_first_release_keeps_its_faults():
    assert len(errors_in(text_of("sites", ("site_type", "big", "small")))) == 2


def test_synonyms_count_only_in_a_column_without_notes():
    assert "'C&D' in row 3" in assert_unread("sites", ("stream", "MSW", "C&D"))
    tables, problems = read_strictly(text_of("sites", ("stream", "MSW", "Industry")))
    assert tables["sites"]["stream"].tolist() == ["municipal", "industrial"] and problems.empty


def test_the_warning_says_how_to_make_the_column_count():
    assert "recovery is positive here" in assert_unread("national_waste", ("ch4_flared_t", "-5", "-6"))
    assert "`unit: percent`" in assert_unread("national_waste", ("food_fraction", "45", "50"))
    assert "`read.sites.columns.stream.values`" in assert_unread("sites", ("stream", "river", "creek"))


def test_a_valid_value_far_down_the_file_counts():
    rows = "".join(f"s{i},10,notes\n" for i in range(1500))
    assert len(errors_in(f"site_id,annual_waste_t,stream\n{rows}last,10,sludge\n")) == 1500


def test_only_the_rows_that_are_read_decide():
    text = text_of("sites", ("stream", "MSW", "C&D"))
    tables, problems = read_strictly(text, keep={"stream": "MSW"})
    assert tables["sites"]["stream"].tolist() == ["municipal"] and problems.empty
    assert read_strictly(text, keep={"stream": "C&D"})[0]["sites"]["site_id"].tolist() == ["B"]


def test_a_row_of_units_is_applied_before_the_range_is_judged():
    tables, _ = read_strictly("site_id,annual_waste_t,sludge_fraction\n,t,%\nA,1000,45\n")
    assert tables["sites"]["sludge_fraction"].tolist() == [0.45]


def test_an_ambiguous_number_shows_that_the_column_holds_data():
    errors = errors_in("year;waste_t;ch4_flared_t\n2019;1000;1,234\n", "national_waste")
    assert errors["code"].tolist() == ["ambiguous_number"]


def test_of_two_columns_with_one_header_the_valid_one_is_read():
    valid = ("stream", "sludge", "municipal")
    assert "rename its header" in assert_unread("sites", ("stream", "north", "south"), beside=[valid])
    assert "appears twice" in assert_unread("sites", valid, valid)
    assert_same(
        read_strictly(text_of("sites", valid, ("stream", "", "")))[0], read_strictly(text_of("sites", valid))[0]
    )


@pytest.mark.parametrize("name", SITE_YEARS)
def test_notes_under_year_or_waste_t_leave_a_list_as_it_was(name):
    other = ("waste_t", "5", "6") if name == "year" else ("year", "2018", "2019")
    tables, problems = read_strictly(text_of("sites", other, (name, "mid 90s", "lots")))
    assert_same(tables, read_strictly(text_of("sites", other))[0])
    assert problems.query("code == @CODE")["column"].tolist() == [name] and "error" not in set(problems["severity"])
    assert_same(read_strictly(text_of("sites", other, (name, "", "n/a")))[0], tables)


def test_notes_under_year_and_waste_t_do_not_hide_the_columns_of_years():
    assert_unread("sites", ("year", "old", "new"), ("waste_t", "lots", "little"), beside=[("2020", "1000", "2000")])


@pytest.mark.parametrize("header", ["2019-20", "FY2019", "2019 (kt)", "2019年"])
def test_notes_under_a_header_that_is_like_a_year_are_left_unread(header):
    notes, plain_year = (header, "audited", "flooded"), ("2020", "1000", "2000")
    assert "`waste_t: null`" in assert_unread("sites", notes)
    assert "rename its header" in assert_unread("sites", notes, beside=[plain_year])
    assert_unread("sites", notes, beside=[plain_year], columns={"waste_t": {"unit": "t"}})
    assert len(errors_in(text_of("sites", notes), columns={"waste_t": {"unit": "t"}})) == 2
    assert len(errors_in(text_of("sites", (header, "1", "flooded")))) == 1


def test_a_table_that_is_unusable_without_the_column_keeps_its_faults():
    assert len(errors_in("site_id,year,waste_in_place_t\nA,2019,lots\n", "waste")) == 1
    assert len(errors_in("site_id,2019-20\nA,lots\n", "waste")) == 1


def test_a_fault_that_follows_from_an_unread_column_names_that_column():
    waste = pd.DataFrame({"site_id": "A", "year": 2020, "stream": ["MSW", "C&D"], "waste_t": [10, 20]})
    with pytest.raises(InputError, match=r"column 'stream': This column was not read.*'C&D'"):
        lfgpipe.project(pd.DataFrame({"site_id": ["A"]}), waste=waste)


@pytest.mark.parametrize("columns", [{"driver": "GDP"}, {"food_fraction": 0.4}])
def test_a_sheet_that_needs_later_columns_is_not_chosen(tmp_path, columns):
    with pd.ExcelWriter(book := tmp_path / "national.xlsx") as sheets:
        pd.DataFrame([{"year": 2020} | columns]).to_excel(sheets, sheet_name="Notes", index=False)
        pd.DataFrame([{"year": 2020, "waste_t": 1e6}]).to_excel(sheets, sheet_name="Tonnes", index=False)
    tables, problems = checked(tmp_path, national_waste=book, country="USA")
    assert tables["waste"].query("year == 2020")["waste_t"].sum() == pytest.approx(1e6)
    assert "'Notes'" in problems.query("code == 'sheet_not_read'")["message"].item()


def test_notes_change_no_result_in_a_strict_run(tmp_path):
    sites = pd.DataFrame({"site_id": ["A"], "annual_waste_t": 1000, "annual_waste_year": 2020})
    national = pd.DataFrame({"year": [2019, 2020], "waste_t": 1_000_000})
    noted = {
        "sites": sites.assign(stream="MSW and C&D"),
        "national_waste": national.assign(basis=["survey", "estimate"]),
    }
    config = {"country": "USA", "years": [2000, 2030], "strict": True}
    expected = lfgpipe.project(sites, national_waste=national, **config).site_years
    pd.testing.assert_frame_equal(lfgpipe.project(**noted, **config).site_years, expected)
    printed = cli("check", write(tmp_path, **noted, **config)).stdout
    assert f"{CODE}: 2" in printed and "national_waste.csv, row 1, column 'basis'" in printed
