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
from support.helpers import ROOT

from lfgpipe.models import PUBLISHED

# 0.11/yr × 80 m³/t × 1,000 t × exp(−0.11 × 10) × 0.75, at 0.7168 kg/m³
BY_HAND_T = 6600 * exp(-1.1) * 0.7168 / 1000

# Runs the page's tests, then prints what a user gets for a site with the columns in the first argument.
_TRIAL = """
import json, runpy, sys
import pandas as pd
import lfgpipe

tests = [test for name, test in runpy.run_path("tests/test_mine.py").items() if name.startswith("test_")]
for test in tests:
    test()
site = {"site_id": "s", "country": "USA", "open_year": 2000, "close_year": 2000, "waste_in_place_t": 1000}
try:
    lfgpipe.project(pd.DataFrame([site | {"mined_fraction": 150}]), models="mine")
    refusal = ""
except lfgpipe.InputError as fault:
    refusal = str(fault)
result = lfgpipe.project(pd.DataFrame([site | json.loads(sys.argv[1])]), models="all")
years, used = (table.query("model == 'mine'") for table in (result.site_years, result.parameters))
print(json.dumps({
    "package": lfgpipe.__file__,
    "tests": len(tests),
    "models": list(result.site_years["model"].unique()),
    "generated_t": years.set_index("year")["ch4_generated_t"][2010],
    "used": {row.parameter: [row.value, row.origin] for row in used.itertuples()},
    "site_columns": list(result.sites),
    "unused": list(result.problems.query("code == 'input_not_used'")["column"]),
    "refusal": refusal,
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


def trial(checkout, **columns):
    command = [sys.executable, "-c", _TRIAL, json.dumps(columns)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    done = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert checkout.resolve() in Path(found["package"]).resolve().parents
    return found


@pytest.fixture
def checkout(tmp_path):
    for name in ("lfgpipe", "data"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "tests").mkdir()
    return tmp_path


def test_a_new_model_takes_its_own_rows(checkout):
    carry_out("A model", checkout)
    found = trial(checkout)
    assert found["tests"] == 1
    assert found["generated_t"] == pytest.approx(BY_HAND_T)
    assert found["used"]["k_per_yr"] == [0.11, "Its source"] and found["used"]["l0_m3_per_t"] == [80, "Its source"]
    assert found["models"][0] == PUBLISHED[0] and set(found["models"]) == {*PUBLISHED, "mine"}


def test_a_new_column_is_read_checked_used_and_recorded(checkout):
    carry_out("A model", checkout)
    carry_out("An input column", checkout)
    found = trial(checkout, mined_fraction=0.4)
    assert found["tests"] == 2
    assert found["generated_t"] == pytest.approx(0.6 * BY_HAND_T)
    assert found["used"]["mined_fraction"] == [0.4, "site"]
    assert "mined_fraction" in found["site_columns"] and "mined_fraction" in found["refusal"]
    assert "mined_fraction" in found["unused"]  # by the headline, which is another model
