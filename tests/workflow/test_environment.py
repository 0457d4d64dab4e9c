"""What a run takes from the user's account and machine, and what it leaves there."""

import os
import re
import sys

import pytest
from support.helpers import ROOT, cli, query, random_sites, run, write

CONFIG = {"sites": random_sites(3), "models": "landgem"}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux takes the cache folder from HOME")
def test_a_run_ignores_an_inherited_profile_and_leaves_nothing_in_the_users_folders(tmp_path):
    for name in ("home", "tmp", "profile"):
        (tmp_path / name).mkdir()
    (tmp_path / "profile" / "config.yaml").write_text("dry-run: true\n")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "LFGPIPE_", "MPL"))}
    places = {"HOME": "home", "TMPDIR": "tmp", "SNAKEMAKE_PROFILE": "profile"}
    run(write(tmp_path, **CONFIG, report=True), env=inherited | {k: str(tmp_path / v) for k, v in places.items()})
    assert len(query(tmp_path / "out", "FROM sites")) == 3
    assert [*(tmp_path / "home").iterdir(), *(tmp_path / "tmp").iterdir()] == []


@pytest.mark.slow
def test_a_repeatable_failure_does_not_advise_a_rerun(tmp_path):
    errors = cli("run", write(tmp_path, **CONFIG), "--", "--no-such-option", code=1).stderr
    assert "Remove the cause" in errors and "same command" not in errors


def declared_mb():
    """Each rule → its `mem_mb`. Those that grow with the list start at 600."""
    rules = "".join(path.read_text() for path in (ROOT / "workflow" / "rules").iterdir())
    found = re.findall(r"^(?:rule|checkpoint) (\w+):.*?mem_mb=(\d*)", rules, re.DOTALL | re.MULTILINE)
    return {name: int(mb or 600) for name, mb in found}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a job's memory")
def test_every_rule_stays_within_its_declared_memory_with_the_most_draws_and_years(tmp_path):
    most = {"uncertainty": {"draws": 10_000}, "years": [1800, 2200], "report": True, "exports": True}
    run(write(tmp_path, **CONFIG | {"sites": random_sites(40), "models": "ipcc_2019"} | most), "--cores", 1)
    logs = [path for path in (tmp_path / "out" / ".work" / "logs").glob("*.log") if path.stem != "snakemake"]
    used_mb = {log.stem.partition("-")[0]: int(re.search(r"at most (\d+) MB", log.read_text())[1]) for log in logs}
    assert len(used_mb) == 12
    assert {rule: mb for rule, mb in used_mb.items() if mb > declared_mb()[rule]} == {}
