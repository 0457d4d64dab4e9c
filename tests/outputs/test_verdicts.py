"""The verdicts and their sentences follow the result, in every output that shows them."""

from dataclasses import replace

import openpyxl
import pytest
from support.helpers import SITE, pipeline

from lfgpipe.outputs.crt import table_5a
from lfgpipe.outputs.crt.crt_workbook import write_crt_workbook
from lfgpipe.outputs.excel.workbook import write_workbook
from lfgpipe.outputs.html import trust
from lfgpipe.outputs.html.page import write_page
from lfgpipe.outputs.terminal.run_summary import print_summary
from lfgpipe.outputs.wording import evidence_words
from lfgpipe.results import verdicts
from lfgpipe.results.facts import Agreement, RecoveryRecords, SeriesRecords
from lfgpipe.results.reading import Results

FOOD = {"managed_fraction": 1, "food_fraction": 1}
LANDFILL = SITE | {"open_year": 2000, "annual_waste_t": 1e5, "annual_waste_year": 2020}
OFFICIAL = "Against the official figure"


def opened(tmp_path_factory, **config):
    with Results(pipeline(tmp_path_factory.mktemp("verdicts"), **config)) as results:
        yield results


def line(results, topic):
    return next(each for each in trust.evidence(results) if each.topic == topic)


def page(results, folder):
    write_page(results, folder)
    html = (folder / "report.html").read_text(encoding="utf-8")
    return " ".join(html[html.index("<main>") : html.index("</main>")].split())


def printed(results, capsys):
    print_summary(results)
    return " ".join(capsys.readouterr().out.split())


@pytest.fixture(scope="module")
def two_rows(tmp_path_factory):
    """By the mass balance, a tonne of food emits 0.15 × 0.77 × 0.5 × 16/12 × 0.9 = 0.0693 t."""
    yield from opened(
        tmp_path_factory,
        country="ITA",
        national_waste=[{"year": 1990, "waste_t": 1000} | FOOD, {"year": 2020, "waste_t": 800} | FOOD],
        official_totals={"year": [1980, 1990, 2020], "ch4_emitted_t": [1, 69.3 / 1.4, 0.8 * 69.3]},
        earlier_waste="none",
        models=["ipcc_mass_balance"],
        years=[1990, 2025],
    )


def test_agreement_in_the_report_year_does_not_hide_a_reversed_trend(two_rows, tmp_path, capsys):
    found = line(two_rows, OFFICIAL)
    assert found.verdict == "weak"
    for text in (found.text, printed(two_rows, capsys), page(two_rows, tmp_path)):
        assert "1.40 times the official 49.5 t for ITA in 1990, the widest gap of 2 years" in text
        assert "From 1990 to 2020 it changes by −20%, and the official total by +12%." in text


def agreement(ratio=1.0, trend=0.0, official_trend=0.0, first_year=1990, country="ITA"):
    return Agreement(country, 2021 - first_year, first_year, 2020, 2020, ratio, 100, trend, official_trend, None)


@pytest.mark.parametrize(
    ("case", "verdict"),
    [
        (agreement(1.1, 0.5, 0.45), "good"),
        (agreement(1.2, 0.5, 0.45), "fair"),
        (agreement(1.1, 0.15, 0), "fair"),
        (agreement(1.14, 0.3, 0), "weak"),
        (agreement(1.07, -0.06, 0.06), "weak"),
        (agreement(1.02, -0.02, 0.02), "good"),
        (agreement(first_year=2020), "fair"),
        (agreement(first_year=2018), "fair"),
        (agreement(1.5, first_year=2020), "weak"),
        (agreement(0, None), "weak"),
    ],
)
def test_the_worst_year_and_the_trend_are_both_rated(case, verdict):
    assert verdicts.of_agreement(case) == verdict


@pytest.mark.parametrize(("is_many", "words"), [(False, "worst one, the model gives 2.00"), (True, "for FRA")])
def test_the_worst_of_a_few_countries_decides_or_the_median_of_many(two_rows, is_many, words):
    agreements = [agreement(2, country="DEU"), agreement(1.1, country="FRA"), agreement(1)]
    text = evidence_words.against_official(replace(two_rows.facts, agreements=agreements, has_many_countries=is_many))
    assert "2 good and 1 weak" in text and words in text


def test_a_series_of_two_rows_is_weak(two_rows, capsys):
    found = line(two_rows, "Waste data")
    assert found.verdict == "weak"
    for text in (found.text, printed(two_rows, capsys)):
        assert "has a tonnage for 1 of the last 30 years, and its longest gap is 29 years" in text


@pytest.mark.parametrize(
    ("years", "gap", "verdict"), [(30, 0, "good"), (23, 4, "good"), (25, 5, "fair"), (6, 4, "fair"), (14, 16, "weak")]
)
def test_records_are_rated_by_their_number_and_their_gaps(years, gap, verdict):
    assert verdicts.of_records(SeriesRecords("ITA", None, "municipal", years, gap, True)) == verdict


@pytest.mark.parametrize(("south_t", "verdict", "words"), [(100, "good", "North"), (900, "weak", "South")])
def test_a_sparse_regional_series_counts_if_it_is_large(tmp_path, south_t, verdict, words):
    rows = [{"region": "North", "year": year, "waste_t": 1000} for year in range(1990, 2021)]
    rows += [{"region": "South", "year": year, "waste_t": south_t} for year in (1990, 2020)]
    with Results(pipeline(tmp_path, country="ITA", national_waste=rows, earlier_waste="none")) as results:
        found, coverage = line(results, "Waste data"), line(results, "Coverage")
    assert coverage.text.startswith("Waste is counted only in the regions North and South.")
    assert found.verdict == verdict and f"The series of municipal waste in {words} has" in found.text


@pytest.fixture(scope="module")
def one_region(tmp_path_factory):
    """The list has a site in North and one in South, and only North has a series."""
    yield from opened(
        tmp_path_factory,
        country="USA",
        sites=[LANDFILL | {"site_id": name, "region": name} for name in ("North", "South")],
        national_waste={"region": "North", "year": [1950, 2020], "waste_t": 110_000, "managed_fraction": 1},
        models=["ipcc_2006"],
        report_year=2020,
    )


def test_a_series_for_one_region_does_not_cover_the_country(one_region, tmp_path, capsys):
    caution = "Waste on no list is counted only in the region North."
    found, terminal = line(one_region, "Coverage"), printed(one_region, capsys)
    assert found.verdict == "fair" and caution in found.text
    assert caution in terminal and "unlisted waste is included" not in terminal
    assert page(one_region, tmp_path).count(caution) == 3  # the first screen, and the annex's scope and checks
    assert trust.beyond_range(one_region).endswith("waste on no list outside the region North")
    write_crt_workbook(one_region, table_5a.table(one_region), tmp_path / "crt.xlsx")
    assert openpyxl.load_workbook(tmp_path / "crt.xlsx")["2020"]["B3"].value.startswith("Covers only the region North")


def test_a_submission_includes_industrial_waste_and_sludge(two_rows, tmp_path):
    rows = {"year": [2019, 2020], "category": "5.A.1.a", "waste_kt": 1000, "mcf": 1, "ch4_emitted_kt": 20}
    with Results(pipeline(tmp_path, country="ITA", national_waste=rows, models=["ipcc_2006"])) as results:
        found = line(results, "Coverage")
    assert found.verdict == "good" and "includes industrial waste and sludge" in found.text
    assert line(two_rows, "Coverage").verdict == "fair"


def test_a_list_does_not_improve_the_verdict_on_a_sparse_series(one_region):
    found = line(one_region, "Waste on record")
    assert found.verdict == "weak" and "1 of the last 30 years" in found.text


def test_coverage_counts_whole_and_partial_countries(one_region):
    facts = replace(
        one_region.facts,
        by_country=dict.fromkeys(["USA", "ITA", "FRA"]),
        remainder_countries={"USA": False, "ITA": True},
    )
    assert evidence_words.series_extent(facts) == "all of 1 and some regions of 1 of the 3 countries"


def test_the_meter_score_states_its_efficiency(tmp_path):
    """The IPCC's own default is 20%, but the score takes the site's efficiency, or else 75%."""
    sites = [LANDFILL | {"site_id": name} for name in "abc"]
    sites[0]["collection_efficiency"] = 0.6
    other = {"id": "landgem", "parameters": {"collection_efficiency": 0.5}}
    gas = {"site_id": list("abc"), "year": 2020, "lfg_m3_per_h": [5, 500, 5000]}
    with Results(pipeline(tmp_path, sites=sites, gas=gas, models=["ipcc_2006", "calibrated", other])) as results:
        spreads, text = results.facts.scored_efficiency, page(results, tmp_path)
        found = line(results, "Against meters")
        write_workbook(results, tmp_path / "book.xlsx")
    assert spreads["ipcc_2006"] == spreads["calibrated"] == pytest.approx((0.6, 0.75, 0.75))
    words = "a collection efficiency of 60% to 75% (median 75%)"
    assert f"The score assumes {words}." in found.text
    assert text.count(f"The score assumes {words}") == 3  # the first screen, the section on accuracy and the annex
    assert f"The errors at meters assume {words}" in text and f"The predictions assume {words}" in text
    assert "<small>at a collection efficiency of 50% to 60% (median 50%)" in text
    assert any(words in str(row) for row in openpyxl.load_workbook(tmp_path / "book.xlsx")["About"].values)


@pytest.fixture(scope="module")
def recovery_to_2012(tmp_path_factory):
    rows = {"year": [1950, 2012, 2023], "waste_t": 1e6, "managed_fraction": 1, "ch4_recovered_t": [None, 1e4, None]}
    yield from opened(tmp_path_factory, country="PER", national_waste=rows, models=["ipcc_2006"])


def test_carried_recovery_is_noted_and_not_attributed_to_the_series(recovery_to_2012, tmp_path):
    note, text = "The series states no recovery after 2012.", page(recovery_to_2012, tmp_path)
    assert note in line(recovery_to_2012, "Recovery").text and "By the national series" not in text
    table = table_5a.table(recovery_to_2012)
    noted = table[table["note"].str.contains(note)]
    expected = {(year, code) for year in range(2013, 2024) for code in ("5.A", "5.A.1", "5.A.1.a")}
    assert set(zip(noted["year"], noted["code"], strict=True)) == expected
    assert noted["note"].str.contains("whose use is not known").all()
    write_crt_workbook(recovery_to_2012, table, tmp_path / "crt.xlsx")
    book = openpyxl.load_workbook(tmp_path / "crt.xlsx")
    assert [note in str(list(book[year].values)) for year in ("2012", "2013")] == [False, True]


@pytest.mark.parametrize(
    ("records", "words"),
    [
        ([(None, [2012, 2023], True)], "By the national series"),
        ([(None, [2012, 2025], True)], "interpolated"),
        ([(None, [2025], True)], "no recovery before 2025"),
        ([(None, [2012], False)], "for 2012, is 0"),
        ([("North", [2012], True), ("South", [2023], True)], "no recovery after 2012 (North)."),
        ([(None, [2012], True), ("South", [2023], True)], "no recovery after 2012."),
        ([(None, [2023], True), ("North", [2012], True)], "By the national series"),
    ],
)
def test_recovery_is_attributed_to_the_series_only_in_a_year_that_it_states(recovery_to_2012, records, words):
    facts = replace(recovery_to_2012.facts, recovery_records=[RecoveryRecords("PER", *each) for each in records])
    assert words in evidence_words.series_recovery(facts, 2023)


def test_listing_a_site_does_not_change_the_verdicts_on_a_recorded_series(tmp_path):
    series = [{"year": year, "waste_t": 1e6} | FOOD for year in range(1950, 2021)]
    found = []
    for number, sites in enumerate(
        [None, [LANDFILL | {"site_id": "a", "annual_waste_t": 6e5, "annual_waste_year": 2010}]]
    ):
        config = {"country": "USA", "models": ["ipcc_2006"], "report_year": 2020}
        with Results(pipeline(tmp_path / str(number), national_waste=series, sites=sites, **config)) as results:
            waste = line(results, "Waste on record" if sites else "Waste data")
            found.append([each.verdict for each in (waste, line(results, "Coverage"), line(results, "Projection"))])
    assert found == [["good", "fair", "note"]] * 2
