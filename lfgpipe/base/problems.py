"""The rows of the `problems` table, as they are found."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

COLUMNS = ("severity", "code", "site_id", "file", "row", "column", "message")


@dataclass
class Problems:
    """An `error` leaves a site out, a `warning` asks for a look, and `info` records an assumption."""

    # (file, native column) → the header that the file has for it
    headers: dict[tuple[str, str], str] = field(default_factory=dict)
    parts: list[pd.DataFrame] = field(default_factory=list)

    def add(self, severity: str, code: str, rows: pd.DataFrame, column: str, message: str | Iterable[str]) -> None:
        """One problem for each of `rows`, placed by their `site_id`, `file` and `row`."""
        if rows.empty:
            return
        part = rows.reindex(columns=["site_id", "file", "row"]).astype({"site_id": "str", "file": "str"})
        names = {file: self.headers.get((file, column), column) for file in part["file"].dropna().unique()}
        part["column"] = part["file"].map(names).astype("str").fillna(column) if column else None
        part["message"] = message if isinstance(message, str) else list(message)
        self.parts.append(part.assign(severity=severity, code=code))

    def note(self, severity: str, code: str, file: Any, message: str, row: Any = None, column: str = "") -> None:
        """A problem that belongs to no one site."""
        self.add(severity, code, pd.DataFrame({"file": [file], "row": [row]}), column, message)

    def frame(self, severity: str | None = None) -> pd.DataFrame:
        parts = [part for part in self.parts if severity in (None, part["severity"].iloc[0])]
        types = dict.fromkeys(COLUMNS, "str") | {"row": "Int64"}
        typed = [part[list(COLUMNS)].astype(types) for part in parts or [pd.DataFrame(columns=COLUMNS)]]
        return pd.concat(typed, ignore_index=True)


def sentences(problems: pd.DataFrame) -> list[str]:
    """Each problem as one line: file, row, column, site and message."""
    lines = []
    for p in problems.sort_values(["file", "row"], kind="stable").to_dict("records"):
        forms = {"file": "{}", "row": "row {}", "column": "column '{}'", "site_id": "site '{}'"}
        place = [form.format(p[key]) for key, form in forms.items() if pd.notna(p[key])]
        lines.append(f"{', '.join(place)}: {p['message']}" if place else p["message"])
    return lines
