"""Collecting the rows of the `problems` table."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import TEXT, as_mask, column_of, num, to_arrow

COLUMNS = ("severity", "code", "site_id", "file", "row", "column", "message")
MOST_TOLD_APART = 3  # more problems of one kind are summarised in one message
_STRING = pa.large_string()
_SCHEMA = pa.schema([(name, pa.int64() if name == "row" else _STRING) for name in COLUMNS])


@dataclass
class _Batch:
    """Problems of one kind, which are expanded to table rows only on request."""

    severity: str
    code: str
    site_id: pa.Array
    file: pa.Array
    row: Array  # NaN for none
    column: str
    headers: dict[str, str]  # file → the header that it has for the column
    message: str | pa.Array  # one for all, or one for each

    def _for_each(self, text: str | pa.Array | None) -> pa.Array:
        return text if isinstance(text, pa.Array) else pa.repeat(pa.scalar(text, _STRING), len(self.row))

    def messages(self) -> pa.Array:
        return self._for_each(self.message)

    def with_cells(self, cells: Mapping[tuple[str, float, str], tuple[int, str]]) -> "_Batch":
        """A copy whose messages end with the name of their cell, where that is known."""
        if not cells:
            return self
        rows, texts = self.row.copy(), self.messages().to_pylist()
        for n, file in enumerate(self.file.to_pylist()):
            if cell := cells.get((file, rows[n], self.column)):
                rows[n], texts[n] = cell[0], f"{texts[n]} See cell {cell[1]}{cell[0]}."
        return replace(self, row=rows, message=pa.array(texts, _STRING))

    def table(self) -> pa.Table:
        column = self._for_each(self.column or None)
        for file, header in self.headers.items():
            column = pc.if_else(pc.equal(self.file, file).fill_null(False), pa.scalar(header, _STRING), column)
        row = pa.array(self.row, from_pandas=True).cast(pa.int64())
        kind = [self._for_each(self.severity), self._for_each(self.code)]
        return pa.table([*kind, self.site_id, self.file, row, column, self.messages()], schema=_SCHEMA)


@dataclass
class Problems:
    """An `error` leaves a site out, a `warning` needs the user's attention, and `info` records an assumption."""

    # (file, native column) → the header that the file has for it
    headers: dict[tuple[str, str], str] = field(default_factory=dict)
    # (file, row, native column) → the row and the column's letter of the cell, in the files whose messages name cells
    cells: dict[tuple[str, float, str], tuple[int, str]] = field(default_factory=dict)
    _batches: list[_Batch] = field(default_factory=list)

    def add(
        self,
        severity: str,
        code: str,
        rows: pd.DataFrame,
        column: str,
        message: str | Iterable[str],
        where: Array | pd.Series | None = None,
    ) -> None:
        """One problem for each of `rows`, or for those that `where` marks, placed by `site_id`, `file` and `row`.

        `message` is one text for all, or yields one for each problem. It is not read if there is no problem.
        """
        chosen = np.ones(len(rows), dtype=bool) if where is None else np.asarray(where, dtype=bool)
        if not chosen.any():
            return
        site_id, file = (to_arrow(column_of(rows, name)).filter(pa.array(chosen)) for name in ("site_id", "file"))
        texts = message if isinstance(message, str | pa.Array) else pa.array(list(message), _STRING)
        row = num(rows, "row")[chosen]
        self._batches.append(_Batch(severity, code, site_id, file, row, column, self._headers_of(column), texts))

    def note(self, severity: str, code: str, file: Any, message: str, row: Any = None, column: str = "") -> None:
        """Add a problem that concerns no single site."""
        place = pa.nulls(1, _STRING), pa.array([file], _STRING, from_pandas=True), np.array([row], dtype=float)
        self._batches.append(_Batch(severity, code, *place, column, self._headers_of(column), message))

    def header(self, file: str, column: str) -> str:
        """The file's header for a native column."""
        return self.headers.get((file, column), column)

    def _headers_of(self, column: str) -> dict[str, str]:
        return {file: header for (file, name), header in self.headers.items() if name == column != header}

    def _of(self, severity: str | None) -> list[_Batch]:
        return [batch for batch in self._batches if severity in (None, batch.severity)]

    def has(self, severity: str) -> bool:
        """Whether there is any problem of this severity."""
        return bool(self._of(severity))

    def messages(self, severity: str) -> list[str]:
        """The messages alone, in the order in which they were found."""
        return [text for batch in self._of(severity) for text in batch.messages().to_pylist()]

    def reword(self, code: str, rows: pd.DataFrame, messages: Iterable[str], where: Array) -> None:
        """Replace the message of the problem with this code at each row that `where` marks."""
        files = to_arrow(rows["file"]).filter(pa.array(where)).to_pylist()
        new = dict(zip(zip(files, num(rows, "row")[where].tolist(), strict=True), messages, strict=True))
        for position, batch in enumerate(self._batches):
            if batch.code == code:
                places = zip(batch.file.to_pylist(), batch.row.tolist(), strict=True)
                texts = pa.array([new.get(place) for place in places], _STRING)
                self._batches[position] = replace(batch, message=pc.coalesce(texts, batch.messages()))

    def make_errors(self, code: str) -> None:
        """Raise the problems of one code to errors."""
        self._batches = [replace(batch, severity="error") if batch.code == code else batch for batch in self._batches]

    def add_to_errors(self, remarks: Mapping[str, str]) -> None:
        """End each error of a site with the remark for its id, if there is one."""
        for position, batch in enumerate(self._batches):
            if batch.severity == "error":
                pairs = zip(batch.messages().to_pylist(), batch.site_id.to_pylist(), strict=True)
                texts = [message + remarks.get(site_id, "") for message, site_id in pairs]
                self._batches[position] = replace(batch, message=pa.array(texts, _STRING))

    def forget(self, rows: pd.DataFrame) -> None:
        """Remove the problems at `rows`, which come from one file and will not be used."""
        file, lines = rows["file"].iloc[0], num(rows, "row")
        self._remove(lambda batch: as_mask(pc.equal(batch.file, file)) & np.isin(batch.row, lines))

    def forget_sites(self, ids: pd.Series) -> None:
        """Remove the problems of sites that will not be used."""
        self._remove(lambda batch: as_mask(pc.is_in(batch.site_id, to_arrow(ids))))

    def _remove(self, mask_of: Callable[[_Batch], Array]) -> None:
        for position, batch in enumerate(self._batches):
            if (mask := mask_of(batch)).any():
                kept = pa.array(~mask)
                site_id, file, message = (part.filter(kept) for part in (batch.site_id, batch.file, batch.messages()))
                self._batches[position] = replace(
                    batch, site_id=site_id, file=file, row=batch.row[~mask], message=message
                )
        self._batches = [batch for batch in self._batches if len(batch.row)]

    def frame(self, severity: str | None = None) -> pd.DataFrame:
        """The `problems` table, or its rows of one severity."""
        table = pa.concat_tables(
            [batch.with_cells(self.cells).table() for batch in self._of(severity)] or [_SCHEMA.empty_table()]
        )
        return table.to_pandas(types_mapper={_STRING: TEXT, pa.int64(): pd.Int64Dtype()}.get, use_threads=False)


def some_rows(rows: pd.Series) -> str:
    """The first few of some row numbers: "rows 3, 4, 6, …"."""
    numbers = ", ".join(f"{row:.0f}" for row in rows[:5])
    return f"{'rows' if len(rows) > 1 else 'row'} {numbers}{', …' if len(rows) > 5 else ''}"


def sentences(problems: pd.DataFrame) -> list[str]:
    """Each problem as one line: file, row, column, site and message."""
    lines = []
    for p in problems.sort_values(["file", "row"], kind="stable").to_dict("records"):
        forms = {"file": "{}", "row": "row {}", "column": "column '{}'", "site_id": "site '{}'"}
        place = [form.format(p[key]) for key, form in forms.items() if pd.notna(p[key])]
        lines.append(f"{', '.join(place)}: {p['message']}" if place else p["message"])
    return lines
