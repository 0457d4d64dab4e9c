"""The ranking of the inputs to improve, the terminal's length, and the titles of models with the user's own values."""

import json
import textwrap

import pandas as pd
import pytest
from support.helpers import ROOT, SITE, pipeline, query

from lfgpipe.core.countries import served_population
from lfgpipe.models import MODELS
from lfgpipe.outputs.excel.workbook import write_workbook
from lfgpipe.outputs.html.page import write_page
from lfgpipe.outputs.terminal.run_summary import print_summary
from lfgpipe.results import improvements
from lfgpipe.results.model_titles import model_title
from lfgpipe.results.reading import Results
from lfgpipe.uncertainty.distributions import BY_SITE, SHARED

YEARLY_T = {"large": 100_000, "middle": 2000, "small": 1000}


@pytest.fixture(scope="module")
def listed(tmp_path_factory):
    """Three Kenyan sites of 2001 to 2020, of which the small one has its own k, and two sites with no tonnage."""
    dated = SITE | {"country": "KEN", "open_year": 2001, "close_year": 2020, "growth_per_yr": 0, "has_collection": "no"}
    sites = [
        dated | {"site_id": name, "name": f"<b>{name}", "waste_in_place_t": 20 * waste_t, "waste_in_place_year": 2020}
        for name, waste_t in YEARLY_T.items()
    ]
    sites[1]["has_collection"] = None
    sites[2]["k_per_yr"] = 0.1
    sites += [dated | {"site_id": name} for name in ("empty", "blank")]
    models = [
        {"id": "landgem", "label": "own", "parameters": {"k_per_yr": 0.05, "l0_m3_per_t": 80}},
        "landgem",
        "landgem_caa",
    ]
    config = {"models": models, "years": [2000, 2021], "report_year": 2020, "uncertainty": {"draws": 200}}
    with Results(pipeline(tmp_path_factory.mktemp("improve"), sites=sites, strict=False, **config)) as results:
        yield results


def test_every_error_of_the_simulation_belongs_to_an_input():
    assert improvements.INPUT_OF_ERROR.keys() == {*SHARED, *BY_SITE}


def test_the_coverage_of_a_list_is_estimated(listed):
    emitted_t = query(listed.folder, "FROM site_comparison WHERE model = 'own'").set_index("site_id")["ch4_emitted_t"]
    rows = {row["input"]: row for row in listed.summary["improvements"] if row["basis"] == "coverage"}
    assert (rows["left_out"]["sites"], rows["left_out"]["ch4_t"]) == (2, pytest.approx(2 * emitted_t["middle"]))
    assert rows["no_gas_data"]["ch4_t"] == pytest.approx(0.75 * emitted_t["middle"])
    # The IPCC gives Kenya 0.11 t a head in towns, of which 69% is landfilled.
    default_t = served_population("KEN", range(1950, 2021)).sum() * 0.11 * 0.69
    missing_t = emitted_t.sum() * (default_t / (20 * sum(YEARLY_T.values())) - 1)
    assert rows["uncovered_waste"]["ch4_t"] == pytest.approx(missing_t)
    assert all(row["meaning"].startswith("Our assumption") for row in rows.values())
    tonnes = [row["ch4_t"] for row in listed.summary["improvements"]]
    assert tonnes == sorted(tonnes, reverse=True)


def test_only_a_site_with_a_material_share_is_named(listed, tmp_path):
    shares = query(listed.folder, "FROM uncertainty_sites").set_index("site_id")["variance_fraction"]
    total = listed.facts.by_country["KEN"]
    width_t = shares["large"] ** 0.5 * (total["ch4_emitted_p97_5_t"] - total["ch4_emitted_p2_5_t"])
    named = {stake.site_id: stake.ch4_t for stake in listed.improvements if stake.site_id}
    assert named == {"large": pytest.approx(width_t)} and shares["middle"] < 0.01
    write_page(listed, tmp_path)
    section = (tmp_path / "report.html").read_text(encoding="utf-8").partition('<section id="improve">')[2]
    assert "&lt;b&gt;large (large)" in section.partition("</section>")[0]


def test_a_model_that_reads_no_composition_is_not_sent_one(listed):
    stakes = {stake.input: stake for stake in listed.improvements if not stake.site_id}
    assert "composition" not in stakes and "site_types" not in stakes
    assert stakes["yield"].is_given and stakes["decay"].is_given and not stakes["tonnage"].is_given


def test_the_ranking_from_the_tables_is_the_stored_one(listed):
    again = improvements.rank(listed.summary, MODELS["landgem"], listed.records)
    assert json.dumps(again) == json.dumps(listed.improvements)


def test_a_title_names_the_users_own_values(listed, tmp_path):
    own = "LandGEM 3.02, with the user's own k and L0"
    assert listed.facts.model_titles == {
        "own": own,
        "landgem": "LandGEM 3.02, with partly the user's own k, and its default L0",
        "landgem_caa": "LandGEM 3.02, Clean Air Act defaults",
    }
    write_page(listed, tmp_path)
    write_workbook(listed, tmp_path / "book.xlsx")
    page = (tmp_path / "report.html").read_text(encoding="utf-8").replace("&#39;", "'")
    assert own in page.partition("</header>")[0] and own in page.partition('<section id="annex">')[2]
    assert own in pd.read_excel(tmp_path / "book.xlsx", engine="openpyxl").iloc[:, 1].tolist()


@pytest.mark.parametrize(
    ("model", "kinds", "title"),
    [
        ("landgem", {"k_per_yr": "default", "l0_m3_per_t": "default"}, MODELS["landgem"].title),
        (
            "landgem",
            {"k_per_yr": "derived", "l0_m3_per_t": "default"},
            "LandGEM 3.02, with a derived k, and its default L0",
        ),
        ("scholl_canyon", {"l0_m3_per_t": "site derived"}, "Scholl Canyon, with partly the user's own L0"),
        ("scholl_canyon", {"half_life_yr": "site", "k_per_yr": "derived"}, "Scholl Canyon, with the user's own k"),
        ("scholl_canyon", {"k_per_yr": "derived"}, "Scholl Canyon"),
    ],
)
def test_a_title_follows_the_origins(model, kinds, title):
    origins = [{"name": name, "origin_kind": kind} for name, text in kinds.items() for kind in text.split()]
    assert model_title(MODELS[model].title, model, origins) == title


def test_the_example_prints_its_headline_first_in_few_lines(example, capsys):
    with Results(example) as results:
        print_summary(results)
        warnings = [problem["code"] for problem in results.summary["problems"] if problem["severity"] != "info"]
    printed = capsys.readouterr().out
    lines = [line for text in printed.splitlines() for line in textwrap.wrap(text, 120)]
    totals = query(example, "FROM national_totals WHERE year = 1991").set_index("model")["ch4_emitted_t"]
    assert lines[0].startswith(f"Headline, USA: {totals['ipcc_2006']:,.0f} t") and len(lines) <= 14
    assert f"({totals.idxmin()}) to" in lines[2] and f"({totals.idxmax()})" in lines[2]
    assert printed.count("national_waste=ipcc") == 1
    assert warnings == ["meter_exceeds_model"]  # the study's own readings
    assert lines[0] in (ROOT / "docs" / "getting-started.md").read_text(encoding="utf-8")


def test_every_kind_of_error_and_warning_is_named(listed, capsys, monkeypatch):
    base = {"severity": "warning", "count": 9, "milder_sites": 0, "columns": [], "example": "The message."}
    problems = [base | {"code": f"kind_{sites}", "sites": sites} for sites in range(7)]
    problems += [base | {"code": f"error_{sites}", "sites": sites, "severity": "error"} for sites in (1, 2, 3)]
    monkeypatch.setitem(listed.summary, "problems", problems)
    print_summary(listed)
    lines = capsys.readouterr().out.splitlines()[-4:]
    assert all(problem["code"] in " ".join(lines) for problem in problems)
    assert "The message." in lines[0] and "error_3" in lines[1] and "error_1 1 (left out)" in lines[3]


def test_a_title_names_another_set_of_defaults():
    origins = [{"name": name, "origin_kind": "default"} for name in ("k_per_yr", "l0_m3_per_t")]
    title = model_title(MODELS["landgem"].title, "landgem", origins, {"defaults": "wet"})
    assert title == "LandGEM 3.02, with the option “defaults: wet”"
