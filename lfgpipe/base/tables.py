"""The sourced tables of defaults in data/parameters, and a config's replacements for their rows."""

import csv
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from lfgpipe.base.frame import Sourced
from lfgpipe.base.paths import DATA

# table → its key columns. The others are numbers, except `source` and `other_names`.
KEYS: dict[str, tuple[str, ...]] = {
    "afvalzorg": ("waste_category", "fraction"),
    "assumptions": ("name",),
    "calibration": ("scope", "term"),
    "collection": ("scheme", "factor"),
    "components": ("component", "property"),
    "composition": ("area",),
    "decay_rates": ("waste_type", "climate_zone"),
    "gas_conventions": ("convention",),
    "gwp": ("basis",),
    "mcf": ("scheme", "site_type", "depth"),
    "mexico_decay": ("category", "region"),
    "mexico_states": ("state",),
    "model_defaults": ("model", "parameter", "case"),
    "pollutants": ("pollutant", "co_disposal"),
    "technologies": ("technology",),
    "uncertainty": ("input", "scope", "case"),
    "zone_climates": ("climate_zone",),
}
TEXT_COLUMNS = ("source", "other_names")

Row = dict[str, Any]


def bundled_path(name: str) -> Path:
    return DATA / "parameters" / f"{name}.csv"


def read_rows(path: Path) -> list[Row]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def bundled_rows(name: str) -> list[Row]:
    text = (*KEYS[name], *TEXT_COLUMNS)
    return [{c: v if c in text else float(v) for c, v in row.items()} for row in read_rows(bundled_path(name))]


@cache
def countries() -> dict[str, Row]:
    return {row["country"]: row for row in read_rows(DATA / "geo" / "countries.csv")}


class ParameterTables:
    """Look-ups in resolved tables. Every value comes back with its source."""

    def __init__(self, rows: Mapping[str, list[Row]]) -> None:
        self._index = {
            name: {tuple(row[key] for key in KEYS[name]): row for row in table} for name, table in rows.items()
        }

    def only(self, *names: str) -> "ParameterTables":
        return ParameterTables({name: self.rows(name) for name in names})

    def as_rows(self) -> dict[str, list[Row]]:
        return {name: self.rows(name) for name in self._index}

    def __repr__(self) -> str:
        return f"ParameterTables({', '.join(self._index)})"

    def rows(self, table: str) -> list[Row]:
        return list(self._index[table].values())

    def has(self, table: str, *key: str) -> bool:
        return key in self._index[table]

    def get(self, table: str, *key: Any, column: str = "value") -> Sourced:
        """One row's value or, if parts of the key are arrays of text, a value for each of their rows."""
        index = self._index[table]
        if all(isinstance(part, str) for part in key):
            return Sourced(index[key][column], index[key]["source"])
        parts = np.broadcast_arrays(*(np.asarray(part, dtype=object) for part in key))
        rows = [index[each] for each in zip(*(part.tolist() for part in parts), strict=True)]
        values = np.array([row[column] for row in rows], dtype=float)
        return Sourced(values, np.array([row["source"] for row in rows], dtype=object))

    def assumption(self, name: str) -> Sourced:
        return self.get("assumptions", name)
