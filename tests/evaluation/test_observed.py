"""Made-up plumes with known sums and distances."""

import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import SITE, pipeline, query, write

import lfgpipe
from lfgpipe.cli.commands import check, list_models
from lfgpipe.config.load import load
from lfgpipe.config.stages import PreparationSettings
from lfgpipe.core import schemas
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.evaluation.observed.comparison import median_of_others, observed_tables
from lfgpipe.models import MODELS
from lfgpipe.outputs import one_site
from lfgpipe.outputs.excel import site_workbook
from lfgpipe.outputs.excel.workbook import write_workbook
from lfgpipe.outputs.html import trust
from lfgpipe.outputs.html.page import write_page
from lfgpipe.outputs.terminal.run_summary import print_summary
from lfgpipe.results import conform
from lfgpipe.results.reading import Results
from lfgpipe.run.direct import read_and_assign
from lfgpipe.run.settings import Resolved

KM = 180 / (math.pi * 6371)  # in degrees of latitude
T_PER_YR = 8.76  # in 1 kg/h
LANDFILL = SITE | {"open_year": 1990, "annual_waste_t": 1e5, "annual_waste_year": 2020}
CARBON_MAPPER = (
    "plume_id,plume_latitude,plume_longitude,datetime,ipcc_sector,gas,instrument,emission_auto,"
    "emission_uncertainty_auto,rgb_png"
)
MARS = "id_plume,satellite,tile_date,lat,lon,country,sector,ch4_fluxrate,ch4_fluxrate_std"


def site(site_id, north_km=0, **columns):
    return LANDFILL | {"site_id": site_id, "latitude": 40 + north_km * KM, "longitude": -100} | columns


def plume(north_km, rate=100, date="2020-06-01", **columns):
    return {"latitude": 40 + north_km * KM, "longitude": -100, "date": date, "ch4_kg_per_h": rate} | columns


def carbon_mapper_row(plume_id, rate, time="18:00:00", sector="Solid Waste (6A)", gas="CH4", instrument="GAO"):
    scene = f"GAO20200601t{time.replace(':', '')}p0000"
    return f"{scene}-{plume_id},40,-100,2020-06-01T{time}+00,{sector},{gas},{instrument},{rate},10,a.png"


def compare(folder, *files, sites=None, **config):
    """The tables that `prepare_sites` writes, with the problems. Each file is its text or its rows."""
    paths = [folder / f"o{number}.csv" for number in range(len(files))]
    for path, rows in zip(paths, files, strict=True):
        path.write_text(rows if isinstance(rows, str) else pd.DataFrame(rows).to_csv(index=False))
    config = {"models": "landgem", "sites": [site("a")] if sites is None else sites} | config
    file = write(folder, **{key: value for key, value in config.items() if value != []})
    resolved = Resolved.of(load(str(file), {"observed_emissions": list(map(str, paths))}, MODELS))
    inputs, assigned = read_and_assign(resolved)
    settings = PreparationSettings({}, resolved.ingest, resolved.sites, None, None, None, resolved.observed)
    tables = observed_tables(inputs.tables["observed_emissions"], assigned, settings, Problems())
    named = {name.removeprefix("observed_"): rows for name, rows in tables.items()}
    return named | {"problems": inputs.problems.frame().set_index("code"), "listed": assigned.tables["sites"]}


def emitted_t(sites, years, **config):
    """By site, for each of the years."""
    rows = lfgpipe.project(pd.DataFrame(sites), **{"models": "landgem"} | config).site_years
    return rows.pivot(index="site_id", columns="year", values="ch4_emitted_t")[years]


def test_plumes_add_up_and_overpasses_are_averaged_against_the_model_in_their_years(tmp_path):
    rows = [
        plume(0.1, 100, "2018-03-01", ch4_uncertainty_kg_per_h=30),
        plume(0.2, 200, "2018-03-01", ch4_uncertainty_kg_per_h=40),
        plume(0, 0, "2018-04-01"),
        plume(0, 600, "2024-03-01", ch4_uncertainty_kg_per_h=900),
        plume(0, 5000, "2022-03-01", ch4_uncertainty_kg_per_h=1),
        plume(0.3, None, "2022-03-01"),
    ]
    found = compare(tmp_path, rows, years=[2020, 2021], keep_site_years="none")
    overpasses, [row] = found["overpasses"], found["sites"].to_dict("records")
    assert list(overpasses["ch4_kg_per_h"]) == [300, 0, 5000, 600]
    assert list(overpasses["complete"]) == [True, True, False, True]
    assert overpasses["ch4_uncertainty_kg_per_h"][0] == 70
    assert (row["overpasses"], row["overpasses_without_plume"]) == (3, 1)
    assert_allclose(row["ch4_observed_t"], 300 * T_PER_YR)
    assert_allclose(row["ch4_observed_uncertainty_t"], math.hypot(70, 900) / 3 * T_PER_YR)
    assert_allclose(row["ch4_emitted_t"], emitted_t([site("a")], [2018, 2018, 2024]).mean(axis=None))


def test_the_scatter_of_overpasses_counts_where_it_is_the_larger_error(tmp_path):
    text = "site_id,year,overpass,ch4_kg_per_h\na,2020,x,100\na,2020,x,300\na,2020,y,200\na,2020,,0\na,2020,,0\n"
    [row] = compare(tmp_path, text)["sites"].to_dict("records")
    assert_allclose(row["ch4_observed_t"], 150 * T_PER_YR)
    assert_allclose(row["ch4_observed_uncertainty_t"], np.std([400, 200, 0, 0], ddof=1) / 2 * T_PER_YR)


@pytest.mark.parametrize(("unit", "kg_per_h"), [("t/h", 2000), ("t/yr", 2 / 8.76), ("Gg/yr", 2000 / 8.76)])
def test_measured_rates_and_uncertainties_are_converted_to_kg_per_h(tmp_path, unit, kg_per_h):
    text = "site_id,year,rate,sd\na,2020,2,1\n"
    columns = {"ch4_kg_per_h": {"column": "rate", "unit": unit}, "ch4_uncertainty_kg_per_h": {"column": "sd"}}
    with pytest.raises(InputError, match="its uncertainty has none"):
        compare(tmp_path, text, read={"observed_emissions": {"columns": columns}})
    columns["ch4_uncertainty_kg_per_h"]["unit"] = unit
    mars = f"{MARS}\nx,EMIT - NASA,2020-06-01T10:00:00,40,-100,USA,Waste,700,70\n"
    plumes = compare(tmp_path, text, mars, read={"observed_emissions": {"columns": columns}})["plumes"]
    assert_allclose(plumes[["ch4_kg_per_h", "ch4_uncertainty_kg_per_h"]], [[kg_per_h, kg_per_h / 2], [700, 70]])


def test_a_plume_matches_the_nearest_site_and_doubtful_matches_are_flagged(tmp_path):
    sites = [
        site("a"),
        site("b", 100),
        site("twin", 101),
        site("left out", 200, annual_waste_t=None),
        site("old", 300, open_year=1950, close_year=1970, annual_waste_year=1960),
        site("new", 400, open_year=2022, annual_waste_year=2022),
    ]
    rows = [plume(km) for km in (0.5, -1.9, 100.45, 200, 300, 400, 2.1, 50, 51)]
    found = compare(tmp_path, rows, sites=sites)
    plumes, places = found["plumes"], found["places"]
    assert list(plumes["site_id"].dropna()) == ["a", "a", "b", "left out", "old", "new"]
    assert_allclose(plumes["distance_km"], [0.5, 1.9, 0.45, 0, 0, 0, 2.1, 50, 49], atol=1e-6)
    assert pd.isna(plumes["doubt"][0])
    for doubt, words in zip(plumes["doubt"][1:6], ["limit", "'twin'", "left out", "closed", "not yet"], strict=True):
        assert words in doubt
    assert set(found["sites"]["site_id"]) == {"a", "b", "old", "new"}
    assert_allclose(places[["plumes", "ch4_kg_per_h", "distance_km"]], [[2, 200, 49.5], [1, 100, 2.1]])
    assert "2 places" in found["problems"]["message"]["plumes_near_no_site"]
    wider = compare(tmp_path, rows, sites=sites, assumptions={"plume_match_km": 3})
    assert wider["plumes"]["site_id"][6] == "a"


def test_a_plume_matches_a_site_across_the_date_line(tmp_path):
    sites = [site("a", country="FJI", latitude=-16.8, longitude=179.995)]
    plumes = compare(tmp_path, [plume(0, latitude=-16.8, longitude=-179.995)], sites=sites)["plumes"]
    assert plumes["outcome"][0] == "matched"
    assert_allclose(plumes["distance_km"], 0.01 / KM * math.cos(math.radians(16.8)), rtol=1e-6)


def test_with_no_list_the_plumes_of_the_country_are_places(tmp_path):
    rows = [plume(0, latitude=-1.25, longitude=36.9), plume(0, latitude=28.62, longitude=77.33)]  # Nairobi, Delhi
    found = compare(tmp_path, rows, sites=[], country="KEN", models="ipcc_2019")
    assert list(found["plumes"]["outcome"]) == ["no_site_near", "other_country"]
    assert list(found["places"]["country"]) == ["KEN"] and found["sites"].empty


def test_sites_that_share_a_reporting_id_are_added_up(tmp_path):
    sites = [site("a", reporting_id="7"), site("b", 50, reporting_id="7", annual_waste_t=3e5)]
    text = "reporting_id,year,end_year,ch4_kg_per_h\n7,2018,2019,100\n8,2018,,100\n"
    reports = {"reporting_id": "7", "year": [2018, 2019], "ch4_emitted_t": [500, 700]}
    found = compare(tmp_path, text, sites=sites, reported_emissions=reports)
    assert_allclose(
        found["sites"][["sites", "ch4_emitted_t", "ch4_reported_t"]],
        [[2, emitted_t(sites, [2018, 2019]).sum().mean(), 600]],
    )
    assert "'8' (row 3)" in found["problems"]["message"]["observed_id_unknown"]


def test_carbon_mapper_s_export_with_lines_that_ran_together(tmp_path):
    lines = [
        CARBON_MAPPER,
        carbon_mapper_row("A", 100) + carbon_mapper_row("B", 200),
        carbon_mapper_row("C", 400) + CARBON_MAPPER,
        carbon_mapper_row("A", 100),
        carbon_mapper_row("D", 1e6, gas="CO2"),
        carbon_mapper_row("E", "x", sector="Livestock (4B)"),
        carbon_mapper_row("F", "", time="19:00:00"),
        carbon_mapper_row("G", 50, time="19:00:00"),
        carbon_mapper_row("H", 50).replace(",40,", ",north,"),
    ]
    found = compare(tmp_path, "\n".join(lines))
    assert_allclose(found["sites"]["ch4_observed_t"], 700 * T_PER_YR)
    assert found["plumes"]["plume_id"][1] == "GAO20200601t180000p0000-B"
    messages = found["problems"]["message"]
    assert messages["observed_rows"] == (
        "Of 9 rows, 5 matched 1 site; 1 of those rows had no rate, which keeps the overpass out of the site's mean. "
        "Not compared: 1 of another gas, 1 of other sectors, 1 that another row repeats, 1 that cannot be read."
    )
    assert len(messages["lines_run_together"]) == 2 and "'north'" in messages["not_a_number"]


def test_mars_s_export_and_a_scene_that_both_publishers_give(tmp_path):
    lines = [
        MARS,
        "1,EMIT - NASA,2020-06-01T18:00:20,40.001,-100,United States of America,Waste,900,90",
        "2,Sentinel-5P/TROPOMI - ESA,2020-06-02T00:00:00,40,-100,United States of America,Waste,50000,",
        "3,EMIT - NASA,2020-06-03T10:00:00,5.35,-3.93,Ivory Coast,Waste,900,90",
        "4,EMIT - NASA,2020-06-04T10:00:00,40,-100,United States of America,Coal,900,90",
    ]
    carbon_mapper_rows = [
        CARBON_MAPPER,
        carbon_mapper_row("A", 800, instrument="emi"),
        carbon_mapper_row("B", 70, "20:00:00"),
    ]
    found = compare(tmp_path, "\n".join(carbon_mapper_rows), "\n".join(lines))
    assert list(found["plumes"]["outcome"]) == ["repeated", "matched", "matched", "coarse", "other_country"]
    means = found["sites"].set_index("source")["ch4_observed_t"] / T_PER_YR
    assert means.to_dict() == pytest.approx({"Carbon Mapper aircraft": 70, "UNEP MARS EMIT": 900})
    assert list(found["places"]["coarse"]) == [True]


def test_a_share_of_the_national_recovery_is_no_meter(tmp_path):
    series = {"year": [1990, 2020], "waste_t": 1e6, "ch4_flared_t": [None, 1000], "country": SITE["country"]}
    found = compare(tmp_path, [plume(0)], national_waste=series, models="ipcc_2006")
    assert_allclose(found["sites"]["ch4_observed_t"], 100 * T_PER_YR)
    assert found["sites"]["ch4_metered_t"].isna().all()


@pytest.mark.parametrize("cut", [":18+00", "T18:00:18+00"])
def test_carbon_mapper_s_overpasses_survive_a_time_that_is_cut_short(tmp_path, cut):
    first = [carbon_mapper_row(name, rate, "18:00:18") for name, rate in (("A", 100), ("B", 200))]
    whole = "\n".join([CARBON_MAPPER, *first, carbon_mapper_row("A", 700, "19:00:18")])
    short = whole.replace(cut, "").replace(cut.replace("T18", "T19"), "")
    overlap = "\n".join(short.splitlines()[:2])
    for files in ([short], [whole, overlap], [whole.replace(",instrument,", ",").replace(",GAO,", ",")]):
        [row] = compare(tmp_path, *files)["sites"].to_dict("records")
        assert (row["source"], row["overpasses"]) == ("Carbon Mapper aircraft", 2)
        assert_allclose(row["ch4_observed_t"], 500 * T_PER_YR)


def test_a_later_file_s_revision_of_an_overpass_replaces_it(tmp_path):
    old = [plume(0, 500, source="Drone"), plume(0, 40, source="Drone"), plume(0, 80, "2020-07-01", source="Drone")]
    found = compare(tmp_path, old, [plume(0, 520, source="Drone"), plume(0, 40, source="Drone")])
    assert list(found["overpasses"]["ch4_kg_per_h"]) == [560, 80]
    assert "rows 2" in found["problems"]["message"]["observed_repeats"]


@pytest.mark.parametrize(("column", "advice"), [("Time", "`overpass`"), ("Gas", "keep")])
def test_an_unread_column_that_would_change_the_sums_is_warned_of(tmp_path, column, advice):
    text = f"site_id,date,ch4_kg_per_h,{column}\na,2020-06-01,100,10:00\na,2020-06-01,300,14:00\n"
    assert advice in compare(tmp_path, text)["problems"]["message"]["column_not_read"]
    assert list(compare(tmp_path, text.replace(column, "overpass"))["overpasses"]["ch4_kg_per_h"]) == [100, 300]


def test_an_id_that_the_row_s_other_columns_contradict_is_doubted(tmp_path):
    sites = [site("a", reporting_id="1"), site("b", 100, reporting_id="2")]
    rows = [plume(0, site_id="b"), plume(100, site_id="b", reporting_id="1"), plume(103, site_id="b", reporting_id="2")]
    doubts = compare(tmp_path, rows, sites=sites)["plumes"]["doubt"]
    assert "far from the site" in doubts[0] and "another site's" in doubts[1] and pd.isna(doubts[2])


def test_a_site_lists_each_doubt_once_even_if_an_id_contains_the_separator(tmp_path):
    rows = [plume(0.1), plume(0.1, date="2020-07-01")]
    found = compare(tmp_path, rows, sites=[site("a"), site("x; b", 0.3)])
    assert list(found["sites"]["doubt"]) == ["site 'x; b' is nearly as near"]


def test_a_time_of_day_tells_overpasses_apart_however_it_is_written(tmp_path):
    text = "site_id,date,ch4_kg_per_h\na,43983.75,1\na,2020-06-01T18:00:00Z,2\na,1 Jun 2020 6:00 PM,4\na,43983.25,8\n"
    overpasses = compare(tmp_path, text)["overpasses"].set_index("date")["ch4_kg_per_h"]
    assert overpasses.to_dict() == {"2020-06-01 06:00:00": 8, "2020-06-01 18:00:00": 7}


@pytest.mark.parametrize(
    "text",
    [
        "site_id,year,ch4_kg_per_h\n",
        "site_id,year,ch4_kg_per_h\nunknown,2020,5\n",
        "site_id,year,ch4_kg_per_h\na,2020,\n",
        "site_id,year,ch4_kg_per_h\na,2020,0\n",
        "latitude,longitude,year,ch4_kg_per_h\n40,-100,2020,5\n",
        f"{CARBON_MAPPER}\n{carbon_mapper_row('A', 5, gas='CO2')}\n",
    ],
)
def test_measurements_with_nothing_to_score_give_valid_empty_tables(tmp_path, text):
    found = compare(tmp_path, text, sites=[LANDFILL | {"site_id": "a"}])
    assert found["skill"].empty
    for name, schema in schemas.OBSERVED.items():
        rows = found[name.removeprefix("observed_")]
        assert sum(map(len, conform.conform(rows, schema))) == len(rows)


def test_a_file_named_twice_counts_once(tmp_path):
    rows = [plume(0, 100), plume(0.1, 200), plume(0, 0, "2020-07-01")]
    assert_allclose(compare(tmp_path, rows, rows)["sites"]["ch4_observed_t"], [150 * T_PER_YR])


def test_the_inversion_and_aircraft_study_layouts_are_read(tmp_path):
    inversion = "ghgrp,id,post_mean,post_min,post_max,year\n3.4,7,8.76,0.876,2.628,2019\n"
    means = "GHGRP ID,Average Emission Rate over all overpasses (kg/h),Number of days landfill was flown\n7,50,4\n"
    found = compare(tmp_path, inversion, means, sites=[site("a", reporting_id="7")])
    rows = found["sites"][["from_year", "to_year", "ch4_observed_t", "ch4_observed_uncertainty_t"]]
    assert_allclose(rows, [[2016, 2022, 438, np.nan], [2019, 2019, 8760, 1752]])
    assert "observed_years_assumed" in found["problems"].index


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,2020-02-30,5", "column 'date': is not a date"),
        ("a,,5", "column 'date': is empty"),
        (",2020-02-03,5", "The row has no place"),
        ("a,2020-02-03,-5", "column 'ch4_kg_per_h': '-5' is not possible"),
    ],
)
def test_a_fault_stops_the_run_or_else_never_costs_a_site(tmp_path, row, message):
    text = f"site_id,date,ch4_kg_per_h\na,2020-01-01,100\n{row}\n"
    with pytest.raises(InputError, match=f"o0.csv, row 3.*{message}"):
        compare(tmp_path, text)
    found = compare(tmp_path, text, strict=False)
    assert list(found["listed"]["site_id"]) == ["a"] and "error" not in set(found["problems"]["severity"])
    assert_allclose(found["sites"]["ch4_observed_t"], [100 * T_PER_YR])


def test_the_efficiency_that_meter_and_measurement_imply(tmp_path):
    """Of 4 parts generated, 3 are metered: 0.9 of the other and 2% of those 3 are emitted."""
    metered_t = 1000 * 0.5 * 8760 * 0.7168e-3
    rate = metered_t / 3 * (0.9 + 3 * 0.02) / T_PER_YR
    sites = [site("a", oxidation_fraction=0.1, destruction_efficiency=0.98, collection_start_year=2000)]
    gas = [{"site_id": "a", "year": 2021, "lfg_m3_per_h": 1000, "methane_fraction": 0.5}]
    rows = [plume(0, rate, source="near"), plume(0, rate, "2010-01-01", source="long before")]
    found = compare(tmp_path, rows, sites=sites, gas=gas)["sites"].set_index("source")
    assert_allclose(found["implied_efficiency"][["near", "long before"]], [0.75, np.nan])


@pytest.mark.parametrize("count", [2, 3, 4, 7])
def test_the_constant_estimate_excludes_its_own_site(count):
    values = np.random.default_rng(count).integers(1, 6, count).astype(float)
    assert_allclose(median_of_others(values), [np.median(np.delete(values, i)) for i in range(count)])


SITES = [site(name, 50 * i, name=f"<b>{name}", annual_waste_t=1e5 * (i + 1)) for i, name in enumerate("abcd")]
MEASURED_OVER_MODELLED = np.array([10, 1, 0.8, 0.05])


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    rates = emitted_t(SITES, 2015) * MEASURED_OVER_MODELLED / T_PER_YR
    rows = [{"site_id": name, "date": "2015-07-02", "ch4_kg_per_h": rate} for name, rate in rates.items()]
    rows = [row | {"source": "<i>air", "ch4_uncertainty_kg_per_h": 1} for row in rows]
    rows.append(rows[0] | {"source": "rough", "ch4_uncertainty_kg_per_h": rates["a"]})
    config = {"models": ["landgem", "ipcc_2006"], "uncertainty": {"draws": 100}}
    return pipeline(tmp_path_factory.mktemp("observed"), sites=SITES, observed_emissions=rows, **config)


def test_measured_emissions_are_scored_by_source(out):
    skill = query(out, "FROM observed_skill WHERE source = '<i>air'").fillna({"model": "constant"}).set_index("model")
    # The ratios are 0.1, 1, 1.25 and 20. The measurements rank 4, 2, 3, 1, so the squared differences add up to 18.
    figures = skill.loc["landgem", ["sites", "median_ratio", "median_abs_error_fraction", "rank_correlation"]]
    assert_allclose(figures.astype(float), [4, 1.125, 0.575, 1 - 6 * 18 / (4 * 15)])
    # They are as 10, 2, 2.4 and 0.2, so the guesses are 2, 2.4, 2 and 2.4.
    assert_allclose(skill.loc["constant", "median_abs_error_fraction"], (0.2 + 0.8) / 2)


def test_the_range_is_carried_and_allows_for_the_measurement_s_error(out):
    rows = query(out, "FROM observed_comparison WHERE model = 'landgem'")
    assert list(rows["against_range"]) == ["above", "within", "within", "below", "within"]
    statement = "SELECT p97_5 / ch4_emitted_t FROM site_uncertainty JOIN site_comparison USING (site_id, model)"
    assert_allclose(
        (rows["high_95_t"] / rows["ch4_emitted_t"])[:4], query(out, f"{statement} ORDER BY site_id").iloc[:, 0]
    )
    assert list(rows) == schemas.SINCE_FORMAT_3["observed_comparison"].names
    assert query(out, "FROM observed_comparison WHERE model = 'ipcc_2006'")["against_range"].isna().all()


def test_the_report_workbook_and_terminal_show_the_measured_emissions(out, tmp_path, capsys):
    with Results(out) as results:
        write_page(results, tmp_path)
        write_workbook(results, tmp_path / "summary.xlsx")
        print_summary(results)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<h3>&lt;i&gt;air</h3>" in page and "<i>air" not in page and "<b>a" not in page
    assert 'id="chart-observed"' in page
    assert len(pd.read_excel(tmp_path / "summary.xlsx", "Measured sites", engine="calamine")) == 5
    with Results(out) as results:
        [line] = [line for line in trust.evidence(results) if "satellites" in line.topic]
        curves = {series.name: series for series in one_site.read(results, "b", None, "baseline").chart.series}
    assert "at 4 sites" in line.text and "(a constant guess: 50%)" in line.text
    # Site b was measured at just what the model gives, in the middle of 2015.
    point, emitted = curves["<i>air"], curves["Emitted"]
    assert_allclose([*point.x, *point.y], [2015, *emitted.y[emitted.x == 2015]])
    assert_allclose(point.error / point.y, T_PER_YR / emitted_t(SITES, 2015)["b"])

    check.check(load(str(out.parent / "config.yaml"), {}, MODELS))
    list_models.show(None)
    printed = capsys.readouterr().out
    assert f"Measured emissions: {line.text}" in printed
    assert "Of 5 rows, 5 matched 4 sites." in printed and "a third or less of what the satellite" in printed


def test_the_chart_of_a_site_s_workbook_has_the_measurement_on_the_emitted_curve(out, tmp_path):
    with Results(out) as results:
        site_workbook.write(one_site.read(results, "b", None, "baseline"), tmp_path / "b.xlsx")
    book = openpyxl.load_workbook(tmp_path / "b.xlsx")

    def values(reference):
        sheet, cells = reference.numRef.f.split("!")
        return [cell.value for (cell,) in book[sheet.strip("'")][cells if ":" in cells else f"{cells}:{cells}"]]

    drawn = book["Graph"]._charts[0].series
    curves = {series.tx.v: dict(zip(values(series.xVal), values(series.yVal), strict=True)) for series in drawn}
    # Site b was measured at just what the model gives, in the middle of 2015.
    assert_allclose(*curves["Measured: <i>air"].items(), (2015, curves["Emitted"][2015]))


@pytest.mark.parametrize(
    ("ratios", "verdict"),
    [({50: 0.35}, "weak"), ({50: 0.35, 10: 1.9}, "fair"), ({50: 2, 9: 0.1}, "note"), ({}, "note")],
)
def test_the_verdict_goes_by_the_sources_with_enough_sites(out, ratios, verdict):
    with Results(out) as results:
        row = results.summary["observed"][0]
        results.summary["observed"] = [row | {"sites": sites, "median_ratio": ratio} for sites, ratio in ratios.items()]
        assert [line.verdict for line in trust.evidence(results) if "satellites" in line.topic] == [verdict]


def test_the_published_files_are_read_whole(tmp_path, data):
    """The counts of waste methane were taken from the files with another reader."""
    files = [(data / "observed" / name).read_text() for name in ("carbon_mapper_ca_nv.csv", "unep_mars_2024.csv")]
    plumes = compare(tmp_path, *files)["plumes"]
    assert plumes.groupby("file")["ch4_kg_per_h"].agg(["size", "count"]).to_numpy().tolist() == [[336, 297], [776, 776]]
    assert "unreadable" not in set(plumes["outcome"])
