"""One table from the several files of a national series or of official totals. The later file outranks the earlier."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lfgpipe.base.columns import FRACTIONS, RECOVERY, SERIES_TONNAGE, STREAMS, TYPE_SHARES
from lfgpipe.base.series import TEXT, any_known, column_of

# What one file replaces together, for a year and stream
_GROUPS = (
    (*SERIES_TONNAGE, "basis"),
    tuple(TYPE_SHARES.values()),
    FRACTIONS,
    RECOVERY,
    *((name,) for name in ("population", "driver", "mcf", "oxidation_fraction")),
    ("ch4_emitted_t",),
)


def _scope(rows: pd.DataFrame) -> list[pd.Series]:
    empty = {"country": "", "region": "", "stream": STREAMS[0]}
    return [rows["year"], *(column_of(rows, name).astype(TEXT).fillna(word) for name, word in empty.items())]


def stacked(files: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The rows of all the files, each marked with the `file_number` that `keep_latest` goes by."""
    if len(files) == 1:
        return files[0]
    return pd.concat([rows.assign(file_number=float(n)) for n, rows in enumerate(files)], ignore_index=True)


def keep_latest(rows: pd.DataFrame) -> pd.DataFrame:
    """With the cells emptied that a later file gives for the same year, and without the rows that this leaves empty."""
    if "file_number" not in rows:
        return rows
    rows, scope = rows.copy(), _scope(rows)
    is_wanted = np.zeros(len(rows), dtype=bool)
    for group in _GROUPS:
        gives = any_known(rows, group)
        latest = rows["file_number"].where(gives).groupby(scope, dropna=False).transform("max")
        is_replaced = (rows["file_number"] < latest).to_numpy()
        is_wanted |= gives & ~is_replaced
        for name in rows.columns.intersection(list(group)):
            rows[name] = rows[name].mask(is_replaced)
    return rows[is_wanted].reset_index(drop=True)
