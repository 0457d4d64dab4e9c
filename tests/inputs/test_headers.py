"""Headers over several rows, and the ways in which the config names a column."""

import pandas as pd
import pytest
from support.helpers import checked, write
from support.reading import read_input, read_with_problems

from lfgpipe.config.load import load, parse_overrides
from lfgpipe.config.schema import Config
from lfgpipe.core.errors import InputError
from lfgpipe.models import MODELS

STACKED = """Report on units,,,,
State,Code,Unit,,
,,Name,Received,
,,,Total,Rubble
,,,tonelada,tonelada
-,COD,C01,C02,C03
SP,1,Vale,50000,7
AM,2,Rio,8000,9
"""
NAMESAKES = "Town,Name,Status,Tonnes\nAsh,Pit,A,12.5\nElm,Pit,A,60\n"
LMOP = "Landfill ID,Landfill Name,State,Waste in Place (tons)\n1,Ash,TX,1000\n"


def sites(text, **reading):
    return read_input(text, **reading).tables["sites"]


@pytest.mark.parametrize(
    ("key", "tonnage", "header_row"),
    [
        ("COD", "C02", None),
        ("Code", "Total", None),
        ("Code", "Received / Total", None),
        ("code", "Unit / Received / Total / tonelada / C02", 2),
        ("B", "D", None),
        ({"letter": "b"}, {"letter": "D"}, [2, 6]),
    ],
)
def test_a_column_can_be_named_by_any_of_its_header_cells(key, tonnage, header_row):
    columns = {"site_id": key, "region": "State", "annual_waste_t": tonnage}
    found = sites(STACKED, columns=columns, header_row=header_row)
    assert found[[*columns, "row"]].to_numpy().tolist() == [["1", "SP", 50000, 7], ["2", "AM", 8000, 8]]


def test_a_header_that_is_repeated_on_each_page():
    page = "site_id,annual_waste_t\n,kt\n"
    assert sites(f"{page}Ash,2\n{page}Elm,3\n")["annual_waste_t"].tolist() == [2000, 3000]


def test_a_merged_title_does_not_identify_one_column():
    with pytest.raises(InputError, match=r"rows 2 to 6.*columns 4 and 5.*letter"):
        sites(STACKED, columns={"site_id": "COD", "annual_waste_t": "Received"})


@pytest.mark.parametrize(
    "header",
    [
        "site_id,Life,,Waste\n,open_year,close_year,annual_waste_t",
        "site_id,open_year,close_year,annual_waste_t\n1,2,3,4",
        "site_id,open_year,close_year,annual_waste_t\nА,1,2,3",
        "site_id,open_year,close_year,annual_waste_t\nCOD,UP01,UP02,UP03",
        "site_id,open_year,close_year,annual_waste_t\n,,-,-",
        "site_id,open_year,close_year,annual_waste_t\n,year",
        "Sitio,Apertura,Cierre,Residuos\nsite_id,open_year,close_year,annual_waste_t",
    ],
)
def test_native_names_in_a_header_of_two_rows(header):
    found = sites(f"{header}\nAsh,1990,2030,500\n")
    assert found[["site_id", "open_year", "close_year", "annual_waste_t"]].to_numpy().tolist() == [
        ["Ash", 1990, 2030, 500]
    ]


@pytest.mark.parametrize("first", ["A1,unknown,n/a", "A1,,", "A1,old,lots", "M,FY2001,", "A1,FY2001,x1"])
def test_a_first_site_without_numbers_is_not_a_header(first):
    assert len(sites(f"site_id,open_year,annual_waste_t\n{first}\nB2,1990,500\n")) == 2


@pytest.mark.parametrize("text", ["site_id,2019,2020\n1,2,3\n2,5,6", "site_id,region\nM,IN\nB,TX"])
def test_a_first_site_that_looks_like_numbers_or_units_of_columns(text):
    assert len(sites(text)) == 2


def test_a_row_classed_as_a_header_by_appearance_alone_is_reported():
    text = "site_id,2019,2020\n1,2,3\n2,500,600"
    assert "[1, 1]" in read_with_problems(text)[1]["row_taken_as_header"]
    assert len(sites(text, header_row=[1, 1])) == 2


def test_a_label_above_the_header_names_no_column():
    assert "country" not in sites("Country:,Mexico\n,site_id\n0,Ash\n")


def test_an_id_of_several_columns_and_a_filter_by_letter():
    columns = {"site_id": ["Town", {"letter": "B"}], "status": None}
    assert sites(NAMESAKES, columns=columns)["site_id"].tolist() == ["Ash / Pit", "Elm / Pit"]
    content = read_input(NAMESAKES, columns=columns, drop={"A": "Ash"})
    assert (content.tables["sites"]["site_id"].tolist(), content.filtered_ids) == (["Elm / Pit"], {"Ash / Pit"})


def test_letters_do_not_make_the_first_site_a_header():
    with pytest.raises(InputError, match="this row holds data"):
        sites("Ash,500\nElm,700\n", columns={"site_id": "A", "annual_waste_t": "B"})


@pytest.mark.parametrize(
    ("scale", "times"),
    [
        ({"factor": 10000}, 1e4),
        ({"factor": 10, "unit": "t/day"}, 3650),
        *(({"unit": unit}, 1e4) for unit in ("10000 t", "10,000 t", "万吨", "万吨/年", "10⁴ t")),
        *(({"unit": unit}, 1e3) for unit in ("1000 t", "kt", "'000 tonnes", "тыс. т", "miles de toneladas", "Gg")),
        ({"unit": "1000 short tons"}, 907.18474),
    ],
)
def test_unit_multipliers_are_applied(scale, times):
    found = sites(NAMESAKES, columns={"site_id": "Town", "annual_waste_t": {"column": "Tonnes"} | scale})
    assert found["annual_waste_t"].tolist() == pytest.approx([12.5 * times, 60 * times])


def test_null_survives_the_command_line_and_the_record(tmp_path):
    overrides = parse_overrides(["read.sites.columns.region=null", "read.sites.header_row=[1, 1]"])
    config = load(str(write(tmp_path, sites=LMOP)), overrides, MODELS)
    reading = Config.model_validate_json(config.model_dump_json()).read["sites"]
    assert sites(LMOP)["region"].tolist() == ["TX"]
    assert pd.isna(sites(LMOP, **reading.model_dump()).iloc[0].get("region"))


@pytest.mark.parametrize(
    ("reading", "message"),
    [
        ({"columns": {"open_year": ["A", "B"]}}, "only an id or a name"),
        ({"columns": {"open_year": {"factor": 2}}}, "holds no amount"),
        ({"columns": {"annual_waste_t": {"factor": 1000, "unit": "1000 t"}}}, "multiplier already"),
        ({"columns": {"annual_waste_t": {"unit": "104 t"}}}, "not a unit"),
        ({"columns": {"annual_waste_t": {"unit": "MT"}}}, "not a unit"),
        ({"columns": {"site_id": {"column": "A", "letter": "A"}}}, "not both"),
        ({"header_row": [6, 4]}, "first and last row"),
    ],
)
def test_invalid_read_settings_are_refused(tmp_path, reading, message):
    with pytest.raises(InputError, match=message):
        load(str(write(tmp_path, sites=LMOP, read={"sites": reading})), {}, MODELS)


@pytest.mark.parametrize(("count", "end"), [(14, "h13. "), (43, "h39 and 3 more. ")])
def test_an_unknown_layout_lists_its_headers(count, end):
    with pytest.raises(InputError) as refusal:
        sites(",".join(f"h{n}" for n in range(count)) + "\n" + ",".join(["5"] * count))
    assert end in str(refusal.value)
    assert "lfgpipe init DIR --from FILE" in str(refusal.value)


def test_brazils_header_of_five_rows(data, tmp_path):
    file = data / "lists" / "brazil_2022.xlsx"
    columns = {"site_id": "Código da unidade", "region": "UF", "annual_waste_t": "UP080", "annual_waste_year": "H"}
    kinds = ["Lixão", "Aterro controlado", "Aterro sanitário"]
    reading = {"columns": columns, "keep": {"UP003": kinds}, "sum_rows": True}
    found = checked(tmp_path, sites=file, country="BRA", read={"sites": reading})[0]["sites"]
    rows = pd.read_excel(file, header=11, engine="calamine").query("UP003 in @kinds")
    assert len(found) == rows["UndCod"].nunique()
    assert found["annual_waste_t"].sum() == pytest.approx(rows["UP080"].sum())
