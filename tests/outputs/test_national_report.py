"""The outputs of a run with a national series: the first screen, the terminal, the annex and the charts."""

import re
from html import unescape

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path
from support.helpers import ROOT, SITE, pipeline
from support.national import as_first_released

from lfgpipe.core.countries import population
from lfgpipe.core.parameter_tables import ParameterTables, bundled_rows
from lfgpipe.models import MODELS
from lfgpipe.outputs.charts import breakdown_charts, country_charts
from lfgpipe.outputs.excel.workbook import write_workbook
from lfgpipe.outputs.html.page import write_page
from lfgpipe.outputs.terminal.run_summary import print_summary
from lfgpipe.outputs.wording import headline_words
from lfgpipe.results import default_inputs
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
        assert "100% at Tier 1, by our reading" in text
        assert re.search(r"landgem †", text)
        assert not re.search(OF_LISTS, text)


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
    for text in (printed(kenya, capsys), first_screen, annex, about):
        assert re.search(pattern.format_map(stored), text)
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


def ranked(outside_dumps=0.0, problems=(), has_recovery=False, **rows):
    defaults = {"mcf": "default", "food_fraction": "default", "climate_zone": "assumed"}
    origins = [{"name": name, "origin_kind": kind} for name, kind in (defaults | rows.pop("origins", {})).items()]
    spreads = {"waste": 0.16, "mcf": 0.25, "doc": 0.09, "k": 0.01}
    tables = {
        "origins": origins,
        "spreads": [{"input": name, "squared": value} for name, value in spreads.items()],
        "figures": [{"country": "KEN", "waste_per_head_t": 0.11, "landfilled_fraction": 0.69}],
        "site_types": [{"country": "KEN", "unmanaged_fraction": 1.0, "has_classes": False}],
    } | rows
    summary = {
        "national_series": {"has_recovery": has_recovery, "streams": ["municipal"]},
        "totals": [{"country": "KEN"}],
        "problems": [{"code": code} for code in problems],
    }
    return [row["input"] for row in default_inputs.to_improve(tables.__getitem__, summary, outside_dumps)][:3]


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ({}, "site_types tonnage composition"),
        ({"outside_dumps": 1.0}, "recovery site_types tonnage"),  # ln 4 ÷ 2 is 0.69, against 0.5
        ({"outside_dumps": 1.0, "has_recovery": True}, "site_types tonnage composition"),
        ({"problems": ["composition_doubtful"]}, "composition site_types tonnage"),
        ({"origins": {"food_fraction": "table"}}, "site_types tonnage climate"),
        (
            {"site_types": [{"country": "KEN", "unmanaged_fraction": 0.5, "has_classes": False}]},
            "tonnage composition climate",
        ),
        (
            {"figures": [{"country": "KEN", "waste_per_head_t": 0.2, "landfilled_fraction": 0.5}]},
            "site_types composition climate",
        ),
    ],
)
def test_the_inputs_are_ranked_from_the_run(case, expected):
    assert ranked(**case) == expected.split()


def test_the_report_of_a_national_series_under_the_mass_balance(own_series, tmp_path, capsys):
    page = page_text(own_series, tmp_path)
    for text in (page, printed(own_series, capsys)):
        assert headline_words.NO_TIER in text and "at Tier" not in text and "starting point" not in text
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
    assert re.search(r"All 11 countries +847 +0 +762 ", text) and len(re.findall(r" 69\.3 ", text)) == 10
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


def test_a_list_is_told_how_to_add_the_unlisted_waste(many, capsys, monkeypatch):
    assert "national_waste=ipcc" not in printed(many, capsys)
    monkeypatch.setattr(many, "config", many.config.model_copy(update={"country": "KEN", "national_waste": None}))
    assert printed(many, capsys).count("national_waste=ipcc") == 1


@pytest.mark.parametrize("model", [model for model in MODELS.values() if not model.follows_reports], ids=lambda m: m.id)
def test_each_model_explains_every_symbol_of_its_equation(model):
    words = {"exp", "ln", "max", "Σx", "Σi", "Σj", "T", "x", "t", "τ", "and", "at", "in", "up", "to"}
    formulas = " ".join(re.split(r", (?:in|at|kept|and) ", line)[0] for line in model.equation.lines)
    explained = {symbol.partition("(")[0] for symbol in model.equation.symbols}
    assert set(re.findall(r"[^\W\d]\w*", formulas)) - words <= explained
