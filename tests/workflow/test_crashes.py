"""Unattended runs: overlaps, signals, a full disk and readers."""

import contextlib
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import psutil
import pytest
from support.helpers import cli, parquet_bytes, pipeline, query, random_sites, run, write

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these tests find processes through /proc")
OLD = {"sites": random_sites(10), "models": "landgem", "shards": 2}
NEW = OLD | {"sites": random_sites(300, 1)}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return [pipeline(tmp_path_factory.mktemp("run"), **config) for config in (OLD, NEW)]


@pytest.fixture
def config(runs, tmp_path):
    """A folder with the old results and the new inputs."""
    return write(shutil.copytree(runs[0].parent, tmp_path / "inventory"), **NEW)


def caught_in(config, rule, *arguments):
    """Start a run and freeze the worker that has that rule's log open. Returns the launcher and its descendants too."""
    launcher = psutil.Popen(
        [sys.executable, "-m", "lfgpipe", "run", config, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    family, looked = [], 0
    while launcher.poll() is None:
        if time.monotonic() > looked + 0.05:
            family, looked = launcher.children(recursive=True), time.monotonic()
        for process in family:
            with contextlib.suppress(psutil.Error, OSError):
                if Path(f"/proc/{process.pid}/fd/2").readlink().name.startswith(rule):
                    process.suspend()
                    return launcher, launcher.children(recursive=True), process
        time.sleep(0.001)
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


EARLIER_RULES = [
    pytest.param(rule, marks=pytest.mark.slow) for rule in ("prepare_sites", "project_shard", "build_database")
]


@pytest.mark.parametrize("rule", [*EARLIER_RULES, "publish_results"])
def test_a_run_recovers_from_kill_9_of_the_launcher(config, runs, rule):
    launcher, family, _ = caught_in(config, rule)
    launcher.kill()
    launcher.communicate()
    wait_until_gone(family)
    assert_old_then_new(config, runs)


@pytest.mark.slow
def test_a_worker_ends_itself_when_launcher_and_snakemake_are_both_killed(config, runs):
    launcher, family, worker = caught_in(config, "prepare_sites")
    snakemake = worker.parent()
    for process in (snakemake, launcher):
        process.suspend()
    for process in (snakemake, launcher):
        process.kill()
    worker.resume()
    launcher.communicate()
    wait_until_gone(family)
    assert_old_then_new(config, runs)


@pytest.mark.slow
def test_a_killed_step_is_reported(config, runs):
    launcher, _, step = caught_in(config, "project_shard")
    step.kill()
    assert "'project_shard' failed" in launcher.communicate()[1] and launcher.returncode == 1
    assert_old_then_new(config, runs)


@pytest.mark.slow
def test_an_overlapping_run_is_turned_away_and_ctrl_c_ends_the_first(config, runs):
    launcher, family, _ = caught_in(config, "prepare_sites")
    try:
        assert "Another run" in cli("run", config, code=3).stderr
    finally:
        launcher.send_signal(signal.SIGINT)
    assert "Traceback" not in launcher.communicate()[1] and launcher.returncode == 130
    wait_until_gone(family)
    assert_old_then_new(config, runs)


@pytest.mark.slow
def test_a_failed_write_keeps_the_earlier_results(config, runs):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    assert "earlier results are unchanged" in cli("run", config, code=1, preexec_fn=limit).stderr
    assert_old_then_new(config, runs)


@pytest.mark.slow
def test_an_open_shell_keeps_its_run_and_does_not_stop_the_next(config):
    out = config.parent / "out"
    with duckdb.connect(str(out / "lfg.duckdb")) as shell:
        shell.execute("DELETE FROM national_totals")
        run(config)
        assert shell.execute("SELECT count(DISTINCT site_id) FROM site_years").fetchone() == (10,)
        shell.execute("DELETE FROM sites")
    assert len(query(out, "FROM sites")) == 300 and len(query(out, "FROM national_totals")) == 101


@pytest.mark.slow
def test_without_a_terminal_there_is_no_progress_and_quiet_is_silent(config):
    done = cli("run", config)
    assert done.stderr == "" and "\x1b" not in done.stdout and "300 modelled" in done.stdout
    assert cli("run", config, "--quiet").stdout == ""
