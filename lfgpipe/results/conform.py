"""The pandas tables of the first steps as Arrow tables of a result schema."""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa

from lfgpipe.core.arrays.arrow import ROW_GROUP


def conform(rows: pd.DataFrame, schema: pa.Schema) -> Iterator[pa.Table]:
    """In slices, with every column of the schema in its type; null where the frame has none."""
    for start in range(0, len(rows), ROW_GROUP):
        part = rows.iloc[start : start + ROW_GROUP]
        columns = [
            pa.array(part[field.name]).cast(field.type)
            if field.name in part and not pd.isna(part[field.name].values).all()
            else pa.nulls(len(part), field.type)
            for field in schema
        ]
        yield pa.table(columns, schema=schema)
