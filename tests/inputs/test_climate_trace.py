"""Climate TRACE's download, on made-up rows."""

import math

import pandas as pd
import pytest
from support.helpers import checked

import lfgpipe
from lfgpipe import InputError

# The mean site of Climate TRACE's method of 2026
STOCK_T, METHANE_T = 691_371, 986
AS_STOCK, AS_FLOW = {"waste_in_place_t": "activity"}, {"annual_waste_t": "activity"}


def site(site_id, activity, methane_t, period="Y", years=(2021, 2022), **columns):
    """A site's methane rows. `activity` is that of each period, and `methane_t` that of a year."""
    periods = pd.period_range(f"{years[0]}-01", f"{years[1]}-12", freq=period)
    rows = {
        "source_id": site_id,
        "iso3_country": "GHA",
        "start_time": periods.start_time.strftime("%Y-%m-%d 00:00:00"),
        "end_time": periods.end_time.strftime("%Y-%m-%d 00:00:00"),
        "gas": "ch4",
        "emissions_quantity": methane_t and methane_t / (12 if period == "M" else 1),
        "activity": activity,
        "activity_units": "t of waste",
    }
    return pd.DataFrame(rows | columns)


def flow(site_id="f", **columns):
    return site(site_id, 12_000, 600, **columns)


def read(folder, *parts, columns=None, **config):
    """(the sites by id, the yearly records, the warnings and errors)"""
    tables, problems = checked(folder, sites=pd.concat(parts), read={"sites": {"columns": columns or {}}}, **config)
    problems = problems.query("severity != 'info' and code not in ('modelled_tonnage', 'climate_assumed')")
    return tables["sites"].set_index("site_id"), tables["waste"], problems


def codes(problems):
    return problems[["code", "site_id"]].fillna("").to_numpy().tolist()


def test_source_types_map_to_site_types():
    names = [name + end for name in ("Sanitary Landfill", "Controlled Dumpsite", "dumpsite") for end in ("", "s")]
    result = lfgpipe.project(pd.concat(flow(name, source_type=name) for name in names), models="ipcc_2006")
    mcf = result.parameters.query("parameter == 'mcf'").set_index("site_id")["value"]
    assert list(mcf[names]) == [1, 1, 0.6, 0.6, 0.6, 0.6]


def test_the_config_adds_to_the_layout(tmp_path):
    parts = flow("a", source_type="Pit"), flow("b", source_type="Controlled Dumpsites")
    columns = {"site_type": {"values": {"Pit": "unknown"}}, "open_year": {"value": 2010}}
    sites, _, _ = read(tmp_path, *parts, columns=columns)
    assert sites[["site_type", "open_year"]].to_numpy().tolist() == [["unknown", 2010], ["unmanaged", 2010]]


@pytest.mark.parametrize(
    "columns",
    [
        {"other6": "Inactive", "other7": True},
        {"other6": "Closed", "other6_def": None, "other7": "Yes", "other7_def": "N/A"},
        {"other2": "Closed", "other2_def": "operating_status", "other6": "Active", "other6_def": "owner"}
        | {"other9": "1.0", "other9_def": "landfill_gas_collection_system_present", "other7": "no"},
    ],
)
def test_status_and_collection_by_definition_or_position(tmp_path, columns):
    sites, waste, problems = read(tmp_path, flow(**columns))
    assert sites.loc["f", ["status", "has_collection", "close_year"]].tolist() == ["closed", 1, 2022]
    assert list(waste["waste_t"]) == [12_000, 12_000]
    assert codes(problems) == [["closed_with_waste", "f"]]


def test_a_column_defined_as_something_else_is_not_read(tmp_path):
    sites, _, problems = read(tmp_path, flow(other7=1, other7_def="gas_collection_efficiency"))
    assert (sites.loc["f", "has_collection"], codes(problems)) == (0, [["column_not_read", ""]])
    parts = flow("a", other7=1, other7_def="gas_collection"), flow("b", other7=1, other7_def="liner")
    sites, _, problems = read(tmp_path, *parts)
    assert (list(sites["has_collection"]), codes(problems)) == ([1, 0], [["column_redefined", "b"]])


def test_unknown_words_are_reported_keep_the_site_and_can_be_translated(tmp_path):
    rows = flow(other6="Mothballed", other7="Planned", capacity="large", capacity_units="m2")
    sites, _, problems = read(tmp_path, rows, strict=True)
    assert sites.loc["f", "status_origin"].startswith("derived") and sites.loc["f", "has_collection"] == 0
    assert sorted(problems["column"]) == ["capacity", "other6", "other7"]
    sites, _, _ = read(tmp_path, rows, columns={"status": {"values": {"Mothballed": "closed"}}})
    assert sites.loc["f", "close_year"] == 2022


def test_the_latest_period_decides_and_a_change_of_collection_is_dated(tmp_path):
    built = flow("built", other6=["Closed", "Active"], other7=["no", "yes"])
    shut = flow("shut", other7=["yes", "no"])
    torn = [flow("torn", other7="yes"), flow("torn", other7="no", gas="n2o")]
    sites, _, problems = read(tmp_path, built[::-1], shut, *torn)
    years = sites[["has_collection", "collection_start_year", "collection_end_year"]].fillna(0)
    assert years.to_numpy().tolist() == [[1, 2022, 0], [0, 2021, 2021], [0, 0, 0]]
    assert sites.loc["built", "status"] == "open"
    assert sorted(problems.query("code == 'rows_differ'")["site_id"]) == ["built", "built", "shut", "torn"]


@pytest.mark.parametrize("status", ["Closed", None])
def test_a_site_whose_activity_ends_keeps_its_earlier_waste(status):
    result = lfgpipe.project(site("a", [1000, 0], 50, other6=status), models="ipcc_2006")
    assert result.waste_history["waste_t"].sum() == 25 * 1000


def test_the_last_months_of_a_closed_site_are_not_scaled_up(tmp_path):
    parts = [site(status, 100, 60, "M", other6=status).head(15) for status in ("Active", "Closed")]
    assert list(read(tmp_path, *parts)[1]["waste_t"]) == [1200, 1200, 1200, 300]


def test_no_activity_at_all_gets_a_warning(tmp_path):
    assert ["no_activity", "z"] in codes(read(tmp_path, flow(), site("z", 0, 50))[2])


def test_capacity_is_an_area_only_in_square_metres(tmp_path):
    parts = [flow(units, capacity=25_000, capacity_units=units) for units in ("m2", "t")]
    assert list(read(tmp_path, *parts)[0]["area_ha"].fillna(0)) == [2.5, 0]


@pytest.mark.parametrize("ends", [["2022-01-01", "2023-01-01"], ["2021/12/31", "2022/12/31"], ["2021-12", "2022-12"]])
def test_ways_to_write_the_end_of_a_year(tmp_path, ends):
    rows = flow(end_time=ends)
    assert list(read(tmp_path, rows)[1]["waste_t"]) == [12_000, 12_000]


@pytest.mark.parametrize(
    ("columns", "code"),
    [
        ({"activity_units": "t/day"}, "unknown_unit"),
        ({"activity_units": "t of waste per month"}, "unknown_unit"),
        ({"end_time": "2020-12-31"}, "not_a_date"),
        ({"start_time": "01/01/2021"}, "not_a_date"),
    ],
)
def test_a_site_with_other_units_or_a_faulty_period_is_left_out(tmp_path, columns, code):
    sites, _, problems = read(tmp_path, flow("good", activity_units="t per year"), flow("bad", **columns))
    assert (list(sites.index), codes(problems)) == (["good"], [[code, "bad"]])


STOCKS = {
    "monthly": site("s", STOCK_T, METHANE_T, "M"),
    "yearly": site("s", STOCK_T, METHANE_T),
    "young": site("s", STOCK_T, 0.006 * STOCK_T),
    "collecting": site("s", STOCK_T, METHANE_T, other7="yes"),
    "co2e only": site("s", STOCK_T, METHANE_T * 27, gas="co2e_100yr"),
    "factor only": site("s", STOCK_T, None, emissions_factor=0.00144),
    "units": site("s", STOCK_T, None, activity_units="t of waste in place"),
    "factor's units": site("s", STOCK_T, None, emissions_factor_units="t of CH4 per t of waste-in-place"),
    "size": site("s", STOCK_T, None, "M"),
    "zero methane": site("s", STOCK_T, 0, "M"),
    "area": site("s", STOCK_T, None, capacity=10_000, capacity_units="m2"),
    "after a flow": site("s", [20_000, STOCK_T], METHANE_T),
}


@pytest.mark.parametrize("form", STOCKS)
def test_a_stock_stops_the_run_until_the_config_names_it(tmp_path, form):
    with pytest.raises(
        InputError, match=r"sites.csv, row \d+, column '\w+', site 's': .*1 of 2 sites.*waste_in_place_t"
    ):
        read(tmp_path, flow(), STOCKS[form], strict=False)
    sites, waste, problems = read(tmp_path, flow(), STOCKS[form], columns=AS_STOCK | AS_FLOW)
    assert sites[["waste_in_place_t", "annual_waste_t"]].fillna(0).to_numpy().tolist() == [[0, 12_000], [STOCK_T, 0]]
    assert (set(waste["site_id"]), codes(problems)) == ({"f"}, [["activity_read_as_stock", "s"]])


def test_one_small_stock_among_large_flows_stops_the_run(tmp_path):
    with pytest.raises(InputError, match="row 5, column 'activity', site 's'"):
        read(tmp_path, site("f", 2e6, 1e5), site("s", 5000, 7))


def test_a_stock_gives_the_gas_of_that_waste_in_place():
    rows = site("s", STOCK_T, METHANE_T, "M", years=(2021, 2023)).head(27)
    rows.loc[24:, "activity"] += 1000  # the unfinished year is passed over
    model = {"id": "landgem", "parameters": {"k_per_yr": 0.05, "l0_m3_per_t": 100}}
    result = lfgpipe.project(rows, models=[model], read={"sites": {"columns": AS_STOCK}})
    assert result.waste_history.query("year <= 2022")["waste_t"].sum() == pytest.approx(STOCK_T)
    # 25 equal deposits, in tenths of a year, at 0.667 kg a cubic metre
    volume_m3 = sum(0.05 * 100 * STOCK_T / 250 * math.exp(-0.05 * tenth / 10) for tenth in range(250))
    generated_t = result.site_years.set_index("year").loc[2023, "ch4_generated_t"]
    assert generated_t == pytest.approx(volume_m3 * 0.667e-3, rel=0.01)


def test_the_config_outranks_the_evidence_with_a_warning(tmp_path):
    _, waste, problems = read(tmp_path, STOCKS["yearly"], columns=AS_FLOW)
    assert (list(waste["waste_t"]), codes(problems)) == ([STOCK_T] * 2, [["activity_may_be_stock", "s"]])
    sites, _, problems = read(tmp_path, flow(), columns=AS_STOCK)
    assert sites.loc["f", "waste_in_place_t"] == 12_000
    assert ["activity_may_be_flow", "f"] in codes(problems)


def test_activity_that_is_a_flow_is_accepted(tmp_path):
    monthly = site("monthly", 1000, 600, "M", emissions_factor=0.05)
    collecting = site("collecting", 1000, 60, "M", other7="yes")
    _, waste, problems = read(tmp_path, monthly, monthly.assign(gas="n2o", emissions_quantity=0.001), collecting)
    assert (list(waste["waste_t"]), codes(problems)) == ([12_000] * 4, [])


def test_a_few_doubtful_sites_get_warnings(tmp_path):
    new, tight = site("new", 1000, None, emissions_factor=[0.001, 0.01]), site("tight", 1000, 0.5, other7="yes")
    problems = read(tmp_path, flow(), new, tight)[2]
    assert sorted(codes(problems)) == [["activity_may_be_stock", "new"], ["activity_may_be_stock", "tight"]]


def test_an_activity_that_cannot_be_checked_gets_a_warning_until_it_is_confirmed(tmp_path):
    rows = site("a", 1000, None, "M")
    assert codes(read(tmp_path, rows)[2]) == [["activity_unchecked", ""]]
    assert codes(read(tmp_path, rows, columns=AS_FLOW)[2]) == []


def test_a_stock_that_is_shared_among_the_months_takes_its_unit_on_waste_t(tmp_path):
    rows = site("s", 50_000, 864, "M")
    with pytest.raises(InputError, match=r"read\.sites\.columns\.waste_t\.unit"):
        read(tmp_path, rows, columns={"waste_in_place_t": {"column": "activity", "unit": "kt"}})
    sites, _, _ = read(tmp_path, rows, columns=AS_STOCK | {"waste_t": {"unit": "t/month"}})
    assert sites.loc["s", "waste_in_place_t"] == 600_000
