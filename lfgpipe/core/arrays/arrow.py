"""Converting between NumPy columns and Arrow, and writing reproducible Parquet files."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lfgpipe.core.arrays.frame import Array, Frame

ROW_GROUP = 122_880  # DuckDB's own, which it loads fastest
TEXT = pa.dictionary(pa.int32(), pa.string())


class Coded(NamedTuple):
    """A text column as indices into its labels."""

    codes: Array
    labels: Array

    @staticmethod
    def of(text: Any, rows: Array) -> "Coded":
        """The chosen rows of an array of text, or of one text for all rows."""
        if np.ndim(text) == 0:
            return Coded(np.zeros(rows.sum(), dtype=np.int32), np.array([str(text)], dtype=object))
        chosen = text[rows].tolist()
        index = {label: i for i, label in enumerate(dict.fromkeys(chosen))}
        codes = (
            np.fromiter(map(index.get, chosen), np.int32, len(chosen))
            if len(index) > 1
            else np.zeros(len(chosen), np.int32)
        )
        return Coded(codes, np.array(list(index), dtype=object))

    @staticmethod
    def concat(parts: list["Coded"]) -> "Coded":
        """The parts one after another, under one set of labels."""
        index = {label: i for i, label in enumerate(dict.fromkeys(x for part in parts for x in part.labels))}
        codes = [np.array([index[label] for label in part.labels], dtype=np.int32)[part.codes] for part in parts]
        return Coded(np.concatenate(codes), np.array(list(index), dtype=object))


def _array(values: Any, length: int, kind: pa.DataType) -> pa.Array:
    """NaN and empty text become null."""
    if kind == pa.string():
        codes, labels = values if isinstance(values, Coded) else Coded.of(values, np.ones(length, dtype=bool))
        empty = labels == ""
        indices = pa.array(codes.astype(np.int32, copy=False), mask=empty[codes] if empty.any() else None)
        return pa.DictionaryArray.from_arrays(indices, pa.array(labels, pa.string()), safe=False)
    values = np.asarray(values) if np.ndim(values) else np.full(length, values)
    missing = np.isnan(values) if values.dtype.kind == "f" else None
    return pa.array(values, mask=missing if missing is not None and missing.any() else None).cast(kind)


def coded(schema: pa.Schema) -> pa.Schema:
    """The schema with its text columns as dictionaries, which is how `to_table` makes them."""
    return pa.schema([field.with_type(TEXT) if field.type == pa.string() else field for field in schema])


def to_table(columns: Mapping[str, Any], schema: pa.Schema) -> pa.Table:
    """Each column is an array, a `Coded`, or one value for all rows. NaN and empty text become null."""
    length = max(len(v.codes) if isinstance(v, Coded) else len(v) if np.ndim(v) else 0 for v in columns.values())
    return pa.table([_array(columns[field.name], length, field.type) for field in schema], schema=coded(schema))


def is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_boolean(kind))


def to_frame(table: pa.Table) -> Frame:
    """Numbers and flags become floats with NaN for null; all else becomes text, empty for null."""
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if is_number(column.type):
            columns[name] = column.cast(pa.float64()).to_numpy()
        else:
            columns[name] = column.cast(pa.string()).fill_null("").to_numpy()
    return Frame(columns, len(table))


def read(path: Path) -> pa.Table:
    with pq.ParquetFile(path) as file:
        return file.read(use_threads=False)


class Writer(AbstractContextManager["Writer"]):
    """Gathers small tables into row groups of a useful size."""

    def __init__(self, path: Path, schema: pa.Schema) -> None:
        # Dictionaries and statistics help with keys, and only cost time for measured values.
        keys = [field.name for field in schema if not pa.types.is_floating(field.type) or field.name == "value"]
        self._file = pq.ParquetWriter(
            path,
            schema,
            compression="zstd",
            compression_level=1,
            use_dictionary=keys,
            write_statistics=keys,
            store_schema=False,
        )
        self._waiting: list[pa.Table] = []
        self._rows = 0

    def add(self, table: pa.Table) -> None:
        self._waiting.append(table)
        self._rows += len(table)
        if self._rows >= ROW_GROUP // 2:
            self._flush()

    def _flush(self) -> None:
        if self._rows:
            self._file.write_table(pa.concat_tables(self._waiting).combine_chunks(), ROW_GROUP)
        self._waiting, self._rows = [], 0

    def __exit__(self, *failure: object) -> None:
        with self._file:
            self._flush()


def write(path: Path, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    """Write the tables, one after another, as one Parquet file."""
    with Writer(path, schema) as writer:
        for table in tables:
            writer.add(table)
