"""One table from the several files of a national series or of official totals. The later file outranks the earlier."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import TEXT, any_known, column_of
from lfgpipe.core.columns import FRACTIONS, RECOVERY, SERIES_TONNAGE, STREAMS, TYPE_SHARES

# The columns that a later file replaces together, for a year, stream and site type
_GROUPS = (
    (*SERIES_TONNAGE, "basis"),
    tuple(TYPE_SHARES.values()),
    FRACTIONS,
    *((name,) for name in (*RECOVERY, "population", "driver", "mcf", "oxidation_fraction")),
    ("ch4_emitted_t",),
)
# Total recovery replaces the flared and used amounts, and either amount replaces the total.
_ALSO_REPLACED_BY = {RECOVERY[0]: RECOVERY[2:], RECOVERY[1]: RECOVERY[2:], RECOVERY[2]: RECOVERY[:2]}


def _scope(rows: pd.DataFrame) -> list[pd.Series]:
    empty = {"country": "", "region": "", "stream": STREAMS[0]}
    return [rows["year"], *(column_of(rows, name).astype(TEXT).fillna(word) for name, word in empty.items())]


def _latest_file(rows: pd.DataFrame, gives: Array) -> pd.Series:
    """For each row, the last file that gives figures in its place: of its year, and of its site type or of all."""
    scope, site_type = _scope(rows), column_of(rows, "site_type").astype(TEXT).fillna("")

    def last_among(chosen: Array, keys: list[pd.Series]) -> pd.Series:
        return rows["file_number"].where(chosen).groupby(keys, dropna=False).transform("max")

    is_total = (site_type == "").to_numpy()
    for_a_type = np.fmax(last_among(gives, [*scope, site_type]), last_among(gives & is_total, scope))
    return last_among(gives, scope).where(is_total, for_a_type)


def stacked(files: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The rows of all the files, each marked with the `file_number` that `keep_latest` goes by."""
    if len(files) == 1:
        return files[0]
    return pd.concat([rows.assign(file_number=float(n)) for n, rows in enumerate(files)], ignore_index=True)


def keep_latest(rows: pd.DataFrame) -> pd.DataFrame:
    """Clear the cells that a later file gives for the same year, and drop the rows left empty."""
    if "file_number" not in rows:
        return rows
    rows = rows.copy()
    is_wanted = np.zeros(len(rows), dtype=bool)
    for group in _GROUPS:
        gives = any_known(rows, group)
        replaces = any_known(rows, (*group, *_ALSO_REPLACED_BY.get(group[0], ())))
        is_replaced = (rows["file_number"] < _latest_file(rows, replaces)).to_numpy()
        is_wanted |= gives & ~is_replaced
        for name in rows.columns.intersection(list(group)):
            rows[name] = rows[name].mask(is_replaced)
    return rows[is_wanted].reset_index(drop=True)
