"""Running Snakemake as a child whose whole process group ends with this process."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from lfgpipe.base.errors import BAD_INPUT, InputError, UserError
from lfgpipe.base.frame import Settings
from lfgpipe.base.paths import PACKAGE, ROOT
from lfgpipe.run import guard
from lfgpipe.run.plan import prepare
from lfgpipe.run.wiring import PLAN_VARIABLE, Plan

PROFILES = ROOT / "workflow" / "profiles"
_STARTED = re.compile(r"(?:local)?(?:rule|checkpoint) (\w+):")
_FAILED = re.compile(r"Error in rule (\w+):.*?log: ([^\s,]+)", re.DOTALL)
_LOW_DISK_BYTES = 50 << 20
# After Ctrl-C: time for Snakemake to cancel jobs on a cluster.
_GRACE_S = 20


def _arguments(given: Sequence[str]) -> list[str]:
    """Snakemake runs in the work folder, so a profile is found for it: the user's, else a bundled one."""
    arguments = list(given)
    for i, name in enumerate(given[1:], 1):
        if given[i - 1] in ("--profile", "--workflow-profile"):
            arguments[i] = next((str(p.absolute()) for p in (Path(name), PROFILES / name) if p.is_dir()), name)
    return arguments


def _failure(work: Path, output: str) -> UserError:
    with contextlib.suppress(OSError, ValueError):
        faults = json.loads((work / guard.FAULTS).read_text())
        return (InputError if faults["exit_code"] == BAD_INPUT else UserError)(*faults["messages"])
    what, lines = "Snakemake failed", output.strip().splitlines()[-8:]
    if job := _FAILED.search(output):
        log = work / job[2]
        what = f"The step '{job[1]}' failed (log: {log})"
        text = log.read_text(errors="replace") if log.exists() else ""
        lines = re.findall(r"^\S.*", text, re.MULTILINE)[-1:] or ["It left no message, so it may have been killed."]
    if shutil.disk_usage(work).free < _LOW_DISK_BYTES or any("No space left" in line for line in lines):
        lines.append("The disk is full. Free some space.")
    return UserError(f"{what}:", *lines, "Any earlier results are unchanged. The same command continues the run.")


def _end(process: subprocess.Popen[str], grace_s: float) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError, subprocess.TimeoutExpired):
        if process.poll() is None and grace_s:
            os.killpg(process.pid, signal.SIGINT)
            process.communicate(timeout=grace_s)
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def launch(
    config: Settings,
    out: Path,
    cores: int | None = None,
    refresh: bool = False,
    snakemake_arguments: Sequence[str] = (),
    on_line: Callable[[str, Counter[str]], None] = lambda line, jobs: None,
) -> Counter[str] | None:
    """Returns how many jobs of each rule ran, or None if Snakemake was asked to stop short of the results."""
    plan, held = prepare(config, out, refresh)
    work = plan.parent
    environment = os.environ | {PLAN_VARIABLE: str(plan)}
    if PACKAGE.parent == ROOT:
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    # Arguments may send the jobs elsewhere, and only on Linux is it safe to fork these libraries.
    start = "warm" if sys.platform == "linux" and not snakemake_arguments else "cold"
    command = [sys.executable, "-m", "lfgpipe.run.child", str(os.getpid()), start]
    command += ["--snakefile", str(ROOT / "Snakefile"), "--cores", str(cores or "all")]
    command += ["--workflow-profile", str(PROFILES / "default"), *_arguments(snakemake_arguments)]
    jobs: Counter[str] = Counter()
    lines = []
    try:
        process = subprocess.Popen(
            command,
            cwd=work,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            pass_fds=[held],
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
            _end(process, _GRACE_S if snakemake_arguments else 0)
        with contextlib.suppress(OSError):
            (work / "logs").mkdir(exist_ok=True)
            (work / "logs" / "snakemake.log").write_text("".join(lines))
        if process.returncode:
            raise _failure(work, "".join(lines))
        return jobs if (work / Plan(plan).output("publish")).exists() else None
    finally:
        (work / guard.SOCKET).unlink(missing_ok=True)
        os.close(held)
