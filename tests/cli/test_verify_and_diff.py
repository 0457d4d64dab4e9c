import json
import shutil

import duckdb
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import SITE, cli, pipeline, query


def test_a_moved_folder_opens_and_verifies_from_its_record_alone(example, tmp_path):
    moved = shutil.copytree(example, tmp_path / "moved", ignore=shutil.ignore_patterns(".*", "current"))
    assert len(query(moved, "FROM site_flows")) == 21 * 20 * 101
    assert "is verified" in cli("verify", moved).stdout


def inventory(folder, tonnes, **config):
    sites = [
        {"site_id": name, "open_year": 2000, "annual_waste_t": t, "annual_waste_year": 2020} | SITE
        for name, t in tonnes.items()
    ]
    return pipeline(folder, sites=sites, **{"models": "ipcc_mass_balance"} | config)


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return inventory(tmp_path_factory.mktemp("old"), {"same": 100, "revised": 200, "removed": 400})


@pytest.mark.slow
def test_tampering_is_named_even_where_the_record_was_forged_to_match(old, tmp_path):
    from lfgpipe.core.paths import sha256

    out = shutil.copytree(old, tmp_path / "out", symlinks=True)
    for name in ("national_totals", "regional_totals"):
        path = out / "parquet" / f"{name}.parquet"
        pd.read_parquet(path).assign(ch4_emitted_t=1.0).to_parquet(path)
    record = json.loads((out / "run.json").read_text())
    record["files"]["parquet/regional_totals.parquet"] = sha256(path)
    (out / "run.json").write_text(json.dumps(record))
    with duckdb.connect(str(out / "lfg.duckdb")) as connection:
        connection.execute("UPDATE lfgpipe_internal.packed_site_years SET co2e_t_exception = 0 WHERE year = 2020")
    errors = cli("verify", out, code=5).stderr
    assert "national_totals.parquet: changed since the run" in errors
    assert "regional_totals.parquet: differs from the regenerated" in errors
    assert "lfg.duckdb: site_years differs" in errors and "climate_totals" not in errors


def test_a_changed_input_is_named(old, tmp_path):
    out = shutil.copytree(old, tmp_path / "out", symlinks=True)
    (out / "inputs" / "sites" / "sites.csv").write_text("junk")
    assert "inputs/sites/sites.csv: changed" in cli("verify", out, code=5).stderr


@pytest.mark.slow
def test_a_newer_format_gets_a_clear_message_and_is_not_overwritten(old, tmp_path):
    out = shutil.copytree(old, tmp_path / "out", symlinks=True)
    (out / "run.json").write_text('{"format_version": 99}')
    for command in (["verify", out], ["diff", old, out], ["site", "same", "--out", out], ["run", "--out", out]):
        assert "format version 99" in cli(*command, code=2).stderr


@pytest.mark.parametrize("keep", ["all", "none"])
def test_diff_splits_the_change_by_cause(old, tmp_path, keep):
    models = [{"id": "ipcc_mass_balance", "parameters": {"docf": 0.5}}]
    new = inventory(tmp_path, {"same": 100, "revised": 250, "added": 30}, models=models, keep_site_years=keep)
    outcome = json.loads(cli("diff", old, new, "--json", "--to", tmp_path / "tables").stdout)
    years = pd.DataFrame(outcome["years"]).set_index("year")
    per_docf = 0.14 * 2 / 3 * 0.9
    expected = {
        "sites_added": 30 * 0.5,
        "sites_removed": -400 * 0.77,
        "data_revised": 50 * 0.5,
        "method_changed": 300 * (0.5 - 0.77),
    }
    assert_allclose(years.loc[2020, list(expected)], [value * per_docf for value in expected.values()])
    totals = [query(out, "FROM national_totals")["ch4_emitted_t"] for out in (old, new)]
    assert_allclose(years[list(expected)].sum(axis=1), totals[1] - totals[0], atol=1e-12)
    assert [site["site_id"] for site in outcome["sites"]] == ["removed", "revised", "same", "added"]
    assert len(pd.read_csv(tmp_path / "tables" / "diff_by_year.csv")) == 101


def test_a_run_does_not_differ_from_itself(old):
    assert "No site moved" in cli("diff", old, old).stdout
