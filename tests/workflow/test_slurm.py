"""The Slurm profile on a real Slurm: `make test-slurm`."""

import subprocess
import sys
import time

import pytest
from support.helpers import cli, parquet_bytes, pipeline, random_sites, run, write

pytestmark = pytest.mark.slurm
SLURM = ["--", "--profile", "slurm"]


def queue(*options):
    return subprocess.run(
        ["squeue", "--noheader", *options], capture_output=True, text=True, check=True
    ).stdout.splitlines()


def test_slurm_gives_the_local_results_and_a_killed_job_is_reported_and_rerun(tmp_path):
    local = pipeline(tmp_path, sites=random_sites(200), shards=2, uncertainty={"draws": 100})
    arguments = [tmp_path / "config.yaml", "--out", tmp_path / "cluster", *SLURM]

    first = subprocess.Popen([sys.executable, "-m", "lfgpipe", "run", *arguments], stderr=subprocess.PIPE, text=True)
    while not (jobs := [line for line in queue("--format=%i %k") if "project" in line]):
        assert first.poll() is None, first.stderr.read()
        time.sleep(0.2)
    subprocess.run(["scancel", jobs[0].split()[0]], check=True)
    assert "The step 'project_shard' failed" in first.communicate(timeout=300)[1] and first.returncode == 1

    assert "prepare_sites" not in run(*arguments)["jobs"]
    assert parquet_bytes(tmp_path / "cluster") == parquet_bytes(local)
    assert len(queue("--states=COMPLETED")) >= 8


def test_a_job_that_fails_on_bad_input_is_reported(tmp_path):
    config = write(tmp_path, sites="site_id,annual_waste_t\na,lots\n")
    assert "'lots' is not a number" in cli("run", config, *SLURM, code=2).stderr
    assert queue("--states=FAILED")
