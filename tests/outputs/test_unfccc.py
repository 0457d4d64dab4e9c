"""Table 5.A of the UNFCCC's common reporting tables, out and in. The submissions here are made up."""

import json
import math
import os
import runpy
import zipfile
from contextlib import closing
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import yaml
from numpy.testing import assert_allclose
from support.helpers import ROOT, SITE, from_scratch, pipeline, query
from support.national import national, total

from lfgpipe.cli.commands.diff import diff
from lfgpipe.cli.commands.export import export
from lfgpipe.config.load import validated
from lfgpipe.core.errors import InputError
from lfgpipe.models import MODELS
from lfgpipe.run.direct import read_and_assign
from lfgpipe.run.settings import Resolved

HEADER = "year,category,waste_kt,mcf,ch4_emitted_kt,flared_kt,energy_kt\n"
HEADINGS = ["Annual waste (kt)", "MCF", "Implied factor", "Emissions", "Flaring", "Energy recovery"]
CODES = ("5.A.1", "5.A.1.a", "5.A.1.b", "5.A.1.c", "5.A.2", "5.A.3")
YEARS = range(2018, 2023)
DATA = Path(os.environ.get("LFGPIPE_DATA", "nowhere"), "unfccc")
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="LFGPIPE_DATA has no folder unfccc")


def submission(path, year, country="Italy", labels=CODES, headings=HEADINGS):
    """1,000 kt a year at managed sites, and dumps that took 200 kt a year up to 2019."""
    managed = [1000, 1, 0.03, 25, -2, -3]
    dumps = [200 if year < 2020 else "NA", 0.6, "NA", 4, "NO", "NO"]
    cells = [[1000, None, *managed[2:]], managed, ["NO"] * 6, ["NO"] * 6, dumps, ["NO"] * 6]
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Table5").write_formula("A1", "=1/0", None, "#DIV/0!")
        sheet = book.add_worksheet("Table5.A")
        book.add_worksheet("Table5.B").write_row("A1", ["year", "waste_t"])
        sheet.write("B1", "TABLE 5.A")
        sheet.write_column("H1", [str(year), None, country])
        sheet.write_row("C7", headings)
        for line, (label, row) in enumerate(zip(labels, cells, strict=True), 9):
            sheet.write_row(line, 1, [f"{label}. Managed or not", *row])
    return path


def read(**config):
    """(the national series, the official totals by year, the problems)"""
    config = {key: list(map(str, value)) if isinstance(value, list) else value for key, value in config.items()}
    inputs, _ = read_and_assign(Resolved.of(validated({"country": "ITA", "strict": False} | config, "test", MODELS)))
    official = inputs.tables["official_totals"]
    totals = dict(zip(official["year"], official.get("ch4_emitted_t", []), strict=True))
    return inputs.tables["national_waste"].set_index(["year", "site_type"]), totals, inputs.problems.frame()


def read_rows(folder, rows):
    (folder / "table.csv").write_text(HEADER + rows)
    return read(national_waste=[folder / "table.csv"])


def messages(problems, code):
    return " ".join(problems.loc[problems["code"] == code, "message"])


def run_on(folder, *files):
    config = {"country": "ITA", "national_waste": list(map(str, files)), "models": "ipcc_2006", "years": [1950, 2025]}
    config |= {"defaults": {"climate_zone": "temperate_dry"}, "uncertainty": False, "report": False}
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    return from_scratch(folder / "config.yaml", folder / "out")


def block(path, year, cells="C10:H15"):
    with closing(openpyxl.load_workbook(path, read_only=True)) as book:
        return [[cell.value for cell in row] for row in book[str(year)][cells]]


@pytest.fixture(scope="module")
def submitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("submitted")
    with zipfile.ZipFile(folder / "ITA.zip", "w") as archive:
        for year in YEARS:
            archive.write(submission(folder / f"{year}.xlsx", year), f"ITA/{year}.xlsx")
    return folder / "ITA.zip"


@pytest.fixture(scope="module")
def last_year(tmp_path_factory, submitted):
    return run_on(tmp_path_factory.mktemp("last_year"), submitted)


@pytest.fixture(scope="module")
def this_year(tmp_path_factory, submitted):
    """2023 is new, and 100 kt of the waste of 2021 turn out to have gone to sites of unknown type as well."""
    folder = tmp_path_factory.mktemp("this_year")
    rows = "2021,managed,1000000,,\n2021,unknown,100000,,\n2021,unmanaged,0,,\n2023,managed,900000,1000,6000\n"
    (folder / "new.csv").write_text("year,site_type,waste_t,ch4_flared_t,ch4_for_energy_t\n" + rows)
    return run_on(folder, submitted, folder / "new.csv")


@pytest.fixture(scope="module")
def lists(tmp_path_factory):
    """Two countries with lists only, under a model that has no carbon."""
    sites = pd.DataFrame([SITE | {"open_year": 2000, "annual_waste_t": 1e4, "annual_waste_year": 2005}] * 4).assign(
        site_id=list("abcd"),
        country=["USA", "USA", "CAN", "CAN"],
        site_type=["managed", "unmanaged", "managed", None],
        has_collection=[None, "no", "yes", None],
        collection_start_year=[None, None, 2010, None],
        close_year=[None, 2010, None, None],
    )
    folder = tmp_path_factory.mktemp("lists")
    return pipeline(folder, sites=sites, models="landgem", report_year=2020, years=[1985, 2021], exports=True)


def test_a_zip_and_a_list_of_workbooks_give_tonnes_and_count_no_sum_twice(submitted):
    for files in ([submitted], [submitted.with_name(f"{year}.xlsx") for year in YEARS]):
        series, official, problems = read(national_waste=files)
        assert series.groupby("year")["waste_t"].sum().tolist() == [1.2e6, 1.2e6, 1e6, 1e6, 1e6]
        assert series.loc[(2020, "managed"), ["mcf", "ch4_flared_t", "ch4_for_energy_t"]].tolist() == [1, 2000, 3000]
        assert (series["is_submitted"] == 1).all()
        assert official == dict.fromkeys(YEARS, 29_000)
        assert set(problems.query("severity == 'warning'")["code"]) == {"few_submitted_years"}


def test_official_totals_outrank_those_that_a_submission_brings(submitted, tmp_path):
    (tmp_path / "official.csv").write_text("year,ch4_emitted_t\n2020,7\n")
    _, official, _ = read(national_waste=[submitted], official_totals=[tmp_path / "official.csv"])
    assert official == dict.fromkeys(YEARS, 29_000) | {2020: 7}
    assert read(national_waste=[submitted], official_totals=[submitted])[1] == dict.fromkeys(YEARS, 29_000)


def test_a_single_submitted_year_warns_of_filled_waste(submitted):
    series, _, problems = read(national_waste=[submitted.with_name("2022.xlsx")])
    assert "other 72 up to 2022 is not. So all the methane of 2022" in messages(problems, "few_submitted_years")
    assert "(unmanaged) emit 4,000 t" in messages(problems, "emission_without_waste")
    assert (2022, "unmanaged") not in series.index


def test_notation_keys_are_read_as_zero_or_missing(tmp_path):
    series, official, problems = read_rows(
        tmp_path,
        '2000,5.A.1.a,100,1,3,-1,IE\n2001,5.A.1.a,C,1,C,"NE,NO",NE\n2002,5.A.1.a,,1,3,NO,NA\n2003,5.A.1.a,100,60,3,NO,1\n'
        "2000,5.A.2,50,0.6,1,NO,NO\n2003,5.A.2,,0.6,1,NO,NO\n",
    )
    managed = series.xs("managed", level="site_type")
    nan = math.nan
    assert_allclose(managed["waste_t"], [1e5, nan, nan, 1e5])
    assert_allclose(managed["mcf"], [1, 1, 1, nan])
    assert_allclose(managed["ch4_recovered_t"], [1000, nan, nan, nan])
    assert_allclose(managed["ch4_for_energy_t"], [nan, nan, 0, 1000])
    assert series.loc[(2003, "unmanaged"), "waste_t"] == 0
    assert official == {2000: 4000, 2002: 3000, 2003: 4000}
    for words in ("waste is C", "waste is empty", "flared methane is NE", "above 1", "no official total"):
        assert words in messages(problems, "figure_not_given")
    assert "In 2003, 5.A.2" in messages(problems, "key_read_as_zero")


def test_a_submitted_sum_fills_its_missing_parts(tmp_path):
    series, official, problems = read_rows(
        tmp_path,
        "2000,5.A.1,100,0.9,3,-1,NO\n2000,5.A.1.a,NO,NO,NO,NO,NO\n2000,5.A.1.b,NO,NO,NO,NO,NO\n"
        "2001,5.A.1,100,,3,NO,NO\n2001,5.A.1.a,70,1,2,NO,NO\n2001,5.A.1.b,C,0.5,C,NO,NO\n"
        "2002,5.A.1,999,,3,NO,NO\n2002,5.A.1.a,70,1,3,NO,NO\n2003,5.A,80,0.6,2,NO,NO\n",
    )
    assert series.loc[(2000, "managed"), ["waste_t", "mcf", "ch4_flared_t"]].tolist() == [1e5, 0.9, 1000]
    assert series.loc[[(2001, "semi_aerobic"), (2002, "managed"), (2003, "unknown")], "waste_t"].tolist() == [
        3e4,
        7e4,
        8e4,
    ]
    assert official == {2000: 3000, 2001: 3000, 2002: 3000, 2003: 2000}
    assert "In 2002, 5.A.1: the waste" in messages(problems, "sum_at_odds")
    assert "put in 5.A.1.b" in messages(problems, "sum_without_parts")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2001,5.A.2,lots,1,1,NO,NO", "row 3, column 'waste_kt'.*neither a number nor"),
        ("2001,5.A.2,-5,1,1,NO,NO", "only recovery may be"),
        ("2001,5.A.2,6000000,1,1,NO,NO", "too large for kilotonnes"),
        ("2000,5.A.1.a,5,1,1,NO,NO", "also in table.csv, row 2"),
        ("2001,5.B,5,1,1,NO,NO", "not a row of table 5.A"),
        ("01,5.A.2,5,1,1,NO,NO", "not a year"),
        ("2001,5.A.2,5,5,0,6,NO,NO", "more fields"),
    ],
)
def test_a_faulty_row_stops_the_run(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read_rows(tmp_path, f"2000,5.A.1.a,100,1,3,NO,NO\n{row}\n")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"country": "Spain"}, "is of ESP, and the run is of ITA"),
        ({"country": "Atlantis"}, "do not name one known country"),
        ({"year": "last"}, "does not state the table's year"),
        ({"labels": ("1", "a", "b", "c", "2", "3")}, r"common reporting format \(CRF\)"),
        ({"headings": [*HEADINGS[:2], "DOCf", *HEADINGS[2:]]}, "column E is not headed as in table 5.A"),
    ],
)
def test_a_workbook_that_would_be_misread_is_refused(tmp_path, change, message):
    path = submission(tmp_path / "a.xlsx", 2020, **{key: value for key, value in change.items() if key != "year"})
    if "year" in change:
        book = openpyxl.load_workbook(path)
        book["Table5.A"]["H1"] = change["year"]
        book.save(path)
    with pytest.raises(InputError, match=message):
        read(national_waste=[path])


def test_the_workbook_has_the_official_cells(last_year):
    path = last_year / "exports" / "crt_5a.xlsx"
    assert openpyxl.load_workbook(path).sheetnames == [str(year) for year in range(1990, 2023)]
    emitted = query(last_year, "FROM category_totals WHERE year = 2022").set_index("category")["ch4_emitted_t"] / 1000
    managed_kt, dumps_kt = emitted["managed_anaerobic"], emitted["unmanaged"]
    parent, managed, semi_aerobic, aerated, dumps, unknown = block(path, 2022)
    assert managed == pytest.approx([1000, 1, (managed_kt + 5) / 1000, managed_kt, -2, -3])
    assert parent == [managed[0], None, *managed[2:]]
    assert dumps == pytest.approx(["NA", 0.6, "NA", dumps_kt, "NO", "NO"])
    assert semi_aerobic == aerated == unknown == ["NO"] * 6
    # The submission says nothing of the years before its first.
    assert block(path, 2000)[1][4:] + block(path, 2000)[2] == ["NE"] * 8

    # Southern Europe's food, paper and wood in the 2006 Guidelines, of whose carbon half stays
    wood_products, food = 0.17 * 0.4 + 0.106 * 0.43, 0.369 * 0.15
    (stock, _), (increase, _), (in_wood, _) = block(path, 2022, "C19:D21")
    assert_allclose([increase, in_wood], [1000 * c * 0.5 * 44 / 12 for c in (wood_products + food, wood_products)])
    assert stock - block(path, 2021, "C19:C19")[0][0] == pytest.approx(increase)


@pytest.mark.parametrize("name", ["crt_5a.xlsx", "crt_5a.csv"])
def test_an_exported_table_5a_reads_back(last_year, name):
    series, official, _ = read(national_waste=[last_year / "exports" / name])
    totals = series.groupby("year")[["waste_t", "ch4_flared_t", "ch4_for_energy_t"]].sum()
    assert_allclose(totals.loc[2019:], [[1.2e6, 2000, 3000], *[[1e6, 2000, 3000]] * 3])
    emitted_t = query(last_year, "FROM national_totals WHERE year = 2022")["ch4_emitted_t"][0]
    assert official[2022] == pytest.approx(emitted_t)


@pytest.fixture(scope="module")
def moving_recovery(tmp_path_factory):
    """The stated 3,000 t arise at a dump's gas system up to 2016, and at the managed sites from then on."""
    series = {"year": [1990, 2009, 2010, 2022], "waste_t": 1e6, "managed_fraction": 0.6, "unmanaged_fraction": 0.4}
    series |= {"ch4_flared_t": 0, "ch4_for_energy_t": [0, 0, 3000, 3000]}
    dump = {"site_id": "D", "site_type": "unmanaged", "open_year": 1985, "close_year": 2012, "annual_waste_t": 3e5}
    dump |= {"annual_waste_year": 2012, "collection_start_year": 2010, "collection_end_year": 2016}
    config = {"country": "ITA", "models": "ipcc_2006", "years": [1990, 2022], "exports": True}
    return pipeline(tmp_path_factory.mktemp("moving"), national_waste=series, sites=[dump], **config) / "exports"


def recovery_read_from(path):
    return total(national([str(path)], country="ITA"), "ch4_recovered_t")


def test_a_category_that_takes_none_of_a_stated_recovery_has_the_key_no(moving_recovery):
    for year, expected in {2012: ["NO", -3], 2020: [-3, "NO"]}.items():
        _, managed, _, _, dumps, _ = block(moving_recovery / "crt_5a.xlsx", year)
        assert [managed[5], dumps[5]] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["crt_5a.xlsx", "crt_5a.csv"])
def test_recovery_that_moves_between_categories_reads_back(moving_recovery, name):
    assert_allclose(recovery_read_from(moving_recovery / name).loc[2009:2022], [0, *[3000] * 13])


@pytest.mark.parametrize(("key", "in_2001_t"), [("NE", 3000), ("C", 5000)])
def test_recovery_that_is_not_estimated_is_not_added_to_a_years_figures(tmp_path, key, in_2001_t):
    rows = "2000,5.A.1.a,900,1,9,NO,NO\n2000,5.A.2,900,0.6,9,NO,2\n2001,5.A.1.a,900,1,9,NO,3\n"
    (tmp_path / "table.csv").write_text(f"{HEADER}{rows}2001,5.A.2,900,0.6,9,NO,{key}\n")
    assert_allclose(recovery_read_from(tmp_path / "table.csv")[[2000, 2001]], [2000, in_2001_t])


@pytest.mark.parametrize(("last_header", "in_2001_t"), [("model", 0), ("note", 2000)])
def test_a_year_with_no_estimate_of_recovery_is_filled_in_unless_lfgpipe_wrote_it(tmp_path, last_header, in_2001_t):
    header = f"year,code,waste_kt,ch4_flared_kt,ch4_for_energy_kt,{last_header}\n"
    rows = "2000,5.A.1.a,900,2,IE,x\n2001,5.A.1.a,900,NE,NE,x\n2002,5.A.1.a,900,2,IE,x\n"
    (tmp_path / "table.csv").write_text(header + rows)
    assert_allclose(recovery_read_from(tmp_path / "table.csv").loc[2000:2002], [2000, in_2001_t, 2000])


def test_the_key_no_is_written_only_where_the_inputs_state_absence(lists):
    rows = pd.read_csv(lists / "exports" / "crt_5a.csv", dtype=str, keep_default_na=False)
    cells = rows.set_index(["country", "year", "code"]).sort_index()
    columns = ["waste_kt", "ch4_flared_kt", "ch4_for_energy_kt"]
    assert cells.loc[("USA", "2020", "5.A.1.a"), columns].tolist() == ["10.0", "NE", "NE"]
    assert cells.loc[("USA", "2020", "5.A.2"), columns].tolist() == ["NA", "NO", "NO"]
    assert cells.loc[("USA", "2020", "5.A"), columns].tolist() == ["10.0", "NE", "NE"]
    assert cells.loc[("USA", "2020", "5.A.3"), columns].tolist() == ["NE"] * 3
    assert cells.loc[("USA", "2020", "5.A.1.a"), ["docf", "memo_carbon_stored_kt"]].tolist() == ["NA", "NE"]
    assert cells.loc[("CAN", "2020", "5.A.2"), columns].tolist() == ["IE"] * 3
    assert cells.loc[("CAN", "2005", "5.A.1.a"), columns].tolist() == ["10.0", "NO", "NO"]
    assert cells.loc[("CAN", "2020", "5.A.1.a"), "ch4_for_energy_kt"] == "IE"
    assert "NO" not in set(rows["waste_kt"])


def test_a_workbook_is_for_one_country(lists, tmp_path):
    assert openpyxl.load_workbook(lists / "exports" / "crt_5a.xlsx").sheetnames == ["Several countries"]
    with pytest.raises(InputError, match="--where country=CAN"):
        export("crt_5a", lists, tmp_path / "x.xlsx", [])
    export("crt_5a", lists, tmp_path / "x.xlsx", ["country=CAN"])
    assert block(tmp_path / "x.xlsx", 2020, "H1:H3") == [[2020], ["lfgpipe"], ["CAN"]]
    assert block(tmp_path / "x.xlsx", 2020, "C19:C21") == [["NE"]] * 3
    assert [row[0] for row in block(tmp_path / "x.xlsx", 2020)] == [10, 10, "IE", "IE", "IE", 10]


def changes(capsys, old, new):
    capsys.readouterr()
    diff(old, new, None, "ch4_emitted_t", None, None, True)
    outcome = json.loads(capsys.readouterr().out)
    return outcome, pd.DataFrame(outcome["years"]).set_index("year")


def test_last_years_submission_and_new_rows_are_this_years_inventory(last_year, this_year, capsys):
    managed = block(this_year / "exports" / "crt_5a.xlsx", 2023)[1]
    assert [managed[0], *managed[4:]] == pytest.approx([900, -1, -6])
    outcome, years = changes(capsys, last_year, this_year)
    assert outcome["method_changes"] == []
    assert not years[["sites_added", "sites_removed", "method_changed"]].to_numpy().any()
    assert not years.loc[:2021, "change"].any()
    # Equations 3.4 to 3.6 for 100 kt at an MCF of 0.6, with the dry climate's k for food, paper and wood
    carbon = sum(
        doc * (1 - math.exp(-k)) for doc, k in ((0.369 * 0.15, 0.06), (0.17 * 0.4, 0.04), (0.106 * 0.43, 0.02))
    )
    assert years.loc[2022, "data_revised"] == pytest.approx(1e5 * carbon * 0.5 * 0.6 * 0.5 * 16 / 12)


def test_diff_of_a_run_against_the_submission(submitted, this_year, lists, capsys):
    _, years = changes(capsys, submitted, this_year)
    emitted_t = query(this_year, "FROM national_totals WHERE year BETWEEN 2018 AND 2022 ORDER BY year")["ch4_emitted_t"]
    assert_allclose(years["change"], emitted_t - 29_000)
    assert years["waste_change_t"].tolist() == pytest.approx([0, 0, 0, 1e5, 0])
    assert not years["recovery_change_t"].any()
    assert len(query(this_year, "FROM reference_differences WHERE reference = 'official'")) == len(YEARS)
    with pytest.raises(InputError, match="The run is of CAN, USA, and the table of ITA"):
        changes(capsys, submitted, lists)


@needs_data
def test_italys_workbook_agrees_with_its_table():
    book, table = (read(national_waste=[DATA / name]) for name in ("italy_crt_2023.xlsx", "italy_table5a.csv"))
    columns = ["waste_t", "mcf", "ch4_flared_t", "ch4_for_energy_t"]
    assert book[0].loc[(2023, "managed"), columns].tolist() == table[0].loc[(2023, "managed"), columns].tolist()
    # The total of 5.A in the workbook's sheet Table5
    assert book[1][2023] == table[1][2023] == pytest.approx(559_890.68)


@needs_data
def test_italy_is_within_15_percent_of_its_submission(tmp_path):
    both_ways = runpy.run_path(str(ROOT / "scripts" / "measure_italy.py"))["both_ways"]
    by_2006, by_2019 = (both_ways(DATA / "italy_table5a.csv", tmp_path, model=m) for m in ("ipcc_2006", "ipcc_2019"))
    assert by_2019["gdp"].index.tolist() == list(range(1990, 2024))
    assert by_2019["gdp"]["all"].between(0.85, 1.15).all()
    assert by_2006["population"]["all"].loc[1996:].between(0.85, 1.15).all()
