"""One entry point for each rule of the workflow."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

HASHES = "hashes.json"


@dataclass
class Job:
    settings: dict[str, Any]
    inputs: dict[str, list[Path]]  # upstream rule → its output folders, one for each shard if it has them
    out: Path  # an empty folder, which takes the output's name if the step succeeds
    threads: int = 1

    def folder(self, rule: str) -> Path:
        return self.inputs[rule][0]

    def parts(self, rule: str, *tables: str) -> dict[str, list[Path]]:
        return {name: [folder / f"{name}.parquet" for folder in self.inputs[rule]] for name in tables}
