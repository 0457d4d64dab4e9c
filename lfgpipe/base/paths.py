"""Where the workflow, the bundled configs and the data are, in a checkout or an installed wheel."""

import hashlib
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled" / "Snakefile").exists() else PACKAGE.parent
DATA = ROOT / "data"
CONFIGS = ROOT / "config"


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
