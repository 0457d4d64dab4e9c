"""Unattended runs: overlaps, signals, a full disk and readers."""

import json
import resource
import shutil
import signal
import subprocess
import sys
import time

import duckdb
import psutil
import pytest
from helpers import cli, parquet_bytes, pipeline, query, random_sites, run, write

OLD = {"sites": random_sites(10), "models": "landgem", "shards": 2}
NEW = OLD | {"sites": random_sites(300, 1)}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return [pipeline(tmp_path_factory.mktemp("run"), **config) for config in (OLD, NEW)]


@pytest.fixture
def config(runs, tmp_path):
    """A folder with the old results and the new inputs."""
    return write(shutil.copytree(runs[0].parent, tmp_path / "inventory", symlinks=True), **NEW)


def caught_in(config, rule, *arguments):
    """Start a run and freeze the step of that rule. Returns the launcher and all its descendants."""
    launcher = psutil.Popen(
        [sys.executable, "-m", "lfgpipe", "run", config, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    while launcher.poll() is None:
        family = launcher.children(recursive=True)
        for process in family:
            try:
                if process.cmdline()[2:4] == ["lfgpipe.steps", rule]:
                    process.suspend()
                    return launcher, family, process
            except psutil.Error:
                pass
        time.sleep(0.002)
    pytest.fail(f"the run ended without {rule}: {launcher.stderr.read()}")


def wait_until_gone(processes):
    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 30
    while any(map(alive, processes)):
        assert time.monotonic() < deadline, "a process outlived its run"
        time.sleep(0.05)


def assert_old_then_new(config, runs):
    out = config.parent / "out"
    assert parquet_bytes(out) == parquet_bytes(runs[0]) and len(query(out, "FROM sites")) == 10
    run(config)
    assert parquet_bytes(out) == parquet_bytes(runs[1])
    assert not list(out.rglob(".partial-*"))


@pytest.mark.parametrize("rule", ["ingest", "split", "project", "aggregate", "store"])
def test_kill_9_of_the_launcher(config, runs, rule):
    launcher, family, _ = caught_in(config, rule)
    launcher.kill()
    launcher.communicate()
    wait_until_gone(family)
    assert_old_then_new(config, runs)


def test_a_step_ends_itself_when_launcher_and_snakemake_are_both_killed(config, runs):
    # With an argument for Snakemake the steps start cold, so the frozen process is the one at work.
    launcher, family, step = caught_in(config, "ingest", "--", "--keep-going")
    snakemake = step.parent()
    for process in (snakemake, launcher):
        process.suspend()
    for process in (snakemake, launcher):
        process.kill()
    launcher.communicate()
    step.resume()
    wait_until_gone(family)
    assert len(list((config.parent / "out" / ".work" / "ingest").glob("[!.]*"))) == 1
    assert_old_then_new(config, runs)


def test_the_warm_server_ends_when_launcher_and_snakemake_are_both_killed(config):
    launcher, family, step = caught_in(config, "assign")
    for process in (launcher, step.parent()):
        process.suspend()
    for process in (step.parent(), launcher, step):
        process.kill()
    launcher.communicate()
    wait_until_gone(family)
    assert run(config)["summary"]["sites"]["modelled"] == 300


def test_a_killed_step_is_reported(config, runs):
    launcher, _, step = caught_in(config, "project")
    step.kill()
    assert "'project' failed" in launcher.communicate()[1] and launcher.returncode == 1
    assert_old_then_new(config, runs)


def test_an_overlapping_run_is_turned_away_and_ctrl_c_ends_the_first(config, runs):
    launcher, family, _ = caught_in(config, "assign")
    try:
        assert "Another run" in cli("run", config, code=3).stderr
    finally:
        launcher.send_signal(signal.SIGINT)
    assert "Traceback" not in launcher.communicate()[1] and launcher.returncode == 130
    wait_until_gone(family)
    assert_old_then_new(config, runs)


def test_a_write_that_fails_for_lack_of_space(config, runs):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    assert "earlier results are unchanged" in cli("run", config, code=1, preexec_fn=limit).stderr
    assert_old_then_new(config, runs)


@pytest.mark.parametrize("links_made", [0, 1])
def test_a_crash_while_publishing_leaves_one_whole_run(runs, config, monkeypatch, links_made):
    from lfgpipe.store import folder

    out = config.parent / "out"
    new = shutil.copytree(runs[1] / "current", out / ".runs" / "new")
    link, calls = folder._link, []

    def failing_link(*arguments):
        if len(calls) == links_made:
            raise OSError
        calls.append(link(*arguments))

    monkeypatch.setattr(folder, "_link", failing_link)
    with pytest.raises(OSError):
        folder.switch_to(out, new)
    assert parquet_bytes(out) == parquet_bytes(runs[links_made])
    assert len(query(out, "FROM sites")) == json.loads((out / "summary.json").read_text())["sites"]["listed"]
    run(config)
    assert parquet_bytes(out) == parquet_bytes(runs[1])


def test_an_open_shell_keeps_its_run_and_does_not_stop_the_next(config):
    out = config.parent / "out"
    with duckdb.connect(str(out / "lfg.duckdb")) as shell:
        shell.execute("DELETE FROM national_totals")
        run(config)
        assert shell.execute("SELECT count(DISTINCT site_id) FROM site_years").fetchone() == (10,)
        shell.execute("DELETE FROM sites")
    assert len(query(out, "FROM sites")) == 300 and len(query(out, "FROM national_totals")) == 101


def test_without_a_terminal_there_is_no_progress_and_quiet_is_silent(config):
    done = cli("run", config)
    assert done.stderr == "" and "\x1b" not in done.stdout and "300 modelled" in done.stdout
    assert cli("run", config, "--quiet").stdout == ""
