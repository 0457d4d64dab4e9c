import json

import pytest
from helpers import checked, cli, query, run

from lfgpipe.models import MODELS
from lfgpipe.store import catalogue
from lfgpipe.store.results import table_files


def test_every_table_is_in_the_database_and_in_parquet(example):
    assert set(query(example, "SHOW TABLES")["name"]) == {*catalogue.TABLES, *catalogue.VIEWS}
    assert all(table_files(example, name) for name in catalogue.TABLES)
    assert query(example, "FROM duckdb_columns() WHERE NOT internal AND comment IS NULL").empty
    record = query(example, "FROM run").iloc[0]
    assert (record["format_version"], record["gwp_basis"], record["gwp"]) == (2, "AR5", 28)
    assert str(example.parent) not in (example / "run.json").read_text()
    assert json.loads((example / "summary.json").read_text())["sites"]["modelled"] == 21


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


def test_check_tells_what_was_read_assumed_and_refused(tmp_path):
    (tmp_path / "a.csv").write_text("ID;Annual waste (t);Colour\na;1,5;red\nb;;blue\n")
    text = cli("check", "--sites", "a.csv", cwd=tmp_path).stdout
    assert all(
        part in text
        for part in ("delimiter ';'", "ID → site_id", "not read: Colour", "assumed_open_year: 1", "row 3", "1 left out")
    )
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("name", ["us", "mexico", "philippines"])
def test_each_bundled_config_runs_under_its_country_s_model(tmp_path, name):
    (tmp_path / "a.csv").write_text("site_id,annual_waste_t,annual_waste_year\na,90000,2016\n")
    lean = [word for key in ("uncertainty", "report", "exports") for word in ("--set", f"{key}=false")]
    summary = run(name, "--sites", "a.csv", *lean, cwd=tmp_path)["summary"]
    assert MODELS[summary["headline"]].countries == (summary["totals"][0]["country"],)
    assert summary["sites"]["opening_year_assumed"] == 1
    assert all(row["cumulative_ch4_avoided_t"] > 0 for row in summary["scenarios"])


def test_models_lists_them_all_with_their_parameters():
    text = cli("models").stdout
    assert all(model.id in text and model.source in text for model in MODELS.values())
    assert "delay_months" in cli("models", "ipcc_bulk").stdout
