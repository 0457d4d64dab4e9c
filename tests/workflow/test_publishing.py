"""Replacing the results: a kill at any moment leaves one whole run, and no file of the user's is lost."""

import itertools
import json
import os
import shutil
import sys
import tarfile
from pathlib import Path

import pytest
from support.helpers import ROOT, cli, parquet_bytes, pipeline, query, run, snakemake, write

from lfgpipe.cli.commands import export, site
from lfgpipe.core.errors import UserError
from lfgpipe.results.folder import contents as folder
from lfgpipe.results.folder import linked_format, publishing, swap
from lfgpipe.run.launch.lock import lock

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


def publish_until_killed(out, new, monkeypatch, source):
    """Stop just before the rename of the file whose path ends with `source`."""
    is_killed = False

    def killable_rename(path, target, rename=Path.rename):
        nonlocal is_killed
        if is_killed := is_killed or path.as_posix().endswith(source):
            raise Killed
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Path, "rename", killable_rename)
        publish(out, new)


def names(place):
    files = (path for path in place.rglob("*") if path.is_file() and path.name != ".snakemake_timestamp")
    return sorted(path.relative_to(place).as_posix() for path in files)


AFTER_A_KILL = {
    "new dates": lambda out: [os.utime(path, (1e9, 1e9)) for path in out.rglob("*")],
    "damaged journal": lambda out: (out / ".work/swap/journal.json").write_text("{"),
    "no work folder": lambda out: shutil.rmtree(out / ".work"),
}


@pytest.mark.parametrize("source", ["swap/new/run.json", "out/current/inputs"])
@pytest.mark.parametrize("event", AFTER_A_KILL)
def test_no_file_of_a_killed_run_is_taken_for_an_edited_one(out, old, new, monkeypatch, event, source):
    save(out, "current/notes.txt")
    before = [name for name in names(out) if not name.startswith(".work/")]
    publish_until_killed(out, new, monkeypatch, source)
    AFTER_A_KILL[event](out)
    assert swap.roll_back(out) == publish(out, old) == []
    assert [name for name in names(out) if not name.startswith(".work/") or "edited" in name] == before
    assert contents(out) == contents(out / "current") == contents(old)


def test_an_edit_to_the_new_results_of_a_killed_run_is_kept_with_a_message(out, new, monkeypatch):
    publish_until_killed(out, new, monkeypatch, "swap/new/run.json")
    (out / "inputs/sites/sites.csv").unlink()
    save(out, "inputs/sites/sites.csv")
    (message,) = swap.roll_back(out)
    (kept,) = out.rglob("*.edited-*")
    assert kept.read_text() == "my inputs/sites/sites.csv" and str(kept) in message


def test_files_saved_just_before_the_renames_survive(out, new, monkeypatch):
    def late_commit(self, own, commit=swap.Swap.commit):
        (out / "inputs/sites/sites.csv").unlink()
        save(out, "inputs/sites/sites.csv", "inputs/mine.csv", "current/notes.txt")
        return commit(self, own)

    monkeypatch.setattr(swap.Swap, "commit", late_commit)
    (message,) = publish(out / ".work" / "..", new)
    (kept,) = out.rglob("*.edited-*")
    assert kept.read_text() == "my inputs/sites/sites.csv" and str(kept) in message
    assert len(survivors(out, "inputs/mine.csv", "current/notes.txt")) == 2 and contents(out) == contents(new)


def test_an_edited_input_is_kept_even_if_a_run_has_read_it(out, old, new):
    (out / "inputs/sites/sites.csv").write_text(NEW["sites"])
    assert len(publish(out, new)) == 1 and publish(out, old) == []
    assert [path.read_text() for path in out.rglob("*.edited-*")] == [NEW["sites"]]


def test_a_file_that_a_killed_earlier_release_moved_aside_stops_the_run(out, new):
    aside = out / ".work/swap/old"
    save(aside, "inputs/mine.txt")
    for name in ("run.json", "summary.json", "inputs/sites"):
        (out / name).rename(aside / name)
    with pytest.raises(UserError) as fault:
        publish(out, new)
    (message,) = fault.value.messages
    assert str(aside / "inputs/mine.txt") in message and survivors(aside, "inputs/mine.txt")
    (aside / "inputs/mine.txt").unlink()
    assert publish(out, new) == [] and contents(out) == contents(new)


@pytest.mark.skipif(os.name == "nt", reason="format 1 is made of symbolic links")
def test_converting_format_1_deletes_only_its_own_intermediate_files(tmp_path):
    with tarfile.open(ROOT / "tests" / "released" / "format_1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    out, digest = tmp_path / "out", "0123456789abcdef"
    mine = (f"export/{digest}/mine.xlsx", "export/mine.txt")
    save(out / ".work", *mine, "plan.json", "settings/store.json", f"retrieve/{digest}/inputs/sites/sites.csv")
    save(out / ".work", f"project/{digest}-{digest}/totals.parquet")
    save(out, "inputs/mine.csv")
    linked_format.convert(out)
    assert tuple(names(out / ".work")) == survivors(out / ".work", *mine) == mine
    assert survivors(out, "inputs/mine.csv") and not list(out.rglob("*.edited-*")) and not (out / ".runs").exists()


def test_site_files_of_an_earlier_release_are_marked_as_earlier(out, new):
    earlier = [f"current/sites/site-A-ipcc_2019-baseline.{ending}" for ending in ("png", "xlsx")]
    save(out, *earlier, "current/sites/site-visit.png")
    messages = publish(out, new)
    kept = sorted(out.rglob("*.earlier-run-*"))
    assert [path.read_text() for path in kept] == [f"my {name}" for name in earlier] and not survivors(out, *earlier)
    assert all(str(path) in message for path, message in zip(kept, messages, strict=True))
    assert publish(out, new) == [] and survivors(out, "current/sites/site-visit.png")


@pytest.mark.parametrize(("to", "mark"), [(None, "edited"), ("mine", "earlier-run")])
def test_the_site_command_keeps_an_edited_workbook(out, capsys, to, mark):
    place = out / (to or "current/sites")
    for _ in range(2):
        site.show("A", out, None, "baseline", True, to and place)
    (workbook,) = place.glob("*.xlsx")
    written = workbook.read_bytes()
    workbook.write_text("mine")
    site.show("A", out, None, "baseline", True, to and place)
    (kept,) = place.glob(f"*.{mark}-*")
    assert kept.read_text() == "mine" and kept.name in capsys.readouterr().out and workbook.read_bytes() == written


def test_nothing_is_written_over_published_results(out):
    for name in ("current", "parquet/mine"):
        with pytest.raises(UserError, match="inside the published results"):
            folder.check_writable(out / name)
    folder.check_writable(out / "variant")
    for name in ("inputs/sites", "current/inputs/sites/sites.csv", "lfg.duckdb"):
        with pytest.raises(UserError, match="published results"):
            export.export("sites", out, out / name, [])
    export.export("sites", out, out / "inputs", [])
    assert (out / "inputs/sites.csv").is_file()


def test_a_folder_in_place_of_the_lock_is_named(tmp_path):
    (tmp_path / ".work/lock").mkdir(parents=True)
    with pytest.raises(UserError, match="lock: this is a folder"):
        lock(tmp_path)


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
