"""Mapped and published layouts, on made-up rows."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import checked

import lfgpipe

SHORT_TON, FT3 = 0.90718474, 0.3048**3


def test_a_mapping_with_units_translations_a_filter_and_sums(tmp_path):
    text = (
        "Censo\nClave;Tipo;Kilos;Estado;Hondo\n"
        "1;Relleno;1000;Jalisco;10\n1;Relleno;3000;Jalisco;10\n2;Cielo abierto;500;jalisco;\n3;Otro;x;Sonora;\n"
    )
    columns = {
        "site_id": "Clave",
        "site_type": {"column": "Tipo", "values": {"Relleno": "managed", "Cielo abierto": "unmanaged"}},
        "annual_waste_t": {"column": "Kilos", "unit": "kg/day"},
        "depth_m": {"column": "Hondo", "unit": "feet"},
        "annual_waste_year": {"value": 2016},
    }
    reading = {"columns": columns, "header_row": 2, "keep": {"Estado": "Jalisco"}, "sum_rows": True}
    tables, problems = checked(tmp_path, sites=text, waste="site_id,year,waste_t\n3,2000,1\n", read={"sites": reading})
    assert tables["sites"][list(columns)].fillna(0).to_numpy().tolist() == [
        ["1", "managed", 1460, 3.048, 2016],
        ["2", "unmanaged", 182.5, 0, 2016],
    ]
    assert "rows_filtered" in set(problems["code"])


@pytest.mark.parametrize(
    ("column", "source", "given", "native"),
    [
        ("waste_in_place_t", {"unit": "short tons"}, 1000, 907.18474),
        ("waste_in_place_t", {"unit": "m3", "density_t_per_m3": 0.8}, 1000, 800),
        ("annual_waste_t", {"unit": "t/day"}, 10, 3650),
        ("precipitation_mm", {"unit": "inches"}, 40, 1016),
        ("temperature_c", {"unit": "°F"}, 68, 20),
        ("food_fraction", {"unit": "percent"}, 45, 0.45),
    ],
)
def test_mapped_units_are_converted(tmp_path, column, source, given, native):
    sites = [{"site_id": "a", "annual_waste_t": 1, column: given}]
    assert checked(tmp_path, sites=sites, read={"sites": {"columns": {column: source}}})[0]["sites"][column][
        0
    ] == pytest.approx(native)


@pytest.mark.parametrize(("unit", "ft3_per_yr"), [("cfm", 525600), ("mmscfd", 365e6)])
def test_cubic_feet_of_gas_are_standard_ones(tmp_path, unit, ft3_per_yr):
    reading = {"gas": {"columns": {"lfg_m3_per_h": {"column": "flow", "unit": unit}}}}
    tables, _ = checked(
        tmp_path, sites="site_id,annual_waste_t\na,1\n", gas="site_id,year,flow\na,2020,1\n", read=reading
    )
    assert tables["gas"]["ch4_recovered_t"][0] == pytest.approx(ft3_per_yr * FT3 * 0.5 * 0.6776e-3)


def test_rows_that_are_summed_must_otherwise_agree(tmp_path):
    with pytest.raises(lfgpipe.InputError, match="row 3, column 'open_year'"):
        checked(
            tmp_path, sites="site_id,annual_waste_t,open_year\na,1,2000\na,1,2001\n", read={"sites": {"sum_rows": True}}
        )


def test_two_possible_sheets_need_a_setting(tmp_path):
    with pd.ExcelWriter(tmp_path / "b.xlsx") as writer:
        for name, tonnes in (("2019", 1), ("2020", 2)):
            pd.DataFrame({"site_id": ["a"], "annual_waste_t": tonnes}).to_excel(writer, sheet_name=name, index=False)
    with pytest.raises(lfgpipe.InputError, match=r"read\.sites\.sheet"):
        checked(tmp_path, sites=tmp_path / "b.xlsx")
    assert (
        checked(tmp_path, sites=tmp_path / "b.xlsx", read={"sites": {"sheet": 2020}})[0]["sites"]["annual_waste_t"][0]
        == 2
    )


LMOP = pd.DataFrame(
    {
        "Landfill ID": [1, 1, 2, 3, 4],
        "Landfill Name": ["A", "A", "B", "C", "D"],
        "State": "OH",
        "Year Landfill Opened": [1980, 1980, 1990, 2000, None],
        "Landfill Closure Year": [2945, 2945, 1985, None, None],
        "Waste in Place (tons)": [1e6, 1e6, 5, None, 100],
        "Waste in Place Year": [2022, 2022, None, None, None],
        "LFG Collection System In Place?": ["Yes", "Yes", "No", "Unknown", "Shutdown"],
        "LFG Collected (mmscfd)": [0.2, 0.2, None, None, None],
        "Percent Methane": [45, 45, None, None, None],
        "LFG Flared (mmscfd)": [0.05, 0.05, None, None, None],
        "Project ID": ["1-0", "1-1", "2-0", "3-0", "4-0"],
    }
)


def test_lmop_counts_a_repeated_landfill_once_and_leaves_a_faulty_one_out(tmp_path):
    tables, problems = checked(tmp_path, sites=LMOP)
    assert list(tables["sites"]["site_id"]) == ["1", "4"]
    assert_allclose(
        tables["sites"].loc[0, ["waste_in_place_t", "flared_fraction"]].astype(float), [1e6 * SHORT_TON, 0.25]
    )
    assert tables["gas"]["ch4_recovered_t"][0] == pytest.approx(0.2 * 365e6 * FT3 * 0.45 * 0.6776e-3)
    errors = problems.query("severity == 'error'")[["site_id", "row", "column"]].to_numpy().tolist()
    assert errors == [["2", 4, "Landfill Closure Year"], ["3", 5, "Waste in Place (tons)"]]
    with pytest.raises(lfgpipe.InputError, match="row 4"):
        checked(tmp_path, sites=LMOP, strict=True)


def test_climate_trace_counts_waste_once_for_all_gases_and_adds_up_months(tmp_path):
    periods = [(1, "GHA", "2021-01-01", "2021-12-31", 100), (1, "GHA", "2022-01-01", "2022-12-31", 110)]
    periods += [(2, "KEN", f"2022-{m:02}-01", f"2022-{m:02}-28", 10) for m in range(1, 7)]
    rows = pd.DataFrame(periods, columns=["source_id", "iso3_country", "start_time", "end_time", "activity"])
    rows = rows.merge(pd.DataFrame({"gas": ["ch4", "co2"]}), how="cross").assign(
        activity_units="T of waste", source_type="Dumpsites"
    )
    tables, _ = checked(tmp_path, sites=rows)
    assert list(tables["waste"]["waste_t"]) == [100, 110, 120]
    assert tables["sites"][["country", "site_type", "open_year"]].to_numpy().tolist() == [
        ["GHA", "unmanaged", 1998],
        ["KEN", "unmanaged", 1998],
    ]


def test_flight_is_read_from_every_sheet_at_gwp_25(tmp_path):
    with pd.ExcelWriter(tmp_path / "f.xlsx") as writer:
        for year in (2021, 2022):
            rows = pd.DataFrame({"REPORTING YEAR": [year], "GHGRP ID": 77, "GHG QUANTITY (METRIC TONS CO2e)": 250})
            rows.to_excel(writer, sheet_name=str(year), index=False, startrow=6)
    tables, _ = checked(
        tmp_path, sites="site_id,reporting_id,annual_waste_t\na,77,1\n", reported_emissions=tmp_path / "f.xlsx"
    )
    assert tables["reported"][["year", "ch4_emitted_t"]].to_numpy().tolist() == [[2021, 10], [2022, 10]]


def test_north_dakota_is_a_region_and_not_a_word_for_no_data(tmp_path):
    tables, _ = checked(tmp_path, country="USA", sites="site_id,region,annual_waste_t\na,ND,5000\nb,n.d.,5000\n")
    assert tables["sites"]["region"].fillna("").tolist() == ["ND", ""]
