"""The flags that statistical offices write after a figure, or in its place."""

import numpy as np
import pytest
from support.reading import errors_in, read_input, read_strictly

from lfgpipe.core.problems import Problems


def test_a_flagged_figure_is_read_with_a_note():
    cells = {"5331 e": 5331, "159 be": 159, "12.5 (p)": 12.5, "7(e)": 7, "1 234 ep": 1234, "0 n": 0, "8": 8}
    cells |= dict.fromkeys((":", ": c", ": @C", ":z"), np.nan)
    problems = Problems()
    text = "year,waste_t\n" + "".join(f"{2000 + n},{cell}\n" for n, cell in enumerate(cells))
    rows = read_input(text, "national_waste", problems).tables["national_waste"]
    np.testing.assert_array_equal(rows["waste_t"], list(cells.values()))
    (note,) = problems.frame().itertuples()
    assert (note.severity, note.code, note.row, note.column) == ("info", "flags_read", 2, "waste_t")
    assert "6 figures" in note.message


def test_flags_are_read_under_years_as_headers():
    tables, problems = read_strictly("site_id\t2019 \t2020 \t2021 \na\t100 e\t: \t300 p\nb\t: \t5 \t6 \n", "waste")
    found = tables["waste"].set_index(["site_id", "year"])["waste_t"].to_dict()
    assert found == {("a", 2019): 100, ("a", 2021): 300, ("b", 2020): 5, ("b", 2021): 6}
    assert problems.empty


@pytest.mark.parametrize(
    ("column", "cell"),
    [("annual_waste_t", "5 m"), ("annual_waste_t", "2 bn"), ("latitude", "19.4 s"), ("temperature_c", "35 f")],
)
def test_a_multiple_a_hemisphere_or_a_scale_is_not_taken_for_a_flag(column, cell):
    assert errors_in(f"site_id,{column}\na,{cell}\n")["code"].tolist() == ["not_a_number"]
