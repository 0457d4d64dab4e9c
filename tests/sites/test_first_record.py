"""Whether the first yearly record is a site's opening, and records that stop early."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import write

import lfgpipe
from lfgpipe.config.load import load
from lfgpipe.models import MODELS
from lfgpipe.run.comparison_of_runs import Side

CONFIG = {"country": "MEX", "defaults": {"climate_zone": "temperate_wet"}, "models": ["ipcc_2006"]}


def rows(spans, tonnes=100.0):
    return pd.DataFrame(
        [(site, year, tonnes) for site, (first, last) in spans.items() for year in range(first, last + 1)],
        columns=["site_id", "year", "waste_t"],
    )


def project(spans, config=None, **columns):
    sites = pd.DataFrame({"site_id": list(spans)} | columns)
    return lfgpipe.project(sites, waste=rows(spans), **CONFIG | (config or {}))


def openings(result):
    return result.sites["open_year"].tolist()


def told(result, code):
    return " ".join(result.problems.query("code == @code")["message"])


@pytest.mark.parametrize("count", [3, 12])
def test_a_survey_gives_the_history_of_the_same_rate(count):
    """With twelve sites the shared opening is spread, in both forms."""
    spans = {f"s{i}": (2021, 2022) for i in range(count)}
    survey = project(spans)
    rates = lfgpipe.project(
        pd.DataFrame({"site_id": list(spans), "annual_waste_t": 100, "annual_waste_year": 2022}), **CONFIG
    )
    assert_allclose(survey.site_years["ch4_emitted_t"], rates.site_years["ch4_emitted_t"])
    assert survey.waste_history.query("year <= 2022")["waste_t"].sum() == pytest.approx(count * 25 * 100)
    assert f"{count} sites were taken as a survey" in told(survey, "first_record_survey")


@pytest.mark.parametrize(
    ("spans", "setting", "expected"),
    [
        ({"a": (2021, 2022)}, "auto", [2021]),
        ({"a": (2021, 2022)}, "survey", [1998]),
        ({"a": (2019, 2022), "b": (2020, 2022), "c": (2021, 2022)}, "auto", [2019, 2020, 2021]),
        (
            {"a": (2020, 2022), "b": (2020, 2022), "c": (2021, 2022), "d": (2022, 2022)},
            "auto",
            [2020, 2020, 2021, 2022],
        ),
        ({"a": (2020, 2022), "b": (2020, 2022), "c": (2021, 2022)}, "auto", [1998, 1998, 2021]),
        ({"a": (2020, 2022), "b": (2020, 2022), "c": (2021, 2022)}, "survey", [1998, 1998, 1998]),
        ({"a": (2021, 2022), "b": (2021, 2022)}, "opening", [2021, 2021]),
        ({"a": (1980, 2022), "b": (1980, 2022)}, "auto", [1980, 1980]),
    ],
)
def test_the_first_record_is_an_opening_or_a_survey_by_rule_or_by_setting(spans, setting, expected):
    result = project(spans, {"first_record": setting})
    assert openings(result) == expected
    assert told(result, "first_record_survey") or told(result, "first_record_opening")


def test_a_long_table_is_still_a_survey_with_a_warning():
    result = project({"a": (2003, 2022), "b": (2003, 2022)})
    assert openings(result) == [1998, 1998] and "spans 20 years" in told(result, "first_record_survey")


def test_a_survey_is_detected_for_each_country():
    spans = {"a": (2015, 2016), "b": (2015, 2016), "c": (2021, 2022), "d": (2021, 2022), "e": (2018, 2022)}
    result = project(spans, country=["MEX", "MEX", "PER", "PER", "CHL"])
    assert openings(result) == [1992, 1992, 1998, 1998, 2018]
    assert not told(result, "records_stop_early")


def test_a_sites_own_evidence_outranks_the_survey():
    spans = dict.fromkeys("abcde", (2021, 2022))
    waste = rows(spans)
    waste.loc[0, "waste_t"] = 0
    sites = pd.DataFrame({"site_id": list(spans), "open_year": [None, 2010, None, None, None]})
    sites = sites.assign(waste_in_place_t=[None, None, 700, None, None], waste_in_place_year=2022)
    assert openings(lfgpipe.project(sites, waste=waste, **CONFIG)) == [2021, 2010, 2016, 1998, 1998]


def test_only_the_oldest_cell_predates_the_survey():
    waste = pd.concat(
        [
            rows({"a": (2020, 2021), "b": (2020, 2022)}).assign(cell_id="1"),
            rows({"a": (2022, 2022)}).assign(cell_id="2"),
        ]
    )
    cells = waste[["site_id", "cell_id"]].drop_duplicates()
    result = lfgpipe.project(pd.DataFrame({"site_id": ["a", "b"]}), waste=waste, cells=cells, **CONFIG)
    history = result.waste_history.query("site_id == 'a' and year <= 2022 and waste_t > 0")
    assert history["year"].tolist() == list(range(1997, 2023)) and (history["waste_t"] == 100).all()


def test_several_editions_count_as_one_survey():
    editions = [pd.DataFrame({"site_id": ["a", "b"], str(year): [100, 200]}) for year in (2021, 2022)]
    assert openings(lfgpipe.project(editions, **CONFIG)) == [1998, 1998]


def test_records_that_stop_early_are_reported_with_the_extrapolated_tonnes():
    result = project({"a": (2018, 2020), "b": (2018, 2022)}, open_year=2000, growth_per_yr=0.1)
    assert result.problems.query("code == 'records_stop_early'")["site_id"].tolist() == ["a"]
    assert "231 t were carried forward up to 2022" in told(result, "records_stop_early")  # 110 + 121
    many = project(dict.fromkeys("acde", (2018, 2020)) | {"b": (2018, 2022)}, open_year=2000)
    assert "800 t were carried forward in all" in told(many, "records_stop_early")


@pytest.mark.parametrize("respelt", ["R.S.Frío", "r.s. frío", "R.S. Frio", "R.S.\u00a0 Frío"])
def test_a_respelt_site_is_counted_once(respelt):
    result = project({"R.S. Frío": (2020, 2021), respelt: (2022, 2022)}, {"first_record": "survey"})
    by_year = result.waste_history.groupby("year")["waste_t"].sum()
    assert_allclose(by_year.loc[2000:2030], 100)
    assert "differs from 'R.S. Frío'" in told(result, "similar_id") and told(result, "records_respelt")


def test_respelt_ids_with_overlapping_dates_or_distant_coordinates_are_not_joined():
    spans = {"Loma": (2020, 2021), "LOMA": (2022, 2022)}
    assert "100 t a year are counted twice" in told(project(spans, open_year=2000), "records_respelt")
    apart = project(spans, latitude=[19.0, 25.0], longitude=-100.0)
    assert np.isnan(apart.sites["close_year"].astype(float)).all() and told(apart, "records_stop_early")


def test_diff_counts_first_record_as_a_change_of_method(tmp_path):
    path = write(tmp_path, sites="site_id,year,waste_t\na,2020,1\n")

    def method(first_record):
        config = load(str(path), {}, MODELS).model_copy(update={"first_record": first_record})
        results = SimpleNamespace(config=config, record={"inputs": {}, "table_hashes": {}, "code_hash": ""})
        return Side(results, config.models[0], "ch4_emitted_t", [2020]).method()

    old, new = method("opening"), method("survey")
    assert [key for key in old if old[key] != new[key]] == ["first_record"]
