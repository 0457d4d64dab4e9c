"""Scenarios, filters and defaults in words."""

import re

import pytest

from lfgpipe.config.load import validated
from lfgpipe.config.scenario_schema import Measure
from lfgpipe.core.columns import SITES, Column, number
from lfgpipe.models import MODELS
from lfgpipe.outputs.wording.run_words import default_rows, measure_words, scenario_titles
from lfgpipe.outputs.wording.site_words import condition_words, filter_words

CLOSE = {"kind": "close", "from_year": 2030}


def worded(where):
    return filter_words(Measure(**CLOSE, where=where).where)


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({}, "at all sites"),
        ({"waste_in_place_t": {"min": 1000000}}, "at sites with at least 1 Mt of waste in place"),
        ({"annual_waste_t": {"min": 500, "max": 1234567}}, "at sites that take 500 t to 1.234567 Mt of waste a year"),
        ({"open_year": {"max": 1999}}, "at sites that opened in 1999 or earlier"),
        ({"has_collection": False, "status": "open"}, "at sites without gas collection and that are open"),
        ({"liner": {"min": 1}}, "at sites with a liner"),
        ({"site_type": ["unmanaged_deep", "unknown"]}, "at sites that are unmanaged and deep or of unknown type"),
        ({"country": "MEX"}, "at sites in Mexico"),
        ({"region": ["a_b", "{c}", "D"]}, "at sites in a_b, {c} or D"),
        ({"toilet_paper_fraction": {"max": 0.075}}, "at sites whose waste is at most 7.5% toilet paper"),
        ({"precipitation_mm": {"min": 1000}}, "at sites where the mean yearly rain is at least 1,000 mm"),
    ],
)
def test_filter_wording(where, words):
    assert worded(where) == words


def filters_on(column):
    if column.kind == "flag":
        return [True, False]
    if column.is_text:
        return list(column.choices or ["x", "y"])
    return [column.low, {"min": column.low}, {"max": column.low}, {"min": column.low, "max": column.low}]


def test_every_column_and_value_has_distinct_wording():
    phrases = [worded({name: test}) for name, column in SITES.items() for test in filters_on(column)]
    labels = [column.label for column in SITES.values()]
    assert not [text for text in (*phrases, *labels) if re.search(r"[_`{}\[\]]|None|True|False", text)]
    # A country and a region are both places that a site is "in".
    assert {text for text in phrases if phrases.count(text) > 1} == {"at sites in x", "at sites in y"}


def test_a_new_column_is_worded_from_its_label():
    height = number("wall_height_m", "Height of the wall; from `depth_m` if unknown")
    height = height.at_site("Height of the wall", "site", "none")
    assert condition_words(height, {"min": 2}) == "where the height of the wall is at least 2 m"
    fenced = Column("is_fenced", "flag", "Is the site fenced? (Mexico)").at_site("Fence", "site", "none")
    assert condition_words(fenced, [0.0]) == "where the answer to “Fence” is no"


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        ({"kind": "collection", "efficiency": 0.625}, "at least 62.5% of the gas is collected at all sites"),
        ({"kind": "growth", "growth_per_yr": -0.02}, "disposal falls by 2% a year at all sites"),
        ({"kind": "upgrade", "site_type": "semi_aerobic"}, "disposal becomes semi-aerobic at all sites"),
        (
            {"kind": "diversion", "fraction": 0.5, "components": ["food", "wood", "toilet_paper"]},
            "food, wood and toilet paper waste is diverted at all sites, reaching 50% in 2030",
        ),
    ],
)
def test_measure_wording(measure, words):
    assert measure_words(Measure(from_year=2030, **measure)) == f"From 2030, {words}."


def test_scenario_titles_are_unique():
    scenarios = {key: {"measures": [CLOSE]} for key in ("capture_and_divert", "LFG_use", "a_b", "a b")}
    scenarios["x"] = {"measures": [CLOSE], "title": "Plan 2030"}
    titles = scenario_titles(validated({"sites": "x", "scenarios": scenarios}, "test", MODELS))
    assert list(titles.values()) == ["Capture and divert", "LFG use", "A b (a_b)", "A b (a b)", "Plan 2030"]


def test_config_defaults_have_labels_and_units():
    config = {"defaults": {"fire": False, "food_fraction": 0.4}, "countries": {"MEX": {"defaults": {"depth_m": 8}}}}
    rows = default_rows(validated({"sites": "x"} | config, "test", MODELS))
    assert {(row["meaning"], row["value"], row["scope"]) for row in rows} == {
        ("Fires", "no", "sites"),
        ("Share of the waste that is food", "40%", "sites"),
        ("Mean depth of the waste", "8 m", "sites in Mexico"),
    }
