"""Units in captions, footnotes and columns of their own."""

import pytest
from support.reading import read_with_problems

from lfgpipe import InputError

YEARS = "site_id,2021,2022\na,1,2\n"


@pytest.mark.parametrize(
    ("text", "tonnes", "code", "words"),
    [
        (f"Landfills (capacity in thousand tonnes)\n{YEARS}", 3, "unit_at_odds", "unconverted"),
        (f"Landfills (permitted size in kt)\n{YEARS}", 3, "unit_at_odds", "unconverted"),
        (f"Waste landfilled (thousand tonnes)\n{YEARS}", 3000, "unit_from_title", "multiplied by 1,000,"),
        (f"{YEARS}\nNote: figures in thousand tonnes unless marked.\n", 3, "unit_at_odds", "thousand tonnes"),
        ("site_id,year,waste_t,Einheit\na,2022,3,kg\n", 3, "unit_at_odds", "'Einheit' says 'kg'"),
    ],
)
def test_a_conflicting_unit_is_never_ignored_or_applied_silently(text, tonnes, code, words):
    content, found = read_with_problems(text)
    assert content.tables["waste"]["waste_t"].sum() == tonnes
    assert words in found[code]


def test_units_that_agree_get_no_warning():
    text = "site_id,year,waste_t,Unit\na,2022,3,t\nb,2022,4,tonnes\n\nNote: figures in tonnes\n"
    assert set(read_with_problems(text)[1]) == set()


def test_units_that_differ_by_row_stop_the_run():
    text = "site_id,year,waste_t,Unit\na,2022,3,t\nb,2022,4000,kg\n"
    with pytest.raises(InputError, match="column 'Unit': the unit differs from row to row"):
        read_with_problems(text)
    content, found = read_with_problems(text, keep={"Unit": "kg"}, columns={"waste_t": {"unit": "kg"}})
    assert (content.tables["waste"]["waste_t"].item(), found) == (4, {})
