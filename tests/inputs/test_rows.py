"""Rows as sites, site-years or parts of a sum, and rows that are skipped."""

import io

import pandas as pd
import pytest
from support.row_files import WET, read, refusal, told

import lfgpipe

SUMMED = {"sites": {"sum_rows": True}}


def records(tables):
    return {(row.site_id, row.year): row.waste_t for row in tables["waste"].itertuples()}


@pytest.mark.parametrize(
    "headers", ["year,waste_t", "annual_waste_year,annual_waste_t", "annual_waste_year,waste_t", "Year,Waste (t)"]
)
def test_a_row_for_each_site_and_year(tmp_path, headers):
    sites = f"site_id,{headers},site_type,depth_m\na,2022,11,managed,\na,2021,10,unmanaged,7\nb,2022,5,,\n"
    tables, problems = read(tmp_path, sites=sites)
    assert records(tables) == {("a", 2021): 10, ("a", 2022): 11, ("b", 2022): 5}
    assert tables["sites"].loc[0, ["site_id", "site_type", "depth_m"]].tolist() == ["a", "managed", 7]
    assert "annual_waste_t" not in tables["sites"]
    assert "'unmanaged' here, but 'managed'" in told(problems, "newest_row_used")[0]


def test_a_place_that_jumps_between_years_is_reported(tmp_path):
    sites = "site_id,year,waste_t,latitude,longitude\na,2021,1,40,-99\na,2022,1,42,-99\n"
    sites += "b,2021,1,35,-99\nb,2022,1,35.001,-99\n"
    tables, problems = read(tmp_path, sites=sites)
    assert problems.query("code == 'site_moves'")["site_id"].tolist() == ["a"]
    assert tables["sites"]["latitude"].tolist() == [42, 35.001]


def test_one_stray_repeat_does_not_turn_rates_into_records(tmp_path):
    sites = "site_id,annual_waste_t,annual_waste_year\na,1,2020\na,1,2021\nb,1,2021\nc,1,2021\nd,1,2021\n"
    assert "map its columns to `year` and `waste_t`" in refusal(tmp_path, sites=sites)
    assert "Years are never added up" in refusal(tmp_path, sites=sites, read=SUMMED)


def test_deliveries_are_added_within_each_year(tmp_path):
    sites = "site_id,year,waste_t,population\na,2021,1,70\na,2021,2,90\na,2022,4,\n,2022,8,5\n,2022,x,5\n"
    assert "`read.sites.sum_rows: true`" in refusal(tmp_path, sites="site_id,year,waste_t\na,2021,1\na,2021,2\n")
    tables, problems = read(tmp_path, sites=sites, read=SUMMED)
    assert records(tables) == {("a", 2021): 3, ("a", 2022): 4}
    assert tables["sites"]["population"].isna().all() and tables["left_out"].empty
    assert told(problems, "rows_without_id")[0].startswith("2 rows have no id and hold 8 t (rows 5, 6)")


@pytest.mark.parametrize("years", [("2021", "2022"), ("2021-12-31", "2022-12-31"), ("FY2021", "FY2022")])
def test_an_unread_year_stops_a_sum(tmp_path, years):
    sites = "site_id,Periodo,annual_waste_t\na,{},1\na,{},2\n"
    message = refusal(tmp_path, sites=sites.format(*years), read=SUMMED)
    assert "row 3, column 'Periodo'" in message and "would add 2022 to 2021" in message
    tables, _ = read(tmp_path, sites=sites.format(years[0], years[0]), read=SUMMED)
    assert tables["sites"]["annual_waste_t"].tolist() == [3]


@pytest.mark.parametrize("stock", ["waste_in_place_t", "design_capacity_t"])
def test_a_stock_is_never_added_up(tmp_path, stock):
    sites = f"site_id,annual_waste_t,{stock}\na,1,900\na,2,900\na,4,\n"
    tables, _ = read(tmp_path, sites=sites, read=SUMMED)
    assert tables["sites"].loc[0, ["annual_waste_t", stock]].tolist() == [7, 900]
    assert "This figure is never added up" in refusal(tmp_path, sites=sites + "a,1,800\n", read=SUMMED)


@pytest.mark.parametrize(
    ("column", "one", "other"), [("latitude", 45.7, 43), ("close_year", 2030, 2040), ("region", "North", "South")]
)
def test_sites_that_share_a_name_are_not_merged_nor_is_merging_suggested(tmp_path, column, one, other):
    sites = f"site_id,annual_waste_t,{column}\na,1,{one}\na,2,{other}\n"
    assert f"row 3, column '{column}'" in refusal(tmp_path, sites=sites, read=SUMMED)
    message = refusal(tmp_path, sites=sites)
    assert "site_id: [one header, another]" in message and "sum_rows" not in message


def test_sum_rows_is_not_suggested_for_a_duplicate_row(tmp_path):
    assert "sum_rows" not in refusal(tmp_path, sites="site_id,annual_waste_t\na,1\na,1\n")


def test_an_empty_id_stops_a_plain_list(tmp_path):
    assert "It holds 7 t" in refusal(tmp_path, sites="site_id,annual_waste_t\na,1\n,7\n")


def test_waste_in_place_in_the_yearly_table(tmp_path):
    waste = "site_id,year,waste_t,waste_in_place_t\na,2021,40,900\nb,2021,,2500\nc,2021,10,\nd,,,70\n"
    tables, _ = read(tmp_path, sites="site_id,open_year\na,1990\nb,1985\nc,2000\nd,2000\n", waste=waste)
    assert tables["sites"]["waste_in_place_t"].fillna(0).tolist() == [900, 2500, 0, 70]
    assert records(tables) == {("a", 2021): 40, ("c", 2021): 10}


@pytest.mark.parametrize(
    "inputs",
    [
        {"sites": "site_id,open_year\na,2001\n", "waste": "site_id,year,waste_in_place_t\na,2010,1000\na,2014,1800\n"},
        {
            "sites": "site_id,open_year,waste_in_place_t,waste_in_place_year\na,2001,1000,2010\n",
            "waste": "site_id,year,waste_in_place_t\na,2014,1800\n",
        },
        {"sites": "site_id,open_year,waste_in_place_t,waste_in_place_year\na,2001,1800,2014\na,2001,1000,2010\n"},
    ],
)
def test_several_stocks_date_the_waste_between_them(inputs):
    result = lfgpipe.project(**{role: pd.read_csv(io.StringIO(text)) for role, text in inputs.items()}, **WET)
    history = result.waste_history.set_index("year")["waste_t"]
    assert history.loc[2011:2014].tolist() == pytest.approx([200] * 4)
    assert history.loc[:2010].sum() == pytest.approx(1000)


def test_a_cell_takes_its_waste_in_place_from_the_yearly_table(tmp_path):
    waste = "site_id,cell_id,year,waste_in_place_t\na,1,2020,500\na,2,2021,80\n"
    tables, _ = read(tmp_path, sites="site_id\na\n", cells="site_id,cell_id\na,1\na,2\n", waste=waste)
    assert tables["cells"][["waste_in_place_t", "waste_in_place_year"]].to_numpy().tolist() == [[500, 2020], [80, 2021]]


@pytest.mark.parametrize(("row", "fault"), [("z,2020,5", "not in the list"), ("a,2020,6", "one waste in place a year")])
def test_faulty_stocks(tmp_path, row, fault):
    waste = f"site_id,year,waste_in_place_t\na,2020,5\n{row}\n"
    assert fault in refusal(tmp_path, sites="site_id\na\n", waste=waste)


def test_an_undated_rate_points_at_its_own_year(tmp_path):
    _, problems = read(tmp_path, sites="site_id,open_year,annual_waste_t\na,2000,1000\n")
    assert problems.query("code == 'assumed_data_year'")["column"].tolist() == ["annual_waste_year"]


def test_respelt_names_are_joined_by_values(tmp_path):
    reading = {"sites": {"columns": {"site_id": {"values": {"El Molle II": "El Molle"}}}}}
    tables, _ = read(tmp_path, sites="site_id,year,waste_t\nEl Molle,2021,1\nEl Molle II,2022,2\n", read=reading)
    assert records(tables) == {("El Molle", 2021): 1, ("El Molle", 2022): 2}


def test_a_region_may_be_spelt_in_two_ways(tmp_path):
    tables, _ = read(tmp_path, sites="site_id,annual_waste_t,region\na,1,Junín\na,2,JUNIN.\n", read=SUMMED)
    assert tables["sites"].loc[0, ["annual_waste_t", "region"]].tolist() == [3, "Junín"]
