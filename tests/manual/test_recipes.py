"""The recipes of docs/extending.md, carried out as printed on a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from math import exp
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from support.helpers import ROOT, query, write
from support.ranges import only

from lfgpipe.models import PUBLISHED

# 0.11/yr × 80 m³/t × 1,000 t × exp(−0.11 × 10) × 0.75, at 0.7168 kg/m³
BY_HAND_T = 6600 * exp(-1.1) * 0.7168 / 1000

# Runs the page's tests, then prints what a user gets for one site.
_TRIAL = """
import json, runpy
import pandas as pd
import lfgpipe

tests = [test for name, test in runpy.run_path("tests/test_mine.py").items() if name.startswith("test_")]
for test in tests:
    test()
site = {"site_id": "s", "country": "USA", "open_year": 2000, "close_year": 2000, "waste_in_place_t": 1000}
result = lfgpipe.project(pd.DataFrame([site]), models="all")
years, used = (table.query("model == 'mine'") for table in (result.site_years, result.parameters))
print(json.dumps({
    "package": lfgpipe.__file__,
    "tests": len(tests),
    "models": list(result.site_years["model"].unique()),
    "generated_t": years.set_index("year")["ch4_generated_t"][2010],
    "used": {row.parameter: [row.value, row.origin] for row in used.itertuples()},
}))
"""


def patched(text, diff):
    lines = diff.splitlines(keepends=True)
    before, after = ("".join(line[1:] for line in lines if line[0] in marks) for marks in (" -", " +"))
    assert text.count(before) == 1, before
    return text.replace(before, after)


def carry_out(recipe, checkout):
    """Each code block of a recipe follows the words that say what to do with it."""
    page = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    section = page.split(f"\n## {recipe}\n")[1].split("\n## ")[0]
    steps = re.findall(r"(Create|Append to|Change) `([^`]+)`:\n\n```\w+\n(.*?)```", section, re.DOTALL)
    assert len(steps) == section.count("```") / 2
    for action, name, block in steps:
        path = checkout / name
        if action == "Create":
            assert not path.exists()
            text = block
        else:
            old = path.read_text(encoding="utf-8")
            text = patched(old, block) if action == "Change" else old + block
        path.write_text(text, encoding="utf-8")


def trial(checkout):
    found = json.loads(python_in(checkout, "-c", _TRIAL))
    assert checkout.resolve() in Path(found["package"]).resolve().parents
    return found


def copy_of_package(folder):
    for name in ("lfgpipe", "data", "workflow", "profiles", "config"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"), symlinks=True)
    (folder / "tests").mkdir()
    return folder


@pytest.fixture
def checkout(tmp_path):
    return copy_of_package(tmp_path)


_LISTS = {
    "sites.csv": "site_id,Vuosa 2021,Vuosa 2022\n,kilda tunzi,kilda tunzi\nA,10,12\nB,20,neznam\nSummok,30,12\n",
    "gas.csv": "site_id,date,lfg_m3_per_h\nA,15 Brezal 2022,40\n",
    "own.csv": "Zolka,Vuosa,Grusa primata (kilda tunzi)\nAlpa,2022,12\nBeto,2022,7\nSummoki,,19\n",
}
# Prints what is read from the first two lists, and the config that is drafted for the third.
_READ_AND_DRAFT = """
import json
from pathlib import Path
from lfgpipe.config.load import load
from lfgpipe.draft.compose import compose
from lfgpipe.models import MODELS
from lfgpipe.run.direct import read_and_assign
from lfgpipe.run.settings import Resolved

tables = read_and_assign(Resolved.of(load("config.yaml", {}, MODELS)))[0].tables
draft = compose(Path("own.csv"), Path(), "KEN")
print(json.dumps({
    "waste": sorted(tables["waste"][["site_id", "year", "waste_t"]].to_numpy().tolist()),
    "gas": tables["gas"][["year", "first_day"]].to_numpy().tolist(),
    "columns": draft.likeliest()["read"]["sites"]["columns"],
    "has_questions": draft.is_open,
}))
"""


def test_a_new_language_serves_the_reader_and_the_draft(checkout):
    for name, text in (_LISTS | {"config.yaml": "{country: KEN, sites: sites.csv, gas: gas.csv}"}).items():
        (checkout / name).write_text(text)

    def read_and_draft():
        command, environment = [sys.executable, "-c", _READ_AND_DRAFT], os.environ | {"PYTHONPATH": str(checkout)}
        return subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True, timeout=300)

    assert "InputError" in read_and_draft().stderr
    carry_out("A language", checkout)
    done = read_and_draft()
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["waste"] == [["A", 2021, 10_000], ["A", 2022, 12_000], ["B", 2021, 20_000]]
    assert found["gas"] == [[2022, 31 + 28 + 14]]
    assert not found["has_questions"]
    assert found["columns"] == {
        "site_id": "Zolka",
        "annual_waste_t": {"column": "Grusa primata (kilda tunzi)", "unit": "t", "factor": 1000},
        "annual_waste_year": "Vuosa",
    }


def test_a_new_model_takes_its_own_rows(checkout):
    carry_out("A model", checkout)
    found = trial(checkout)
    assert found["tests"] == 1
    assert found["generated_t"] == pytest.approx(BY_HAND_T)
    assert found["used"]["k_per_yr"] == [0.11, "Its source"] and found["used"]["l0_m3_per_t"] == [80, "Its source"]
    assert found["models"][0] == PUBLISHED[0] and set(found["models"]) == {*PUBLISHED, "mine"}


_COVERED = {"site_id": "s", "country": "USA", "site_type": "managed", "climate_zone": "temperate_wet"}
_COVERED |= {"open_year": 1990, "close_year": 2025, "annual_waste_t": 1e5, "annual_waste_year": 2020}
_UPGRADE = {"measures": [{"kind": "upgrade", "from_year": 2010, "site_type": "semi_aerobic"}]}
_BIOCOVER_CASES = {
    "stand_ins": {"stand_ins": True},
    "flux": {"models": [{"id": "ghgrp_hh1", "parameters": {"oxidation": "flux"}}], "area_ha": 40},
    "series": {"national_waste": [{"year": 2000, "waste_t": 1e5, "oxidation_fraction": 0.15}]},
    "scenarios": {"scenarios": {"upgrade": _UPGRADE}},
}


@pytest.fixture(scope="module")
def with_biocover(tmp_path_factory):
    checkout = copy_of_package(tmp_path_factory.mktemp("biocover"))
    carry_out("An input column", checkout)
    return checkout


def python_in(checkout, *arguments):
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=checkout,
        env=environment,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_new_column_takes_two_source_files_and_passes_its_test(with_biocover):
    changed = [
        path.name
        for path in sorted((with_biocover / "lfgpipe").rglob("*.py"))
        if path.read_bytes() != (ROOT / path.relative_to(with_biocover)).read_bytes()
    ]
    assert changed == ["columns.py", "oxidation.py"]
    assert "1 passed" in python_in(with_biocover, "-m", "pytest", "tests/test_biocover.py")


@pytest.mark.slow
@pytest.mark.parametrize("case", _BIOCOVER_CASES)
def test_the_new_column_holds_beside_other_features_and_in_the_draws(with_biocover, tmp_path, case):
    """Both sites have the biocover, but the only cell of the second sets its share to 0."""
    config = {"models": "ipcc_2006", "years": [2015, 2040], "report_year": 2030} | _BIOCOVER_CASES[case]
    site = _COVERED | {"biocover_fraction": 1, "area_ha": config.pop("area_ha", None)}
    divided = {name: value for name, value in site.items() if "waste" not in name} | {"site_id": "t", "region": "B"}
    cell = {"site_id": "t", "cell_id": "bare", "annual_waste_t": 1, "annual_waste_year": 2020, "biocover_fraction": 0}
    config |= {"sites": [site | {"region": "A"}, divided], "cells": [cell], "country": "USA"}
    config |= {"uncertainty": {"draws": 100}, "tables": only(tmp_path)}
    python_in(with_biocover, "-m", "lfgpipe", "run", write(tmp_path, **config))

    out = tmp_path / "out"
    shares = query(
        out,
        "SELECT region, kind, ch4_oxidised_t / ch4_generated_t AS share FROM site_years JOIN sites USING (site_id) "
        "WHERE ch4_generated_t > 0 AND region IS NOT NULL",
    )
    assert set(shares["kind"]) == ({"site", "stand_in"} if case == "stand_ins" else {"site"})
    assert_allclose(shares.query("region == 'A'")["share"], 0.5)
    assert shares.query("region == 'B'")["share"].max() < 0.36
    assert_allclose(query(out, "FROM parameters WHERE site_id = 's' AND name = 'oxidation_fraction'")["value"], 0.5)
    drawn = query(out, "FROM national_uncertainty NATURAL JOIN national_totals WHERE quantity = 'ch4_emitted_t'")
    assert_allclose(drawn[["p2_5", "p97_5"]], drawn[["ch4_emitted_t"] * 2])


@pytest.mark.slow
def test_the_new_column_joins_the_generated_tests_of_how_features_combine(with_biocover, monkeypatch):
    shutil.copytree(ROOT / "tests", with_biocover / "tests", dirs_exist_ok=True)
    shutil.copy(ROOT / "pyproject.toml", with_biocover)
    monkeypatch.setenv("LFGPIPE_TEST_COLUMNS", "biocover_fraction")
    outcome = python_in(with_biocover, "-m", "pytest", "-q", "tests/invariants/test_columns.py")
    assert re.search(r"\d\d passed", outcome)
