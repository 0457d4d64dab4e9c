"""The bundled `us` config on a made-up list: two figures, the cautions, and the assumptions behind the trend."""

from dataclasses import replace

import pandas as pd
import pytest
from support.helpers import LEAN, ROOT, SITE, from_scratch, query

from lfgpipe.config.load import load
from lfgpipe.core.errors import InputError
from lfgpipe.models import MODELS
from lfgpipe.outputs.charts.chart import mass
from lfgpipe.outputs.html import trust
from lfgpipe.outputs.html.page import write_page
from lfgpipe.outputs.terminal.run_summary import print_summary
from lfgpipe.outputs.wording.evidence_words import trend_caveat
from lfgpipe.outputs.wording.headline_words import second_figure_words
from lfgpipe.results.facts import Period, Waste
from lfgpipe.results.reading import Results
from lfgpipe.results.trend import Assumption, read_trend
from lfgpipe.run.settings import Resolved

LANDFILL = SITE | {"open_year": 1980, "waste_in_place_t": 4e6, "waste_in_place_year": 2022, "has_collection": "yes"}
BOTH = ["ghgrp_hh8", "ghgrp_hh1"]
FLOW_M3_PER_H = 1000
METERED_T = FLOW_M3_PER_H * 8760 * 0.5 * 0.7168e-3


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two equal sites are metered in 2022. Only the second says when its collection began."""
    folder = tmp_path_factory.mktemp("us")
    sites = [LANDFILL | {"site_id": "undated"}, LANDFILL | {"site_id": "dated", "collection_start_year": 2015}]
    gas = {"site_id": ["undated", "dated"], "year": 2022, "lfg_m3_per_h": FLOW_M3_PER_H}
    files = {}
    for role, rows in (("sites", sites), ("gas", gas)):
        files[role] = str(folder / f"{role}.csv")
        pd.DataFrame(rows).to_csv(files[role], index=False)
    return from_scratch("us", folder / "out", **files, **LEAN | {"uncertainty": {"draws": 100}})


@pytest.fixture
def results(folder):
    with Results(folder) as results:
        yield results


def test_only_the_headline_and_the_model_beside_it_get_the_range_and_the_scenario(folder):
    for table in ("national_uncertainty", "national_totals"):
        rows = query(folder, f"FROM {table} WHERE scenario = 'capture_and_divert'")
        assert set(rows["model"]) == set(BOTH)
    assert query(folder, "FROM national_totals")["model"].nunique() > 20


def test_the_terminal_and_the_report_show_both_figures_and_the_caution(results, folder, tmp_path, capsys):
    totals = {row["model"]: row for row in results.summary["totals"]}
    assert totals["ghgrp_hh8"]["ch4_generated_t"] == pytest.approx(2 * METERED_T / 0.75)
    second = [totals["ghgrp_hh1"][f"ch4_emitted{end}_t"] for end in ("", "_p2_5", "_p97_5")]
    by_scenario = query(folder, "FROM national_totals WHERE model = 'ghgrp_hh1'").groupby("scenario")["ch4_emitted_t"]
    avoided_t = by_scenario.sum()["baseline"] - by_scenario.sum()["capture_and_divert"]

    print_summary(results)
    write_page(results, tmp_path)
    terminal = capsys.readouterr().out.partition("Headline, USA")[2]
    first_screen = (tmp_path / "report.html").read_text(encoding="utf-8").partition("</header>")[0]
    assert all(f"{tonnes:,.0f} t" in terminal for tonnes in (*second, avoided_t))
    assert all(mass(tonnes) in first_screen for tonnes in second)
    for text in (terminal, first_screen):
        assert "no independent check" in text and "sides with HH-1" in text and "--set projects=lmop" in text
        assert trend_caveat(results.trend) in text


def test_the_second_figure_of_several_countries_is_a_sum_with_no_range(results):
    facts = replace(results.facts, by_country=results.facts.by_country | {"CAN": {}})
    text = second_figure_words(facts, facts.second_figures[0], mass)
    assert "2 countries together" in text and "range" not in text


@pytest.mark.parametrize(("shares_method", "verdict"), [(True, "note"), (False, "good")])
def test_agreeing_with_a_total_from_the_same_equation_is_not_rated_good(results, shares_method, verdict):
    assert results.facts.shares_official_method
    exact = results.facts.agreements[0]._replace(worst_ratio=1, trend=0, official_trend=0)
    results.facts = replace(results.facts, agreements=[exact], shares_official_method=shares_method)
    assert {line.topic: line.verdict for line in trust.evidence(results)}["Against the official figure"] == verdict


def drivers(results, years=None, **facts):
    results.config.uncertainty.trend = years
    return read_trend(replace(results.facts, **facts), results.config, results.year, results.records).drivers


def test_the_undated_start_drives_the_trend_by_its_share_of_the_span(results):
    start, waste = drivers(results)
    # Ten of the 27 possible years, 1996 to 2022, lie after 2012.
    assert start == (Assumption.COLLECTION_START, 1, pytest.approx(-METERED_T * 10 / 27))
    assert waste.assumption == Assumption.KNOWN_TOTALS and 0 < waste.change_t < -start.change_t
    assert drivers(results, (1990, 2030))[1].change_t == pytest.approx(-METERED_T)


@pytest.mark.parametrize("years", [(1985, 1995), (2022, 2040)])
def test_a_start_outside_the_years_of_the_trend_is_not_named(results, years):
    assert [each.assumption for each in drivers(results, years)] == [Assumption.KNOWN_TOTALS]


@pytest.mark.parametrize(
    ("shares", "assumed_openings", "expected"),
    [
        ((0.4, 0.4, 0, 0), 0, []),
        ((1, 0.2, 0.8, 0), 1, [Assumption.EXTRAPOLATION]),
        ((1, 0.2, 0.8, 0), 2, [Assumption.OPENING_YEAR]),
        ((1, 0.2, 0.8, 0.7), 2, [Assumption.DEFAULT_WASTE]),
    ],
)
def test_the_assumption_behind_most_of_the_waste_is_named(results, shares, assumed_openings, expected):
    """A national series fixes the recovery here, so the undated start plays no part."""
    sites = results.facts.site_list._replace(opening_year_assumed=assumed_openings)
    found = drivers(results, waste=Waste(1e6, *shares), site_list=sites, series_recovery=Period(11, 2012, 2022))
    assert [each.assumption for each in found] == expected


def test_other_models_replace_the_second_figure_too():
    given = {"sites": str(ROOT / "data" / "example" / "sites.csv")}
    assert Resolved.of(load("us", given, MODELS)).ranges.labels == BOTH
    assert Resolved.of(load("us", given | {"models": ["landgem", *BOTH]}, MODELS)).ranges.labels == ["landgem"]
    with pytest.raises(InputError, match="'all' is not a model"):
        load("us", given | {"models": ["landgem", {"id": "all", "beside_headline": True}]}, MODELS)
