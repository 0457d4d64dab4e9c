"""`lfgpipe run` as a front to the workflow: it starts Snakemake as a child that ends with this process."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import platformdirs

from lfgpipe.base.errors import BAD_INPUT, InputError, UserError
from lfgpipe.base.files import read_json, remove, write_json
from lfgpipe.base.paths import ROOT, python_environment
from lfgpipe.config.schema import Config
from lfgpipe.run import lock
from lfgpipe.run.jobs import FAULTS
from lfgpipe.run.processes import kill_descendants
from lfgpipe.run.sources import fetch_all
from lfgpipe.run.wiring import Inventory
from lfgpipe.store import folder, publishing

PROFILES = ROOT / "workflow" / "profiles"
_STARTED = re.compile(r"(?:local)?(?:rule|checkpoint) (\w+):")
_FAILED = re.compile(r"Error in rule (\w+):.*?log: ([^\s,]+)", re.DOTALL)
_LOW_DISK_BYTES = 50 << 20
# After Ctrl-C: time for Snakemake to cancel jobs on a cluster.
_GRACE_S = 20

OnLine = Callable[[str, Counter[str]], None]


def _can_write(path: Path) -> bool:
    nearest = next(each for each in (path, *path.parents) if os.path.lexists(each))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


def _do_without_home(work: Path) -> None:
    """Where the user's cache folder cannot be written, the result folder holds what would go there."""
    if not _can_write(Path(platformdirs.user_cache_dir("snakemake")).absolute()):
        cache = work / folder.CACHE
        os.environ["XDG_CACHE_HOME"] = str(cache)
        os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))
        os.environ.setdefault("LFGPIPE_CACHE", str(cache / "lfgpipe"))


def _command(config_file: Path, cores: int | None, given: Sequence[str]) -> list[str]:
    """Snakemake runs in the work folder, so a profile is found for it: the user's, else a bundled one."""
    arguments = list(given)
    for i, name in enumerate(given[1:], 1):
        if given[i - 1] in ("--profile", "--workflow-profile"):
            arguments[i] = next((str(p.absolute()) for p in (Path(name), PROFILES / name) if p.is_dir()), name)
    command = [sys.executable, "-m", "lfgpipe.run.child", str(os.getpid())]
    command += ["--snakefile", str(ROOT / "workflow" / "Snakefile"), "--configfile", str(config_file)]
    command += ["--workflow-profile", str(PROFILES / "default"), "--cores", str(cores or "all"), "--drop-metadata"]
    return [*command, *arguments]


def _failure(work: Path, output: str) -> UserError:
    with contextlib.suppress(OSError, ValueError):
        faults = read_json(work / folder.LOGS / FAULTS)
        return (InputError if faults["exit_code"] == BAD_INPUT else UserError)(*faults["messages"])
    what, lines = "Snakemake failed", output.strip().splitlines()[-8:]
    if job := _FAILED.search(output):
        log = Path(os.path.normpath(work / job[2]))
        what = f"The step '{job[1]}' failed (log: {log})"
        text = log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""
        lines = re.findall(r"^\S.*", text, re.MULTILINE)[-1:] or ["It left no message, so it may have been killed."]
    if shutil.disk_usage(work).free < _LOW_DISK_BYTES or any("No space left" in line for line in lines):
        lines.append("The disk is full. Free some space.")
    return UserError(f"{what}:", *lines, "Any earlier results are unchanged. Run the same command to continue.")


def _end(process: subprocess.Popen[str], grace_s: float) -> None:
    if process.poll() is None and grace_s:
        with contextlib.suppress(OSError, ValueError, subprocess.TimeoutExpired):
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=grace_s)
    if process.poll() is None:
        kill_descendants(process.pid)
        process.kill()
    process.wait()


def _run_snakemake(command: list[str], work: Path, on_line: OnLine, grace_s: float) -> Counter[str]:
    jobs: Counter[str] = Counter()
    lines = []
    process = subprocess.Popen(
        command,
        cwd=work,
        env=python_environment() | {lock.HELD_VARIABLE: "1", "PYTHONIOENCODING": "utf-8"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
    )
    try:
        for line in process.stdout or ():
            lines.append(line)
            if (started := _STARTED.match(line)) and started[1] != "all":
                jobs[started[1]] += 1
            on_line(line, jobs)
        process.wait()
    finally:
        _end(process, grace_s)
    # A dry run starts no job, and leaves the last run's log as it is.
    if any(line.startswith("Select jobs to execute") for line in lines):
        with contextlib.suppress(OSError):
            (work / folder.LOGS / "snakemake.log").write_text("".join(lines), encoding="utf-8")
    if process.returncode:
        raise _failure(work, "".join(lines))
    return jobs


def launch(
    config: Config,
    out: Path,
    cores: int | None = None,
    refresh: bool = False,
    snakemake_arguments: Sequence[str] = (),
    on_line: OnLine = lambda line, jobs: None,
) -> Counter[str] | None:
    """Returns how many jobs of each rule ran, or None if Snakemake was asked to stop short of the results."""
    folder.check_writable(out)
    work = out.absolute() / folder.WORK
    _do_without_home(work)
    # Here and not in the first job, so that a source that has not changed reruns nothing.
    fetch_all(config, refresh)
    inventory = Inventory(config, out)
    with lock.lock(out):
        inventory.state = publishing.state(out)
        if inventory.is_up_to_date and not snakemake_arguments:
            return Counter()
        publishing.check_replaceable(out)
        scratch = work / folder.SNAKEMAKE
        for path in (scratch, work / folder.LOGS / FAULTS):
            remove(path)
        scratch.mkdir()
        try:
            # Every path in the rules is then relative, and holds none of the user's text.
            write_json(scratch / "config.json", config.model_dump(mode="json") | {"out": ".."})
            command = _command(scratch / "config.json", cores, snakemake_arguments)
            jobs = _run_snakemake(command, work, on_line, _GRACE_S if snakemake_arguments else 0)
        finally:
            remove(scratch)
        inventory.state = publishing.state(out)
        return jobs if inventory.is_up_to_date or not snakemake_arguments else None
