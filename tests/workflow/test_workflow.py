"""The workflow as a Snakemake user meets it."""

import json
import os
import re
import shutil

import pytest
from support.helpers import ROOT, cli, pipeline, query, random_sites, run, snakemake, write

CONFIG = {"sites": random_sites(12), "models": "landgem", "shards": 2}
COUNT_SITES = """
rule count_sites:
    input:
        "out/lfg.duckdb",
    output:
        "count.txt",
    run:
        import duckdb
        with duckdb.connect(input[0], read_only=True) as connection:
            print(connection.execute("SELECT count(*) FROM sites").fetchone()[0], file=open(output[0], "w"))
"""


def snapshot(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".snakemake" not in path.parts)
    return {path: (path.stat().st_size, path.stat().st_mtime_ns) for path in files}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    return pipeline(tmp_path_factory.mktemp("first"), **CONFIG).parent


@pytest.fixture
def folder(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "inventory")


@pytest.mark.slow
def test_a_published_file_is_a_target_and_the_results_are_those_of_the_command(first_run, tmp_path):
    config = ["--configfile", first_run / "config.yaml", "--config", "out=plain", "exports=true"]
    snakemake(tmp_path, "plain/exports/crt_5a.csv", "--cores", "2", *config)
    for name in ("parquet/national_totals.parquet", "parquet/site_years/part-0001.parquet"):
        assert (tmp_path / "plain" / name).read_bytes() == (first_run / "out" / name).read_bytes()
    assert "Nothing to be done" in snakemake(tmp_path, "--dry-run", *config)
    assert run(first_run / "config.yaml", "--out", tmp_path / "plain", "--set", "exports=true")["jobs"] == {}
    snakemake(tmp_path, "--report", "page.html", *config)
    assert "summary.xlsx" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_dry_run_changes_nothing_even_where_a_run_would_start_afresh(folder):
    write(folder, **CONFIG, gwp=80)
    (folder / "out" / "summary.json").write_text("damaged")
    (folder / "out" / ".work" / "lock").touch()
    before = snapshot(folder)
    assert "project_shard" in snakemake(folder, "--dry-run", "--configfile", "config.yaml")
    assert "project_shard" in cli("run", folder / "config.yaml", "--", "--dry-run").stderr
    after = snapshot(folder)
    assert after.keys() == before.keys() and [path.name for path in before if before[path] != after[path]] in (
        [],
        ["lock"],
    )


@pytest.mark.slow
def test_an_out_with_dots_touches_nothing_outside_the_result_folder(folder):
    here = folder / "a" / "b"
    own = here / "out" / "summary.json"  # where Snakemake's backup of ../../out/summary.json would go
    own.parent.mkdir(parents=True)
    own.write_text("mine")
    before = snapshot(here)
    write(folder, **CONFIG | {"sites": CONFIG["sites"][:7]})
    config = ["--configfile", folder / "config.yaml", "--config", "out=../../out"]
    snakemake(here, "../../out/summary.json", "--cores", "2", *config)
    assert snapshot(here) == before and len(query(folder / "out", "FROM sites")) == 7


@pytest.mark.slow
def test_a_failed_publication_under_plain_snakemake_removes_nothing(folder):
    (folder / "out" / "summary.xlsx").write_text("mine")
    published = {path: facts for path, facts in snapshot(folder / "out").items() if ".work" not in path.parts}
    write(folder, **CONFIG, exports=True)
    assert "would replace" in snakemake(folder, "--cores", "2", "--configfile", "config.yaml", code=1)
    assert published.items() <= snapshot(folder / "out").items()


def test_reading_the_snakefile_writes_nothing_and_shows_every_rule(tmp_path):
    graph = snakemake(tmp_path, "--rulegraph")
    drawn = (ROOT / "docs" / "images" / "rulegraph.svg").read_text(encoding="utf-8")
    rules = set(re.findall(r'label = "(\w+)"', graph))
    assert {"project_shard", "simulate_shard"} <= rules == set(re.findall(r">(\w+)</text>", drawn))
    assert graph.count(" -> ") == drawn.count('class="edge"')
    assert [path.name for path in tmp_path.iterdir() if path.name != ".snakemake"] == []


def test_the_workflow_is_lint_free(tmp_path):
    assert "good condition" in snakemake(tmp_path, "--lint", snakefile=ROOT / "workflow" / "Snakefile")


def test_the_default_profile_is_the_same_beside_both_snakefiles():
    top, inner = (place / "profiles" / "default" / "config.yaml" for place in (ROOT, ROOT / "workflow"))
    assert top.read_bytes() == inner.read_bytes()


@pytest.mark.slow
def test_a_module_takes_its_config_and_a_rule_after_it_sees_an_edit_with_an_older_time(folder):
    write(folder, **CONFIG | {"sites": CONFIG["sites"][:7]})
    os.utime(folder / "sites.csv", (1e9, 1e9))
    settings = {
        "sites": "sites.csv",
        "out": "out",
        "models": "landgem",
        "uncertainty": False,
        "report": False,
        "exports": False,
    }
    module = f"module lfg:\n    snakefile: {str(ROOT / 'workflow' / 'Snakefile')!r}\n    config: {settings!r}\n"
    (folder / "Snakefile").write_text(f'{module}    prefix: "elsewhere"\n\nuse rule * from lfg as lfg_*\n')
    assert "set `out`" in snakemake(folder, "--dry-run", snakefile="Snakefile", code=1)
    (folder / "Snakefile").write_text(f"{COUNT_SITES}\n{module}\nuse rule * from lfg as lfg_*\n")
    (folder / "count.txt").write_text("12")
    snakemake(folder, "--cores", "2", "--force-use-threads", snakefile="Snakefile")
    assert (folder / "count.txt").read_text().strip() == "7"


def test_the_documented_recipe_for_a_rule_works(folder):
    page = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8").partition("## A rule")[2]
    recipe = re.search(r"```snakemake\n(.*?)```", page, re.DOTALL)[1]
    (folder / "Snakefile").write_text(f"include: {str(ROOT / 'workflow' / 'Snakefile')!r}\n\n{recipe}")
    snakemake(
        folder, "largest_sites", "-c1", "--force-use-threads", "--configfile", "config.yaml", snakefile="Snakefile"
    )
    largest = query(folder / "out", "SELECT arg_max(site_id, ch4_emitted_t) FROM site_comparison").iloc[0, 0]
    assert (folder / "out" / "largest_sites.csv").read_text().splitlines()[1].startswith(f"{largest},")


def test_config_files_are_merged_and_each_is_read_as_the_command_reads_it(tmp_path):
    from snakemake.common.configfile import load_configfile
    from snakemake.utils import update_config

    from lfgpipe.run.workflow.snakemake_config import merged_config

    for name, text in {
        "a/list.csv": "",
        "a/first.yaml": "sites: list.csv\ngwp: AR4\nread: {sites: {keep: {Code: [007, no]}}}",
        "b/gas.csv": "",
        "b/second.yaml": "gas: gas.csv\ngwp: AR6\nread: {sites: {sheet: One}}",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    files, merged = [tmp_path / "a" / "first.yaml", tmp_path / "b" / "second.yaml"], {}
    for file in files:
        update_config(merged, load_configfile(file))
    config = merged_config(merged | {"uncertainty": "false"}, files, {"uncertainty": "false"})
    assert config.files == {"sites": str(tmp_path / "a" / "list.csv"), "gas": str(tmp_path / "b" / "gas.csv")}
    assert (config.name, config.gwp, config.uncertainty.draws) == ("first", "AR6", 0)
    assert (config.read["sites"].sheet, config.read["sites"].keep) == ("One", {"Code": ["007", "no"]})
    assert json.loads(merged_config({}, [], {}).model_dump_json())["name"] == "example"


def test_a_fault_in_the_config_is_one_message(folder):
    (folder / "config.yaml").write_text("sites: sites.csv\nmodles: all\n")
    message = snakemake(folder, "--dry-run", "--configfile", "config.yaml", code=2)
    assert "line 2, key 'modles'" in message and "Traceback" not in message
