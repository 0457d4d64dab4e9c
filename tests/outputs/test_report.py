"""The page in a browser with no network, the workbooks and the exports."""

import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import psutil
import pytest
import yaml
from numpy.testing import assert_allclose
from openpyxl.utils.escape import unescape
from support.browser import chromium
from support.helpers import SITE, cli, pipeline, query

from lfgpipe.models import PUBLISHED
from lfgpipe.outputs.charts.chart import percent
from lfgpipe.outputs.charts.main_charts import Charts
from lfgpipe.outputs.charts.waterfall import waterfall
from lfgpipe.outputs.excel import sheet_rows
from lfgpipe.outputs.excel.sheets import Book
from lfgpipe.outputs.html import site_table
from lfgpipe.results.reading import Results
from lfgpipe.run.steps import plot_figures, write_exports, write_report

NAMES = ['<img src=x onerror="window.hit=1">', "=1+1", "O'Brien", "../x", "</script><b>$x_{$"]
FULL = {"report": True, "exports": True}


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    sites = pd.DataFrame([SITE] * 5).assign(
        site_id=NAMES, name=NAMES, region=NAMES, latitude=40, longitude=range(-100, -95)
    )
    sites = sites.assign(open_year=2000, annual_waste_t=[5e4, 4e4, 3e4, 2e4, 1e4], annual_waste_year=2020)
    sites.loc[4, "site_type"], sites.loc[0, "flared_fraction"] = "unmanaged", 0.25
    gas = {"site_id": NAMES[:2], "year": 2020, "lfg_m3_per_h": 100}
    return pipeline(
        tmp_path_factory.mktemp("hostile"),
        sites=sites,
        gas=gas,
        models=["ipcc_2006", "landgem"],
        title=NAMES[0],
        defaults={"liner": False},
        scenarios={
            "close_the_dumps": {
                "measures": [{"kind": "close", "from_year": 2030, "where": {"site_type": "unmanaged"}}]
            },
            "titled": {"title": NAMES[4], "measures": [{"kind": "close", "from_year": 2040}]},
        },
        **FULL,
    )


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    sites = "site_id,annual_waste_t\na,1000\n"
    return pipeline(tmp_path_factory.mktemp("bare"), sites=sites, models="landgem", keep_site_years="none", **FULL)


@pytest.fixture(scope="module")
def visit(hostile, bare, example):
    with chromium() as open_report:
        yield open_report


def test_the_page_shows_the_results_on_a_phone(visit, example):
    page = visit(example)
    total = query(example, "FROM national_totals WHERE model = 'ipcc_2006' ORDER BY year").set_index("year")[
        "ch4_emitted_t"
    ]
    assert page.inner_text("#headline") == f"{total[1991] / 1000:.3g} kt"
    assert "95% range" in page.inner_text("header") and "AR5" in page.inner_text("header")
    assert_allclose(page.evaluate("document.getElementById('chart-national').data.at(-1).y"), total / 1000, rtol=1e-4)
    assert page.locator("#chart-model_curves .js-plotly-plot").count() == len(PUBLISHED)
    assert page.locator("#chart-metered .point").count() == 21
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_names_stay_text_in_the_page(visit, hostile):
    page = visit(hostile)
    assert sorted(page.locator("#site-table tbody button").all_inner_texts()) == sorted(NAMES)
    for button in page.locator("#site-table tbody button").all():
        button.click()
        assert button.inner_text() in page.inner_text("#site-title")
        page.click("#site-close")
    assert set(page.locator("#chart-regions .ytick").all_text_contents()) == {f"{name} " for name in NAMES}
    for chart in ("#chart-regions", "#chart-map"):
        page.press(chart, "Home")
        assert page.inner_text("#tooltip").startswith(NAMES[0])
    assert page.inner_text("h1") == NAMES[0]
    assert page.locator("img").count() == 0 and page.evaluate("window.hit") is None


def test_the_figure_and_its_evidence_fit_the_first_screen(visit, example):
    page = visit(example)
    page.set_viewport_size({"width": 1280, "height": 800})
    assert page.evaluate("document.querySelector('header').getBoundingClientRect().bottom") <= 800
    assert "but not the choice of model" in page.inner_text("#range")
    assert "At 21 metered sites" in page.inner_text("#evidence")
    assert page.locator("#thresholds tr").count() == page.locator("#evidence li").count() >= 7


def test_scenarios_and_defaults_read_as_words(visit, hostile):
    page = visit(hostile)
    assert {"Close the dumps", NAMES[4]} <= set(page.locator("h3").all_inner_texts())
    assert {"Close the dumps", NAMES[4]} <= set(page.locator("#chart-national .legendtext").all_text_contents())
    text = page.inner_text("main")
    assert "no more waste is taken at sites that are unmanaged" in text and "close_the_dumps" not in text
    assert re.search(r"Liner\n.*\s+no\n", text)
    assert "Close the dumps" in (hostile / "figures" / "national.svg").read_text(encoding="utf-8")
    assert set(query(hostile, "FROM scenario_totals")["scenario"]) == {"close_the_dumps", "titled"}


def test_the_page_draws_a_waterfall(visit, hostile, tmp_path, monkeypatch):
    chart = waterfall("model_difference", "Why", ("Start", 900), [(NAMES[4], -300), ("Timing", 50)], "End")
    monkeypatch.setattr(Charts, "all", lambda self: {chart.name: chart})
    write_report.run(hostile, tmp_path)
    page = visit(tmp_path)
    boxes = [bar.bounding_box() for bar in page.locator("#chart-model_difference .bars .point path").all()]
    start, *others = sorted(boxes, key=lambda box: box["y"])
    spans_t = [np.array([box["x"] - start["x"], box["width"]]) * 900 / start["width"] for box in others]
    assert_allclose(spans_t, [[600, 300], [600, 50], [0, 650]], atol=10)
    values = {text.strip() for text in page.locator("#chart-model_difference .textpoint").all_text_contents()}
    assert values == {"900 t", "−300 t", "+50 t", "650 t"}
    assert NAMES[4] in page.locator("#chart-model_difference .ytick").all_text_contents()


def test_one_bare_site_gives_a_sensible_page(visit, bare):
    page = visit(bare)
    page.click("#site-table tbody button")
    text = page.inner_text("main")
    assert all(words in text for words in ("no map", "No site has a dated meter", "no curves", "Climate assumed"))
    assert not {"nan", "None", "undefined"} & set(text.split())


def test_the_site_table_counts_omitted_sites(example, monkeypatch):
    monkeypatch.setattr(site_table, "MOST_ROWS", 5)
    monkeypatch.setattr(site_table, "MOST_DETAILED", 2)
    with Results(example) as results:
        table = site_table.site_table(results)
    assert (len(table["rows"]), table["omitted"], table["detailed"]) == (5, 16, 2)


def test_figures_are_written_as_png_and_svg(hostile):
    names = {path.name for path in (hostile / "figures").iterdir()}
    assert names >= {
        f"{n}.{kind}" for n in ("national", "fate", "models", "map", "regions", "metered") for kind in ("png", "svg")
    }
    assert "&lt;/script&gt;&lt;b&gt;$x_{$" in (hostile / "figures" / "regions.svg").read_text(encoding="utf-8")


def assert_no_formula(path):
    book = openpyxl.load_workbook(path)
    assert not [cell for sheet in book.worksheets for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    return book


def test_the_summary_workbook_has_its_sheets_and_totals(hostile):
    book = assert_no_formula(hostile / "summary.xlsx")
    assert book.sheetnames == [
        "About",
        "Totals",
        "Regions",
        "Waste types",
        "Streams",
        "Tiers",
        "Stored carbon",
        "Comparison",
        "Differences",
        "Scenarios",
        "Sites",
        "Checks",
        "Assumptions",
        "Problems",
    ]
    assert all(sheet.freeze_panes == "A2" for sheet in book)
    sites = pd.read_excel(hostile / "summary.xlsx", "Sites", engine="openpyxl")
    assert set(sites["Name"]) == set(NAMES)
    total = query(hostile, "FROM national_totals WHERE year = 2020 AND model = 'ipcc_2006'")["co2e_t"][0]
    assert sites["CO2e (t)"].sum() == pytest.approx(total)
    assert book["Totals"]["E80"].number_format == "#,##0"


def test_a_sheet_holds_every_kind_of_cell(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet_rows, "_ROWS_AT_ONCE", 2)
    rows = [
        (" <a> & ñ ", 1.5e-7, True, 2020),
        ("=1+1", None, False, None),
        (None, -1234.5, None, 1),
        ("bell\a\nand _x0041_", 0, True, 2),
        ("x" * 40_000, 1e20, False, 3),
    ]
    types = {"name": object, "waste_t": float, "included": "boolean", "year": "Int32"}
    table = pd.DataFrame(rows, columns=list(types)).astype(types)
    with Book(tmp_path / "book.xlsx") as book:
        book.table("Empty", table.head(0))
        book.table("Full", table)
    # In this mode openpyxl believes the extent that a sheet states.
    book = openpyxl.load_workbook(tmp_path / "book.xlsx", read_only=True)
    header, *found = book["Full"].values
    assert list(book["Empty"].values) == [header] == [("Name", "Waste (t)", "Included", "Year")]
    assert [(name and unescape(name), *rest) for name, *rest in found] == [*rows[:4], ("x" * 32_767, 1e20, False, 3)]
    assert [book["Full"][cell].number_format for cell in ("B2", "D2")] == ["#,##0", "0"]
    book.close()


@pytest.mark.parametrize("step", [write_report, plot_figures, write_exports])
def test_a_step_leaves_no_file_open_and_repeats_its_bytes(hostile, tmp_path, step):
    step.run(hostile, tmp_path)
    held = [Path(file.path) for file in psutil.Process().open_files()]
    assert not [path for path in held if tmp_path in path.parents or hostile in path.parents]
    written = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert written
    for path in written:
        assert path.read_bytes() == (hostile / path.relative_to(tmp_path)).read_bytes(), path.name


@pytest.mark.parametrize("name", NAMES[1:4])
def test_site_files_stay_in_their_folder(hostile, tmp_path, name):
    cli("site", name, "--out", hostile, "--xlsx", "--to", tmp_path / "here")
    assert sorted(path.suffix for path in tmp_path.rglob("*") if path.parent.name == "here") == [".png", ".xlsx"]
    book = assert_no_formula(next(tmp_path.rglob("*.xlsx")))
    assert book["Table"]["A1"].value == f"{name} ({name})" and "Graph" in book.sheetnames
    rows = pd.read_excel(next(tmp_path.rglob("*.xlsx")), header=3, engine="openpyxl").set_index("Year")
    assert rows.loc[2020, "In place (t)"] == 21 * rows.loc[2020, "Disposal (t/yr)"]


def test_an_unknown_site_gets_a_hint(example):
    assert "Did you mean '4'" in cli("site", "Landfill 4", "--out", example, code=2).stderr


def test_export_writes_a_filtered_table_as_csv(hostile, tmp_path):
    cli("export", "site_flows", "--out", hostile, "--to", tmp_path, "--where", "year=2020", "--where", "model=landgem")
    rows = pd.read_csv(tmp_path / "site_flows.csv")
    assert set(rows["site_id"]) == {*NAMES, "'=1+1"} - {"=1+1"}


def test_table_5a_has_the_waste_recovery_and_notation_keys(hostile):
    rows = (
        pd.read_csv(hostile / "exports" / "crt_5a.csv", dtype="str", keep_default_na=False)
        .query("year == '2020'")
        .set_index("code")
    )
    metered_kt = 100 * 0.5 * 8760 * 0.7168e-6
    columns = ["waste_kt", "mcf", "docf", "ch4_flared_kt", "ch4_for_energy_kt", "memo_carbon_stored_kt"]
    assert_allclose(
        rows.loc["5.A.1.a", columns].astype(float), [140, 1, 0.5, 1.25 * metered_kt, 0.75 * metered_kt, 140 * 0.07]
    )
    assert_allclose(rows.loc["5.A.2", columns[:2]].astype(float), [10, 0.6])
    assert rows.loc["5.A.2", "ch4_flared_kt"] == rows.loc["5.A.1.b", "waste_kt"] == "NE"
    total = query(hostile, "FROM national_totals WHERE year = 2020 AND model = 'ipcc_2006'")["ch4_emitted_t"][0]
    assert float(rows.loc["5.A", "ch4_emitted_kt"]) == pytest.approx(total / 1000)


def test_primap2_and_geojson_exports_agree(hostile):
    rows = pd.read_csv(hostile / "exports" / "primap2.csv").set_index("model", drop=False)
    metadata = yaml.safe_load((hostile / "exports" / "primap2.yaml").read_text(encoding="utf-8"))
    assert set(metadata["dimensions"]["*"]) - {"time"} == {name for name in rows if not name.isdigit()}
    features = json.loads((hostile / "exports" / "sites.geojson").read_text(encoding="utf-8"))["features"]
    assert {f["id"]: f["geometry"]["coordinates"] for f in features}["=1+1"] == [-99, 40]
    assert sum(f["properties"]["ch4_emitted_t"] for f in features) == pytest.approx(
        rows.loc["ipcc_2006", "2020"] * 1000
    )


def test_percent_does_not_round_a_part_up_to_100():
    assert [percent(share) for share in (0.003, 0.45, 0.997, 1 - 1e-12)] == ["0.3%", "45%", "99.7%", "100%"]
