"""summary.json: a run's headline figures, for the terminal and for other programs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lfgpipe.store import sql

_TABLES = (
    "national_totals",
    "models",
    "national_uncertainty",
    "run",
    "sites",
    "waste_quality",
    "problems",
    "scenario_totals",
    "reported_shares",
)


def summarise(tables: Mapping[str, list[Path]]) -> dict[str, Any]:
    """The content of summary.json, from each table's Parquet files."""
    with sql.connect() as connection:
        sql.attach(connection, {name: tables[name] for name in _TABLES})
        connection.execute(f"CREATE VIEW causes AS {sql.named('causes')['without_follow_ons']}")
        rows = {name: list(sql.records(connection.execute(query))) for name, query in sql.named("summary").items()}
    return {**rows.pop("run")[0], **rows, **{name: rows[name][0] for name in ("sites", "first_record", "waste")}}
