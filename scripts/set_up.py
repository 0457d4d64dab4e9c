"""Install lfgpipe and its locked dependencies in .venv, then run the example or the tests if asked to.

    python scripts/set_up.py [run | test] [ARGUMENT...]

It needs only Python's standard library, and is the same on every system. Further arguments go to `lfgpipe run` or
to pytest.
"""

import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LOCK = ROOT / "requirements.lock"
VENV = ROOT / ".venv"
PYTHON = VENV / "Scripts" / "python.exe" if os.name == "nt" else VENV / "bin" / "python"
READY = VENV / ".ready"  # holds the digest of what was installed
TASKS = {"run": ["lfgpipe", "run"], "test": ["pytest", "-n", "auto", "--dist", "loadfile"]}


def call_module(python, *arguments):
    """Run `python -m` at the top of the checkout, and end with its exit code if it fails."""
    exit_code = subprocess.call([str(part) for part in (python, "-m", *arguments)], cwd=ROOT)
    if exit_code:
        sys.exit(exit_code)


def install():
    """pip installs uv alone, because uv installs the rest ten times as fast."""
    print(f"Installing lfgpipe in {VENV}", flush=True)
    if Path(sys.prefix).resolve() != VENV.resolve():  # Windows does not replace a program that is running
        call_module(sys.executable, "venv", VENV)
    uv = re.search(r"^uv==[0-9.]+", LOCK.read_text(encoding="utf-8"), re.MULTILINE).group()
    call_module(PYTHON, "pip", "install", "--quiet", "--disable-pip-version-check", uv)
    uv_install = ["uv", "pip", "install", "--quiet", "--python", PYTHON]
    call_module(PYTHON, *uv_install, "--compile-bytecode", "--require-hashes", "-r", LOCK.name)
    call_module(PYTHON, *uv_install, "--no-deps", "--editable", ".")


def set_up():
    """Install unless the lock and pyproject.toml are as they were the last time."""
    digest = hashlib.sha256(LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if not READY.exists() or READY.read_text(encoding="utf-8") != digest:
        install()
    READY.write_text(digest, encoding="utf-8")


def main(arguments):
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("lfgpipe needs Python 3.11 or newer. Start this script with one, or use: make PYTHON=python3.11")
    if arguments and arguments[0] not in TASKS:
        sys.exit(__doc__)
    set_up()
    if arguments[:1] == ["test"]:
        os.environ["PYTHONUTF8"] = "1"  # The tests write their inputs in the default encoding.
    if arguments:
        call_module(PYTHON, *TASKS[arguments[0]], *arguments[1:])


if __name__ == "__main__":
    main(sys.argv[1:])
