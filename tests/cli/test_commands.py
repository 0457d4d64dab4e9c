import json
from math import exp

import pytest
from support.helpers import checked, cli, query, run

from lfgpipe.models import MODELS
from lfgpipe.results import catalogue
from lfgpipe.results.reading import table_files


def test_every_table_is_in_the_database_and_in_parquet(example):
    assert set(query(example, "SHOW TABLES")["name"]) == {*catalogue.TABLES, *catalogue.VIEWS}
    assert all(table_files(example, name) for name in catalogue.TABLES)
    assert query(example, "FROM duckdb_columns() WHERE NOT internal AND comment IS NULL").empty
    record = query(example, "FROM run").iloc[0]
    assert (record["format_version"], record["gwp_basis"], record["gwp"]) == (4, "AR5", 28)
    assert str(example.parent) not in (example / "run.json").read_text()
    assert json.loads((example / "summary.json").read_text())["sites"]["modelled"] == 21


@pytest.mark.slow
def test_the_templates_run_as_they_are_and_agree(tmp_path):
    cli("init", tmp_path / "new")
    assert run(tmp_path / "new" / "config.yaml", cwd=tmp_path)["summary"]["sites"]["modelled"] == 3
    assert query(tmp_path / "results" / "inventory", "FROM problems WHERE severity != 'info'").empty
    roles = ("sites", "waste", "gas")
    as_csv = checked(tmp_path, **{role: tmp_path / "new" / f"{role}.csv" for role in roles})[0]
    as_xlsx = checked(tmp_path, **dict.fromkeys(roles, tmp_path / "new" / "inventory.xlsx"))[0]
    assert all(
        as_csv[role].drop(columns="file", errors="ignore").equals(as_xlsx[role].drop(columns="file", errors="ignore"))
        for role in roles
    )
    assert "would be overwritten" in cli("init", tmp_path / "new", code=2).stderr


def test_check_prints_what_was_read_assumed_and_refused(tmp_path):
    (tmp_path / "a.csv").write_text("ID;Annual waste (t);Colour\na;1,5;red\nb;;blue\n")
    text = cli("check", "--sites", "a.csv", cwd=tmp_path).stdout
    assert all(
        part in text
        for part in ("delimiter ';'", "ID → site_id", "not read: Colour", "assumed_open_year: 1", "row 3", "1 left out")
    )
    assert not (tmp_path / "results").exists()


def tenths(k, age, lag=0.0):
    return k * sum(exp(-k * (age - 1 + lag + j / 10)) for j in range(10)) / 10


MEXICO_REGION_2 = ((0.514, 69, 0.22), (0.136 + 0.015, 214, 0.04))


# The methane from a tonne at each age, at a managed site with 1,100 mm of rain and no meter
@pytest.mark.parametrize(
    ("name", "model", "gas_t"),
    [
        ("us", "ghgrp_hh8", lambda age: (exp(-0.057 * (age - 1)) - exp(-0.057 * age)) / 15),
        (
            "mexico",
            "mexico_v2",
            lambda age: sum(s * l0 * tenths(k, age, 0.5) for s, l0, k in MEXICO_REGION_2) * 0.7168e-3,
        ),
        ("philippines", "philippines", lambda age: 60 * tenths(0.18, age) * 0.7168e-3),
    ],
)
@pytest.mark.slow
def test_each_bundled_config_runs_its_national_model(tmp_path, name, model, gas_t):
    header = "site_id,annual_waste_t,annual_waste_year,site_type,precipitation_mm,has_collection"
    (tmp_path / "a.csv").write_text(f"{header}\na,90000,2022,managed,1100,yes\n")
    lean = [word for key in ("uncertainty", "report", "exports") for word in ("--set", f"{key}=false")]
    summary = run(name, "--sites", "a.csv", *lean, cwd=tmp_path)["summary"]
    totals = {row["model"]: row for row in summary["totals"]}
    assert summary["headline"] == model and not totals[model]["sites_outside_domain"]
    # Open for the 25 years that are assumed.
    assert totals[model]["ch4_generated_t"] == pytest.approx(90_000 * sum(map(gas_t, range(1, 25))))
    ipcc = totals["ipcc_2006"]
    assert ipcc["ch4_recovered_t"] / ipcc["ch4_generated_t"] == pytest.approx(0.75 if name == "us" else 0.2)
    avoided = [row["cumulative_ch4_avoided_t"] > 0 for row in summary["scenarios"]]
    assert avoided == ([] if name == "philippines" else [True])


def test_models_lists_every_model_and_its_parameters():
    text = cli("models").stdout
    assert all(model.id in text and model.source in text for model in MODELS.values())
    assert "delay_months" in cli("models", "ipcc_bulk").stdout
