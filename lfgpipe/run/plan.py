"""The plan of a run: a key for each rule that changes whenever its output would.

A rule's output is named by its key: a digest of its settings, its code and the keys upstream. A shard's
output adds the digest of the shard. An output that exists is therefore right, whatever any clock says, and
one that is needed and absent is made.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

from lfgpipe.base.columns import INPUTS
from lfgpipe.base.errors import UserError
from lfgpipe.base.files import remove, replacing
from lfgpipe.base.frame import Settings
from lfgpipe.run import guard
from lfgpipe.run.record import code_hash, make_record, workflow_hash
from lfgpipe.run.settings import Resolved
from lfgpipe.store import folder

_PRESENTATION = ("report", "commands", "cli.py", "api.py")


def _rules(resolved: Resolved, record: dict[str, Any]) -> dict[str, tuple[dict[str, Any], tuple[str, ...]]]:
    """Rule → its settings, and the rules upstream. `split` is upstream of none that it hands a shard to."""
    config, gwp = resolved.config, resolved.gwp
    data = {role: entry for role, entry in record["inputs"].items() if role in INPUTS}
    tables = {role: entry for role, entry in record["inputs"].items() if role not in INPUTS}
    stored = {
        "record": record,
        "tables": {name: resolved.tables[name] for name in ("assumptions", "pollutants", "technologies")},
    }
    return {
        "retrieve": ({"inputs": data}, ()),
        "retrieve_tables": ({"inputs": tables}, ()),
        "ingest": (resolved.ingest() | {"files": {role: entry["file"] for role, entry in data.items()}}, ("retrieve",)),
        "assign": (resolved.assign(), ("ingest",)),
        "split": ({"shards": config["shards"]}, ("assign",)),
        "project": (resolved.project(), ()),
        "simulate": (resolved.simulate(), ()),
        "weigh": (gwp, ("project",)),
        "aggregate": (gwp | {"models": resolved.model_rows()}, ("split", "project")),
        "compare": (gwp, ("aggregate",)),
        "validate": ({}, ("aggregate",)),
        "bound": (resolved.bound(), ("split", "simulate")),
        "store": (gwp | stored, ("weigh", "compare", "validate", "bound")),
        "report": ({}, ("store",)),
        "draw": ({}, ("store",)),
        "export": ({}, ("store",)),
        "publish": ({"workflow": workflow_hash()}, ("store",)),
    }


def _tidy(work: Path, rules: list[str]) -> None:
    """Clear what a killed run left, and everything if the published files are no longer as written."""
    stamps = [json.loads(path.read_text()) for path in work.glob(f"publish/[!.]*/{guard.STAMP}")]
    # Published files are hard links to the rules' outputs, so a change to one taints those too.
    damaged = stamps and folder.stamp(work.parent) not in stamps
    doomed = [work / rule for rule in rules] if damaged else []
    doomed += [*work.glob("*/.partial-*"), *work.parent.glob(".partial-*"), *work.parent.glob(".runs/.partial-*")]
    # Snakemake's notes on locks and unfinished jobs are not needed where outputs appear whole.
    for path in (
        *doomed,
        work / ".snakemake",
        work / "settings",
        work / "logs",
        work / guard.FAULTS,
        work / guard.SOCKET,
    ):
        remove(path)


def prepare(config: Settings, out: Path, refresh: bool) -> tuple[Path, int]:
    """Lock the result folder and write the plan. Returns the plan's file and the lock."""
    folder.check_writable(out)
    resolved = Resolved.of(config, refresh)
    work = out.absolute() / folder.WORK
    try:
        held = guard.lock(work)
    except OSError as fault:
        raise UserError(f"{out}: cannot write here ({fault.strerror}). Choose another --out.") from None
    record = make_record(resolved)
    rules = _rules(resolved, record)
    _tidy(work, list(rules))

    geography = {name: digest for name, digest in record["table_hashes"].items() if name.startswith("geo/")}
    basis = [code_hash(without=_PRESENTATION), record["versions"], geography]
    keys: dict[str, str] = {}
    (work / "settings").mkdir()
    for rule, (settings, upstream) in rules.items():
        text = json.dumps(settings)
        (work / "settings" / f"{rule}.json").write_text(text)
        keys[rule] = hashlib.sha256(json.dumps([rule, text, basis, [keys[r] for r in upstream]]).encode()).hexdigest()[
            :16
        ]

    plan = {
        "work": str(work),
        "rules": keys,
        "sources": {role: str(path) for role, path in resolved.files.items()},
        "input_mb": sum(path.stat().st_size for path in resolved.files.values()) // 10**6,
        "simulates": bool(config["uncertainty"]["draws"]),
        "extras": ["report", "draw"] * config["report"] + ["export"] * config["exports"],
    }
    with replacing(work / guard.PLAN) as partial:
        partial.write_text(json.dumps(plan))
    return work / guard.PLAN, held


def default_out(config: Settings) -> Path:
    return Path(config["out"] or Path("results") / config["name"])
