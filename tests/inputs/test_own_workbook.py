"""A compiler's own workbook: options for each sheet, years across the columns, notation keys and percentages."""

import pandas as pd
import pytest
import xlwt
import yaml
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P
from support.typed_sheets import Shown, by_hand_t, emitted_t, ingested, loaded, save_sheets

import lfgpipe
from lfgpipe.config.load import validated
from lfgpipe.core.errors import InputError
from lfgpipe.models import MODELS

SETTINGS = {
    "country": "KEN",
    "years": [2000, 2005],
    "earlier_waste": "none",
    "models": [{"id": "ipcc_2006", "parameters": {"k_food_per_yr": 0.4, "k_paper_per_yr": 0.07}}],
}
FOUR_SHEETS = {
    "Waste": [["Table 1: landfilled waste"], [], ["Year", "Landfilled"], [2000, 100], [2001, "NE"], [2002, 300]],
    "Composition": [
        ["Component", 2000, 2001, 2002],
        ["Food (%)", 45, None, Shown(0.45)],
        ["Paper (%)", 0.5, None, "0.5%"],
    ],
    "Types": [
        ["year", "managed_fraction (%)", "unmanaged_shallow_fraction (%)"],
        [2000, 100, "NO"],
        [2001, "NE", "NE"],
    ],
    "Recovery": [["Item", "Unit", 2000, 2001, 2002, 2003], ["Flared", "Gg", "NO", "NO", 0.2, "NE"]],
}
ENTRIES = [
    {"sheet": "Waste", "columns": {"waste_t": {"column": "Landfilled", "unit": "Gg"}}},
    {"sheet": "Composition", "columns": {"food_fraction": "Food (%)", "paper_fraction": "Paper (%)"}},
    {"sheet": "Types"},
    {"sheet": "Recovery", "columns": {"ch4_flared_t": "Flared"}},
]
DEPOSITS_T = {2000: 100_000, 2001: 200_000}
EMITTED_IN_2002_T = by_hand_t(2002, DEPOSITS_T, 0.45 * 0.15, 0.4, 1, 200, 0.1) + by_hand_t(
    2002, DEPOSITS_T, 0.005 * 0.4, 0.07, 1, 0, 0.1
)


def config_in(folder, **config):
    (folder / "config.yaml").write_text(yaml.safe_dump(SETTINGS | config))
    return loaded(folder / "config.yaml")


def read(folder, **config):
    return ingested(config_in(folder, **config))


def series_of(folder, text, **options):
    (folder / "series.csv").write_text(text)
    inputs = read(folder, national_waste="series.csv", read={"national_waste": options})
    return inputs.tables["national_waste"], set(inputs.problems.frame("warning")["code"])


def test_four_sheets_give_the_hand_calculation(tmp_path):
    save_sheets(tmp_path / "book.xlsx", **FOUR_SHEETS)
    config = config_in(tmp_path, national_waste=[{"file": "book.xlsx"} | entry for entry in ENTRIES])
    emitted, inputs = emitted_t(config)
    assert emitted["ipcc_2006"][2] == pytest.approx(EMITTED_IN_2002_T, rel=1e-12)
    assert set(inputs.tables["national_waste"]["file"]) == {f"book.xlsx [{name}]" for name in FOUR_SHEETS}
    assert not {"suspect_unit", "unit_at_odds"} & set(inputs.problems.frame()["code"])
    assert validated(config.model_dump(mode="json"), "record", MODELS).readings == config.readings


def test_the_python_api_takes_sheets(tmp_path):
    book = save_sheets(tmp_path / "book.xlsx", **FOUR_SHEETS)
    result = lfgpipe.project(None, national_waste=[{"file": book} | entry for entry in ENTRIES], **SETTINGS)
    assert result.site_years.query("year == 2002")["ch4_emitted_t"].sum() == pytest.approx(EMITTED_IN_2002_T)


def test_a_files_options_go_over_those_of_its_input(tmp_path):
    for name, text in {"a": "Yr;T\n2000;1,500", "b": "Yr;T\n2001;1,500", "c": "Yr;Kt\n2002;2"}.items():
        (tmp_path / f"{name}.csv").write_text(text)
    files = [
        "a.csv",
        {"file": "b.csv", "decimal": "."},
        {"file": "c.csv", "columns": {"waste_t": {"column": "Kt", "unit": "kt"}}},
    ]
    shared = {"national_waste": {"decimal": ",", "columns": {"year": "Yr", "waste_t": "T"}}}
    assert list(read(tmp_path, national_waste=files, read=shared).tables["national_waste"]["waste_t"]) == [
        1.5,
        1500,
        2000,
    ]
    assert list(read(tmp_path, national_waste=files[1:2], read=shared).tables["national_waste"]["waste_t"]) == [1500]


def test_editions_can_be_sheets_with_their_own_lookups(tmp_path):
    header = ["site_id", "open_year", "annual_waste_year", "annual_waste_t"]
    save_sheets(
        tmp_path / "list.xlsx", old=[header, ["a", 2000, 2001, 10]], new=[[*header, "Code"], ["a", 2000, 2002, 20, "x"]]
    )
    (tmp_path / "codes.csv").write_text("code,place\nx,Coast\n")
    region = {"column": "Code", "lookup": {"file": "codes.csv", "key": "code", "value": "place"}}
    sites = [
        {"file": "list.xlsx", "sheet": "old"},
        {"file": "list.xlsx", "sheet": "new", "columns": {"region": region}},
    ]
    tables = read(tmp_path, sites=sites).tables
    assert list(tables["sites"]["region"]) == ["Coast"]
    assert tables["waste"].set_index("year")["waste_t"][2001] == 10


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"file": "a.csv", "shet": "x"}, "line .*national_waste.1.shet.*Did you mean 'sheet'"),
        ({"sheet": "x"}, "national_waste.1.file.*required"),
        ({"file": "a.csv", "columns": {"wast_t": "x"}}, "Did you mean 'waste_t'"),
        ({"file": "b.csv"}, "b.csv: no such file"),
    ],
)
def test_a_faulty_entry_is_named(tmp_path, entry, message):
    (tmp_path / "a.csv").touch()
    with pytest.raises(InputError, match=message):
        config_in(tmp_path, national_waste=["a.csv", entry])


@pytest.mark.parametrize(
    "text",
    [
        "site_type,2000,2001\nmanaged,10,20\nunmanaged,NO,5\nTotal,10,25\n",
        "site_type,what,2000,2001,unit\nmanaged,waste_t,0.01,0.02,kt\nunmanaged,waste_t,0,0.005,kt\n",
        "site_type,unit,2000,2001\nmanaged,Gg,0.01,0.02\nunmanaged,t,NO,5\n",
        "site_type,what,unit,2000,2001\nmanaged,waste_t,t,10,20\nunmanaged,Waste_t,kt,NO,0.005\n",
    ],
)
def test_rows_under_the_years_can_be_series(tmp_path, text):
    rows, _ = series_of(tmp_path, text)
    found = rows.set_index(["site_type", "year"])["waste_t"].to_dict()
    assert found == {("managed", 2000): 10, ("managed", 2001): 20, ("unmanaged", 2000): 0, ("unmanaged", 2001): 5}


BY_TYPE = "site_type,Item,Unit,2000,2001\nmanaged,Landfilled,Gg,5,6\n"


def test_a_row_with_no_amount_needs_no_unit(tmp_path):
    text = f"{BY_TYPE}unmanaged,Landfilled,t,7,8\nunmanaged,Flared,,NO,NO\nmanaged,Flared,Gg,0,2\n"
    rows, _ = series_of(tmp_path, text, columns={"waste_t": "Landfilled", "ch4_flared_t": "Flared"})
    assert list(rows["waste_t"]) == pytest.approx([5000, 6000, 7, 8])
    assert list(rows["ch4_flared_t"]) == [0, 2000, 0, 0]


def test_the_configs_unit_holds_for_a_row_with_none(tmp_path):
    columns = {"waste_t": {"column": "Landfilled", "unit": "Gg"}}
    rows, _ = series_of(tmp_path, f"{BY_TYPE}unmanaged,Landfilled,,7,8\n", columns=columns)
    assert list(rows["waste_t"]) == [5000, 6000, 7000, 8000]


@pytest.mark.parametrize(
    ("row", "unit", "message"),
    [
        ("Landfilled,", None, "the unit is empty"),
        ("Landfilled,lorries", None, "the unit is 'lorries'"),
        ("Landfilled,t", "Gg", "the unit is 't'.*Remove the config's unit"),
        ("Landfilled (t),", None, "this row seems to give waste_t, as row 2"),
    ],
)
def test_a_row_whose_unit_is_in_doubt_is_refused(tmp_path, row, unit, message):
    columns = {"waste_t": {"column": "Landfilled", "unit": unit}}
    with pytest.raises(InputError, match=f"row 3: {message}"):
        series_of(tmp_path, f"{BY_TYPE}unmanaged,{row},7,8\n", columns=columns)


def test_a_row_with_no_item_is_warned_of(tmp_path):
    assert "row_skipped" in series_of(tmp_path, f"{BY_TYPE}unmanaged,,Gg,7,8\n", columns={"waste_t": "Landfilled"})[1]


def test_a_basis_is_read_from_a_row_and_not_from_a_column(tmp_path):
    rows, warnings = series_of(tmp_path, ",2000,2001,Basis\nwaste_t,5,6,estimated\nbasis,measured,estimated,\n")
    assert list(rows["basis"]) == ["measured", "estimated"] and "column_not_read" in warnings


@pytest.mark.parametrize("corner", ["", "year", "Item"])
def test_tonnages_that_look_like_years_are_tonnages(tmp_path, corner):
    rows, warnings = series_of(tmp_path, f"{corner},2000,2001,Sum\nwaste_t,1990,1995,3985\n")
    assert list(zip(rows["year"], rows["waste_t"], strict=True)) == [(2000, 1990), (2001, 1995)]
    assert "year_column_not_read" in warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",2000,2001\nwaste_t,10,lots\n", "row 2, column 'waste_t': 'lots' is not a number.*cell C2"),
        (",2000,2001\nwaste_t,10,IE\n", "NO is read as 0"),
        (",2000,2000\nwaste_t,10,20\n", "cell C1: the year 2000 appears twice"),
        (",2000,2001\nwaste_t,10,20\nGas,2010,2011\nch4_flared_t,1,2\n", "row 3: these are other years"),
        (",2000,2001\nwaste_t,10,20\nwaste_t,1,2\n", "appears twice"),
        (",2000,2001\nwaste_t,10,5,20\n", "row 2: this row has more fields"),
        ("Methane recovered\nregion,2000,2001\nCoast,1,2\n", "'waste_t': missing"),
        ("year,waste_t,food_fraction (%)\n2000,10,45\n2001,10,145\n", "row 3.*a percentage from 0 to 100"),
        ("year,waste_t,food_fraction,paper_fraction\n2000,10,0.4,NE\n", "Give every share of that year"),
    ],
)
def test_a_faulty_series_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        series_of(tmp_path, text)


def test_a_factor_that_does_not_occur_is_unknown(tmp_path):
    rows, _ = series_of(tmp_path, "year,waste_t,mcf,population\n2000,NO,NO,NO\n2001,10,0.8,5\n")
    assert list(rows["waste_t"]) == [0, 10]
    assert rows.loc[0, ["mcf", "population"]].isna().all()


def test_fractions_under_a_percent_header_stay_fractions(tmp_path):
    rows, warnings = series_of(tmp_path, "year,waste_t,food_fraction (%)\n2000,10,0.45\n")
    assert (rows["food_fraction"][0], "unit_at_odds" in warnings) == (0.45, True)


@pytest.mark.parametrize("paper", [0.2, 20])
def test_a_fraction_among_percentages_gives_a_warning(tmp_path, paper):
    header = "year,waste_t,food_fraction (%),paper_fraction (%)"
    rows, warnings = series_of(tmp_path, f"{header}\n2000,1e6,45,20\n2001,1e6,0.45,{paper}\n")
    assert (rows["food_fraction"][1], "suspect_unit" in warnings) == (pytest.approx(0.0045), True)


def _save_xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("series")
    for line, row in enumerate(rows):
        for column, cell in enumerate(row):
            value, shown = cell if isinstance(cell, Shown) else (cell, "General")
            sheet.write(line, column, value, xlwt.easyxf(num_format_str=shown))
    book.save(str(path))


def _ods_cell(cell):
    if isinstance(cell, Shown):
        return TableCell(valuetype="percentage" if cell.value < 1 else "float", value=cell.value)
    if not isinstance(cell, str):
        return TableCell(valuetype="float", value=cell)
    text = TableCell(valuetype="string")
    text.addElement(P(text=cell))
    return text


def _save_ods(path, rows):
    book, sheet = OpenDocumentSpreadsheet(), Table(name="series")
    for cells in rows:
        sheet.addElement(row := TableRow())
        for cell in cells:
            row.addElement(_ods_cell(cell))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


SAVERS = {"xlsx": lambda path, rows: save_sheets(path, series=rows), "xls": _save_xls, "ods": _save_ods}


@pytest.mark.parametrize("ending", SAVERS)
@pytest.mark.parametrize("is_across", [False, True])
def test_a_percentage_is_the_same_however_it_is_typed(tmp_path, ending, is_across):
    shares = [45, Shown(0.45), Shown(0.45, "0.0\u00a0%"), "45%", Shown(45, '0"%"'), Shown(45, r"0\%"), "45"]
    rows = [["year", "waste_t", "food_fraction (%)"], *([2000 + n, 10, share] for n, share in enumerate(shares))]
    SAVERS[ending](tmp_path / f"book.{ending}", list(zip(*rows, strict=True)) if is_across else rows)
    found = read(tmp_path, national_waste=f"book.{ending}").tables["national_waste"]["food_fraction"]
    pd.testing.assert_series_equal(found, pd.Series([0.45] * len(shares)), check_names=False)
