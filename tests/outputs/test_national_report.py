"""The outputs of a run with a national series: the first screen, the terminal, the annex and the charts."""

import re
import textwrap
from html import unescape
from math import log

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path
from support.helpers import ROOT, SITE, pipeline, query
from support.national import as_first_released

from lfgpipe.core.countries import population
from lfgpipe.core.parameter_tables import ParameterTables, bundled_rows
from lfgpipe.models import MODELS
from lfgpipe.outputs.charts import breakdown_charts, country_charts
from lfgpipe.outputs.charts.chart import mass
from lfgpipe.outputs.excel.workbook import write_workbook
from lfgpipe.outputs.html.page import write_page
from lfgpipe.outputs.terminal.run_summary import print_summary
from lfgpipe.outputs.wording import headline_words
from lfgpipe.results.reading import Results

OF_LISTS = r"listed site|largest emitters|coordinates|from a rate|\bmeter"
YEARS = range(1960, 2021)
ELEVEN = ["BRA", "CHN", "DEU", "EGY", "FRA", "IND", "ITA", "KEN", "LSO", "MEX", "ZAF"]


def page_text(results, out, tables=None):
    write_page(results, out, tables)
    html = (out / "report.html").read_text(encoding="utf-8")
    body = re.sub(r"<td\b[^>]*>", " | ", html[html.index("<main>") : html.index("<h3>Data licences")])
    return " ".join(unescape(re.sub(r"<[^>]+>", "", body)).split())


def printed(results, capsys):
    print_summary(results)
    return capsys.readouterr().out


def opened(tmp_path_factory, **config):
    with Results(pipeline(tmp_path_factory.mktemp("national"), **config)) as results:
        yield results


@pytest.fixture(scope="module")
def kenya(tmp_path_factory):
    yield from opened(tmp_path_factory, country="KEN", models=["ipcc_2006", "landgem"], uncertainty={"draws": 200})


@pytest.fixture(scope="module")
def own_series(tmp_path_factory):
    """1,000 t a year with 40% food and 10% paper, and 100 t of sludge, by the mass balance with no uncertainty."""
    shared = {"managed_fraction": 1, "food_fraction": 0.4, "paper_fraction": 0.1, "ch4_flared_t": 5}
    rows = [{"year": year, "stream": "municipal", "waste_t": 1000} | shared for year in YEARS]
    rows += [{"year": year, "stream": "sludge", "waste_t": 100} for year in YEARS]
    config = {"country": "ITA", "national_waste": rows, "earlier_waste": "none", "models": ["ipcc_mass_balance"]}
    yield from opened(tmp_path_factory, **config)


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    """Eleven countries that each landfill 1,000 t of food a year, and a listed site that holds 250 t of Kenya's."""
    shared = {"waste_t": 1000, "managed_fraction": 1, "food_fraction": 1}
    site = SITE | {"site_id": "s", "country": "KEN", "open_year": 1950, "food_fraction": 1, "paper_fraction": 0}
    yield from opened(
        tmp_path_factory,
        national_waste=[{"country": code, "year": year} | shared for code in ELEVEN for year in (1950, 2020)],
        sites=[site | {"annual_waste_t": 250, "annual_waste_year": 2020}],
        official_totals={
            "country": ["BRA", "BRA", "CHN", "DEU", "EGY"],
            "year": [2010, 2015, 2005, 2020, 2004],
            "ch4_emitted_t": [1, 69.3, 138.6, 34.65, 1],
        },
        models=["ipcc_mass_balance"],
        report_year=2020,
    )


def test_the_defaults_are_called_a_starting_point(kenya, tmp_path, capsys):
    for text in (page_text(kenya, tmp_path), printed(kenya, capsys)):
        assert "This is a starting point, not the inventory of Kenya" in text
        assert re.search("waste_per_head_t.*managed_fraction.*lfgpipe init DIR --country KEN", text, re.DOTALL)
        assert not re.search(OF_LISTS, text)
    assert re.search("100% at Tier 1, by our reading.*landgem †", page_text(kenya, tmp_path))
    assert "Models: 1 more, made for other places" in printed(kenya, capsys)


def test_a_starting_point_says_how_far_such_results_have_been_from_official_totals(kenya, tmp_path, capsys):
    (stored,) = pd.read_csv(ROOT / "data" / "geo" / "waste_defaults_accuracy.csv").to_dict("records")
    assert kenya.summary["ipcc_defaults"]["accuracy"] == pytest.approx(stored)
    first_screen, _, rest = page_text(kenya, tmp_path).partition("How far to trust it")
    annex = rest.partition("The range does not cover")[2]
    write_workbook(kenya, tmp_path / "book.xlsx")
    about = " ".join(pd.read_excel(tmp_path / "book.xlsx", engine="openpyxl").iloc[:, 1].astype(str))
    pattern = (
        "In {countries} countries.* a median {median_abs_error_fraction:.0%}.* {ratio_p10:.1f} to {ratio_p90:.1f} times"
        ".* in only {within_range_fraction:.0%}"
    )
    for text in (first_screen, annex, about):
        assert re.search(pattern.format_map(stored), text)
    short = "In {countries} countries.* a median {median_abs_error_fraction:.0%}.* in only {within_range_fraction:.0%}"
    assert re.search(short.format_map(stored), printed(kenya, capsys))
    assert stored["source"] in annex


def test_the_annex_gives_the_defaults_with_their_sources(kenya, tmp_path):
    text = page_text(kenya, tmp_path)
    assert "G(T) = Σi D(i, T) × F × 16/12" in text
    assert "Waste per head, in tonnes a year | 0.11 | 2019 IPCC Refinement vol. 5 table 2A.1" in text
    assert "| 0.69 | 2006 IPCC Guidelines vol. 5 table 2.1, for its region" in text
    assert "0.4 (tropical wet) | 2006 IPCC Guidelines vol. 5 table 3.3" in text
    assert "Wood | 0.43 | 2006 IPCC Guidelines vol. 5 table 2.4" in text
    assert "with 200 draws" in text and "Methane correction factor: uncategorised | −50% to +60%" in text
    assert "Oxidation | −50%" not in text  # a dump oxidises nothing


def test_a_table_of_an_earlier_release_is_still_reported_as_defaults(tmp_path):
    rows = as_first_released("TZA").to_dict("records")
    with Results(pipeline(tmp_path, country="TZA", national_waste=rows, models=["ipcc_bulk"])) as results:
        text, defaults = page_text(results, tmp_path), results.summary["ipcc_defaults"]
    assert defaults["emitted_fraction"] == 1
    assert ["waste_per_head_t", "landfilled_fraction"] in [row.get("columns") for row in defaults["to_improve"]]
    for figure in (0.29, 0.98):
        assert f"| {figure} | 2019 IPCC Refinement vol. 5 table 2.1, for its region" in text


def test_the_annex_gives_a_component_that_the_config_changed(kenya, tmp_path):
    rows = bundled_rows("components")
    rows[0] |= {"value": 0.123, "source": "config", "mark": "config"}
    assert "Food | 0.123 | The run's settings" in page_text(kenya, tmp_path, ParameterTables({"components": rows}))


def width_t(results, *errors):
    """The width of the range that some errors give, from the database."""
    (total,) = (row for row in results.summary["totals"] if row["model"] == results.headline)
    shares = query(results.folder, "FROM uncertainty_inputs WHERE model = ?", results.headline)
    variance = shares[shares["input"].isin(errors)]["variance_fraction"].sum()
    return variance**0.5 * (total["ch4_emitted_p97_5_t"] - total["ch4_emitted_p2_5_t"])


def test_the_defaults_are_ranked_by_the_range_that_each_gives(kenya, tmp_path):
    first, second, *_ = ranked = kenya.summary["improvements"]
    assert (first["input"], first["ch4_t"]) == ("tonnage", pytest.approx(width_t(kenya, "waste", "waste_growth")))
    assert (second["input"], second["ch4_t"]) == ("site_types", pytest.approx(width_t(kenya, "mcf")))
    # The ranges alone are 0.5 to 2 and 0.5 to 1.6 times the emission.
    emitted_t = kenya.facts.total["ch4_emitted_t"]
    assert [first["ch4_t"] / emitted_t, second["ch4_t"] / emitted_t] == pytest.approx([1.5, 1.1], rel=0.25)
    assert [(row["input"], row["ch4_t"]) for row in ranked[-2:]] == [("recovery", None), ("other_streams", None)]
    section = page_text(kenya, tmp_path).partition("What to improve first")[2]
    assert f"| The tonnage | {mass(first['ch4_t'])} | Width of the 95% range" in section


def test_the_released_ranking_of_the_defaults_keeps_its_keys(kenya):
    rows = kenya.summary["ipcc_defaults"]["to_improve"]
    names = ["tonnage", "site_types", "composition", "climate", "recovery", "other_streams"]
    assert [row["input"] for row in rows] == names and not any(row["doubted"] for row in rows)
    assert [row["effect"] for row in rows[:2]] == pytest.approx([log(2 / 0.5) / 2, log(1.6 / 0.5) / 2], rel=0.2)


def test_without_draws_the_usual_ranges_and_the_missing_recovery_are_ranked(many):
    # Each country emits 69.3 t at managed landfills, but a quarter of Kenya's is at a listed site.
    stakes = {stake.input: stake for stake in many.improvements}
    assert stakes["recovery"].ch4_t == pytest.approx(0.75 * 10.75 * 69.3)
    assert stakes["no_gas_data"].ch4_t == pytest.approx(0.75 * 0.25 * 69.3)
    assert stakes["composition"][1:4] == (pytest.approx(0.4 * 11 * 69.3), "default_range", True)
    assert stakes["site_types"][1:4] == (pytest.approx(0.1 * 11 * 69.3), "default_range", True)
    assert stakes["tonnage"][1:4] == (pytest.approx(0.6 * 11 * 69.3), "default_range", False)  # two records
    assert "uncovered_waste" not in stakes and many.improvements[-1].ch4_t is None


def test_without_draws_a_stated_recovery_leaves_the_ranges_unquantified(own_series):
    stakes = {stake.input: stake for stake in own_series.improvements}
    assert stakes["tonnage"].is_given and not {"recovery", "other_streams"} & stakes.keys()
    assert [stake.ch4_t for stake in own_series.improvements] == [None] * len(stakes)


def test_a_run_with_no_list_never_speaks_of_sites(kenya, own_series, tmp_path, capsys):
    for results in (kenya, own_series):
        first_screen = page_text(results, tmp_path).partition("Projection")[0]
        ranking = " ".join(row[key] for row in results.summary["improvements"] for key in ("what", "meaning", "how"))
        for text in (printed(results, capsys), first_screen, ranking):
            assert not re.search(r"\b[Ss]ites?\b|[Uu]nlisted|on no list", text)
    lines = [line for text in printed(kenya, capsys).splitlines() for line in textwrap.wrap(text, 120)]
    assert lines[0].startswith("Headline, KEN") and len(lines) <= 14


def test_the_report_of_a_national_series_under_the_mass_balance(own_series, tmp_path, capsys):
    page = page_text(own_series, tmp_path)
    assert headline_words.NO_TIER in page
    for text in (page, printed(own_series, capsys)):
        assert "at Tier" not in text and "starting point" not in text
        assert not re.search(OF_LISTS, text) and "from the defaults alone" not in text
    assert own_series.summary["ipcc_defaults"]["accuracy"] is None
    assert [row["tier"] for row in own_series.summary["tiers"]] == [None]
    assert "G(T) = W(T) × DOC × DOCf × MCF × F × 16/12" in page
    assert "gives the recovered methane for 61 years in 1960 to 2020" in page
    assert "| 2020 | 1,000 | 100.0 | 1,100" in page
    assert "Paper | 0.4 | Işın (2012) eq. 3-31" in page
    assert "No uncertainty was worked out" in page and "Monte Carlo" not in page


def test_the_charts_and_sheets_by_waste_type(own_series, tmp_path):
    def in_2020(chart):
        return {each.name: dict(zip(each.x, each.y, strict=True))[2020] for each in chart.series}

    carbon_t = {"Food": 400 * 0.15, "Paper": 100 * 0.4, "Sludge": 100 * 0.05, "Total": 105}
    expected = {name: tonnes * 0.77 * 0.5 * 16 / 12 for name, tonnes in carbon_t.items()}
    assert in_2020(breakdown_charts.waste_types(own_series)) == pytest.approx(expected)
    assert list(in_2020(breakdown_charts.streams(own_series))) == ["Municipal", "Sludge", "Total"]
    stock, change = map(in_2020, breakdown_charts.carbon(own_series))
    assert change == pytest.approx({"In wood products": 40 * 0.23, "In other waste": 65 * 0.23, "Total": 105 * 0.23})
    assert stock["Total"] == pytest.approx(len(YEARS) * 105 * 0.23)

    write_workbook(own_series, tmp_path / "book.xlsx")
    sheets = pd.read_excel(tmp_path / "book.xlsx", None, engine="openpyxl")
    assert {"Waste types", "Streams", "Stored carbon"} <= set(sheets) and not {"Tiers", "Countries"} & set(sheets)
    assert sheets["Streams"].query("Year == 2020")["CH4 generated (t)"].sum() == pytest.approx(expected["Total"])


def test_many_countries_are_compared_with_official_figures(many, tmp_path, capsys):
    # Each emits 1,000 t × 0.15 × 0.77 × 0.5 × 16/12 × 0.9 = 69.3 t, so the errors since 2005 are 0, 50% and 100%.
    rows = {row["name"]: row for row in country_charts.country_rows(many)}
    assert (rows["Brazil"]["official_year"], rows["Brazil"]["ratio_to_official"]) == (2015, pytest.approx(1))
    assert rows["Kenya"]["ch4_per_head_kg"] == pytest.approx(69_300 / population("KEN", 2020))
    text = printed(many, capsys)
    assert text.startswith("Headline, 11 countries: 762 t") and "847 t CH4 generated" in text
    assert text.count(" 69.3 t") == 4
    for each in (text, page_text(many, tmp_path)):
        assert "is 50.0% over 3 countries" in each
    shares = {row["kind"]: row["emitted_fraction"] for row in many.summary["tiers"]}
    assert shares == pytest.approx({"site": 0.25 / 11, "remainder": 10.75 / 11})


def test_the_map_colours_each_country_in_its_place(many):
    coloured, others = country_charts.world_map(many).series
    assert (coloured.name, others.name) == ("Under 10 kt", "No figure")
    nairobi, abuja = (36.8, -1.3), (7.5, 9.1)
    for series, expected in ((coloured, [True, False]), (others, [False, True])):
        rings = np.split(np.column_stack([series.x, series.y]), np.flatnonzero(np.isnan(series.x)) + 1)[:-1]
        assert [any(Path(ring[:-1]).contains_point(town) for ring in rings) for town in (nairobi, abuja)] == expected


def test_a_list_with_a_series_is_not_told_to_add_one(many, capsys):
    assert "national_waste=ipcc" not in printed(many, capsys)


@pytest.mark.parametrize("model", [model for model in MODELS.values() if not model.follows_reports], ids=lambda m: m.id)
def test_each_model_explains_every_symbol_of_its_equation(model):
    words = {"exp", "ln", "max", "Σx", "Σi", "Σj", "T", "x", "t", "τ", "and", "at", "in", "up", "to"}
    formulas = " ".join(re.split(r", (?:in|at|kept|and) ", line)[0] for line in model.equation.lines)
    explained = {symbol.partition("(")[0] for symbol in model.equation.symbols}
    assert set(re.findall(r"[^\W\d]\w*", formulas)) - words <= explained
