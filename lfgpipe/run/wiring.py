"""What the Snakefile needs of the plan. It imports little, because Snakemake loads it at every start."""

import json
import os
import shlex
import sys
from pathlib import Path
from typing import Any

from lfgpipe.base.errors import UserError

PLAN_VARIABLE = "LFGPIPE_PLAN"


class Plan:
    def __init__(self, file: Path) -> None:
        content = json.loads(file.read_text())
        self.work: str = content["work"]
        self.simulates: bool = content["simulates"]
        self.extras: list[str] = content["extras"]
        self._keys, self._input_mb = content["rules"], content["input_mb"]

    def output(self, rule: str) -> str:
        return f"{rule}/{self._keys[rule]}"

    def shard_output(self, rule: str, shard: str = "{shard}") -> str:
        return f"{self.output(rule)}-{shard}"

    def shards(self, rule: str, split_output: str) -> list[str]:
        """A rule's outputs for all the shards that the split made."""
        if rule == "simulate" and not self.simulates:
            return []
        return [self.shard_output(rule, shard) for shard in json.loads(Path(split_output, "index.json").read_text())]

    @property
    def list_mem_mb(self) -> int:
        """For the rules that hold the whole list."""
        return int(600 + 20 * self._input_mb)

    @staticmethod
    def command(rule: str) -> str:
        """`exec` makes the step a child of Snakemake itself, whose end it watches for."""
        return f"exec {shlex.quote(sys.executable)} -m lfgpipe.steps {rule} $PPID"


def _plan_for_plain_snakemake(workflow: Any) -> Path:
    from lfgpipe.config.load import load
    from lfgpipe.run.plan import default_out, prepare

    files, overrides = workflow.config_settings.configfiles, dict(workflow.config_settings.config)
    refresh = bool(overrides.pop("refresh", False))
    try:
        if len(files) > 1:
            raise UserError("Give one --configfile, and further values with --config.")
        config = load(str(files[0]) if files else None, overrides)
        return prepare(config, default_out(config), refresh)[0]
    except UserError as fault:
        print(*fault.messages, sep="\n", file=sys.stderr, flush=True)
        os._exit(fault.exit_code)


def plan_for(workflow: Any) -> Plan:
    """`lfgpipe run` brings its plan, and cluster jobs inherit it. Plain `snakemake` makes one here."""
    if PLAN_VARIABLE not in os.environ:
        os.environ[PLAN_VARIABLE] = str(_plan_for_plain_snakemake(workflow))
    return Plan(Path(os.environ[PLAN_VARIABLE]))
