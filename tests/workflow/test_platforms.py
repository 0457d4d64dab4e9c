"""Windows, drives without links or locks, and accounts without a home.

`make test-windows` and `make test-exfat` run the tests that need Wine or an exFAT drive.
"""

import contextlib
import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from support.helpers import ROOT, from_scratch, parquet_bytes, query, run, write

from lfgpipe.core import files
from lfgpipe.results.folder import publishing

ONE_SITE = {
    "sites": "site_id,site_type,open_year,annual_waste_t,annual_waste_year\nling,managed,1990,100000,2020\n",
    "country": "USA",
    "models": ["ghgrp_hh1"],
    "defaults": {"temperature_c": 12, "precipitation_mm": 900},
}
EMITTED_IN_2020_T = 4081.09

# Each of these is a sitecustomize module, so it reaches every process of a run.
REFUSING = """
import errno, os

def refusing(number):
    def refuse(*arguments, **options):
        raise OSError(number, os.strerror(number))
    return refuse
"""
NO_LINKS = REFUSING + "os.symlink = os.link = refusing(errno.EPERM)"
NO_FLOCK = REFUSING + "import fcntl; fcntl.flock = refusing(errno.{})"
NO_POSIX = """
import _socket

vars(_socket).pop("socketpair", None)  # Python then makes a pair over loopback, as it does on Windows.

import os, socket, sys
import psutil  # Its Linux part needs `resource`, and its Windows part does not.

sys.modules["fcntl"] = sys.modules["resource"] = None
for module, name in ((os, "fork"), (os, "forkpty"), (socket, "AF_UNIX")):
    vars(module).pop(name, None)
"""
HOLD_LOCK = """
import pathlib, sys
from lfgpipe.run.launch.lock import lock

with lock(pathlib.Path(sys.argv[1])):
    print("holding", flush=True)
    sys.stdin.read()
"""
KILL_A_RUN = """
import subprocess, sys, time
import psutil

launcher = psutil.Popen([sys.executable, "-m", "lfgpipe", "run", *sys.argv[1:]], stdout=subprocess.PIPE)
while len(family := launcher.children(recursive=True)) < 2:  # Snakemake and a worker
    assert launcher.poll() is None
    time.sleep(0.1)
launcher.kill()
print(len(psutil.wait_procs(family, timeout=60)[1]), "left")
"""
HOLD_FILE = "import sys; file = open(sys.argv[1], 'rb'); print('holding', flush=True); sys.stdin.read()"


def environment_with(sitecustomize, folder):
    (folder / "sitecustomize.py").write_text(sitecustomize, encoding="utf-8")
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}


@contextlib.contextmanager
def holding(*command, **options):
    """A process that holds a lock or a file until the block ends."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes, **options) as holder:
        assert holder.stdout.readline() == "holding\n", holder.stderr.read()
        yield holder


def assert_one_site_is_published(out):
    for folder in (out, out / "current"):
        emitted = query(folder, "SELECT ch4_emitted_t FROM national_totals WHERE year = 2020").squeeze()
        assert emitted == pytest.approx(EMITTED_IN_2020_T, abs=0.005)
    assert not [path for path in out.rglob("*") if path.is_symlink()]


@pytest.mark.slow
def test_a_run_works_on_a_drive_without_links(tmp_path):
    config, environment = write(tmp_path, **ONE_SITE), environment_with(NO_LINKS, tmp_path)
    run(config, "--cores", 1, env=environment)
    assert_one_site_is_published(tmp_path / "out")
    assert (tmp_path / "out" / "lfg.duckdb").stat().st_nlink == 1
    assert run(config, env=environment)["jobs"] == {}


@pytest.mark.skipif(os.name == "nt", reason="Windows does not take the cache folder from HOME")
@pytest.mark.slow
def test_a_run_works_with_a_read_only_home_folder(tmp_path):
    # A plain file stands in for it, because root ignores permissions.
    (tmp_path / "home").touch()
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "LFGPIPE_"))}
    run(write(tmp_path, **ONE_SITE), "--cores", 1, env=environment | {"HOME": str(tmp_path / "home")})
    assert_one_site_is_published(tmp_path / "out")


@pytest.mark.skipif(os.name == "nt", reason="Windows lacks these in every test")
@pytest.mark.slow
def test_without_fcntl_resource_fork_or_unix_sockets_a_killed_run_leaves_no_lock(tmp_path):
    config, environment = write(tmp_path, **ONE_SITE), environment_with(NO_POSIX, tmp_path)
    with holding(sys.executable, "-c", HOLD_LOCK, tmp_path / "out", env=environment) as holder:
        assert "Another run" in run(config, env=environment, code=3)["errors"][0]
        holder.kill()
    run(config, "--cores", 1, env=environment)
    assert_one_site_is_published(tmp_path / "out")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no flock")
@pytest.mark.parametrize("refusal", ["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
@pytest.mark.slow
def test_a_drive_that_refuses_flock_admits_one_run_and_recovers_from_a_kill(tmp_path, refusal):
    environment = environment_with(NO_FLOCK.format(refusal), tmp_path)
    command = [sys.executable, "-c", HOLD_LOCK, tmp_path / "out"]
    with holding(*command, env=environment) as first:
        second = subprocess.run(command, env=environment, input="", capture_output=True, text=True)
        assert "Another run" in second.stderr and "If no run is active, delete" in second.stderr
        first.kill()
    assert subprocess.run(command, env=environment, input="", capture_output=True, text=True).stdout == "holding\n"


def test_results_count_as_intact_when_file_times_are_rounded_to_two_seconds(example, tmp_path):
    out = shutil.copytree(example, tmp_path / "out", ignore=shutil.ignore_patterns("*-????????????????"))
    for path in out.rglob("*"):
        even_second = path.stat().st_mtime // 2 * 2
        os.utime(path, (even_second, even_second))
    assert publishing.state(out).record is not None


def test_a_file_that_a_scanner_holds_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError, PermissionError]

    def held_at_first(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", held_at_first)
    monkeypatch.setattr(files, "_RENAME_PAUSES_S", (0, 0))
    with files.replacing(tmp_path / "result") as partial:
        partial.write_bytes(b"new")
    assert (tmp_path / "result").read_bytes() == b"new"


def test_the_api_is_right_under_the_default_options_of_pandas_and_leaves_them_alone():
    script = """
import pandas as pd
import lfgpipe

before = pd.Series(["text"]).dtype
site = {"site_type": "managed", "open_year": 1990, "annual_waste_t": 100000, "annual_waste_year": 2020}
years = lfgpipe.project_site(model="ghgrp_hh1", country="USA", temperature_c=12, precipitation_mm=900, **site)
assert pd.Series(["text"]).dtype == before
print(years.set_index("year").at[2020, "ch4_emitted_t"])
"""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PANDAS_")}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment)
    assert float(printed) == pytest.approx(EMITTED_IN_2020_T, abs=0.005)


@dataclass
class Platform:
    """A Python, and a folder with the bundled example's config and inputs."""

    python: list[str]
    folder: Path
    environment: dict[str, str]

    @property
    def out(self):
        return self.folder / "résultats 1"

    @property
    def job(self):
        return ["config/config.yaml", "--out", self.out.name]

    def call(self, *arguments, code=0):
        command = [*self.python, *arguments]
        options = {"capture_output": True, "text": True, "errors": "replace", "timeout": 600}
        done = subprocess.run(command, cwd=self.folder, env=self.environment, input="", **options)
        assert done.returncode == code, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    def run(self, code=0):
        return json.loads(self.call("-m", "lfgpipe", "run", *self.job, "--json", code=code).stdout)

    def edit_a_site(self):
        """Raise the first site's tonnage. The file keeps its size and its time."""
        sites = self.folder / "data" / "example" / "sites.csv"
        before, text = sites.stat(), sites.read_bytes()
        tonnes = int(text.splitlines()[1].split(b",")[6])
        sites.write_bytes(text.replace(b",%d," % tonnes, b",%d," % (tonnes + 100_000), 1))
        os.utime(sites, ns=(before.st_atime_ns, before.st_mtime_ns))

    def assert_same_totals_as(self, reference):
        for table in ("national_totals", "national_uncertainty"):
            actual, expected = (pd.read_parquet(out / "parquet" / f"{table}.parquet") for out in (self.out, reference))
            assert len(actual)
            pd.testing.assert_frame_equal(actual, expected, rtol=1e-9, atol=1e-9)


def with_example(python, parent, environment):
    folder = parent / "Mülldeponien in Łódź"
    for part in ("config", "data/example"):
        shutil.copytree(ROOT / part, folder / part, copy_function=shutil.copyfile)
    return Platform(python, folder, environment)


def from_environment(variable, target):
    return os.environ.get(variable) or pytest.fail(f"{variable} is not set. Use `make {target}`.")


@pytest.fixture(scope="module")
def windows(tmp_path_factory):
    """The example's results on Windows itself, or from the installed package under Wine."""
    python = [sys.executable]
    if os.name != "nt":
        python = ["wine", from_environment("LFGPIPE_WINDOWS_PYTHON", "test-windows")]
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "PYTHONUTF8")}
    platform = with_example(python, tmp_path_factory.mktemp("windows"), environment)
    platform.run()
    return platform


@pytest.fixture(scope="module")
def exfat():
    """The example's inputs and results on an exFAT drive."""
    drive = Path(from_environment("LFGPIPE_EXFAT", "test-exfat"))
    platform = with_example([sys.executable], drive, dict(os.environ))
    with pytest.raises(OSError):
        (drive / "link").hardlink_to(platform.folder / "config" / "config.yaml")
    platform.run()
    return platform


@pytest.fixture(params=[pytest.param(name, marks=getattr(pytest.mark, name)) for name in ("windows", "exfat")])
def platform(request):
    return request.getfixturevalue(request.param)


def test_the_main_job_gives_the_same_totals_as_here(platform, example):
    platform.assert_same_totals_as(example)
    for name in ("report.html", "summary.xlsx", "exports/crt_5a.csv", "current/lfg.duckdb"):
        assert (platform.out / name).stat().st_size
    assert list((platform.out / "figures").glob("*.png"))


def test_a_rerun_finds_nothing_to_do(platform):
    assert platform.run()["jobs"] == {}


def test_verify_accepts_the_results_on_each_platform(platform):
    assert "is verified" in platform.call("-m", "lfgpipe", "verify", platform.out.name).stdout


@pytest.mark.windows
def test_a_result_that_is_open_elsewhere_stops_the_run_and_stays(windows):
    before = parquet_bytes(windows.out)
    windows.edit_a_site()
    workbook = f"{windows.out.name}/summary.xlsx"
    with holding(*windows.python, "-c", HOLD_FILE, workbook, cwd=windows.folder, env=windows.environment):
        (message,) = windows.run(code=1)["errors"]
    assert "summary.xlsx is open in another program" in message
    assert parquet_bytes(windows.out) == before


@pytest.mark.windows
def test_the_launcher_runs_a_workbook_from_a_folder_with_an_odd_name(windows):
    windows.call("-m", "lfgpipe", "init", "book", "--country", "KEN", "--excel")
    folder = (windows.folder / "book").rename(windows.folder / "Waste & gas (100%) it's !x! ^é")
    command = [*windows.python[:-1], "cmd", "/c", "run.bat"]
    options = {"cwd": folder, "input": "\n", "capture_output": True, "text": True, "errors": "replace", "timeout": 900}
    environment = windows.environment | {"BROWSER": "cmd /c echo opened %s"}
    assert "opened" in subprocess.run(command, env=environment, check=True, **options).stdout
    assert (folder / "results" / "inventory" / "report.html").is_file()
    (folder / "inventory.xlsx").unlink()
    failed = subprocess.run(command, env=environment, **options)
    assert (failed.returncode, "no such workbook" in failed.stderr, "run failed" in failed.stdout) == (1, True, True)


@pytest.mark.windows
def test_a_killed_run_leaves_no_process_and_the_old_results(windows):
    before = parquet_bytes(windows.out)
    windows.edit_a_site()
    assert windows.call("-c", KILL_A_RUN, *windows.job).stdout == "0 left\n"
    assert parquet_bytes(windows.out) == before


def test_editing_a_site_reruns_one_shard_on_each_platform(platform, tmp_path):
    before = parquet_bytes(platform.out)
    platform.edit_a_site()
    assert platform.run()["jobs"]["project_shard"] == 1
    assert parquet_bytes(platform.out) != before
    platform.assert_same_totals_as(from_scratch(platform.folder / "config" / "config.yaml", tmp_path / "out"))
    assert platform.run()["jobs"] == {}
