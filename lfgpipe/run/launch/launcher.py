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

from lfgpipe.config.schema import Config
from lfgpipe.core.errors import BAD_INPUT, InputError, UserError
from lfgpipe.core.files import read_sealed, remove, write_json
from lfgpipe.core.paths import ROOT, python_environment
from lfgpipe.inputs.files.download import cache_folder
from lfgpipe.results.folder import contents, publishing, swap
from lfgpipe.run.launch import lock
from lfgpipe.run.launch.jobs import OUTCOME
from lfgpipe.run.launch.processes import kill_descendants
from lfgpipe.run.sources import fetch_all
from lfgpipe.run.workflow.wiring import WRITTEN, Inventory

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


def _fall_back_to_local_cache(work: Path) -> None:
    """Where the user's cache folder cannot be written, the result folder holds the downloads."""
    if not _can_write(Path(platformdirs.user_cache_dir("lfgpipe")).absolute()):
        os.environ.setdefault("LFGPIPE_CACHE", str(work / contents.CACHE / "lfgpipe"))


def _environment(work: Path) -> dict[str, str]:
    """The environment of Snakemake and its jobs, which run in another folder and use their own caches."""
    inherited = {name: value for name, value in python_environment().items() if name != "SNAKEMAKE_PROFILE"}
    # The figures use Matplotlib's own font, so its cache need not list the system's.
    matplotlib = {"MPLCONFIGDIR": str(work / contents.CACHE / "matplotlib"), "MPL_IGNORE_SYSTEM_FONTS": "1"}
    caches = {"LFGPIPE_CACHE": str(cache_folder()), "XDG_CACHE_HOME": str(work / contents.SNAKEMAKE / "cache")}
    return inherited | matplotlib | caches | {lock.HELD_VARIABLE: "1", "PYTHONIOENCODING": "utf-8"}


def _command(config_file: Path, cores: int | None, given: Sequence[str]) -> list[str]:
    """The Snakemake command. It runs in the work folder, so profile names are resolved here, the user's first."""
    arguments = list(given)
    for i, name in enumerate(given[1:], 1):
        if given[i - 1] in ("--profile", "--workflow-profile"):
            arguments[i] = next((str(p.absolute()) for p in (Path(name), PROFILES / name) if p.is_dir()), name)
    command = [sys.executable, "-m", "lfgpipe.run.launch.child", str(os.getpid()), str(config_file.parent)]
    command += ["--snakefile", str(ROOT / "workflow" / "Snakefile"), "--configfile", str(config_file)]
    command += ["--workflow-profile", str(PROFILES / "default"), "--cores", str(cores or "all"), "--drop-metadata"]
    return [*command, *arguments]


def _failure(work: Path, output: str) -> UserError:
    """The error for a run that failed. It advises a rerun only where that can succeed."""
    outcome = read_sealed(work / contents.LOGS / OUTCOME)
    if outcome and outcome["exit_code"]:
        return (InputError if outcome["exit_code"] == BAD_INPUT else UserError)(*outcome["messages"])
    what, lines = "Snakemake failed", output.strip().splitlines()[-8:]
    if job := _FAILED.search(output):
        log = Path(os.path.normpath(work / job[2]))
        what = f"The step '{job[1]}' failed (log: {log})"
        text = log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""
        lines = re.findall(r"^\S.*", text, re.MULTILINE)[-1:]
    if shutil.disk_usage(work).free < _LOW_DISK_BYTES or any("No space left" in line for line in lines):
        advice = "The disk is full. Free some space, and run the same command to continue."
    elif not lines:
        advice = "The process left no message, so it may have been killed. Run the same command to continue."
    else:
        advice = f"Remove the cause. If it is not clear, delete {work} and run again, then report it with the log."
    return UserError(f"{what}:", *lines, "Any earlier results are unchanged.", advice)


def _end(process: subprocess.Popen[str], grace_s: float) -> None:
    if process.poll() is None and grace_s:
        with contextlib.suppress(OSError, ValueError, subprocess.TimeoutExpired):
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=grace_s)
    if process.poll() is None:
        kill_descendants(process.pid)
        process.kill()
    if process.wait() and hasattr(os, "killpg"):
        # The workers of a killed Snakemake would need a moment to end themselves.
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)


def _run_snakemake(command: list[str], work: Path, on_line: OnLine, grace_s: float) -> Counter[str]:
    jobs: Counter[str] = Counter()
    lines = []
    process = subprocess.Popen(
        command,
        cwd=work,
        env=_environment(work),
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
            (work / contents.LOGS / "snakemake.log").write_text("".join(lines), encoding="utf-8")
    if process.returncode:
        raise _failure(work, "" if process.returncode < 0 else "".join(lines))
    return jobs


def launch(
    config: Config,
    out: Path,
    cores: int | None = None,
    refresh: bool = False,
    snakemake_arguments: Sequence[str] = (),
    on_line: OnLine = lambda line, jobs: None,
    on_message: Callable[[str], None] = lambda message: None,
) -> Counter[str] | None:
    """Run the workflow. Returns the number of jobs of each rule, or None if Snakemake was asked to stop early.

    `on_line` is given each line of Snakemake's output, and `on_message` each message of a successful run.
    """
    contents.check_writable(out)
    work = out.absolute() / contents.WORK
    _fall_back_to_local_cache(work)
    # Fetch here, not in the first job, so that an unchanged source reruns nothing.
    fetch_all(config, refresh)
    inventory = Inventory(config, out)
    with lock.lock(out):
        for message in swap.roll_back(out):
            on_message(message)
        inventory.state = publishing.state(out)
        if inventory.is_up_to_date and not snakemake_arguments:
            return Counter()
        publishing.check_replaceable(out)
        scratch = work / contents.SNAKEMAKE
        for path in (scratch, work / contents.LOGS / OUTCOME):
            remove(path)
        scratch.mkdir()
        try:
            # Every path in the rules is then relative, and contains no text from the user.
            handed_over = {"out": "..", WRITTEN: list(inventory.config_copies.values())}
            write_json(scratch / "config.json", config.model_dump(mode="json") | handed_over)
            command = _command(scratch / "config.json", cores, snakemake_arguments)
            jobs = _run_snakemake(command, work, on_line, _GRACE_S if snakemake_arguments else 0)
        finally:
            remove(scratch)
            swap.roll_back(out)
        if outcome := read_sealed(work / contents.LOGS / OUTCOME):
            for message in outcome["messages"]:
                on_message(message)
        inventory.state = publishing.state(out)
        return jobs if inventory.is_up_to_date or not snakemake_arguments else None
