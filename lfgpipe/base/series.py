"""Columns of the pandas tables that inputs are read and completed in."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


def column_of(frame: pd.DataFrame, name: str) -> pd.Series:
    """A column, or all unknown if the file has none."""
    return frame[name] if name in frame else pd.Series(np.nan, index=frame.index)


def ids_in(ids: pd.Series, others: pd.Series) -> pd.Series:
    """As `ids.isin(others)`, which takes pandas half a second for 100,000 others."""
    found = pc.is_in(*(pa.array(side.astype("str"), pa.large_string()) for side in (ids, others)))
    return pd.Series(found.to_numpy(zero_copy_only=False), index=ids.index)


def site_value(rows: pd.DataFrame, sites: pd.DataFrame, name: str) -> pd.Series:
    """For each row, its site's value."""
    if name not in sites:
        return pd.Series(np.nan, index=rows.index)
    values = sites.drop_duplicates("site_id").set_index("site_id")[name]
    return values.reindex(rows["site_id"]).set_axis(rows.index)
