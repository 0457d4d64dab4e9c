import compileall
import os
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings
from support.helpers import run
from support.server import server  # noqa: F401

from lfgpipe.core.arrays.pandas_2 import as_pandas_3_from_now_on
from lfgpipe.core.paths import PACKAGE

as_pandas_3_from_now_on()
settings.register_profile(
    "quick", max_examples=10, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def pytest_configure(config):
    """The tests start hundreds of processes. Where Python writes no bytecode, each would compile the package anew."""
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(PACKAGE, quiet=2)


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LFGPIPE_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def data():
    if "LFGPIPE_DATA" not in os.environ:
        pytest.skip("LFGPIPE_DATA does not name the folder of real national inventories")
    return Path(os.environ["LFGPIPE_DATA"])


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """The bundled example's results, in a folder whose name a shell or a glob would mangle."""
    star = "" if os.name == "nt" else "*"  # Windows allows none in a name
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base  # one run serves all of pytest's processes
    out = shared / f"it's [a] {{run}}{star} $x k=v"
    with FileLock(shared / "example.lock"):
        if not out.exists():
            run("--out", out)
    return out
