"""The outputs list each cause of a problem once."""

import json

import pandas as pd
import pytest
from support.helpers import checked, cli, query, write

SITES = """site_id,open_year,close_year,annual_waste_t,annual_waste_year,latitude,longitude,colour,owner
low,2000,,100000,2020,40,-90,x,y
high,2000,,100000,2020,41,-90,x,y
half,2000,,1000,2020,40,,x,y
bad,2000,,abc,2020,42,-90,x,y
"""
# The site `high` exceeds both models. The site `low` exceeds only the one with next to no yield.
GAS = "site_id,year,lfg_m3_per_h\nlow,2019,50\nlow,2020,50\nhigh,2020,50000\nhalf,20x0,1\n"
MODELS = ["landgem", {"id": "landgem", "label": "tiny", "parameters": {"l0_m3_per_t": 0.1}}]


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("causes")
    sites = SITES + "one,2000,,1000,2020,39,,x,y\n"
    scenarios = {"shut_all": {"measures": [{"kind": "close", "from_year": 2030}]}}
    config = write(
        folder, sites=sites, gas=GAS, country="USA", strict=False, models=MODELS, exports=True, scenarios=scenarios
    )
    return folder / "out", cli("run", config, "--cores", 1).stdout


def test_the_summary_has_each_code_once(faulty):
    out, _ = faulty
    problems = json.loads((out / "summary.json").read_text(encoding="utf-8"))["problems"]
    by_code = {problem["code"]: problem for problem in problems}
    assert len(by_code) == len(problems)
    assert [by_code["meter_exceeds_model"][key] for key in ("severity", "sites", "milder_sites")] == ["warning", 1, 1]
    assert [by_code["not_a_number"][key] for key in ("count", "sites")] == [2, 2]
    assert by_code["column_ignored"]["columns"] == ["colour", "owner"]
    assert set(query(out, "FROM problems")["code"]) - set(by_code) == {"climate_borrowed", "missing_key"}


def test_the_terminal_prints_titles_of_problems_and_scenarios(faulty):
    _, printed = faulty
    assert "Left out: Not a number: 2 sites [not_a_number]" in printed
    assert "Scenario 'Shut all' avoids" in printed


def test_the_workbook_merges_identical_problems(faulty):
    rows = pd.read_excel(faulty[0] / "summary.xlsx", "Problems", engine="openpyxl").set_index("Code")
    assert rows.loc["column_ignored", "Column"] == "colour, owner"
    assert sorted(rows.loc["assumed_methane_share", "Times"]) == [1, 2]
    assert "climate_borrowed" not in rows.index


def test_a_site_in_kilograms_gets_one_warning(tmp_path):
    site = {"open_year": 2019, "annual_waste_year": 2020, "design_capacity_t": 1e6, "population": 1e5}
    sites = [
        site | {"site_id": "kg", "annual_waste_t": 2e7, "waste_in_place_t": 9e8},
        site | {"site_id": "odd", "annual_waste_t": 1e5, "waste_in_place_t": 9e6},
    ]
    _, problems = checked(tmp_path, sites=sites, country="USA", defaults={"climate_zone": "temperate_wet"})
    warnings = problems.query("severity == 'warning'").groupby("site_id")["code"].agg(sorted).to_dict()
    assert warnings == {"kg": ["suspect_unit"], "odd": ["beyond_capacity", "rate_at_odds", "waste_per_head"]}
