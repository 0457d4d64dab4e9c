"""Where the workflow, the bundled configs and the data are, in a checkout or an installed wheel."""

import hashlib
import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled" / "workflow").exists() else PACKAGE.parent
DATA = ROOT / "data"
CONFIGS = ROOT / "config"


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def python_environment() -> dict[str, str]:
    """The environment in which a new Python process imports this same lfgpipe, whatever its working directory."""
    if PACKAGE.parent != ROOT:
        return dict(os.environ)
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))}
