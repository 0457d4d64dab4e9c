"""The two places where the workflow relies on parts of Snakemake that are not a documented interface."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from lfgpipe.results.folder import swap


def force(workflow: Any, output: str) -> None:
    """Run the job that makes this output, whatever the dates of its files."""
    workflow.dag.forcefiles.add(output)


def replace_backups(workflow: Any, out: Path, published: set[Path]) -> None:
    """Let the journal of `results.folder.swap` protect the published files, in place of Snakemake's backups.

    Snakemake copies each `update` output before its job, and copies it back if the job fails. That writes through
    hard links into `current/` and the intermediate outputs. The copy's path also follows any `..` out of
    `.snakemake/`, and overwrites what it finds there. The outputs of other rules keep their backups.
    """

    def restore() -> bool:
        swap.roll_back(out)
        return True  # so that Snakemake does not delete the output

    def dispatch(replacement: Callable[[], Any], original: Callable[[Path], Any], path: Path) -> Any:
        return replacement() if path in published else original(path)

    persistence = workflow.persistence
    replacements: dict[str, Callable[[], Any]] = {
        "backup_output": lambda: None,
        "restore_output": restore,
        "cleanup_backup": lambda: None,
    }
    for name, replacement in replacements.items():
        setattr(persistence, name, partial(dispatch, replacement, getattr(persistence, name)))
