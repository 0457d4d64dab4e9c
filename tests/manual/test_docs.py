"""The manual's examples run, and its reference is what the code says."""

import math
import re
import runpy
import shlex

import pytest
import yaml
from support.helpers import ROOT, cli, query

import lfgpipe
from lfgpipe.config.load import Loader, validated
from lfgpipe.core.countries import defaults_accuracy
from lfgpipe.core.parameter_tables import KEYS, bundled_rows
from lfgpipe.models import MODELS

MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_reference_is_current(example):
    for name, text in runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))["pages"](example).items():
        assert (ROOT / "docs" / "reference" / name).read_text(encoding="utf-8") == text, "run `make docs`"


@pytest.mark.parametrize("recipe", blocks("results.md", "sql"), ids=lambda sql: sql[7:30])
def test_sql_recipe(example, recipe):
    assert len(query(example, recipe))


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    for name, language in (("rellenos.csv", "csv"), ("config.yaml", "yaml")):
        (tmp_path / name).write_text(blocks("getting-started.md", language)[0], encoding="utf-8")
    for command in blocks("getting-started.md", "sh"):
        printed = cli(*shlex.split(command)[1:], cwd=tmp_path).stdout
    assert "3 listed, 2 modelled, 1 left out" in printed and "(AR6)" in printed


def test_the_page_on_python():
    names = {}
    exec("".join(blocks("python.md", "python")), names)
    assert names["totals"]["philippines", 2020] > 0 and names["years"]["ch4_emitted_t"].any()


def follow(page, folder):
    for line in "".join(blocks(page, "sh")).splitlines():
        cli(*shlex.split(line)[1:], cwd=folder)


@pytest.mark.slow
def test_the_page_for_users_of_landgem(tmp_path):
    files = [*blocks("from-landgem.md", "csv"), *blocks("from-landgem.md", "yaml")]
    for name, text in zip(("landfill.csv", "gas.csv", "config.yaml"), files, strict=True):
        (tmp_path / name).write_text(text)
    follow("from-landgem.md", tmp_path)
    first_year = query(tmp_path / "results" / "landfill", "FROM site_flows WHERE year = 2001")
    by_hand = sum(0.04 * 100 * 80000 / 10 * math.exp(-0.04 * j / 10) for j in range(10))
    assert first_year["ch4_generated_m3"].item() == pytest.approx(by_hand)
    assert (tmp_path / "site_pollutants.csv").exists()
    flows = query(tmp_path / "results" / "north_hill", "FROM site_flows").set_index("year")
    assert flows["ch4_generated_m3"][2001] == pytest.approx(by_hand * 0.90718474)
    assert flows["lfg_recovered_cfm"][2020] == pytest.approx(520 * 1.016, rel=0.001)


@pytest.mark.slow
def test_the_page_for_users_of_the_ipcc_s_spreadsheet(tmp_path):
    follow("from-ipcc-spreadsheet.md", tmp_path)
    assert (tmp_path / "results" / "KEN" / "exports" / "crt_5a.xlsx").exists()


def test_the_validation_page_has_the_accuracy_that_results_from_the_defaults_quote():
    text = " ".join((ROOT / "docs" / "validation.md").read_text(encoding="utf-8").split())
    for words in (
        "the headline | {median_abs_error_fraction:.1%} | {median_ratio:.2f} |",
        "{ratio_p10:.2f} to {ratio_p90:.1f} times",
        "holds the official total in only {within_range_fraction:.0%}",
    ):
        assert words.format_map(defaults_accuracy()) in text


def test_the_citation_has_the_package_s_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == lfgpipe.__version__


@pytest.mark.parametrize("text", [text for page in MANUAL for text in blocks(page, "yaml")], ids=lambda t: t[:8])
def test_config_example(text):
    assert validated({"sites": "x"} | yaml.load(text, Loader), "docs", MODELS).models


def test_a_default_is_marked_as_assumed_if_and_only_if_its_source_says_so():
    rows = [row for name in KEYS for row in bundled_rows(name)]
    assert {(row.get("mark") == "assumed", row["source"].startswith("assumption")) for row in rows} == {
        (True, True),
        (False, False),
    }


def test_every_model_is_described_and_every_default_has_a_source():
    assert all(f"`{name}`" in (ROOT / "docs" / "models.md").read_text(encoding="utf-8") for name in MODELS)
    assert all(row["source"] for name in KEYS for row in bundled_rows(name))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / file).exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", (page.parent / file).read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
