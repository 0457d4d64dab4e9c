"""Converting the pandas tables of the first steps to Arrow tables of a result schema."""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa

from lfgpipe.core.arrays.arrow import ROW_GROUP
from lfgpipe.core.origins import Origin
from lfgpipe.sites.filling import categories


def _with_origins_shown(rows: pd.DataFrame, schema: pa.Schema) -> pd.DataFrame:
    """Each stored origin as its text, and its kind in a column beside it."""
    shown = {}
    for name in (name for name in schema.names if f"{name}_kind" in schema.names and name in rows):
        codes, stored = pd.factorize(rows[name])
        origins = [Origin.from_stored(each) for each in stored]
        shown[name] = categories((origin.text for origin in origins), codes)
        shown[f"{name}_kind"] = categories((str(origin.kind) for origin in origins), codes)
    return rows.assign(**shown) if shown else rows


def conform(rows: pd.DataFrame, schema: pa.Schema) -> Iterator[pa.Table]:
    """In slices, with every column of the schema in its type; null where the frame has none."""
    for start in range(0, len(rows), ROW_GROUP):
        part = _with_origins_shown(rows.iloc[start : start + ROW_GROUP], schema)
        columns = [
            pa.array(part[field.name]).cast(field.type)
            if field.name in part and not pd.isna(part[field.name].values).all()
            else pa.nulls(len(part), field.type)
            for field in schema
        ]
        yield pa.table(columns, schema=schema)
