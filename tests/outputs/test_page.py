"""What the report's controls, tables and charts show in a browser, against the database."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.browser import cells, choose, chromium, copied, lines_of, number, place_on, saved, tooltip_at
from support.helpers import SITE, pipeline, query

from lfgpipe.core.countries import population
from lfgpipe.outputs.charts.main_charts import Charts
from lfgpipe.results.reading import Results
from lfgpipe.run.steps import write_report

YEARS = list(range(2000, 2041))
MODELS = ["ipcc_2006", "landgem", "ipcc_mass_balance"]
COUNTRIES = ["AUS", "AUT", "BLR", "BRA", "CHN", "GUY", "KEN", "LSO", "RUS", "USA", "ZAF"]
FORMULA = '=HYPERLINK("x"), <b>;'
LONG_NAME = "The Joint Municipal Sanitary Landfill of the Northern Valley Counties, second phase"


def site_list():
    """Sites 0 to 29 are in CA, TX and WA in turn. Site n is in row n + 2, and 27 to 29 have no tonnage."""
    n = np.arange(30)
    sites = pd.DataFrame([SITE] * 30).assign(
        site_id=[f"s{i}" for i in n], name=[f"Landfill {i}" for i in n], region=np.array(["CA", "TX", "WA"])[n % 3]
    )
    sites = sites.assign(latitude=32 + n / 2, longitude=-120 + n, open_year=2000, annual_waste_year=2020)
    sites["annual_waste_t"] = np.where(n < 27, 1e4 * (n + 1), np.nan)
    sites.loc[[1, 2, 25, 26], "name"] = ["Cactus Canyon", "Texas Road", FORMULA, LONG_NAME]
    sites.loc[[4, 5], "site_type"] = "unmanaged"
    sites.loc[0, ["close_year", "annual_waste_year", "k_per_yr"]] = 2001, 2001, 0.3
    return sites


@pytest.fixture(scope="module")
def listed(tmp_path_factory):
    closing = {"models": "headline", "measures": [{"kind": "close", "from_year": 2025}]}
    return pipeline(
        tmp_path_factory.mktemp("listed"),
        sites=site_list(),
        waste={"site_id": "s6", "year": [2018, 2019, 2020], "waste_t": 7e4, "mcf": [1, 0.8, 0.8]},
        gas={"site_id": ["s3", "s6", "s6"], "year": [2020, 2019, 2020], "lfg_m3_per_h": [9000, 100, 110]},
        official_totals={"country": "USA", "year": [2011, 2012], "ch4_emitted_t": [61_000, 62_000]},
        models=MODELS,
        years=[YEARS[0], YEARS[-1]],
        report_year=2020,
        scenarios={"capture": {"measures": [{"kind": "collection", "from_year": 2025, "efficiency": 0.6}]}}
        | {"closing": closing},
        uncertainty={"draws": 100},
    )


@pytest.fixture(scope="module")
def countries(tmp_path_factory):
    rows = {"country": COUNTRIES, "year": 2000, "population": 1e7, "waste_per_head_t": 0.3, "landfilled_fraction": 0.5}
    rows = pd.DataFrame(rows).assign(population=1e7 * np.arange(1, 12), basis="national")
    # Austria's share is the IPCC's, which is doubtful.
    rows.loc[1, ["landfilled_fraction", "basis"]] = 0.03, "ipcc_default"
    return pipeline(
        tmp_path_factory.mktemp("countries"),
        national_waste=pd.concat([rows, rows.assign(year=2020)]),
        official_totals={"country": "BRA", "year": [2015], "ch4_emitted_t": 1e5},
        models=["ipcc_2006", "ipcc_2019"],
        years=[2010, 2020],
        report_year=2020,
        uncertainty={"draws": 100},
    )


@pytest.fixture(scope="module")
def pages(listed, countries):
    for out in (listed, countries):
        write_report.run(out, out)
    with chromium() as visit:
        yield visit(listed, 1280, 800), visit(countries, 1280, 800)


@pytest.fixture
def page(pages):
    page = pages[0]
    page.keyboard.press("Escape")
    page.set_viewport_size({"width": 1280, "height": 800})
    choose(page, MODELS[0], "baseline", 2020)
    page.fill("#search", "")
    return page


@pytest.fixture
def world(pages):
    choose(pages[1], "ipcc_2006", "baseline", 2020)
    pages[1].fill("#country-search", "")
    return pages[1]


def totals(out, model, scenario="baseline"):
    statement = """
        SELECT t.*, p2_5, p97_5, ch4_avoided_t, cumulative_ch4_avoided_t FROM national_totals t
        LEFT JOIN (FROM national_uncertainty WHERE quantity = 'ch4_emitted_t') USING (scenario, country, model, year)
        LEFT JOIN scenario_totals USING (scenario, country, model, year)
        WHERE model = ? AND scenario = ? ORDER BY country, year"""
    return query(out, statement, model, scenario).set_index("year")


def ids_found(page):
    return list(saved(page, "#site-table")["site_id"])


@pytest.mark.parametrize(
    ("model", "scenario", "year"),
    [("landgem", "baseline", 2030), ("ipcc_2006", "closing", 2035), ("ipcc_mass_balance", "capture", 2040)],
)
def test_the_controls_show_the_database(page, listed, model, scenario, year):
    headline = page.inner_text("#headline")
    choose(page, model, scenario, year)
    rows = totals(listed, model, scenario)
    figures = page.inner_text("#chosen-figures")
    for name in ("ch4_emitted_t", "co2e_t", "ch4_generated_t", "ch4_recovered_t", "p2_5", "p97_5", "ch4_avoided_t"):
        assert np.isnan(rows.loc[year, name]) or f"{rows.loc[year, name]:,.0f}" in figures
    assert ("95% range" in figures) == (model == MODELS[0])
    assert_allclose([number(row[1]) for row in cells(page, "#years tbody tr")], rows["ch4_emitted_t"], atol=0.5)
    assert cells(page, "#years tr[aria-current]")[0][0] == str(year)
    assert_allclose(lines_of(page, "#chart-fate")["Emitted"], rows["ch4_emitted_t"] / 1000)
    compared = query(listed, "FROM national_totals WHERE scenario = ? AND year = ?", scenario, year)
    expected = dict.fromkeys(MODELS, "not run") | {r.model: f"{r.ch4_emitted_t:,.0f}" for r in compared.itertuples()}
    assert [row[1] for row in cells(page, "#model-rows tr")] == list(expected.values())
    assert page.inner_text("#headline") == headline and page.locator("header .fixed").is_visible()


def test_a_scenario_gives_its_saving_by_the_chosen_year(page, listed):
    choose(page, "landgem", "baseline", 2035)
    by_scenario = [totals(listed, "landgem", name)["ch4_emitted_t"] for name in ("baseline", "capture")]
    saved_mt = (by_scenario[0] - by_scenario[1]).loc[:2035].sum() / 1e6
    text = page.inner_text("[data-scenario=capture]")
    assert f"Under landgem: By 2035 it avoids {saved_mt:.3g} Mt" in text and "Under ipcc_2006: By 2035" in text


def test_a_scenario_that_was_not_run_shows_no_figure(page):
    choose(page, "landgem", "closing", 2035)
    assert "was not run under landgem" in page.inner_text("#chosen-figures")
    assert page.inner_text("#chosen") == "Not run" and not cells(page, "#years tbody tr")


def test_the_table_by_year_is_saved_and_copied_in_full(page, listed):
    choose(page, "ipcc_2006", "capture", 2020)
    rows, file = totals(listed, "ipcc_2006", "capture"), saved(page, "#years")
    assert list(file["year"]) == YEARS and {*file["model"], *file["scenario"]} == {"ipcc_2006", "capture"}
    for name in ("ch4_emitted_t", "co2e_t", "ch4_generated_t", "ch4_avoided_t", "cumulative_ch4_avoided_t"):
        assert_allclose(file[name], rows[name], rtol=1e-8, atol=1e-9)
    assert_allclose(file[["ch4_emitted_p2_5_t", "co2e_p97_5_t"]], rows[["p2_5", "p97_5"]] * [1, 28], rtol=1e-8)
    assert_allclose(copied(page, "#years")["CH4 emitted (t)"], rows["ch4_emitted_t"], rtol=1e-8)


def test_any_models_are_overlaid(page, listed):
    page.get_by_text("Tick none").click()
    for model in MODELS[1:]:
        page.get_by_label(model, exact=True).check()
    page.get_by_label("Quantity").select_option("generated")
    lines = lines_of(page, "#chart-overlay")
    assert list(lines) == MODELS[1:]
    for model, values in lines.items():
        assert_allclose(values, totals(listed, model)["ch4_generated_t"] / 1000)


def test_the_page_starts_with_the_charts_of_the_image_files(page, listed):
    with Results(listed) as results:
        charts = Charts(results)
        national, fate = charts.national(), charts.fate()
    for chart in (national, fate):
        shown = lines_of(page, f"#chart-{chart.name}")
        assert list(shown) == [series.name for series in chart.series]
        for series in chart.series:
            assert_allclose(shown[series.name], series.y if series.high is None else series.high)


def test_a_curve_that_still_rises_has_no_peak(page):
    assert [row[4] for row in cells(page, "#model-rows tr")][:2] == ["still rising in 2040"] * 2
    choose(page, "ipcc_2006", "closing", 2020)
    assert cells(page, "#model-rows tr")[0][4] == "2025"  # the year after the last deposit


def test_a_tooltip_has_the_values_of_its_own_year_with_units(page, listed):
    emitted_kt = totals(listed, "ipcc_2006")["ch4_emitted_t"] / 1000
    text = tooltip_at(page, "#chart-national", 2009, 20)
    assert f"Baseline (ipcc_2006): {emitted_kt[2009]:.4g} kt CH4 a year" in text and "Official" not in text
    assert "Official figures: 61 kt CH4 a year" in tooltip_at(page, "#chart-national", 2011, 20)
    of_landgem = f"landgem: {totals(listed, 'landgem').loc[2030, 'ch4_emitted_t'] / 1000:.4g} kt CH4 a year"
    assert of_landgem in tooltip_at(page, "#chart-model_curves > :last-child", 2030, 20)
    assert LONG_NAME in tooltip_at(page, "#chart-map", -94, 45)


def test_the_keyboard_reaches_the_values_of_every_chart(page, listed):
    choose(page, "ipcc_2006", "baseline", 2030)
    page.focus("#chart-fate")
    for key in ("ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    emitted_kt = totals(listed, "ipcc_2006").loc[2031, "ch4_emitted_t"] / 1000
    assert page.inner_text("#tooltip").startswith(f"2031\nEmitted: {emitted_kt:.4g} kt")
    for chart in page.locator("main > section > figure .js-plotly-plot").all():
        chart.press("End")
        assert re.search(r"\d", page.inner_text("#tooltip")) and page.is_visible("#tooltip")


@pytest.mark.parametrize(
    ("text", "expected"),
    [("left out", [27, 28, 29]), ("CA", range(0, 30, 3)), ("texas", range(1, 30, 3)), ("cactus", [1]), ("s25", [25])],
)
def test_a_search_finds_just_what_it_names(page, text, expected):
    page.fill("#search", text)
    assert sorted(ids_found(page)) == sorted(f"s{n}" for n in expected)


def test_a_search_for_a_region_offers_the_other_matches(page):
    page.fill("#search", "Texas")
    page.get_by_text("Show 1 more").click()
    assert "s2" in ids_found(page)


def test_the_sites_are_filtered(page, listed):
    warned = query(listed, "FROM problems WHERE code = 'meter_exceeds_model' AND severity = 'warning'")["site_id"]
    cases = [
        ({"Region": "WA", "Type": "Unmanaged"}, ["s5"]),
        ({"Status": "Left out", "Region": "CA"}, ["s27"]),
        ({"Warning": "Warning: Meter shows more gas than the model"}, list(warned)),
    ]
    assert "s3" in list(warned)
    for filters, expected in cases:
        for label, value in filters.items():
            page.get_by_label(label, exact=True).select_option(value)
        assert ids_found(page) == expected
        for label in filters:
            page.get_by_label(label, exact=True).select_option("")


def test_the_sites_are_paged_sorted_and_saved(page, listed):
    rows = query(listed, "FROM site_comparison WHERE model = 'ipcc_2006' ORDER BY ch4_emitted_t DESC")
    table = page.locator("#site-table")
    assert "Rows 1 to 25 of 30 (modelled: 27; left out: 3)" in table.inner_text()
    table.get_by_text("Next").click()
    last = [f"{tonnes:,.0f}" if tonnes >= 100 else f"{tonnes:.3g}" for tonnes in rows["ch4_emitted_t"][25:]]
    assert [row[1] for row in cells(page, "#site-table tbody tr")] == [*last, *["left out"] * 3]
    for _ in range(2):
        table.get_by_role("button", name="CH4 emitted").click()
    file = saved(page, "#site-table")
    assert list(file["site_id"]) == [*rows["site_id"][::-1], "s27", "s28", "s29"]
    assert_allclose(file["ch4_emitted_t"][:27], rows["ch4_emitted_t"][::-1], rtol=1e-8)
    assert f"'{FORMULA}" in list(file["name"]) and f"'{FORMULA}" in list(copied(page, "#site-table")["Site"])
    page.eval_on_selector("#site-table .scroll", "box => box.scrollTop = 300")
    tops = [page.locator(f"#site-table {part}").first.bounding_box()["y"] for part in (".scroll", "th")]
    assert tops[1] == pytest.approx(tops[0], abs=2)


def test_a_site_on_the_map_opens_its_panel(page):
    page.mouse.click(*place_on(page, "#chart-map", -117, 33.5))
    assert page.inner_text("#site-title") == "Landfill 3 (s3)"
    assert "Warning: Meter shows more gas than the model" in page.inner_text("#site-problems")
    assert page.evaluate("document.activeElement.textContent") == "Close"
    page.keyboard.press("Enter")
    assert not page.is_visible("#site")


def test_the_panel_gives_each_input_in_words_with_its_file_and_row(page, listed):
    page.fill("#search", "s6")
    page.click("#site-table tbody button")
    rows = [tuple(row) for row in cells(page, "#site-values tbody tr")]
    assert {
        ("First year of disposal", "2000", "sites.csv, row 8"),
        ("Yearly waste", "2018–2020", "waste.csv, rows 2–4"),
        (
            "Waste of 2000–2017",
            "1,260,000 t",
            "Extrapolated back from the first figure, as far as any national series leaves room",
        ),
        ("Methane correction factor (MCF) [from 2019]", "0.8", "waste.csv, row 3"),
        ("Metered methane [2020]", f"{110 * 0.5 * 8760 * 0.7168e-3:.4g} t a year", "gas.csv, row 4"),
    } <= set(rows)
    assert not re.search(r"[a-z]_[a-z]", " ".join(text for row in rows for text in row))
    by_model = query(listed, "FROM site_comparison WHERE site_id = 's6'").set_index("model")["ch4_emitted_t"]
    shown = {model: number(text) for model, text in cells(page, "#site-models tbody tr")}
    assert shown == {model: float(f"{tonnes:.3g}") for model, tonnes in by_model.items()}
    page.keyboard.press("Escape")
    assert page.evaluate("document.activeElement.textContent") == "Landfill 6"


def test_a_site_curve_is_right_to_three_digits_far_below_its_peak(page, listed):
    page.fill("#search", "s0")
    page.click("#site-table tbody button")
    emitted_t = query(listed, "FROM site_years WHERE site_id = 's0' AND model = 'ipcc_2006' AND scenario = 'baseline'")
    expected = [float(f"{tonnes:.3g}") for tonnes in emitted_t.sort_values("year")["ch4_emitted_t"]]
    assert lines_of(page, "#site-chart")["Emitted"] == expected and expected[-1] < max(expected) / 10


def test_a_site_that_was_left_out_says_why(page):
    page.fill("#search", "s28")
    page.click("#site-table tbody button")
    assert re.search(r"Left out: No tonnage.*sites\.csv, row 30", page.inner_text("#site-problems"), re.DOTALL)


@pytest.mark.parametrize("width", [1280, 390])
def test_the_contents_and_the_controls_stay_in_reach(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.locator("nav").get_by_text("Files that hold more").click()
    for part in ("nav", "#controls", "#files h2"):
        assert 0 <= page.locator(part).bounding_box()["y"] < 700
    assert page.locator("nav a").count() == page.locator("main h2").count()
    page.wait_for_function("width => document.documentElement.scrollWidth <= width", arg=width)
    styles = page.eval_on_selector_all("td, th", "cells => cells.map(cell => getComputedStyle(cell).overflowWrap)")
    assert set(styles) == {"normal"}


def test_the_table_of_countries_follows_the_controls(world, countries):
    choose(world, "ipcc_2019", "baseline", 2012)
    rows, file = totals(countries, "ipcc_2019"), saved(world, "#countries").set_index("country").sort_index()
    assert_allclose(file[["ch4_emitted_t", "co2e_t"]], rows.loc[2012, ["ch4_emitted_t", "co2e_t"]], rtol=1e-8)
    assert file.loc["BRA", "ratio_to_official"] == pytest.approx(
        rows.query("country == 'BRA'").loc[2015, "ch4_emitted_t"] / 1e5
    )
    per_head_kg = 1000 * file.loc["KEN", "ch4_emitted_t"] / population("KEN", 2012)
    assert file.loc["KEN", "ch4_per_head_kg"] == pytest.approx(per_head_kg, rel=1e-4)
    assert f"{rows.loc[2012, 'ch4_emitted_t'].sum():,.0f} t" in world.inner_text("#chosen-figures")
    assert "95% range" not in world.inner_text("#chosen-figures")


def test_a_country_is_found_with_its_range_and_its_doubts(world, countries):
    assert set(saved(world, "#countries").dropna(subset="doubtful_default")["country"]) == {"AUS", "AUT"}
    for text, name in (("US", "United States"), ("russian federation", "Russia")):
        world.fill("#country-search", text)
        assert [row[0] for row in cells(world, "#countries tbody tr")] == [name]
    world.fill("#country-search", "austria")
    [[name, *figures]] = cells(world, "#countries tbody tr")
    expected = totals(countries, "ipcc_2006").query("country == 'AUT'").loc[2020, ["ch4_emitted_t", "p2_5", "p97_5"]]
    assert name == "Austria\ndoubtful default" and figures[:3] == [f"{tonnes:,.0f}" for tonnes in expected]


@pytest.mark.parametrize(
    ("longitude", "latitude", "name"),
    [(-60.0, -3.1, "Brazil"), (37.6, 55.8, "Russia"), (28.3, -29.5, "Lesotho"), (-30, 0, "")],
)
def test_pointing_at_a_place_names_its_country(world, longitude, latitude, name):
    assert tooltip_at(world, "#chart-countries", longitude, latitude).split("\n")[0] == name


@pytest.mark.parametrize("which", [0, 1])
def test_nothing_is_wider_than_a_printed_page(pages, which):
    page = pages[which]
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    script = "parts => parts.map(part => part.getBoundingClientRect().right)"
    [margin], rights = (page.eval_on_selector_all(parts, script) for parts in ("main", "main table, .main-svg"))
    printed_sites = len(cells(page, "#site-table tbody tr"))
    page.emulate_media(media="screen")
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert max(rights) <= margin + 1 and printed_sites == len(saved(page, "#site-table"))
