"""One series whose rows or files give the same figure in different columns."""

import pandas as pd
import pytest
from support.helpers import codes
from support.national_inventories import DEFAULTS, HALVES, level, total

import lfgpipe
from lfgpipe.core.columns import RECOVERY
from lfgpipe.core.countries import population

TYPED = [*level(site_type="managed", waste_t=9e5, mcf=0.9), *level(site_type="unmanaged_deep", waste_t=1e5)]


def run(folder, *files):
    for number, rows in enumerate(files):
        pd.DataFrame(rows).to_csv(folder / f"{number}.csv", index=False)
    names = [str(folder / f"{number}.csv") for number in range(len(files))]
    return lfgpipe.project(None, national_waste=names, country="ITA", models=["ipcc_2006"], defaults=DEFAULTS)


@pytest.mark.parametrize("order", [1, -1])
def test_recovery_follows_a_line_between_a_total_and_its_uses(tmp_path, order):
    figures = [{"ch4_recovered_t": 5000}, {"ch4_flared_t": 2000, "ch4_for_energy_t": 4000}][::order]
    result = run(tmp_path, [*level(**HALVES), {"year": 2005} | figures[0], {"year": 2010} | figures[1]])
    found = [total(result, "ch4_recovered_t", year) for year in range(2004, 2011)]
    assert found == pytest.approx([0, *range(5000, 6001, 200)[::order]])


@pytest.mark.parametrize("uses", [RECOVERY[:2], RECOVERY[1::-1]])
@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        ((None, None, 10_000), (2000, 4000, None), [10_000, 9000, 8000, 7000, 6000]),
        ((2000, 4000, None), (None, None, 10_000), [6000, 7000, 8000, 9000, 10_000]),
        ((None, None, 10_000), (2000, None, None), [10_000] * 5),
        ((None, None, 1000), (2000, None, None), [1000, 2000, 2000, 2000, 2000]),
        ((2000, None, None), (None, None, 10_000), [2000, 2000, 2000, 2000, 10_000]),
    ],
    ids=["total first", "total last", "use never given", "smaller total", "use not begun"],
)
def test_an_empty_use_follows_what_a_total_implies(tmp_path, uses, first, last, expected):
    """The three years in between give 2,000 t of one use."""
    figures = [first, *[(2000, None, None)] * 3, last]
    rows = [dict(zip(("year", *uses, RECOVERY[2]), (2010 + n, *each), strict=True)) for n, each in enumerate(figures)]
    result = run(tmp_path, [*level(**HALVES), *rows])
    assert [total(result, "ch4_recovered_t", year) for year in range(2010, 2015)] == pytest.approx(expected)
    assert ("series_continued" in codes(result)) == (expected == [10_000] * 5)


def test_both_uses_between_two_totals_are_that_years_total(tmp_path):
    totals = [{"year": year, "ch4_recovered_t": 9000} for year in (2010, 2014)]
    result = run(tmp_path, [*level(**HALVES), *totals, {"year": 2012, "ch4_flared_t": 1000, "ch4_for_energy_t": 2000}])
    found = [total(result, "ch4_recovered_t", year) for year in range(2010, 2015)]
    assert found == pytest.approx([9000, 6000, 3000, 6000, 9000])


def test_a_later_total_keeps_the_types_and_factors_of_earlier_rows(tmp_path):
    doubled, typed = run(tmp_path, TYPED, level(waste_t=2e6)), run(tmp_path, TYPED)
    assert total(doubled, "ch4_emitted_t", 2016) == pytest.approx(2 * total(typed, "ch4_emitted_t", 2016))


def test_later_shares_keep_the_total_of_earlier_rows(tmp_path):
    result = run(tmp_path, TYPED, [{"year": 2016} | HALVES])
    for year, tonnes in {2000: 9e5, 2008: 7e5, 2016: 5e5}.items():
        assert total(result, "waste_t", year, site_type="managed") == pytest.approx(tonnes)
        assert total(result, "waste_t", year) == pytest.approx(1e6)


def test_later_rows_that_leave_out_a_type_are_warned_of(tmp_path):
    later = [{"year": 2016, "site_type": name, "waste_t": 5e5} for name in ("managed", "unmanaged_deep")]
    assert "type_left_out" in codes(run(tmp_path, level(**HALVES), later[:1]))
    assert "type_left_out" not in codes(run(tmp_path, level(**HALVES), later))


def test_a_type_that_starts_late_is_warned_of(tmp_path):
    assert "type_starts_late" in codes(run(tmp_path, [*TYPED[:2], TYPED[3]]))
    assert "type_starts_late" not in codes(run(tmp_path, TYPED))


def by_stream(*years):
    tonnes = {"municipal": 8e5, "industrial": 2e5}
    return [{"year": year, "stream": name, "waste_t": t} for year in years for name, t in tonnes.items()]


@pytest.mark.parametrize("in_one_file", [True, False])
def test_totals_before_rows_by_stream_are_kept_and_divided(tmp_path, in_one_file):
    files = [{"year": 2000, "waste_t": 1e5}, {"year": 2010, "waste_t": 1e6}], by_stream(2014, 2016)
    result = run(tmp_path, *([files[0] + files[1]] if in_one_file else files))
    found = [total(result, "waste_t", year) for year in (2000, 2005, 2010, 2012, 2014)]
    assert found == pytest.approx([1e5, 5.5e5, 1e6, 1e6, 1e6], rel=1e-3)
    assert "streams_replace_totals" in codes(result)
    named = [row | {"waste_t": row["waste_t"] / 10} for row in by_stream(2000)] + by_stream(2010)
    expected_t = total(run(tmp_path, named), "ch4_emitted_t", 2011)
    assert total(result, "ch4_emitted_t", 2011) == pytest.approx(expected_t)


def test_totals_after_rows_by_stream_are_kept(tmp_path):
    result = run(tmp_path, [*by_stream(2000, 2010), {"year": 2011, "waste_t": 1.1e6}])
    assert [total(result, "waste_t", year) for year in (2010, 2011, 2016)] == pytest.approx([1e6, 1.1e6, 1.1e6])


def test_rows_with_no_stream_that_join_the_municipal_rows_are_municipal(tmp_path):
    result = run(tmp_path, [{"year": 2013, "waste_t": 8.1e5}, *by_stream(2014)])
    industrial_t = 2e5 * population("ITA", 2013) / population("ITA", 2014)
    assert total(result, "waste_t", 2013) == pytest.approx(8.1e5 + industrial_t)
    assert "streams_replace_totals" in codes(result)


def test_a_stream_beside_rows_with_no_stream_is_added(tmp_path):
    result = run(tmp_path, [*level(), {"year": 2010, "stream": "industrial", "waste_t": 2e5}])
    assert total(result, "waste_t", 2016) == pytest.approx(1.2e6)
    assert "streams_replace_totals" not in codes(result)
