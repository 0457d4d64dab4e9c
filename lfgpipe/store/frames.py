"""The pandas tables of the first steps as Arrow: between steps, and as results."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import feather

from lfgpipe.store.arrow import ROW_GROUP


def save(rows: pd.DataFrame, path: Path) -> None:
    feather.write_feather(pa.Table.from_pandas(rows, preserve_index=False), path, "uncompressed", chunksize=1 << 30)


def load(path: Path) -> pd.DataFrame:
    return feather.read_table(path, memory_map=False).to_pandas(self_destruct=True, split_blocks=True).copy()


def conform(rows: pd.DataFrame, schema: pa.Schema) -> Iterator[pa.Table]:
    """In slices, with every column of the schema in its type; null where the frame has none."""
    for start in range(0, len(rows), ROW_GROUP):
        part = rows.iloc[start : start + ROW_GROUP]
        columns = [
            pa.array(part[field.name]).cast(field.type)
            if field.name in part and part[field.name].notna().any()
            else pa.nulls(len(part), field.type)
            for field in schema
        ]
        yield pa.table(columns, schema=schema)
