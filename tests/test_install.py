"""The main job from an installed package, away from the checkout: `make test-install`."""

import json
import os
import subprocess
import sys

import pytest
from helpers import ROOT

pytestmark = pytest.mark.install


def call(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed(tmp_path, source):
    programs = tmp_path / "venv" / "bin"
    call(sys.executable, "-m", "venv", tmp_path / "venv")
    if source == "wheel":
        call(sys.executable, "-m", "uv", "build", "--quiet", "--out-dir", tmp_path, ROOT)
        call(
            sys.executable,
            "-m",
            "uv",
            "pip",
            "install",
            "--quiet",
            "--python",
            programs / "python",
            *tmp_path.glob("*.whl"),
        )
    else:
        call(programs / "pip", "install", "--quiet", f"git+{ROOT.as_uri()}")
    call(programs / "lfgpipe", "init", "new", cwd=tmp_path)
    data = os.environ.get("LFGPIPE_DATA")
    sites, count = (f"{data}/lmop/2024-09.xlsx", 2641) if data else ("new/sites.csv", 3)
    outcome = json.loads(call(programs / "lfgpipe", "run", "us", "--sites", sites, "--json", cwd=tmp_path))
    assert outcome["summary"]["sites"]["listed"] == count
    assert (tmp_path / "results" / "us" / "report.html").exists()
