"""Replacing the results: a kill at any moment leaves one whole run, and no file of the user's is lost."""

import itertools
import json
import os
import shutil
import sys
from pathlib import Path

import pytest
from support.helpers import ROOT, cli, parquet_bytes, pipeline, query, run, snakemake, write

from lfgpipe.core.errors import UserError
from lfgpipe.results.folder import contents as folder
from lfgpipe.results.folder import publishing, swap

SITES = "site_id,latitude,longitude,open_year,annual_waste_t,annual_waste_year\nA,40,-90,1990,{},2020\n"
OLD = {"country": "USA", "sites": SITES.format(100_000), "years": [2000, 2030], "models": ["ipcc_2019"]}
NEW = OLD | {"sites": SITES.format(200_000)}


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return pipeline(tmp_path_factory.mktemp("old"), **OLD)


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    return pipeline(tmp_path_factory.mktemp("new"), **NEW)


@pytest.fixture
def out(old, tmp_path):
    """The old results, beside a config with the new input."""
    write(shutil.copytree(old.parent, tmp_path / "inventory"), **NEW)
    return tmp_path / "inventory" / "out"


def contents(place):
    """What a reader of the results sees."""
    totals = query(place, "SELECT ch4_emitted_t FROM national_totals ORDER BY year")["ch4_emitted_t"].tolist()
    texts = [(place / name).read_bytes() for name in ("run.json", "summary.json", "inputs/sites/sites.csv")]
    return parquet_bytes(place), totals, texts


def publish(out, new):
    record = folder.read_record(new)
    return publishing.publish(out, {name: new / name for name in (*record["files"], "lfg.duckdb")}, record, "")


def save(out, *names):
    for name in names:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_text(f"my {name}")


def survivors(out, *names):
    return tuple(name for name in names if (out / name).is_file() and (out / name).read_text() == f"my {name}")


# In the worker, at the nth rename outside the making of an intermediate output, kill one of the run's processes.
KILLER = """
import os, sys, time

if "lfgpipe.run.launch.worker" in sys.orig_argv:
    import psutil

    victim, left = os.environ["KILL_VICTIM"], int(os.environ["KILL_AT_RENAME"])

    def hook(event, arguments):
        global left
        if event == "os.rename" and "publish_results" in os.readlink("/proc/self/fd/2"):
            left -= 1
            if left == -1:
                worker = psutil.Process()
                {"worker": worker, "snakemake": worker.parent(), "command": worker.parent().parent()}[victim].kill()
                time.sleep(60)

    sys.addaudithook(hook)
"""


def killing(tmp_path, victim, rename):
    (tmp_path / "sitecustomize.py").write_text(KILLER)
    path = os.pathsep.join([str(tmp_path), str(ROOT)])
    return os.environ | {"PYTHONPATH": path, "KILL_VICTIM": victim, "KILL_AT_RENAME": str(rename)}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the step is found through /proc")
@pytest.mark.parametrize("victim", ["worker", "snakemake", "command"])
def test_after_a_kill_at_any_rename_the_next_run_equals_a_clean_one(old, new, tmp_path, victim):
    for rename in itertools.count():
        config = write(shutil.copytree(old.parent, tmp_path / str(rename)), **NEW)
        out = config.parent / "out"
        if not cli("run", config, "--cores", 1, code=None, env=killing(tmp_path, victim, rename)).returncode:
            break
        if victim == "command":
            assert contents(folder.whole_run(out)) in (contents(old), contents(new))
        else:
            assert contents(out) == contents(out / "current") == contents(old)
        run(config, "--cores", 1)
        assert contents(out) == contents(out / "current") == contents(new)
        assert "is verified" in cli("verify", out, "--cores", 1).stdout
    assert rename >= 2 * len(("run.json", "summary.json", "lfg.duckdb", "parquet", "inputs", "current"))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the step is found through /proc")
@pytest.mark.parametrize("victim", ["worker", "snakemake"])
def test_plain_snakemake_recovers_from_a_kill_between_the_renames(out, old, new, tmp_path, victim):
    arguments = [out.parent, "--cores", "1", "--configfile", "config.yaml"]
    snakemake(*arguments, code={"worker": 1, "snakemake": -9}[victim], env=killing(tmp_path, victim, 7))
    assert contents(out if victim == "worker" else out / "current") == contents(old)
    snakemake(*arguments)
    assert contents(out) == contents(out / "current") == contents(new)


class Killed(BaseException):
    pass


@pytest.mark.parametrize("own", [(), ("inputs/mine.csv", "current/notes.txt")])
@pytest.mark.parametrize("fault", [Killed, PermissionError])
def test_a_fault_at_any_rename_is_rolled_back(old, new, tmp_path, monkeypatch, fault, own):
    rename, left = Path.rename, 0

    def failing_rename(path, target):
        """A killed process makes no further rename, and a refused one is refused once."""
        nonlocal left
        left -= 1
        if left == -1 or (left < 0 and fault is Killed):
            raise fault
        return rename(path, target)

    for renames in itertools.count():
        out, left = shutil.copytree(old, tmp_path / str(renames), copy_function=os.link), renames
        save(out, *own)
        try:
            with monkeypatch.context() as patch:
                patch.setattr(Path, "rename", failing_rename)
                publish(out, new)
            break
        except (Killed, UserError):
            assert contents(folder.whole_run(out)) in (contents(old), contents(new))
        folder.check_writable(out)
        if fault is Killed:
            swap.roll_back(out)
        assert contents(out) == contents(out / "current") == contents(old)
        assert survivors(out, *own) == own and publishing.state(out).record
    assert renames > 12 and contents(out) == contents(out / "current") == contents(new)
    assert survivors(out, *own) == own


def test_a_file_saved_among_the_new_results_of_a_killed_run_survives(out, new, monkeypatch):
    def killed_at_current(path, target, rename=Path.rename):
        if (out / "inputs/sites/sites.csv").is_file() and "200000" in (out / "inputs/sites/sites.csv").read_text():
            raise Killed
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Path, "rename", killed_at_current)
        publish(out, new)
    save(out, "inputs/mine.csv")
    publish(out, new)
    assert survivors(out, "inputs/mine.csv") and contents(out) == contents(new)


MINE = (
    "notes.txt", "~$summary.xlsx", "inputs/waste_2025.csv", "inputs/sites/older/2019.csv", "exports/my_sites.csv",
    "exports/~$crt_5a.xlsx", "figures/mine.png", "parquet/site_years/part-0000 - Copy.parquet", "current/notes.txt",
    "current/sites/notes.txt", ".work/notes.txt", ".work/logs/cron.log", ".runs/notes.txt",
)  # fmt: skip


def test_the_users_files_survive_a_rerun_and_are_ignored_by_the_commands(out, new):
    save(out, *MINE)
    run(out.parent / "config.yaml")
    assert survivors(out, *MINE) == MINE
    assert run(out.parent / "config.yaml")["jobs"] == {}
    assert "is verified" in cli("verify", out).stdout
    assert "31 rows" in cli("export", "site_years", "--out", out, "--to", out.parent).stdout
    (out / "parquet/site_years/part-0000 - Copy.parquet").unlink()
    assert contents(out) == contents(out / "current") == contents(new)


@pytest.mark.slow
def test_a_first_run_leaves_the_users_hidden_folders(tmp_path):
    mine = (".work/notes.txt", ".work/report/notes.txt", ".runs/notes.txt")
    save(tmp_path, *mine)
    run(write(tmp_path, **OLD), "--out", tmp_path)
    assert survivors(tmp_path, *mine) == mine


@pytest.mark.slow
@pytest.mark.parametrize("where", ["summary.xlsx", "current/exports/crt_5a.csv", ".work/totals-*/notes.txt"])
def test_a_file_in_the_way_stops_the_run_and_is_named(out, old, where):
    name = where.replace("totals-*", next((out / ".work").glob("totals-*")).name)
    save(out, name)
    (error,) = run(out.parent / "config.yaml", "--set", "exports=true", code=2)["errors"]
    assert str(Path(name)) in error and "Move it" in error
    assert survivors(out, name) and contents(out) == contents(old)


def test_a_link_of_the_users_is_not_replaced(out, new, tmp_path):
    (out / "inputs").rename(tmp_path / "elsewhere")
    (out / "inputs").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(UserError, match="inputs: the results would replace this"):
        publish(out, new)


@pytest.mark.slow
def test_edited_results_are_kept_under_new_names(tmp_path):
    config, out = write(tmp_path, **OLD, exports=True), tmp_path / "out"
    run(config)
    cli("site", "A", "--out", out, "--xlsx")
    (site_workbook,) = (out / "current" / "sites").glob("*.xlsx")
    (out / "summary.xlsx").unlink()  # Excel saves by replacing the file, and other programs write into it.
    save(out, "summary.xlsx", "exports/crt_5a.xlsx", site_workbook.relative_to(out))
    write(tmp_path, **NEW, exports=True)
    done = cli("run", config, "--json")
    kept = sorted(out.rglob("*.edited-*"))
    assert sorted(path.read_text() for path in kept) == sorted(
        f"my {name}" for name in ("summary.xlsx", "exports/crt_5a.xlsx", site_workbook.relative_to(out))
    )
    assert all(path.name in done.stderr for path in kept) and len(json.loads(done.stdout)["messages"]) == 3
    assert not list((out / "current" / "sites").glob("*.png"))
    assert "is verified" in cli("verify", out).stdout

    save(out, "summary.xlsx")
    assert "summary.edited-" in cli("run", config, "--quiet").stderr
    assert len(list(out.glob("summary.edited-*.xlsx"))) == 2


@pytest.mark.skipif(os.name == "nt", reason="Windows counts links only on open files")
def test_each_table_is_stored_on_disk_once(out):
    run(out.parent / "config.yaml")
    copies = [out / "parquet/site_years/part-0000.parquet", out / "current/parquet/site_years/part-0000.parquet"]
    copies += (out / ".work").rglob("site_years.parquet")
    assert len(copies) == 3 and len({path.stat().st_ino for path in copies}) == 1
