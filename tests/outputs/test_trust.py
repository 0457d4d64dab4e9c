"""The evidence on the report's first screen, on an inventory whose figures can be worked out by hand."""

import pandas as pd
import pytest
from support.helpers import SITE, pipeline

from lfgpipe.outputs.html import trust
from lfgpipe.results.reading import Results
from lfgpipe.results.verdicts import OFFICIAL_GAP

YEARS = range(2000, 2021)


def landgem(label, l0):
    return {"id": "landgem", "label": label, "parameters": {"l0_m3_per_t": l0}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three of four sites have records to 2020, and the report is for 2023."""
    return pipeline(
        tmp_path_factory.mktemp("trust"),
        sites=pd.DataFrame([SITE] * 4).assign(site_id=list("abcd")),
        waste=[{"site_id": site, "year": year, "waste_t": 1000} for site in "abc" for year in YEARS],
        official_totals={"year": [2010, 2022], "ch4_emitted_t": [1, 1e6]},
        models=[landgem("low", 50), landgem("high", 100), "philippines"],
        report_year=2023,
        first_record="opening",
    )


@pytest.fixture
def results(folder):
    with Results(folder) as results:
        yield results


def lines(results):
    return {line.topic: line for line in trust.evidence(results)}


def test_evidence_lines_follow_the_results(results):
    found = lines(results)
    assert {topic: line.verdict for topic, line in found.items()} == {
        "Tier": "note",
        "Waste on record": "good",  # 3 of 24 years are extrapolated
        "Coverage": "weak",
        "Against meters": "unchecked",
        "Against the official figure": "weak",
        "Spread of the models": "fair",  # twice the yield gives twice the emission
        "Warnings": "good",
        "Projection": "fair",
    }
    assert found["Waste on record"].text.startswith("88% has a yearly record")
    assert found["Coverage"].text == "3 of 4 listed sites modelled, 1 left out. Waste on no list is not counted."
    assert "official 1 t for USA in 2010, the widest gap of 2 years" in found["Against the official figure"].text
    assert "leaves out 1 model " in found["Spread of the models"].text
    assert "reach 2020" in found["Projection"].text and "so is this figure for 2023" in found["Projection"].text
    assert trust.beyond_range(results) == "the choice of model, the 1 site left out or waste on no list"
    assert trust.why_this_model(results) == "It is the config's first model, and was made for such sites (USA)."


def test_a_year_within_the_records_is_no_projection(results):
    results.year = 2015
    assert (
        lines(results)["Projection"].text == "The waste data reach 2020. The years after it, to 2050, are a projection."
    )


def problem(code, sites=0, count=1):
    return {"severity": "warning", "code": code, "sites": sites, "count": count, "example": "It falls 40% in 1996."}


@pytest.mark.parametrize(
    ("problems", "verdict", "text"),
    [
        ([], "good", "There are none."),
        ([problem("waste_per_head", sites=1)], "fair", "Unusual waste per head at 1 site."),
        ([problem("waste_per_head")], "weak", "It falls 40% in 1996."),
        (
            [problem("zero_tonnage", 9, 9), problem("assumed_step")],
            "weak",
            "It falls 40% in 1996. See “Data quality” for 1 more.",
        ),
    ],
)
def test_a_warning_on_the_whole_series_is_shown_in_full(results, problems, verdict, text):
    results.summary["problems"] = problems
    line = lines(results)["Warnings"]
    assert (line.verdict, line.text) == (verdict, text)


def test_modelled_tonnages_are_no_records(results):
    results.summary["problems"] = [problem("modelled_tonnage")]
    assert lines(results)["Waste on record"].verdict == "weak"


def test_evidence_on_meters_unlisted_waste_and_model_domain(tmp_path):
    site = SITE | {"site_id": "a", "open_year": 2000, "annual_waste_t": 1e5, "annual_waste_year": 2020}
    out = pipeline(
        tmp_path,
        sites=[site],
        gas={"site_id": ["a"], "year": 2020, "lfg_m3_per_h": 1},
        national_waste={"year": YEARS, "waste_t": 3e5},
        models=["philippines", landgem("tiny", 0.1)],
    )
    with Results(out) as results:
        found, why, beyond = lines(results), trust.why_this_model(results), trust.beyond_range(results)
    verdicts = [found[topic].verdict for topic in ("Coverage", "Against meters", "Domain of the model")]
    assert verdicts == ["fair", "weak", "weak"] and "no separate rows for" in found["Coverage"].text
    assert "at 1 of 1 sites" in found["Domain of the model"].text
    assert "Closest to the meters is “LandGEM" in why and "made for" not in why
    assert why.endswith("Meters test recovery, not emission.")
    assert beyond == "the choice of model"


def test_a_value_on_a_limit_is_within_it():
    verdicts = [OFFICIAL_GAP.verdict(abs(ratio - 1)) for ratio in (0.85, 0.84, 1.3, 1.31)]
    assert verdicts == ["good", "fair", "fair", "weak"]


@pytest.mark.parametrize(
    ("verdicts", "words"),
    [
        (["good", "note"], "passes every check"),
        (["good", "fair"], "only fair under “1”"),
        (["good", "unchecked"], "could not be made"),
        (["weak", "unchecked", "weak"], "weak under “0” and “2”"),
    ],
)
def test_the_weakest_evidence_decides(verdicts, words):
    assert words in trust.advice([trust.Line(str(i), verdict, "") for i, verdict in enumerate(verdicts)])
