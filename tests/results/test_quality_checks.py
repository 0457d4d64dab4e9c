"""Every check passes on a sound result, and fails on a copy of its tables that has been tampered with."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest
from support.helpers import SITE, cli, parquet_bytes, pipeline, query, write
from support.inventories import mixed

from lfgpipe.config.load import load
from lfgpipe.config.stages import PreparationSettings
from lfgpipe.core.errors import UserError
from lfgpipe.models import MODELS
from lfgpipe.results import quality_checks, sql
from lfgpipe.run.settings import Resolved
from lfgpipe.run.shards.shard_index import shard_names
from lfgpipe.run.steps import prepare_sites, project_shard, sum_totals

COMMON = {"country": "USA", "years": [1990, 2030], "report_year": 2020, "models": ["ipcc_2006", "landgem"]}
WET = {"defaults": {"climate_zone": "temperate_wet"}}
OPEN = SITE | {"open_year": 1980}
LIST = COMMON | {
    "sites": [
        OPEN | {"site_id": "stock", "region": "East", "waste_in_place_t": 4e6, "waste_in_place_year": 2019},
        OPEN | {"site_id": "rate", "region": "West", "annual_waste_t": 5e4, "annual_waste_year": 2019},
        OPEN | {"site_id": "records", "region": "West", "close_year": 2010},
        OPEN | {"site_id": "left_out"},
    ],
    "waste": [{"site_id": "records", "year": year, "waste_t": 1e4} for year in (1980, 2000, 2010)],
    "gas": [{"site_id": "stock", "year": year, "lfg_m3_per_h": 300} for year in (2015, 2020, 2035)],
    "scenarios": {"capture": {"measures": [{"kind": "collection", "from_year": 2025, "efficiency": 0.8}]}},
}
FIGURES = {
    "managed_fraction": 0.6,
    "unmanaged_deep_fraction": 0.3,
    "food_fraction": 0.4,
    "paper_fraction": 0.1,
    "mcf": 0.7,
    "oxidation_fraction": 0.05,
}
BY_HEAD = {"population": 5e6, "waste_per_head_t": 0.5, "landfilled_fraction": 0.8}
ROWS = [
    {"year": 2000, "stream": "municipal", "waste_t": 1e6} | FIGURES,
    {"year": 2020, "stream": "municipal", "ch4_flared_t": 1000, "ch4_for_energy_t": 3000} | BY_HEAD | FIGURES,
    {"year": 2020, "stream": "sludge", "waste_t": 1e5},
]
SERIES = COMMON | WET | {"national_waste": ROWS}
REGIONS = SERIES | {"national_waste": [row | {"region": region} for row in ROWS for region in ("East", "West")]}


def tables_of(folder, **config):
    return tables_from(write(folder, **config))


def tables_from(config):
    """The files of the tables that the checks read, from the steps up to `sum_totals`."""
    folder, resolved = config.parent, Resolved.of(load(str(config), {}, MODELS))
    sites, totals = folder / "sites", folder / "totals"
    files = {role: str(path) for role, path in resolved.files.items()}
    preparation = PreparationSettings(
        files, resolved.ingest, resolved.sites, 1, resolved.stand_ins, resolved.baselines, None
    )
    sites.mkdir()
    prepare_sites.run(folder, preparation, sites)
    shards = [folder / name for name in shard_names(sites)]
    for out in (totals, *shards):
        out.mkdir()
    for shard in shards:
        project_shard.run(sites / shard.name, resolved.projection, shard)
    model_id, recovery = resolved.config.headline.modelled_by.id, resolved.config.recovery
    sum_totals.run(sites, shards, resolved.model_rows(), resolved.gwp, resolved.steps, model_id, recovery, totals)
    places = {
        quality_checks.OF_INPUTS: [sites],
        quality_checks.OF_SHARDS: shards,
        (*quality_checks.OF_TOTALS, "quality_checks"): [totals],
    }
    return {name: [each / f"{name}.parquet" for each in folders] for names, folders in places.items() for name in names}


def read(tables, name):
    return pd.read_parquet(tables[name][0])


def not_met(problems):
    return list(problems["message"][problems["code"] == "figure_not_met"])


def recheck(tables, out, *changes):
    """Check a copy of the tables after the statements. Returns the checks and the new warnings."""
    with sql.connect() as connection:
        for name, files in tables.items():
            connection.execute(f"CREATE TABLE {name} AS FROM {sql.parquet_scan(files)}")
        for statement in changes:
            assert connection.execute(statement).fetchall()[0][0] > 0, statement
        copies = {name: connection.table(name).to_arrow_table() for name in tables}
    quality_checks.write(copies, MODELS["ipcc_2006"], True, out)
    problems = out / "problems.parquet"
    return pd.read_parquet(out / "quality_checks.parquet"), not_met(
        pd.read_parquet(problems)
    ) if problems.exists() else []


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    configs = {"list": LIST, "series": SERIES, "regions": REGIONS}
    return {name: tables_of(tmp_path_factory.mktemp(name), **config) for name, config in configs.items()}


def test_sound_results_pass_every_check(results):
    checks = pd.concat(read(tables, "quality_checks") for tables in results.values())
    assert checks["passed"].all() and set(checks["name"]) == set(quality_checks.CHECKS)
    assert not any(not_met(read(tables, "problems")) for tables in results.values())


def test_the_expected_figures_are_those_of_the_inputs(results):
    def expected(inventory, name, year=None):
        rows = read(results[inventory], "quality_checks").query("name == @name")
        rows = rows[rows["year"] == year] if year else rows
        return dict(zip(rows["subject"].fillna(rows["region"]).fillna("all"), rows["expected"], strict=True))

    assert expected("series", "series_waste", 2020) == pytest.approx({"all": 2.1e6})
    assert expected("series", "series_stream", 2020) == pytest.approx({"municipal": 2e6, "sludge": 1e5})
    by_type = {"managed": 1.26e6, "unmanaged_deep": 0.63e6, "unknown": 0.21e6}
    assert expected("series", "series_site_type", 2020) == pytest.approx(by_type)
    assert expected("series", "series_composition", 2000) == {"municipal, food": 0.4, "municipal, paper": 0.1}
    assert expected("regions", "series_recovery") == {"East": 4000, "West": 4000}
    assert expected("regions", "series_flared") == {"all": 2000}
    assert expected("list", "yearly_records") == {"all": 3e4}


LATER = "scenario = 'baseline' AND model = 'landgem' AND year = 2025"
BROKEN = [
    ("sum_of_regions", f"DELETE FROM regional_totals WHERE region = 'East' AND {LATER}"),
    ("sum_of_regions", "UPDATE regional_totals SET ch4_recovered_t = ch4_recovered_t + 1 WHERE scenario = 'capture'"),
    ("sum_of_climate_zones", f"UPDATE climate_totals SET ch4_emitted_t = 'NaN' WHERE {LATER}"),
    ("sum_of_categories", f"UPDATE category_totals SET ch4_oxidised_t = ch4_oxidised_t * 1.0001 WHERE {LATER}"),
    ("sum_of_categories", f"DELETE FROM category_totals WHERE {LATER}"),
    ("sum_of_streams", "UPDATE stream_totals SET waste_t = waste_t * 1.0001 WHERE year = 1995"),
    ("sum_of_waste_types", "DELETE FROM waste_type_totals WHERE waste_type = 'paper'"),
    ("sum_of_sites", "DELETE FROM site_comparison WHERE site_id = 'rate' AND model = 'landgem'"),
    ("sum_of_sites", "UPDATE site_comparison SET cumulative_ch4_emitted_t = 0 WHERE site_id = 'rate'"),
    ("sum_of_waste", "UPDATE waste_history SET waste_t = 0 WHERE site_id = 'rate' AND year = 2025"),
    ("waste_in_place", "UPDATE waste_history SET waste_t = 0 WHERE site_id = 'stock' AND year = 1985"),
    ("yearly_rate", "UPDATE sites SET annual_waste_t = 50010 WHERE site_id = 'rate'"),
    ("yearly_records", "UPDATE waste_records SET waste_t = 10010 WHERE year = 1980"),
    ("meters", "UPDATE site_years SET ch4_recovered_t = ch4_recovered_t + 1 WHERE site_id = 'stock' AND year = 2015"),
    ("meters", "UPDATE site_comparison SET ch4_recovered_t = 0 WHERE model = 'landgem'"),
    ("meters_in_total", "UPDATE national_totals SET ch4_recovered_t = 0 WHERE model = 'landgem' AND year = 2015"),
    ("carbon", "UPDATE national_totals SET ch4_modelled_t = ch4_modelled_t * 3"),
]


@pytest.mark.parametrize(("name", "change"), BROKEN)
def test_a_broken_invariant_stops_the_run(results, tmp_path, name, change):
    with pytest.raises(UserError, match=f"The check {name}, "):
        recheck(results["list"], tmp_path, change)
    assert not list(tmp_path.glob("*.parquet"))


CONFLICTS = {
    "series_waste": "UPDATE waste_history SET waste_t = waste_t * 1.01 WHERE year = 2020",
    "series_stream": "UPDATE stream_totals SET stream = 'industrial' WHERE stream = 'sludge' AND year = 2020",
    "series_site_type": "UPDATE category_activity SET category = 'unmanaged' WHERE category = 'unmanaged_deep'",
    "series_mcf": "UPDATE category_activity SET mcf = 0.72 WHERE category = 'uncategorised'",
    "series_composition": "UPDATE waste_type_totals SET waste_type = 'wood' WHERE waste_type = 'paper'",
    "series_oxidation": "UPDATE national_series SET oxidation_fraction = 0.06 WHERE stream = 'municipal'",
    "series_recovery": "UPDATE national_series SET ch4_recovered_t = 4100 WHERE ch4_flared_t > 0",
    "series_flared": "UPDATE category_activity SET ch4_flared_t = 0",
    "series_for_energy": "UPDATE category_activity SET ch4_for_energy_t = ch4_for_energy_t * 1.01",
}
# Keeps `sum_of_waste`, `sum_of_streams` and `sum_of_waste_types` whole
MORE_WASTE = [
    f"UPDATE {table} SET waste_t = waste_t * 1.01 WHERE year = 2020"
    for table in ("waste_totals", "stream_totals", "waste_type_totals")
]


@pytest.mark.parametrize("inventory", ["series", "regions"])
@pytest.mark.parametrize("name", CONFLICTS)
def test_a_figure_that_is_not_met_gives_one_warning(results, tmp_path, inventory, name):
    changes = [CONFLICTS[name], *(MORE_WASTE if name == "series_waste" else ())]
    checks, warnings = recheck(results[inventory], tmp_path, *changes)
    failed = checks[~checks["passed"]]
    assert name in set(failed["name"]) and not failed["invariant"].any()
    assert len(warnings) == failed["name"].nunique()
    assert sum(f"{quality_checks.CHECKS[name].figure} in " in message for message in warnings) == 1


def test_recovery_is_checked_under_every_model(results, tmp_path):
    halved = "SET ch4_recovered_t = ch4_recovered_t / 2 WHERE model = 'landgem'"
    tables = ("national_totals", "regional_totals", "climate_totals", "category_totals", "site_comparison")
    checks, [warning] = recheck(results["series"], tmp_path, *(f"UPDATE {table} {halved}" for table in tables))
    assert checks[~checks["passed"]][["name", "model"]].values.tolist() == [["series_recovery", "landgem"]]
    assert "USA, 2020, landgem: expected 4,000 t, found 2,000 t" in warning


@pytest.mark.parametrize(("code", "count"), [("recovery_below_sites", 0), ("series_below_sites", 1)])
def test_a_conflict_that_has_a_warning_gets_no_second(results, tmp_path, code, count):
    warning = f"""INSERT INTO problems BY NAME
        SELECT 'warning' AS severity, '{code}' AS code, file, "row" FROM national_series LIMIT 1"""
    checks, warnings = recheck(results["series"], tmp_path, CONFLICTS["series_flared"], warning)
    assert not checks["passed"].all() and len(warnings) == count


def test_contradictory_inputs_fail_their_checks_but_not_the_run(tmp_path):
    sites = [OPEN | {"site_id": "a", "waste_in_place_t": 1e5, "waste_in_place_year": 2010}]
    waste = [{"site_id": "a", "year": year, "waste_t": 2e5} for year in (2000, 2010)]
    tables = tables_of(tmp_path, **COMMON, sites=sites, waste=waste, national_waste=[{"year": 2010, "waste_t": 1e5}])
    failed = read(tables, "quality_checks").query("not passed and not invariant")
    assert set(zip(failed["name"], failed["expected"], failed["found"], strict=True)) == {
        ("series_waste", 1e5, 2e5),
        ("waste_in_place", 1e5, 4e5),
    }
    codes = set(read(tables, "problems")["code"])
    assert {"series_below_sites", "records_at_odds"} <= codes and "figure_not_met" not in codes


TYPED = [
    {
        "year": year,
        "site_type": site_type,
        "waste_t": tonnes,
        "mcf": mcf,
        "food_fraction": mcf / 2,
        "ch4_flared_t": flared,
    }
    for year, site_type, tonnes, mcf, flared in [
        (2000, "managed", 1e6, 0.9, 100),
        (2000, "unmanaged", 5e5, 0.5, 50),
        (2010, "managed", 2e6, 0.9, 200),  # the dumps are interpolated
        (2020, "managed", 2e6, 0.8, 400),
        (2020, "unmanaged", 1e5, 0.5, 0),
    ]
]
LARGE = [OPEN | {"site_id": "large", "annual_waste_t": 1e6, "annual_waste_year": 2019}]
SLUDGE = [OPEN | {"site_id": "s", "stream": "sludge", "food_fraction": None, "paper_fraction": None}]
SOUND = {
    "rows by type": WET | {"national_waste": TYPED},
    "shares just over 100%": WET | {"national_waste": [ROWS[0] | {"managed_fraction": 0.704, "food_fraction": 0.904}]},
    "a default depth": {"national_waste": TYPED, "defaults": WET["defaults"] | {"depth_m": 20}},
    "defaults below a site": {
        "national_waste": "ipcc",
        "sites": [LARGE[0] | {"country": "ISL", "open_year": 2010}],
        "country": "ISL",
    },
    "defaults above a site": {"national_waste": "ipcc", "sites": LARGE},
    "sludge in the composition": WET | {"national_waste": [ROWS[0] | {"sludge_fraction": 0.1}, ROWS[2]]},
    "a stream beside the series": {
        "national_waste": [{"year": 2020, "stream": "municipal", "waste_t": 1e6, "managed_fraction": 0.5}],
        "sites": [SLUDGE[0] | {"annual_waste_t": 1e4}],
    },
}


@pytest.mark.parametrize("case", SOUND)
def test_a_series_is_checked_only_for_what_it_states(tmp_path, case):
    config = COMMON | SOUND[case]
    if config["national_waste"] == "ipcc":
        config["national_waste"] = Path("ipcc")
    checks = read(tables_of(tmp_path, **config), "quality_checks")
    assert checks["passed"].all(), checks[~checks["passed"]]
    assert checks["name"].str.startswith("series_").any()


def test_a_submission_holds_the_other_streams(tmp_path):
    submission, sludge = tmp_path / "table.csv", tmp_path / "sludge.csv"
    submission.write_text(
        "year,category,waste_kt,mcf,ch4_emitted_kt,flared_kt,energy_kt\n2020,5.A.1.a. Anaerobic,1000,1,20,NO,NO\n"
    )
    sludge.write_text("year,stream,waste_t\n2020,sludge,100000\n")
    config = tmp_path / "config.yaml"
    config.write_text(json.dumps(COMMON | {"national_waste": [submission.name, sludge.name]}))
    checks = read(tables_from(config), "quality_checks")
    tonnes = checks[checks["name"].isin(["series_waste", "series_stream", "series_site_type"])]
    assert checks["passed"].all()
    assert dict(zip(tonnes["name"], tonnes["expected"], strict=True)) == {
        "series_waste": 1e6,
        "series_stream": 1e5,
        "series_site_type": 1e6,
    }


@pytest.mark.parametrize(
    ("seed", "config"),
    [
        (0, {"keep_site_years": "none", "models": ["ipcc_2019", "ghgrp_hh8", "mexico_v2"]}),
        (1, {"keep_site_years": "headline", "models": ["ghgrp_hh1", "epa_1992"], "stand_ins": True}),
        (2, {"recovery": "efficiency", "models": ["ipcc_mass_balance", "calibrated"]}),
    ],
)
def test_no_invariant_fails_on_a_varied_list(tmp_path, seed, config):
    inventory = mixed(seed)
    tables = tables_of(tmp_path, **inventory.tables(), **json.loads(json.dumps(inventory.config | config)))
    checks = read(tables, "quality_checks")
    assert checks["passed"].all() and "carbon" in set(checks["name"])
    assert ("meters_in_total" in set(checks["name"])) == ("recovery" not in config)


# Loaded by every Python process of a run: the shards' sums by region lose a tenth of their emission.
FAULT = """
from lfgpipe.results.projected.totals import Totals

sound = Totals.rows


def faulty(*arguments):
    for table, columns in sound(*arguments):
        factor = 0.9 if columns["level"] == "region" else 1
        yield table, columns | {"ch4_emitted_t": columns["ch4_emitted_t"] * factor}


Totals.rows = faulty
"""


def test_a_run_publishes_its_checks_and_a_broken_invariant_publishes_nothing(tmp_path, monkeypatch):
    site = OPEN | {"site_id": "a", "annual_waste_t": 2e6, "waste_in_place_t": 1.5e6, "open_year": 2020}
    out = pipeline(tmp_path, **LIST | {"sites": [*LIST["sites"], site], "data_year": 2020, "report": True})
    assert len(query(out, "FROM quality_checks WHERE name = 'yearly_rate' AND subject = 'a' AND NOT passed")) == 1
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "The national total as the sum of the regions" in page and "USA, 2020, a" in page

    before, record = parquet_bytes(out), (out / "run.json").read_bytes()
    (tmp_path / "fault").mkdir()
    (tmp_path / "fault" / "sitecustomize.py").write_text(FAULT)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "fault"), prepend=os.pathsep)
    done = cli("run", write(tmp_path, **LIST), "--cores", 1, code=1)
    assert "The check sum_of_regions, " in done.stderr and "Nothing was published" in done.stderr
    assert parquet_bytes(out) == before and (out / "run.json").read_bytes() == record
