"""The `basis` and `source` of a series' rows: how they are read, and how projected rows continue the series."""

import pandas as pd
import pytest
from support.helpers import checked, codes
from support.national import national, total, waste
from support.reading import read_strictly

import lfgpipe
from lfgpipe.core.errors import InputError

RECORDS = [{"year": 1950, "waste_t": 1e6}, {"year": 2020, "waste_t": 1e6}]
SITE = {"site_id": "a", "site_type": "managed", "open_year": 2000, "annual_waste_t": 1e5, "annual_waste_year": 2022}


def projected(year, **figures):
    return {"year": year, "basis": "projected"} | figures


def run(*rows, **config):
    return national(pd.DataFrame(rows), **config)


def files(folder, *tables):
    for number, rows in enumerate(tables):
        pd.DataFrame(rows).to_csv(folder / f"{number}.csv", index=False)
    return [str(folder / f"{number}.csv") for number in range(len(tables))]


def test_the_waste_runs_straight_from_the_last_inventory_year_to_a_projected_row():
    """The list is of 2022, so the series stays level until then."""
    result = run(*RECORDS, projected(2027, waste_t=2e6), sites=pd.DataFrame([SITE]))
    assert list(waste(result)[[2021, 2022, 2023, 2027, 2030]]) == pytest.approx([1e6, 1e6, 1.2e6, 2e6, 2e6])


@pytest.mark.parametrize(("report_year", "in_2023_t"), [(2022, 1.125e6), (2028, 1.3e6)])
def test_only_a_past_report_year_extends_the_inventory(report_year, in_2023_t):
    result = run(*RECORDS, projected(2030, waste_t=2e6), report_year=report_year)
    assert waste(result)[2023] == pytest.approx(in_2023_t)
    assert ("report_year_projected" in codes(result)) == (report_year == 2028)


def test_a_projected_row_fills_no_factor_and_no_early_year():
    by_head = {"population": 1e6, "waste_per_head_t": 0.5, "landfilled_fraction": 1}
    rows = [{"year": 2000} | by_head, {"year": 2020, "population": 2e6, "landfilled_fraction": 1}]
    result = run(*rows, projected(2030, population=3e6, waste_per_head_t=0.9))
    pd.testing.assert_series_equal(waste(result).loc[:2020], waste(run(*rows)).loc[:2020])
    assert list(waste(result)[[2020, 2025, 2030]]) == pytest.approx([1e6, 1.85e6, 2.7e6])


def test_the_waste_follows_a_projected_population_and_then_grows():
    rows = [RECORDS[0], RECORDS[1] | {"population": 1e6}, projected(2028, population=1.4e6)]
    result = run(*rows, defaults={"climate_zone": "temperate_wet", "growth_per_yr": 0.1})
    assert list(waste(result)[[2020, 2024, 2028, 2029]]) == pytest.approx([1e6, 1.2e6, 1.4e6, 1.54e6])


def test_projected_rows_replace_the_later_defaults(tmp_path):
    result, plain = national(["ipcc", *files(tmp_path, [projected(2029, waste_t=9e6)])]), national("ipcc")
    pd.testing.assert_series_equal(total(result).loc[:2025], total(plain).loc[:2025])
    assert waste(result)[2029] == pytest.approx(9e6)
    assert waste(result)[2027] == pytest.approx((waste(plain)[2025] + 9e6) / 2, rel=0.01)


def test_a_projected_site_type_or_factor_starts_from_the_last_inventory_year():
    rows = [RECORDS[0] | {"oxidation_fraction": 0.1}, RECORDS[1]]
    result = run(*rows, projected(2030, managed_fraction=1, oxidation_fraction=0.3))
    by_site = result.waste_history.set_index(["site_id", "year"])["waste_t"]
    assert by_site["remainder:MAR:managed", 2024] == pytest.approx(4e5)
    oxidised = total(result, "ch4_oxidised_t") / total(result, "ch4_generated_t")
    assert list(oxidised[[2020, 2025]]) == pytest.approx([0.1, 0.2])


def test_projected_recovery_starts_from_the_recovery_that_was_carried_forward():
    rows = [*RECORDS, {"year": 2015, "ch4_flared_t": 2000}]
    plain, result = (
        total(each, "ch4_recovered_t") for each in (run(*rows), run(*rows, projected(2024, ch4_flared_t=6e3)))
    )
    pd.testing.assert_series_equal(result.loc[:2020], plain.loc[:2020])
    assert list(result[[2022, 2024]]) == pytest.approx([(plain[2020] + 6e3) / 2, 6e3])


@pytest.mark.parametrize(("for_energy_t", "recovered_t"), [(None, 7e3), (0, 5e3)])
def test_an_empty_cell_of_projected_recovery_is_not_zero(for_energy_t, recovered_t):
    last = RECORDS[1] | {"ch4_flared_t": 1e3, "ch4_for_energy_t": 2e3}
    result = run(RECORDS[0], last, projected(2030, ch4_flared_t=5e3, ch4_for_energy_t=for_energy_t))
    assert total(result, "ch4_recovered_t")[2030] == pytest.approx(recovered_t)


def test_a_first_recovery_that_is_projected_begins_in_its_year():
    recovered_t = total(run(*RECORDS, projected(2024, ch4_flared_t=6e3)), "ch4_recovered_t")
    assert list(recovered_t[[2023, 2024]]) == pytest.approx([0, 6e3])


@pytest.mark.parametrize(
    "row",
    [
        projected(2010, waste_t=5e6),
        projected(2030, stream="sludge", waste_t=1e5),
        projected(2030, food_fraction=0.9),
        projected(2030, population=3e7),
        projected(2030, driver=5e3),
    ],
)
def test_a_projected_figure_that_continues_nothing_is_left_out_with_a_warning(row, tmp_path):
    result = national(files(tmp_path, [*RECORDS, {"year": 2010, "waste_t": 8e5}], [row]))
    pd.testing.assert_series_equal(total(result), total(run(*RECORDS, {"year": 2010, "waste_t": 8e5})))
    assert result.problems.query("code == 'projection_not_used'")[["file", "row"]].to_numpy().tolist() == [["1.csv", 2]]


def test_a_series_needs_a_row_that_is_not_projected():
    with pytest.raises(InputError, match=r"row 1, column 'basis': is `projected` in every row"):
        run(projected(2030, waste_t=1e6))


@pytest.mark.parametrize("basis", [None, "national", "measured", "estimated", "projected"])
def test_a_future_tonnage_of_no_stated_basis_is_warned_of(basis):
    result = run(*RECORDS, {"year": 2028, "waste_t": 1e6, "basis": basis})
    assert ("may_be_forecast" in codes(result)) == (basis in (None, "national"))


def test_a_basis_in_a_later_file_replaces_no_tonnage(tmp_path):
    later = [{"year": 2020, "managed_fraction": 1, "basis": "estimated"}]
    assert waste(national(files(tmp_path, [RECORDS[0], {"year": 2020, "waste_t": 3e6}], later)))[2020] == 3e6


def test_the_basis_changes_no_central_figure():
    sites = pd.DataFrame([SITE | {"annual_waste_t": 1.5e6}])
    labelled = run(RECORDS[0] | {"basis": "estimated"}, RECORDS[1] | {"basis": "measured"}, sites=sites)
    pd.testing.assert_frame_equal(labelled.site_years, run(*RECORDS, sites=sites).site_years)


def test_a_sum_of_rows_has_their_weakest_basis_and_all_their_sources():
    text = "year,waste_t,basis,source\n2020,1,measured,North\n2020,2,estimated,South\n"
    row = read_strictly(text, "national_waste", sum_rows=True)[0]["national_waste"].iloc[0]
    assert (row["waste_t"], row["basis"], row["source"]) == (3, "estimated", "North; South")


def test_notes_beside_the_new_bases_stop_no_run(tmp_path):
    text = "Source:,Ministry\nyear,waste_t,basis,source\n1950,1000000,estimated,7\n2020,1000000,truck count,=A1\n"
    assert "column_not_understood" in set(checked(tmp_path, country="MAR", national_waste=text)[1]["code"])


def test_a_listed_site_gives_way_to_projected_rows_only_after_the_inventory(tmp_path):
    sites = pd.DataFrame([SITE | {"country": "MAR", "annual_waste_t": 2e7}])
    series = ["ipcc", *files(tmp_path, [projected(2024, waste_t=8e6)])]
    result = lfgpipe.project(sites, national_waste=series, models="ipcc_2006")
    assert list(waste(result)[[2021, 2022, 2024]]) == pytest.approx([2e7, 2e7, 8e6], rel=0.05)


@pytest.mark.parametrize("typed_first", [True, False])
def test_projected_rows_may_change_between_totals_and_site_types(typed_first):
    def rows(year, is_typed, times, **others):
        shares = {"managed": 0.75, "unmanaged_deep": 0.25} if is_typed else {None: 1}
        return [
            {"year": year, "site_type": name, "waste_t": 1e6 * times * share, "ch4_flared_t": 2e3 * times * share}
            | others
            for name, share in shares.items()
        ]

    later = rows(2024, not typed_first, 2, basis="projected")
    result = run({**RECORDS[0], "site_type": "managed" if typed_first else None}, *rows(2020, typed_first, 1), *later)
    assert list(waste(result)[[2020, 2022, 2024]]) == pytest.approx([1e6, 1.5e6, 2e6])
    assert list(total(result, "ch4_recovered_t")[[2020, 2022, 2024]]) == pytest.approx([2e3, 3e3, 4e3])


def test_a_projected_total_beside_its_site_types_counts_once():
    parts = [projected(2024, site_type=name, waste_t=1e6, ch4_flared_t=1e3) for name in ("managed", "unmanaged")]
    result = run(*RECORDS, projected(2024, waste_t=2e6, ch4_flared_t=2e3), *parts)
    assert [waste(result)[2024], total(result, "ch4_recovered_t")[2024]] == pytest.approx([2e6, 2e3])


def test_projected_rows_with_no_stream_beside_named_streams_are_warned_of():
    streams = [row | {"stream": name} for row in RECORDS for name in ("municipal", "sludge")]
    result = run(*streams, projected(2024, waste_t=2e6))
    assert waste(result)[2024] == pytest.approx(3e6) and "projection_without_stream" in codes(result)
