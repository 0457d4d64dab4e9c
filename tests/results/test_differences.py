"""Why totals differ, in parts that add up."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.combinations import run_pipeline
from support.helpers import SITE, pipeline, query
from support.inventories import mixed

PARTS = ["yield_t", "timing_t", "recovery_t", "oxidation_t", "reports_t"]
LIFE = SITE | {"open_year": 1990, "annual_waste_t": 1e5, "annual_waste_year": 2020}
USUAL = {"k_per_yr": 0.05, "doc": 0.2, "oxidation_fraction": 0.1, "collection_efficiency": 0.75}
VARIANTS = {
    "usual": {},
    "yield_t": {"doc": 0.3},
    "timing_t": {"k_per_yr": 0.1},
    "recovery_t": {"collection_efficiency": 0.5},
    "oxidation_t": {"oxidation_fraction": 0.3},
    "both": {"doc": 0.3, "k_per_yr": 0.1},
}
METERED_T = 300 * 0.5 * 8760 * 0.7168e-3


def generated_t(doc=0.2, k=0.05):
    """Equation HH-1 in 2020, after 30 years of waste."""
    return 1e5 * doc * 0.5 * 0.5 * 16 / 12 * (1 - np.exp(-k * 30))


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """A site with no gas system, one with an unmetered system, and a metered one."""
    systems = {"none": {}, "unmetered": {"collection_start_year": 2000}, "metered": {"collection_start_year": 2000}}
    models = [{"id": "ghgrp_hh1", "label": label, "parameters": USUAL | given} for label, given in VARIANTS.items()]
    reports = {"reporting_id": ["metered", "unmetered", "unlisted"], "year": 2020, "ch4_emitted_t": [500, 1000, 70]}
    return pipeline(
        tmp_path_factory.mktemp("differences"),
        sites=[{"site_id": name} | LIFE | system for name, system in systems.items()],
        gas=[{"site_id": "metered", "year": 2020, "lfg_m3_per_h": 300}],
        reported_emissions=pd.DataFrame(reports),
        official_totals=[{"year": year, "ch4_emitted_t": 4000} for year in (2019, 2020)],
        models=[*models, "ghgrp_hh8", "reported"],
        shards=2,
        report=True,
        exports=True,
    )


def step(out, to_model):
    return query(out, "FROM model_differences WHERE from_model = 'usual' AND to_model = ?", to_model).iloc[0]


@pytest.mark.parametrize(
    ("model", "part"), [*zip(PARTS[:4], PARTS[:4], strict=True), ("ghgrp_hh8", None), ("reported", "reports_t")]
)
def test_one_changed_factor_makes_one_part(out, model, part):
    row = step(out, model)
    assert abs(row["difference_t"]) > 100
    assert row[PARTS].sum() == pytest.approx(row["to_t"] - row["from_t"])
    if part:
        assert_allclose(row[PARTS].astype(float), [row["difference_t"] * (name == part) for name in PARTS], atol=1e-6)
    else:
        assert row["recovery_t"] < -100


def test_two_changed_factors_each_count_at_the_mean_of_the_other(out):
    escaping = 0.9 + (0.25 * 0.9 + 0.75 * 0.01) + 0.9
    by_yield = np.mean([generated_t(0.3, k) - generated_t(0.2, k) for k in (0.05, 0.1)])
    by_timing = np.mean([generated_t(doc, 0.1) - generated_t(doc, 0.05) for doc in (0.2, 0.3)])
    assert_allclose(
        step(out, "both")[PARTS].astype(float), [by_yield * escaping, by_timing * escaping, 0, 0, 0], atol=1e-6
    )


def test_the_gap_to_reported_and_official_figures(out):
    rows = query(out, "FROM reference_differences WHERE model = 'usual'").set_index(["reference", "year"])
    gas = generated_t()
    silent, unmetered = 0.9 * gas, (0.25 * 0.9 + 0.75 * 0.01) * gas
    by_hh8 = (METERED_T / 0.75 - METERED_T) * 0.9 + 0.01 * METERED_T
    equation = (gas - METERED_T / 0.75) * 0.9
    rest = by_hh8 - 500 + unmetered - 1000
    parts = rows[["coverage_t", "equation_t", "rest_t"]]
    assert_allclose(parts.loc["reported", 2020], [silent - 70, equation, rest])
    assert_allclose(parts.loc["official", 2020], [silent - (4000 - 1500), equation, rest])
    assert rows.loc[("official", 2019), ["coverage_t", "sites_reporting"]].tolist() == [0, 0]

    followed = query(out, "FROM reference_differences WHERE model = 'reported' AND reference = 'reported'").iloc[0]
    assert_allclose(followed[["coverage_t", "equation_t", "rest_t"]].astype(float), [silent, 0, 0], atol=1e-6)


def test_the_report_and_the_workbook_show_them(out):
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "From “usual” to the official figure for 2020" in page and 'id="differences"' in page
    drawn = {path.stem for path in (out / "figures").glob("*.png")}
    assert {"model_difference", "official_difference", "reported_difference", "basis"} <= drawn
    sheet = pd.read_excel(out / "summary.xlsx", "Differences", engine="calamine")
    assert len(sheet) == len(VARIANTS) + 1


def test_the_parts_add_up_for_every_pair_of_models_and_turn_with_the_pair(tmp_path):
    inventory = mixed(1).having(scenarios={}, stand_ins=True, report_year=2035)
    rows = query(run_pipeline(tmp_path, inventory), "FROM model_differences")
    models = rows["from_model"].nunique()
    assert len(rows) == 4 * models * (models - 1)
    assert_allclose(rows[PARTS].sum(axis=1), rows["to_t"] - rows["from_t"], atol=1e-6)
    turned = rows.merge(rows.rename(columns={"from_model": "to_model", "to_model": "from_model"}), on=list(rows)[:3])
    assert_allclose(turned.filter(like="_t_x").iloc[:, 2:], -turned.filter(like="_t_y").iloc[:, 2:], atol=1e-9)
