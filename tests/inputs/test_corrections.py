"""The input `corrections`: which cell each is for, in which unit, and when it is not applied."""

from pathlib import Path

import pandas as pd
import pytest

from lfgpipe.config.load import validated
from lfgpipe.core.errors import InputError
from lfgpipe.inputs.inventory import file_sources, ingest
from lfgpipe.models import MODELS
from lfgpipe.run.settings import Resolved

SHORT_TON = 0.90718474
HEAD = "site_id,year,column,old_value,new_value,reason,source\n"
WIP, RATE = "Waste in Place (tons)", "Annual Waste Acceptance Rate (tons per year)"
LMOP_HEAD = (
    f"Landfill ID,Landfill Name,Year Landfill Opened,{WIP},Waste in Place Year,{RATE},Annual Waste Acceptance Year,"
    "LFG Collection System In Place?,LFG Collected (mmscfd),LFG Collected Year,Percent Methane,Owner\n"
)
LMOP = LMOP_HEAD + "1,North,1990,1000000,2020,50000,2020,Yes,1.5,2021,50,City\n2,South,1980,,,20000,2019,No,,,,City\n"
OWN = "site_id,open_year,annual_waste_t,annual_waste_year\nA,1990,1000,2020\nB,1995,2000,2020\n"


@pytest.fixture
def read(tmp_path):
    """Read files, given as their text or path, with rows of corrections that lack only a reason and a source."""

    def written(name, text):
        if isinstance(text, list):
            return [written(f"{name}{number}", each) for number, each in enumerate(text, 1)]
        if isinstance(text, str):
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return str(text if isinstance(text, Path) else tmp_path / f"{name}.csv")

    def read(sites, *rows, **config):
        config = {"sites": sites, "corrections": HEAD + "".join(f"{row},Permit,Letter\n" for row in rows)} | config
        config |= {
            name: written(name, config[name]) for name in config.keys() & {"sites", "corrections", "waste", "gas"}
        }
        resolved = Resolved.of(validated({"country": "USA", "models": ["landgem"]} | config, "config", MODELS))
        files = {role: (path, path.name) for role, path in resolved.files.items()}
        return ingest(file_sources(files, resolved.ingest.read), resolved.ingest)

    return read


def value(inputs, site_id, name):
    return inputs.tables["sites"].set_index("site_id").loc[site_id, name]


def records(inputs, table="waste", name="waste_t"):
    return {(site_id, year): each for site_id, year, each in inputs.tables[table][["site_id", "year", name]].to_numpy()}


def outcomes(inputs):
    """Each correction that is not applied must have its warning."""
    rows, found = inputs.corrections.table(), inputs.problems.frame("warning")
    warned = found[found["code"] == "correction_not_applied"]
    assert warned["row"].tolist() == rows["row"][~rows["applied"]].tolist()
    return rows["outcome"].tolist()


def mapped(**columns):
    return {"sites": {"columns": columns}}


@pytest.mark.parametrize(
    ("row", "tonnes"),
    [
        (f"1,,{WIP},1000000,900000", 900_000 * SHORT_TON),
        (f'1,2020,{WIP},"1,000,000","900,000"', 900_000 * SHORT_TON),
        (f"1,,{WIP},1000000,900 kt", 900_000),
        ("1,,$D,1e6,900000", 900_000 * SHORT_TON),
        ("1,,waste_in_place_t,907185,900000", 900_000),
        ("1,,waste_in_place_t,1000000 short_ton,900000 short_ton", 900_000 * SHORT_TON),
    ],
)
def test_the_column_says_which_unit_the_values_are_in(read, row, tonnes):
    inputs = read(LMOP, row)
    assert outcomes(inputs) == ["applied"]
    assert value(inputs, "1", "waste_in_place_t") == pytest.approx(tonnes, rel=1e-13)
    assert inputs.corrections.table()["value"][0] == pytest.approx(tonnes, rel=1e-13)


@pytest.mark.parametrize(
    ("row", "outcome", "words"),
    [
        ("1,,waste_in_place_t,1000000,900000", "old_value_differs", "short_ton, which is 907184.74 t"),
        (f"1,,{WIP},907185,900000", "old_value_differs", "sites.csv, row 2, column 'Waste in Place (tons)' holds"),
        (f"1,,{WIP},,900000", "old_value_differs", "expects an empty cell"),
        (f"1,2019,{WIP},1000000,900000", "no_record", "its records are of 2020"),
        ("1,2021,open_year,1990,1985", "no_record", "Leave `year` empty"),
        (f"3,,{WIP},1000000,900000", "unknown_site", "no such site"),
        ("3,,included,,no", "unknown_site", "no such site"),
        ("1,,Waste in Place,1000000,900000", "unknown_column", "Did you mean"),
        ("1,,Owner,City,County", "unknown_column", "is not read"),
        ("1,,Landfill ID,1,7", "unknown_column", "An id cannot"),
        ("1,,site_type,,unmanaged", "old_value_differs", "gives 'managed'"),
    ],
)
def test_a_correction_that_does_not_fit_changes_nothing_and_warns(read, row, outcome, words):
    inputs = read(LMOP, row, strict=True)
    assert outcomes(inputs) == [outcome] and words in inputs.corrections.all[0].message
    pd.testing.assert_frame_equal(inputs.tables["sites"], read(LMOP).tables["sites"])


def test_two_corrections_of_one_cell_are_both_refused(read):
    inputs = read(LMOP, f"1,,{WIP},1000000,9", "1,2020,waste_in_place_t,907185,8", "1,,name,North,Top")
    assert outcomes(inputs) == ["repeated", "repeated", "applied"]
    assert value(inputs, "1", "waste_in_place_t") == pytest.approx(1e6 * SHORT_TON)


def test_a_header_that_is_a_native_name_in_another_unit_is_never_guessed(read):
    sites = "site_id,waste_in_place_t,annual_waste_t\nA,5,1\nB,5,1\nC,,1\nD,,1\n"
    rows = ("A,,{},5,6", "B,,{},5000,7000", "C,,{},,8", "D,,{},,9 kt")
    inputs = read(
        sites, *(row.format("waste_in_place_t") for row in rows), read=mapped(waste_in_place_t={"unit": "kt"})
    )
    assert outcomes(inputs) == ["applied", "applied", "unit_in_doubt", "applied"]
    assert inputs.tables["sites"]["waste_in_place_t"].fillna(0).tolist() == [6000, 7000, 0, 9000]


def test_a_native_value_does_not_fall_below_a_threshold_in_the_files_unit(read):
    depths = range(1, 21)
    sites = "site_id,annual_waste_t,Depth\n" + "".join(f"{n},1,\n" for n in depths)
    inputs = read(
        sites, *(f"{n},,depth_m,,{n}" for n in depths), read=mapped(depth_m={"column": "Depth", "unit": "ft"})
    )
    assert (inputs.tables["sites"]["depth_m"] - list(depths)).between(0, 1e-14).all()


def test_a_number_that_the_two_files_would_read_differently_is_refused(read):
    sites, reading = "id;Menge\nA;1,5\nB;2.000\n", mapped(annual_waste_t="Menge")
    with pytest.raises(InputError, match=r"corrections.csv, row 2, column 'new_value'.*read.corrections.decimal"):
        read(sites, "B,,Menge,2.000,3.000", read=reading)
    inputs = read(sites, "B,,Menge,2.000,3.000", read=reading | {"corrections": {"decimal": ","}})
    assert inputs.tables["sites"]["annual_waste_t"].tolist() == [1.5, 3000]
    # A new value with a point does not change how the other cells are read.
    assert read(
        sites, "A,,annual_waste_t,1.5,2.5", read=reading | {"sites": reading["sites"] | {"decimal": ","}}
    ).tables["sites"]["annual_waste_t"].tolist() == [2.5, 2000]


def test_a_correction_fills_empties_and_rescues(read):
    sites = "site_id,open_year,annual_waste_t,depth_m,status\nA,,1000,9,n/a\nB,19X5,-2000,,open\n"
    rows = ("A,,open_year,,1990", "A,,depth_m,9,", "A,,status,n/a,closed", "B,,open_year,19X5,1995")
    inputs = read(sites, *rows, "B,,annual_waste_t,-2000,2000", strict=True)
    expected = read("site_id,open_year,annual_waste_t,depth_m,status\nA,1990,1000,,closed\nB,1995,2000,,open\n")
    pd.testing.assert_frame_equal(inputs.tables["sites"], expected.tables["sites"])


def test_a_column_that_the_list_lacks_can_be_given(read):
    rows = ("1,,site_type,managed,unmanaged", "1,,collection_start_year,,2005", "1,,methane_fraction,,55%")
    inputs = read(LMOP, *rows, "2,,food_fraction,,0.4", "2,,paper_fraction,,0.2")
    sites = inputs.tables["sites"].fillna(-1)
    assert sites["site_type"].tolist() == ["unmanaged", "managed"]
    assert sites[["collection_start_year", "methane_fraction"]].to_numpy().tolist() == [[2005, 0.55], [-1, -1]]
    assert sites[["food_fraction", "paper_fraction", "wood_fraction"]].to_numpy().tolist() == [[-1] * 3, [0.4, 0.2, 0]]
    assert records(inputs, "gas", "methane_fraction") == {("1", 2021): 0.5}


def test_a_year_selects_a_publishers_reading(read):
    inputs = read(LMOP, "1,2021,methane_fraction,0.5,0.45", "1,2021,LFG Collected (mmscfd),1.5,2")
    assert records(inputs, "gas", "methane_fraction") == {("1", 2021): pytest.approx(0.45)}
    assert records(inputs, "gas", "lfg_m3_per_h") == {("1", 2021): pytest.approx(2e6 * 0.3048**3 / 24)}


@pytest.mark.parametrize(
    "files",
    [
        {"sites": "site_id,2019,2020\nA,100,100\nB,100,100\n"},
        {"sites": "site_id,year,waste_t\nA,2019,100\nA,2020,100\nB,2019,100\nB,2020,100\n"},
        {"sites": "site_id,annual_waste_year,annual_waste_t\nA,2019,100\nA,2020,100\nB,2019,100\nB,2020,100\n"},
        {"sites": "site_id,name\nA,a\nB,b\n", "waste": "year,A,B\n2019,100,100\n2020,100,100\n"},
        {"sites": "site_id,2019,2020\nA,100,7\nB,100,100\n", "waste": "site_id,year,waste_t\nA,2020,100\n"},
    ],
)
def test_a_year_selects_a_record_in_any_shape(read, files):
    others = {name: text for name, text in files.items() if name != "sites"}
    inputs = read(files["sites"], "A,2020,waste_t,100,300", "B,,waste_t,100,5", "B,2018,waste_t,,5", **others)
    assert outcomes(inputs) == ["applied", "several_cells", "no_record"]
    assert records(inputs) == {("A", 2019): 100, ("A", 2020): 300, ("B", 2019): 100, ("B", 2020): 100}


def test_a_record_that_the_waste_table_replaces_is_not_called_corrected(read):
    inputs = read("site_id,2019,2020\nA,100,7\n", "A,,2020,7,300", waste="site_id,year,waste_t\nA,2020,100\n")
    assert outcomes(inputs) == ["old_value_differs"]


def test_the_old_value_picks_one_of_a_years_readings(read):
    gas = "site_id,date,lfg_m3_per_h\nA,2020-01,10\nA,2020-02,1000\nA,2020-03,10\nA,2021-01,1000\n"
    inputs = read(OWN, "A,2020,lfg_m3_per_h,1000,11", "A,2020,lfg_m3_per_h,10,12", gas=gas)
    assert outcomes(inputs) == ["applied", "several_cells"]
    assert inputs.tables["gas"]["lfg_m3_per_h"].tolist() == [10, 11, 10, 1000]


def test_the_words_of_a_mapped_list_stay_its_own(read):
    reading = mapped(has_collection={"column": "Gas", "values": {"1": "no", "2": "yes"}}, annual_waste_t=["In", "Out"])
    sites = "site_id,Gas,In,Out\nA,1,10,5\nB,1,10,5\n"
    rows = ("A,,Gas,1,2", "B,,has_collection,no,yes", "A,,Out,5,6", "B,,annual_waste_t,15,16")
    inputs = read(sites, *rows, read=reading)
    assert outcomes(inputs) == ["applied", "applied", "applied", "several_cells"]
    assert inputs.tables["sites"][["has_collection", "annual_waste_t"]].to_numpy().tolist() == [[1, 16], [1, 15]]


def edition(in_place_t, year, opened=1990):
    return f"site_id,open_year,waste_in_place_t,waste_in_place_year\nA,{opened},{in_place_t},{year}\nB,1990,50,{year}\n"


@pytest.mark.parametrize(
    ("older", "newer", "row", "outcome", "edited"),
    [
        ((500, 2018), (500, 2022), "A,,{},500,800", "applied", ((500, 2018), (800, 2022))),
        ((500, 2018), (900, 2022), "A,,{},500,600", "old_value_differs", ((500, 2018), (900, 2022))),
        ((500, 2018), (900, 2022), "A,2018,{},500,600", "applied", ((600, 2018), (900, 2022))),
        (("", 2018), ("", 2022), "A,,{},,800", "applied", (("", 2018), (800, 2022))),
        ((5000, 2022, 1991), (5000, 2022), "A,,{},5000,500", "applied", ((500, 2022, 1991), (500, 2022))),
    ],
)
def test_among_editions_the_newest_with_the_figure_decides(read, older, newer, row, outcome, edited):
    inputs = read([edition(*older), edition(*newer)], row.format("waste_in_place_t"))
    expected = read([edition(*each) for each in edited])
    assert outcomes(inputs) == [outcome]
    for name in ("sites", "waste"):
        pd.testing.assert_frame_equal(inputs.tables[name], expected.tables[name])


def test_a_figure_that_is_emptied_does_not_come_back_from_an_older_edition(read):
    lists = [LMOP.replace("20000,2019", "20000,2018"), LMOP]
    assert pd.isna(value(read(lists, f"1,,{RATE},50000,"), "1", "annual_waste_t"))


@pytest.mark.parametrize(("column", "table"), [("methane_fraction", "gas"), ("mcf", "waste")])
def test_a_yearly_value_with_no_column_is_referred_to_its_table(read, column, table):
    files = {"gas": "site_id,year,lfg_m3_per_h\nB,2020,3\n", "waste": "site_id,year,waste_t\nB,2020,2000\n"}
    inputs = read(OWN, f"B,2020,{column},,0.4", **files)
    assert outcomes(inputs) == ["no_record"]
    assert f"Give the value in `{table}`" in inputs.corrections.table()["message"][0]


def test_a_correction_that_makes_a_site_fail_the_filter_says_so(read):
    sites = "site_id,St,open_year,annual_waste_t,annual_waste_year\nA,x,1995,1000,2020\nC,x,1995,1000,2020\n"
    options = {"sites": {"keep": {"St": ["x"]}, "columns": {"region": "St"}}}
    inputs = read(sites, "C,,St,x,y", "A,,open_year,1995,1996", read=options)
    found = inputs.problems.frame("warning")
    assert inputs.tables["sites"]["site_id"].tolist() == ["A"]
    assert found[found["code"].str.startswith("correction")][["code", "site_id"]].to_numpy().tolist() == [
        ["correction_removes_site", "C"]
    ]


def test_a_site_that_is_left_out_keeps_its_reason_and_passes_strict(read):
    inputs = read(OWN + "C,never,5,2020\n", "C,,included,,no", waste="site_id,year,waste_t\nC,2019,7\n", strict=True)
    assert inputs.tables["sites"]["included"].tolist() == [True, True, False] and inputs.tables["waste"].empty
    errors = inputs.problems.frame("error")[["code", "site_id", "file", "row", "message"]].to_numpy().tolist()
    assert errors == [["left_out_by_correction", "C", "corrections.csv", 2, "Permit (Letter). This leaves out 12 t."]]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,,open_year,1990,soon,Why,", "column 'new_value', site 'A': 'soon' is not a year"),
        ("A,,annual_waste_t,1000,-5,Why,", "column 'new_value', site 'A': '-5' is not possible"),
        ("A,,annual_waste_t,1000,5 tons,Why,", "column 'new_value', site 'A': '5 tons' is not a number"),
        ("A,,included,,yes,Why,", "column 'new_value', site 'A': `included` can only"),
        ("A,2020,included,,no,Why,", "column 'year', site 'A': a site is left out in all years"),
        ("A,last,open_year,1990,1991,Why,", "column 'year', site 'A'"),
        ("A,,open_year,1990,1991,,", "column 'reason', site 'A': is empty"),
        ("A,,,,,Why,", "column 'column', site 'A': is empty"),
    ],
)
def test_a_fault_in_the_corrections_stops_even_a_lenient_run(read, row, message):
    with pytest.raises(InputError) as fault:
        read(OWN, corrections=f"{HEAD}{row}\n", strict=False)
    assert fault.value.messages[0].startswith(f"corrections.csv, row 2, {message}")


def test_corrections_are_read_from_a_sheet_beside_the_list(read, tmp_path):
    row = {"site_id": 7, "column": "depth_m", "old_value": 1.234, "new_value": 12.345, "reason": "Survey"}
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as writer:
        pd.DataFrame([{"site_id": 7, "annual_waste_t": 9, "depth_m": 1.234}]).to_excel(writer, sheet_name="list")
        pd.DataFrame([row]).to_excel(writer, sheet_name="corrections", index=False)
    inputs = read(book, corrections=book)
    assert value(inputs, "7", "depth_m") == 12.345 and inputs.corrections.all[0].file == "book.xlsx [corrections]"
