"""The facts about a run, and the outputs that depend on them."""

import tarfile

import pytest
from support.helpers import ROOT, SITE, pipeline

from lfgpipe.outputs.html.site_table import site_table
from lfgpipe.outputs.terminal.run_summary import print_summary
from lfgpipe.results.facts import Period, SiteList
from lfgpipe.results.reading import Results

LANDFILL = SITE | {"open_year": 2000, "annual_waste_t": 1000, "annual_waste_year": 2020}


def test_facts_of_a_list_with_reports_and_a_regional_series(tmp_path):
    out = pipeline(
        tmp_path,
        sites=[LANDFILL | {"site_id": name, "region": "East"} for name in "ab"],
        gas={"site_id": "a", "year": [2015, 2018], "lfg_m3_per_h": 1},
        reported_emissions={"reporting_id": ["a"], "year": 2020, "ch4_emitted_t": 30},
        national_waste={"country": "USA", "region": "East", "year": range(2000, 2021), "waste_t": 5000},
        models=["reported", "landgem", "philippines"],
    )
    with Results(out) as results:
        facts, stakes = results.facts, {stake.input: stake.ch4_t for stake in results.improvements}
    assert (
        stakes["reports"] is stakes["tonnage"] is None
    )  # a report does not follow the tonnage, and there are no draws
    assert facts.site_list == SiteList(2, 2, 0, 0, 0, 0, 0, 0)
    assert facts.row_counts == {"site": 2, "remainder": 1, "reporter": 0, "stand_in": 0}
    assert (facts.only_country, facts.remainder_countries) == ("USA", {"USA": False})
    assert (facts.meters, facts.series_recovery, facts.has_range) == (Period(1, 2015, 2018), None, False)
    assert (facts.report_models, facts.reports.sites, facts.reports.spliced) == (["reported"], 1, 0)
    assert facts.reports.reported * facts.total["ch4_emitted_t"] == pytest.approx(30)
    assert facts.outside_domain == {"reported": 0, "landgem": 0, "philippines": 2}


def test_facts_of_a_series_alone(tmp_path):
    shares = {"managed_fraction": 0.5, "uncategorised_fraction": 0.5}
    rows = [{"year": year, "waste_t": 1e5} | shares for year in range(2000, 2021)]
    rows[-1]["ch4_flared_t"] = rows[-3]["ch4_flared_t"] = 5
    out = pipeline(tmp_path, country="ITA", national_waste=rows, earlier_waste="none", models="ipcc_2006")
    with Results(out) as results:
        facts, table = results.facts, site_table(results)
    assert facts.site_list is facts.reports is facts.meters is facts.starting_point_fraction is None
    assert (facts.remainder_countries, facts.series_recovery) == ({"ITA": True}, Period(2, 2018, 2020))
    assert facts.waste.to_report_year_t == pytest.approx(21e5) and facts.waste.cast_fraction == 0
    assert {row[1] for row in table["rows"]} == {"Italy: managed", "Italy: uncategorised"}


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_result_folder_has_facts(tmp_path, capsys, version):
    with tarfile.open(ROOT / "tests" / "released" / f"format_{version}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    with Results(tmp_path / "out") as results:
        facts = results.facts
        print_summary(results)
        assert results.improvements[0].ch4_t > 0 and "improvements" not in results.summary
    assert (facts.only_country, facts.remainder_countries, facts.reports) == ("USA", {}, None)
    assert facts.has_range and facts.meters.number == 1 and bool(facts.tiers) == (version == 3)
    assert "Sites: 2 listed, 2 modelled, 0 left out" in capsys.readouterr().out
