"""The file and row that the site's panel gives for a value hold that value."""

import pytest
from support.helpers import pipeline

from lfgpipe.outputs.html.site_table import site_table
from lfgpipe.outputs.terminal.run_summary import print_summary
from lfgpipe.outputs.wording.parameter_words import WASTE_ORIGINS
from lfgpipe.results.reading import Results
from lfgpipe.sites.waste_history import history

SITES = """site_id,reporting_id,year,waste_t,waste_in_place_t,open_year,site_type
a,r,2019,1000,20000,1995,
a,,2020,1000,,,managed
a,,2021,1000,,,
b,r,2020,1000,,2020,managed
b,,2021,1000,,,managed
,,2021,5,,,
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = pipeline(
        tmp_path_factory.mktemp("origins"),
        country="TUR",
        sites=SITES,
        strict=False,
        read={"sites": {"columns": {"oxidation_fraction": {"value": "0.15"}}}, "gas": {"sum_rows": True}},
        reported_emissions={"reporting_id": ["r", "unlisted"], "year": 2021, "ch4_emitted_t": [40, 50]},
        national_waste={"year": [2000, 2021], "waste_t": 1e6, "managed_fraction": 1, "ch4_flared_t": [None, 3000]},
        gas="site_id,year,lfg_m3_per_h,collection_efficiency\nb,2021,500,\na,2015,,0.45\nb,2021,300,\n",
        models=["reported", "ipcc_bulk"],
        years=[2021, 2021],
        scenarios={"more": {"measures": [{"kind": "growth", "from_year": 2015, "growth_per_yr": 0.1}]}},
    )
    with Results(out) as opened:
        yield opened


def origins(results, site_id):
    """A label → its origin. An empty origin stands for the site's own row."""
    table = site_table(results)
    [entries] = [row[-1] for row in table["rows"] if row[0] == site_id]
    texts = ([table["texts"][index] for index in table["entries"][entry]] for entry in entries)
    return {label: origin for label, _, origin in texts}


def test_each_value_of_a_list_with_yearly_rows_points_at_its_own_row(results):
    found = origins(results, "a")
    assert found["First year of disposal"] == found["Waste in place"] == "sites.csv, row 2"
    assert found["Site type"] == "sites.csv, row 3" and origins(results, "b")["Site type"] == ""


def test_a_value_that_no_row_holds_points_at_no_row(results):
    found = origins(results, "a")
    assert found["Oxidation (OX)"] == "The run's settings: read.sites.columns"
    assert found["Reported emission [2021]"] == "reported_emissions.csv, row 2, shared by 2 sites"
    assert origins(results, "remainder:TUR:managed")["First year of disposal"].startswith("Derived")


def test_a_sum_of_readings_points_at_each_of_them(results):
    assert origins(results, "b")["Metered methane [2021]"] == "gas.csv, rows 2, 4"
    table = site_table(results)
    [problems] = [row[6] for row in table["rows"] if row[0] == "b"]
    places = {table["texts"][heading]: table["texts"][place] for _, heading, _, place in problems}
    assert places["Warning: Meter shows more gas than the model"] == ""


def test_an_efficiency_that_a_national_recovery_leaves_alone_keeps_its_origin(results):
    rows = results.records("FROM parameters WHERE site_id = 'a' AND name = 'collection_efficiency'")
    assert {(row["value"], row["origin_kind"]) for row in rows} == {(0.45, "table")}
    assert not results.records("FROM problems WHERE code = 'input_not_used' AND \"column\" = 'collection_efficiency'")


def test_the_terminal_places_a_row_with_no_id_and_bounds_a_scenario_s_effect(results, capsys):
    print_summary(results)
    text = capsys.readouterr().out
    assert "sites.csv, row 7, column 'site_id': is empty" in text
    assert "Scenario 'More' adds" in text and "leaves out the years before 2021" in text


def test_every_origin_of_waste_has_words():
    assert set(WASTE_ORIGINS) == set(history.ORIGINS) - {"closed"}
