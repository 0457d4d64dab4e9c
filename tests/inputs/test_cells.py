"""Years, digits and units as people write them, and the handling of unreadable cells."""

import pandas as pd
import pytest
from support.helpers import checked
from support.reading import read_input, read_with_problems

from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems

YEARS = {
    "2019-20": 2019, "1999-00": 1999, "2011-12": 2011, "2000/2001": 2000, "2019–20": 2019, "FY2020": 2020,
    "FY 2019/20": 2019, "2021 (p)": 2021, "2022e": 2022, "2022 est": 2022, "2021*": 2021, "2021²": 2021,
    "2021 (1)": 2021, "TAHUN 2011": 2011, "2020年": 2020, "2020 г.": 2020, "２０２０年度": 2020, "٢٠٢٠": 2020,
    "令和2年": 2020, "平成元年度": 1989, "民國108年": 2019, "พ.ศ. ๒๕๖๒": 2019,
}  # fmt: skip
WIDE = "site_id,open_year,2019,2020\nAsh,2000,3,4\n"


def records(content):
    waste = content.tables.get("waste")
    return {} if waste is None else dict(zip(waste["year"], waste["waste_t"], strict=True))


def test_years_in_cells_have_one_rule_and_one_note():
    problems = Problems()
    text = "site_id,open_year\n" + "".join(f"s{n},{year}\n" for n, year in enumerate(YEARS))
    assert read_input(text, problems=problems).tables["sites"]["open_year"].tolist() == list(YEARS.values())
    assert problems.frame()["code"].tolist() == ["years_as_written"]


@pytest.mark.parametrize("title", YEARS)
def test_years_in_headers(title):
    content, found = read_with_problems(f"site_id,1980,{title}\nAsh,3,4\n")
    assert (records(content), found) == ({1980: 3, YEARS[title]: 4}, {})


@pytest.mark.parametrize("text", ["1995-2010", "2019/21", "2562", "H30", "FY20", "1990s", "before 1990"])
def test_spans_and_short_forms_are_not_read_as_a_year(text):
    content, found = read_with_problems(f"site_id,open_year,1980,{text}\nAsh,{text},3,4\n")
    assert content.tables["sites"]["open_year"].isna().all()
    assert records(content) == {1980: 3}
    assert text in found["year_column_not_read"]
    assert found.keys() & {"not_a_number", "out_of_range"}


def test_buddhist_years_are_those_of_thai_sites_only():
    text = "site_id,country,close_year\nA,Thailand,2570\nB,USA,2570\nC,,2570\nD,THA,2030\n"
    assert read_input(text, country="THA").tables["sites"]["close_year"].tolist() == [2027, 2570, 2027, 2030]
    assert records(read_input("site_id,2562,2563\nA,3,4\n", country="THA")) == {2019: 3, 2020: 4}


@pytest.mark.parametrize("text", ["１，２３４．５", "＋１２３４．５", "١٬٢٣٤٫٥", "۱۲۳۴.۵", "१,२३४.५", "๑๒๓๔.๕"])
def test_digits_of_other_scripts(text):
    sites = read_input(f'site_id,annual_waste_t\n１,"{text}"\n').tables["sites"]
    assert sites[["site_id", "annual_waste_t"]].to_numpy().tolist() == [["１", 1234.5]]


def under_unit(stated, label="", country="PER", **source):
    columns = {"site_id": "Sitio", "annual_waste_t": {"column": "Peso"} | source}
    text = f"Sitio,open_year,Peso\n{label},year,{stated}\nAsh,2000,2\nElm,2000,4\n"
    content, found = read_with_problems(text, country=country, columns=columns)
    assert content.tables["sites"]["site_id"].tolist() == ["Ash", "Elm"]
    return content.tables["sites"]["annual_waste_t"][0], set(found), "\n".join(content.account)


@pytest.mark.parametrize(
    ("unit", "label", "tonnes"),
    [("t", "", 2), ("(kt)", "-", 2e3), ("万吨", "Unit", 2e4), ("kg/día", "", 0.73), ("tons", "", 2), ("TPD", "", 730)],
)
def test_a_row_of_units_is_applied(unit, label, tonnes):
    value, codes, account = under_unit(unit, label)
    assert (value, codes) == (pytest.approx(tonnes), set())
    assert "annual_waste_t (from " in account


@pytest.mark.parametrize(
    ("unit", "country", "message"),
    [
        ("tons", "USA", "short tons"),
        ("tons", None, "short tons"),
        ("m3", "PER", "density"),
        ("ha", "PER", "not a unit"),
    ],
)
def test_a_unit_that_cannot_be_applied_stops_the_run(unit, country, message):
    with pytest.raises(InputError, match=f"rows 1 to 2, column 'Peso / {unit}'.*{message}"):
        under_unit(unit, country=country)


def test_an_unknown_unit_is_always_reported():
    with pytest.raises(InputError, match="'bags' is not understood"):
        read_input("site_id,depth_m,annual_waste_t\n,m,bags\nAsh,5,2\n")
    assert "unit_not_understood" in read_with_problems("site_id,annual_waste_t\n,bags\nAsh,2\n")[1]
    assert "factor" in read_with_problems("site_id,population\n,thousands\nAsh,2\n")[1]["unit_at_odds"]


def test_the_config_outranks_the_row_of_units():
    assert under_unit("kt", unit="t")[:2] == (2, {"unit_at_odds"})
    assert under_unit("kt", factor=1000)[:2] == (2000, set())
    assert under_unit("t", unit="t/day")[:2] == (730, set())
    assert under_unit("m3", density_t_per_m3=0.8)[:2] == (1.6, set())
    assert under_unit("tons", country="USA", unit="short_ton")[:2] == (pytest.approx(1.81436948), set())


def test_a_unit_that_conflicts_with_the_column_name_gets_a_warning():
    content, found = read_with_problems("site_id,annual_waste_t\n,kt\nAsh,2\n")
    assert (content.tables["sites"]["annual_waste_t"][0], set(found)) == (2000, {"unit_at_odds"})
    content, found = read_with_problems("site_id,Waste (kt)\nAsh,2\n", columns={"annual_waste_t": "Waste (kt)"})
    assert (content.tables["sites"]["annual_waste_t"][0], set(found)) == (2, {"unit_at_odds"})


def test_units_under_a_column_for_each_site():
    waste = read_input("year,Ash,Elm\n,kt,t\n2020,2,4\n", "waste").tables["waste"]
    assert waste[["site_id", "waste_t"]].to_numpy().tolist() == [["Ash", 2000], ["Elm", 4]]


@pytest.mark.parametrize(
    "above", [",,Remaining capacity (t),", ",,,Térfogat (m³)", ",,库容,", ",,Díj (EUR),", "Volumen en m3,,,"]
)
def test_year_columns_under_another_title_are_not_waste(above):
    content, found = read_with_problems(f"{above}\n{WIDE}")
    assert (records(content), set(found)) == ({}, {"year_columns_not_waste"})
    assert records(read_input(f"{above}\n{WIDE}", columns={"waste_t": {"unit": "t"}})) == {2019: 3, 2020: 4}
    content, found = read_with_problems(f"{above}\n{WIDE}", columns={"waste_t": None})
    assert (records(content), found) == ({}, {})


@pytest.mark.parametrize(
    ("text", "times", "codes"),
    [
        (f"List of landfills,,,\n{WIDE}", 1, set()),
        (f",,Waste received (1000 t),\n{WIDE}", 1e3, {"unit_from_title"}),
        (f"单位：万吨,,,\n{WIDE}", 1e4, {"unit_from_title"}),
        (f"Covers 95% of sites,,,\n{WIDE}", 1, {"year_columns_in_doubt"}),
        (f",,Hulladék,\n{WIDE}", 1, {"year_columns_in_doubt"}),
        ("site_id,open_year,Waste (kt),\n,,2019,2020\nAsh,2000,3,4\n", 1e3, {"unit_from_title"}),
        ("site_id,2019,2020\n,kt,\nAsh,3,4\n", 1e3, set()),
        ("site_id,2019 (kt),2020 (kt)\nAsh,3,4\n", 1e3, {"unit_from_title"}),
        ("site_id,Waste,,Void (m3),\n,2019,2020,2019,2020\nAsh,3,4,70,60\n", 1, {"year_columns_not_waste"}),
        ("site_id,annual_waste_t,2019,2020\nAsh,5,3,4\n", 1, set()),
        ("site_id,annual_waste_t,2019,2020\nAsh,1,3,4\n", 1, {"year_columns_in_doubt"}),
        ("site_id,waste_in_place_t,2019,2020\nAsh,4,3,4\n", 1, {"year_columns_in_doubt"}),
    ],
)
def test_year_columns_that_are_read(text, times, codes):
    content, found = read_with_problems(text)
    assert (records(content), set(found)) == ({2019: 3 * times, 2020: 4 * times}, codes)


@pytest.mark.parametrize("table", ["sites", "waste"])
@pytest.mark.parametrize(
    "header",
    [
        "site_id,Sampah 2019,Sampah 2020,Luas 2019,Luas 2020",
        "site_id,Sampah,,Luas,\n,2019,2020,2019,2020",
        ",Sampah,,Luas,\nsite_id,2019,2020,2019,2020",
    ],
)
def test_the_config_chooses_year_columns_by_their_title(header, table):
    content = read_input(f"{header}\nAsh,3,4,70,60\n", table, columns={"waste_t": "Sampah"})
    assert records(content) == {2019: 3, 2020: 4}


def test_an_unreadable_optional_cell_is_unknown_unless_strict(tmp_path):
    text = "site_id,open_year,status,annual_waste_t\nA,14071998,,80\nB,7 Mei,A,10\nC,2005,,lots\n"
    config = {"sites": text, "country": "IDN", "defaults": {"climate_zone": "tropical_wet"}}
    tables, problems = checked(tmp_path, strict=False, **config)
    assert tables["sites"].set_index("site_id")["annual_waste_t"].to_dict() == {"A": 80, "B": 10}
    unknown = problems[problems["message"].str.endswith("read as unknown.")]
    assert (set(unknown["severity"]), sorted(unknown["site_id"])) == ({"warning"}, ["A", "B", "B"])
    with pytest.raises(InputError, match=r"write `status: null` under `read\.sites\.columns`"):
        checked(tmp_path, **config)


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("waste", "site_id,year,waste_t\nA,soon,5\n"),
        ("sites", "site_id,annual_waste_year,annual_waste_t\nA,soon,5\nA,2020,5\n"),
        ("sites", "site_id,2019,2020\nA,lots,5\n"),
        ("national_waste", "year,site_type,waste_t\n2020,pit,5\n"),
    ],
)
def test_a_tonnage_and_its_keys_are_never_optional(table, text):
    problems = Problems()
    read_input(text, table, problems, strict=False)
    assert pd.Series(problems.messages("error")).str.contains("'soon'|'lots'|'pit'").any()


def test_a_unit_beside_a_number_must_be_the_columns_own():
    text = "site_id,annual_waste_t\nA,1 200.5 t\nB,30吨\nC,5 kt\nD,7 tons\nE,2 t/day\n"
    content, found = read_with_problems(text)
    assert content.tables["sites"]["annual_waste_t"].fillna(-1).tolist() == [1200.5, 30, -1, -1, -1]
    assert set(found) == {"not_a_number"}


def test_a_spreadsheets_day_numbers_are_dates_only_where_dates_are_expected():
    content, found = read_with_problems("site_id,date,lfg_m3_per_h\nA,43831,5\nA,20200215,5\n", "gas")
    assert content.tables["gas"]["date"].tolist() == ["2020-01-01", "2020-02-15"]
    assert set(found) == {"dates_from_numbers"}
    assert "out_of_range" in read_with_problems("site_id,open_year\nA,43831\n")[1]


def test_unicode_variants_of_a_text_compare_equal():
    text = "site_id,region\nA,Río Sur\nB,Ri\u0301o\u00a0Sur\n"
    assert set(read_input(text).tables["sites"]["region"]) == {"Río Sur"}


def test_a_unit_above_the_header():
    columns = {"site_id": "Site", "annual_waste_t": "Received"}
    assert read_input(",kt\nSite,Received\nA,5\n", columns=columns).tables["sites"]["annual_waste_t"][0] == 5000
    assert "万吨" in read_with_problems("单位：万吨,\nSite,Received\nA,5\n", columns=columns)[1]["unit_at_odds"]


def test_a_unit_may_name_methane_but_not_its_equivalent():
    totals = read_input("year,ch4_emitted_t\n,kt CH4\n2020,7\n", "official_totals").tables["official_totals"]
    assert totals["ch4_emitted_t"].tolist() == [7000]
    with pytest.raises(InputError, match="'kt CO2e' is not understood"):
        read_input("year,ch4_emitted_t\n,kt CO2e\n2020,7\n", "official_totals")
