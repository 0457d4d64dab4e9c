"""Result folders that commits 80c8f16, 643b68b and a85f4c8 wrote, in formats 1 to 3, with their inputs and config."""

import json
import os
import tarfile

import duckdb
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from released.interface import interface
from support.helpers import ROOT, cli, from_scratch, query, run

from lfgpipe.results import catalogue
from lfgpipe.results.reading import Results


@pytest.fixture
def old(tmp_path, request):
    version = getattr(request, "param", 1)
    if version == 1 and int(duckdb.__version__.split(".")[0]) < 2:
        pytest.skip("this database of format 1 is in the storage format of DuckDB 2")
    if os.name == "nt":
        pytest.skip("format 1 is made of symbolic links")
    with tarfile.open(ROOT / "tests" / "released" / f"format_{version}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "out"


@pytest.mark.parametrize("old", [1, 2, 3], indirect=True)
def test_every_table_and_view_reads_as_it_was_written(old):
    results = Results(old)
    written = set(query(old, "SHOW TABLES")["name"])
    for name in catalogue.TABLES.keys() - written:
        assert results.query(f"FROM {name}").empty
    for name in written:
        stored = query(old, f"FROM {name} ORDER BY ALL")
        columns = ", ".join(f'"{column}"' for column in stored)
        pd.testing.assert_frame_equal(results.query(f"SELECT {columns} FROM {name} ORDER BY ALL"), stored)


@pytest.mark.parametrize("old", [1, 2, 3], indirect=True)
def test_every_column_is_still_written_in_its_place(old, tmp_path):
    new = from_scratch(tmp_path / "config.yaml", tmp_path / "new")
    statement = (
        "SELECT table_name, list(column_name || ' ' || data_type ORDER BY column_index) "
        "FROM duckdb_columns() WHERE NOT internal GROUP BY 1"
    )
    before, after = (dict(query(out, statement).to_numpy()) for out in (old, new))
    # `sites` has the input columns in their groups, so a new one comes in between.
    assert set(before.pop("sites")) <= set(after["sites"])
    assert all(list(after[table][: len(columns)]) == list(columns) for table, columns in before.items())


@pytest.mark.parametrize("old", [3], indirect=True)
def test_the_structured_columns_of_an_old_folder_equal_those_of_a_new_run(old, tmp_path):
    new = from_scratch(tmp_path / "config.yaml", tmp_path / "new")
    for statement in (
        "SELECT site_id, model, parameter, name, cell, origin_kind FROM parameters WHERE year IS NULL ORDER BY ALL",
        "SELECT site_id, model, parameter, name, year, origin_kind FROM parameters WHERE year IS NOT NULL ORDER BY ALL",
        "SELECT site_id, COLUMNS('_origin_kind$') FROM listed_sites ORDER BY ALL",
    ):
        assert Results(old).records(statement) == Results(new).records(statement) != []


@pytest.mark.parametrize("old", [1, 3], indirect=True)
def test_the_commands_work_on_an_old_folder(old, tmp_path):
    assert "Alder" in cli("site", "a", "--out", old, "--xlsx").stdout
    cli("export", "site_flows", "--out", old, "--to", tmp_path)
    assert len(pd.read_csv(tmp_path / "site_flows.csv")) == 2 * 2 * 11
    assert "the same national totals" in cli("verify", old).stdout

    new = from_scratch(tmp_path / "config.yaml", tmp_path / "new", **{"defaults.oxidation_fraction": 0.5})
    years = pd.DataFrame(json.loads(cli("diff", old, new, "--json").stdout)["years"])
    assert not years["data_revised"].any()
    assert_allclose(years["old"], query(old, "FROM national_totals WHERE model = 'ghgrp_hh1'")["ch4_emitted_t"])
    assert run(tmp_path / "config.yaml", "--out", old)["summary"]["format_version"] == 4
    assert not [path for path in old.rglob("*") if path.is_symlink()] and not (old / ".runs").exists()


@pytest.mark.slow
@pytest.mark.parametrize("old", [1, 2, 3], indirect=True)
def test_a_rerun_keeps_the_users_files(old, tmp_path):
    for name in ("inputs/mine.csv", "current/notes.txt"):
        (old / name).write_text("mine")
    run(tmp_path / "config.yaml", "--out", old)
    assert (old / "inputs/mine.csv").read_text() == (old / "current/notes.txt").read_text() == "mine"
    assert "is verified" in cli("verify", old).stdout


@pytest.mark.slow
def test_verify_names_a_changed_database_and_totals_that_do_not_follow(old):
    with duckdb.connect(str(old / "lfg.duckdb")) as connection:
        connection.execute("UPDATE site_years SET co2e_t = 0 WHERE year = 2020")
    record = json.loads((old / "run.json").read_text())
    record["config"]["models"][1]["parameters"] = {"k_per_yr": 0.1}
    (old / "run.json").write_text(json.dumps(record))
    errors = cli("verify", old, code=5).stderr
    assert "site_years differs" in errors and "other totals for landgem." in errors


def test_every_released_name_is_still_there(example):
    released = json.loads((ROOT / "tests" / "released" / "interface.json").read_text(encoding="utf-8"))
    today = interface(example)
    assert {kind: sorted(set(names) - set(today[kind])) for kind, names in released.items()} == {
        kind: [] for kind in released
    }
    assert all((example / name).is_file() for name in released["files"])
