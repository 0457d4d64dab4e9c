"""The codes and names that statistical offices give to countries, and their totals."""

import pytest
from support.reading import errors_in, read_input, read_strictly

from lfgpipe.core.parameter_tables import countries
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.country_names import country_of

NAMES = {
    "EL": "GRC",
    "UK": "GBR",
    "XK": "XKX",
    "Germany (until 1990 former territory of the FRG)": "DEU",
    "Former Yugoslav Republic of Macedonia, the": "MKD",
    "Korea": "KOR",
    "Slovak Republic": "SVK",
    "China (People's Republic of)": "CHN",
    "Korea, Rep.": "KOR",
    "Korea, Dem. People's Rep.": "PRK",
    "Congo, Dem. Rep.": "COD",
    "Congo, Rep.": "COG",
    "Congo (the Democratic Republic of the)": "COD",
    "Gambia, The": "GMB",
    "Hong Kong SAR, China": "HKG",
    "Virgin Islands (U.S.)": "VIR",
    "Micronesia (Fed. States of)": "FSM",
    "Viet Nam": "VNM",
    "Saint Vincent and the Grenadines": "VCT",
    "Iran (Islamic Republic of)": "IRN",
    "United Republic of Tanzania": "TZA",
}


def totals_of(*names):
    return "country,year,ch4_emitted_t\n" + "".join(f'"{name}",{2000 + n},5\n' for n, name in enumerate(names))


def test_the_offices_names_are_read():
    tables, problems = read_strictly(totals_of(*NAMES), "official_totals")
    assert tables["official_totals"]["country"].tolist() == list(NAMES.values())
    assert problems.empty


def test_no_other_name_takes_a_countrys_own():
    for code, row in countries().items():
        assert country_of(row["name"]) == country_of(code) == country_of(row["m49"], numbered=True) == code


def test_na_is_namibia_among_two_letter_codes():
    tables, _ = read_strictly(totals_of("ZA", "NA", "EU27_2020"), "official_totals")
    assert tables["official_totals"]["country"].tolist() == ["ZAF", "NAM"]


@pytest.mark.parametrize("others", [(), ("ZAF",), ("ZA", "Botswana")])
def test_na_is_refused_where_it_may_mean_not_available(others):
    (message,) = errors_in(totals_of("NA", *others), "official_totals")["message"]
    assert "NAM for Namibia" in message


def test_the_uns_numbers_are_read_with_a_warning():
    tables, problems = read_strictly(totals_of("616", "004", "40", "1"), "official_totals")
    assert tables["official_totals"]["country"].tolist() == ["POL", "AFG", "AUT"]  # 1 is the world
    assert problems["code"].tolist() == ["countries_by_number"]


@pytest.mark.parametrize("numbers", [("4", "8"), ("100", "101")])
def test_a_files_own_numbers_are_not_taken_for_the_uns(numbers):
    assert errors_in(totals_of(*numbers), "official_totals")["code"].tolist() == ["unknown_value"] * 2


def test_totals_are_passed_over_with_one_note():
    groups = ("EU27_2020", "EA19", "European Union (28 countries)", "OECD - Total", "WLD", "High income", "Africa")
    problems = Problems()
    content = read_input(totals_of("PL", *groups, "South Africa"), "official_totals", problems)
    assert content.tables["official_totals"]["country"].tolist() == ["POL", "ZAF"]
    (note,) = problems.frame().itertuples()
    assert (note.severity, note.code, note.row) == ("info", "country_totals", 3)
    assert "EU27_2020" in note.message


def test_a_total_in_a_list_of_sites_gets_a_warning_unless_it_is_translated():
    text = "site_id,country,annual_waste_t\na,EL,5\nb,Europe,7\n"
    tables, problems = read_strictly(text)
    assert (tables["sites"]["site_id"].tolist(), problems["code"].tolist()) == (["a"], ["country_totals"])
    tables, problems = read_strictly(text, columns={"country": {"values": {"Europe": "FRA"}}})
    assert tables["sites"]["country"].tolist() == ["GRC", "FRA"]
