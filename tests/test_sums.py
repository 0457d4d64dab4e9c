"""Tonnages that are added up over columns or rows, and what must not be added."""

import pytest
from reading import read_with_problems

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
