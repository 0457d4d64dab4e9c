"""The main job from an installed package, away from the checkout: `make test-install`."""

import json
import os
import subprocess
import sys
import zipfile
from email import message_from_bytes

import pytest
from support.helpers import ROOT

from lfgpipe import __version__
from lfgpipe.core.parameter_tables import read_rows
from lfgpipe.results import catalogue

pytestmark = pytest.mark.install


def call(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_package_runs_outside_the_checkout(tmp_path, source):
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


def test_the_wheel_carries_the_licences_of_its_data(tmp_path):
    call(sys.executable, "-m", "uv", "build", "--quiet", "--out-dir", tmp_path, ROOT)
    sources = read_rows(ROOT / "data" / "sources.csv")
    texts = {"LICENSE", "NOTICE"} | {f"data/{name}" for row in sources if (name := row["package_licence_file"])}
    folder = f"lfgpipe-{__version__}.dist-info"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        metadata = message_from_bytes(wheel.read(f"{folder}/METADATA"))
        assert set(metadata.get_all("License-File")) == texts
        assert all(wheel.read(f"{folder}/licenses/{name}") == (ROOT / name).read_bytes() for name in texts)
    assert set(metadata["License-Expression"].split(" AND ")) == {
        name for row in sources for name in row["spdx"].split()
    }


# Prints the comment, the columns and a digest of the rows of every table and view.
DESCRIBE_DATABASE = """
import hashlib, json, sys
import duckdb

connection = duckdb.connect(sys.argv[1], read_only=True)
connection.execute("SET enable_progress_bar = false")
listing = "SELECT table_name, comment FROM duckdb_tables() WHERE schema_name = 'main' UNION ALL "
listing += "SELECT view_name, comment FROM duckdb_views() WHERE NOT internal"
columns = "SELECT column_name, data_type, comment FROM duckdb_columns() WHERE table_name = ? ORDER BY column_index"
found = {}
for name, comment in connection.execute(listing).fetchall():
    digest = hashlib.sha256()
    connection.execute(f"FROM {name} ORDER BY ALL")
    while rows := connection.fetchmany(10_000):
        digest.update(repr(rows).encode())
    found[name] = [comment, connection.execute(columns, [name]).fetchall(), digest.hexdigest()]
print(json.dumps(found))
"""


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="DuckDB 1.0.0 has no wheel for this Python")
def test_duckdb_1_0_reads_every_table_and_view(tmp_path, example):
    old_python = tmp_path / "venv" / "bin" / "python"
    call(sys.executable, "-m", "uv", "venv", "--quiet", "--python", sys.executable, tmp_path / "venv")
    call(sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", old_python, "duckdb==1.0.0")
    old, current = (
        json.loads(call(python, "-c", DESCRIBE_DATABASE, example / "lfg.duckdb"))
        for python in (old_python, sys.executable)
    )
    assert {name: comment for name, (comment, _, _) in old.items()} == catalogue.TABLES | catalogue.VIEWS
    assert old == current
