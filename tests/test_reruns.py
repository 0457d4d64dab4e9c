"""A rerun does just the needed work, and always ends as a run from scratch would."""

import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from helpers import ROOT, cli, from_scratch, parquet_bytes, pipeline, query, random_sites, run, write
from numpy.testing import assert_allclose

SITES = random_sites(24)
CONFIG = {"sites": SITES, "models": ["ipcc_2006", "landgem"], "shards": 3, "report_year": 2022, "data_year": 2022}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    return pipeline(tmp_path_factory.mktemp("first"), **CONFIG).parent


@pytest.fixture
def folder(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "inventory", symlinks=True)


def rerun(folder, **options):
    """The jobs that ran. The results must equal, byte for byte, those of a fresh folder on one core."""
    jobs = run(folder / "config.yaml", **options)["jobs"]
    if options:
        run(folder / "config.yaml", "--out", folder.parent / "fresh", "--cores", 1, **options)
    else:
        from_scratch(folder / "config.yaml", folder.parent / "fresh")
    assert parquet_bytes(folder / "out") == parquet_bytes(folder.parent / "fresh")
    return jobs


def test_touching_a_file_reruns_nothing(folder):
    for name in ("sites.csv", "config.yaml"):
        (folder / name).touch()
    assert rerun(folder) == {}


def test_an_edit_with_an_older_time_reruns_one_shard(folder):
    write(folder, **CONFIG | {"sites": SITES.assign(waste_in_place_t=SITES["waste_in_place_t"] + (SITES.index == 5))})
    os.utime(folder / "sites.csv", (1e9, 1e9))
    assert rerun(folder)["project"] == 1


def test_a_site_added_at_the_top_with_a_new_column_reruns_one_shard(folder):
    write(folder, **CONFIG | {"sites": pd.concat([SITES[:1].assign(site_id="new", depth_m=3), SITES])})
    assert rerun(folder)["project"] == 1


def test_reordering_the_rows_reruns_no_shard(folder, first_run):
    write(folder, **CONFIG | {"sites": SITES[::-1]})
    assert "project" not in rerun(folder)
    name = "parquet/national_totals.parquet"
    assert parquet_bytes(folder / "out")[name] == parquet_bytes(first_run / "out")[name]


def test_a_new_gwp_reruns_no_decay(folder):
    write(folder, **CONFIG, gwp=80)
    assert not {"ingest", "project"} & rerun(folder).keys()
    for table in ("site_years", "national_totals"):
        rows = query(folder / "out", f"FROM {table}")
        assert_allclose(rows["co2e_t"], rows["ch4_emitted_t"] * 80)


def test_a_parameter_table_reruns_every_shard_but_no_ingest(folder):
    (folder / "k.csv").write_text("waste_type,climate_zone,value\nfood,temperate_wet,0.3\n")
    write(folder, **CONFIG, tables={"decay_rates": "k.csv"})
    jobs = rerun(folder)
    assert jobs["project"] == 3 and "ingest" not in jobs


def test_removed_sites_models_and_shards_vanish(folder, first_run):
    write(folder, **CONFIG | {"sites": SITES[1:], "models": "landgem", "shards": 2})
    rerun(folder)
    assert query(folder / "out", "FROM site_years WHERE site_id = 's0' OR model != 'landgem'").empty
    assert len(list((folder / "out" / ".work" / "project").iterdir())) == 2


def test_totals_do_not_depend_on_the_shard_count(folder, first_run):
    write(folder, **CONFIG | {"shards": 1})
    run(folder / "config.yaml")
    for table in ("national_totals", "regional_totals", "model_comparison"):
        pd.testing.assert_frame_equal(*(query(f / "out", f"FROM {table}") for f in (folder, first_run)), rtol=1e-12)


def test_a_change_of_code_or_of_a_bundled_table_is_seen(folder, tmp_path):
    checkout = tmp_path / "checkout"
    for name in ("lfgpipe", "data", "workflow", "config"):
        shutil.copytree(ROOT / name, checkout / name)
    shutil.copy(ROOT / "Snakefile", checkout)

    def edit(name, old, new):
        text = (checkout / name).read_text()
        assert old in text
        (checkout / name).write_text(text.replace(old, new))

    edit("lfgpipe/report/crt.py", "Anaerobic", "Airless")
    assert "project" not in run(folder / "config.yaml", cwd=checkout)["jobs"]
    edit("data/parameters/model_defaults.csv", "landgem,l0_m3_per_t,,100", "landgem,l0_m3_per_t,,90")
    assert run(folder / "config.yaml", cwd=checkout)["jobs"]["project"] == 3
    edit("lfgpipe/base/units.py", "16 / 12", "16 / 11")
    assert rerun(folder, cwd=checkout)["project"] == 3


def test_a_damaged_result_is_made_again(folder):
    (folder / "out" / "parquet" / "national_totals.parquet").write_bytes(b"damaged")
    assert rerun(folder)["aggregate"] == 1


def test_a_folder_copied_without_its_links_can_be_rerun(first_run, tmp_path):
    folder = shutil.copytree(first_run, tmp_path / "copy")
    write(folder, **CONFIG, gwp=80)
    assert rerun(folder)["publish"] == 1


def snakemake(*arguments, **options):
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", *arguments],
        capture_output=True,
        text=True,
        **options,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_plain_snakemake_does_the_same_work(folder, tmp_path):
    snakemake("--cores", "all", "--configfile", folder / "config.yaml", "--config", "out=plain", cwd=tmp_path)
    assert parquet_bytes(tmp_path / "plain") == parquet_bytes(folder / "out")
    assert run(folder / "config.yaml", "--out", tmp_path / "plain")["jobs"] == {}


def test_the_workflow_is_lint_free(tmp_path):
    assert "good condition" in snakemake("--lint", cwd=tmp_path)


def test_a_dry_run_changes_nothing(folder, first_run):
    write(folder, **CONFIG, gwp=80)
    assert "weigh" in cli("run", folder / "config.yaml", "--", "--dry-run").stderr
    assert parquet_bytes(folder / "out") == parquet_bytes(first_run / "out")
