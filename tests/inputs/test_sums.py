"""Tonnages that are added up over columns or rows, and what must not be added."""

import pytest
from support.helpers import checked
from support.reading import read_with_problems

from lfgpipe import InputError


def test_a_list_of_columns_is_their_sum():
    text = "site_id,Q1,Q2\na,1,2\nb,4,\nc,,\n"
    content, found = read_with_problems(text, columns={"annual_waste_t": {"column": ["Q1", "Q2"], "unit": "kt"}})
    assert content.tables["sites"]["annual_waste_t"].fillna(-1).tolist() == [3000, 4000, -1]
    assert list(found) == ["partial_sum"]


def test_each_part_of_a_sum_has_its_own_unit_and_faults():
    columns = {"waste_t": ["Home", "Trade"]}
    text = "site_id,year,Home,Trade\n,,kt,t\na,2020,1,2\nb,2020,1,4o\n"
    content, found = read_with_problems(text, columns=columns)
    assert content.tables["waste"]["waste_t"][0] == 1002
    assert list(found) == ["not_a_number"]
    with pytest.raises(InputError, match="only some of these columns have a unit"):
        read_with_problems(text.replace("kt,t", "kt,"), columns=columns, header_row=[1, 2])
    with pytest.raises(InputError, match="names one column twice"):
        read_with_problems(text, columns={"waste_t": ["Home", "Home"]})


MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def added(column, cells, unit="t"):
    """(one site's tonnes of 2022, the warnings), from rows of (label, figure)."""
    text = f"site_id,year,{column},waste_t\n" + "".join(f"a,2022,{label},{figure}\n" for label, figure in cells)
    content, found = read_with_problems(text, sum_rows=True, columns={"waste_t": {"unit": unit}})
    return content.tables["waste"]["waste_t"].item(), found


@pytest.mark.parametrize(
    ("column", "cells", "unit", "tonnes", "codes"),
    [
        ("Mes", [(month, 1000) for month in range(1, 13)], "t/month", 12_000, []),
        ("When", [(month, 200 if month == "Feb" else 100) for month in MONTHS], "t/day", 36_500 + 2_800, []),
        ("Date", [(f"2022-{month:02}-01", 100) for month in range(1, 13)], "t/day", 36_500, []),
        ("Date", [("2022-01-01", 5), ("2022-01-02", 7)], "t/day", 12, ["part_year"]),
        ("Period", [(f"Q{quarter}", 10) for quarter in range(1, 5)], "t/month", 120, []),
        ("Month", [(1, 10), (2, 10)], "t/day", 590, ["part_year"]),
        ("Origin", [("x", 10), ("y", 20)], "t/day", 30 * 365, []),
        ("Kuu", [(1, 10), (2, 20)], "t/day", 30 * 365, ["rates_added"]),
        ("Quarter", [("Q1", 1), ("Q2", 2), ("Q3", 3), ("Q4", 5), ("Annual", 11)], "t", 11, []),
        ("Origin", [("x", 1), ("Subtotal", 1), ("y", 2), ("z", 5), ("Subtotal", 7)], "t", 8, []),
        ("Origin", [("x", 1), ("Insgesamt", 1)], "t", 1, []),
        ("Origin", [("x", 1), ("y", 2), ("z", 3)], "t", 6, ["total_added"]),
        ("Origin", [("x", 1), ("y", 2), ("Total", 9)], "t", 12, ["total_added"]),
        ("Origin", [("x", 4), ("x", 4)], "t", 8, ["identical_rows"]),
        ("Origin", [("x", 4), ("y", 4)], "t", 8, []),
        ("Origin", [("x", 4), ("y", "4o")], "t", 4, ["not_a_number"]),
    ],
)
def test_sum_rows_gives_the_expected_tonnage_and_warnings(column, cells, unit, tonnes, codes):
    total, found = added(column, cells, unit)
    assert total == pytest.approx(tonnes)
    assert list(found) == codes


def test_a_suspected_total_is_reported_with_its_tonnage():
    assert "with 3,000 t: row 4" in added("Origin", [("x", 1000), ("y", 2000), ("z", 3000)])[1]["total_added"]


def test_rates_of_periods_of_unknown_length_stop_the_run():
    with pytest.raises(InputError, match="length is not clear"):
        added("Season", [("wet", 1), ("dry", 2)], "t/day")
    with pytest.raises(InputError, match=r"column 'Mes'.*`month` or `date`"):
        read_with_problems("site_id,year,Mes,lfg_m3_per_h\na,2022,1,9\na,2022,2,9\n", "gas", sum_rows=True)


@pytest.mark.parametrize("years", [("FY21", "FY22"), ("21/22", "22/23"), ("21", "22")])
def test_years_of_two_digits_are_not_added_up(years):
    with pytest.raises(InputError, match="would add 2022 to 2021"):
        read_with_problems("site_id,annual_waste_t,Ejercicio\na,1,{}\na,2,{}\n".format(*years), sum_rows=True)


@pytest.mark.parametrize("word", ["Insgesamt", "合计", "Jumlah", "ВСЕГО", "Ogółem", "합계", "รวม", "Total geral"])
def test_a_totals_row_in_any_language_is_skipped(word):
    content, _ = read_with_problems(f"site_id,2021,2022\na,1,2\nb,3,4\n{word},4,6\n")
    assert content.tables["sites"]["site_id"].tolist() == ["a", "b"]


def test_a_site_whose_records_sum_the_other_sites_gets_a_warning(tmp_path):
    _, problems = checked(tmp_path, sites="site_id,2021,2022\na,100,200\nb,300,500\nMexico,400,700\n", country="MEX")
    assert problems.query("code == 'looks_like_total'")["site_id"].tolist() == ["Mexico"]


def test_records_of_a_site_with_cells_name_no_column_that_the_file_lacks(tmp_path):
    cells = "site_id,cell_id,waste_in_place_t\na,1,500\n"
    with pytest.raises(InputError, match="row 2, site 'a': This record is of the whole site"):
        checked(tmp_path, sites="site_id,year,waste_t\na,2021,100\n", cells=cells, country="MEX")
