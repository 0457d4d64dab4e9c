"""Columns of the pandas tables that inputs are read and completed in.

A column that a table lacks reads as all unknown, and a name that is no column at all is an error. Most of these
functions return NumPy arrays, because a pandas operation costs as much for one site as NumPy does for thousands.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.derived_columns import check_column
from lfgpipe.core.origins import FROM_SITE, Origin, OriginKind, is_from

# Text held by Arrow, with NaN for unknown. This is `str` in pandas 3; before it, `str` turns NaN into 'nan'.
TEXT = pd.StringDtype("pyarrow_numpy") if pd.__version__.startswith("2.2.") else pd.StringDtype("pyarrow", np.nan)


def has_column(rows: pd.DataFrame, name: str) -> bool:
    """Whether the table has the column. Raises KeyError if the name is not in the registry either."""
    if name in rows.columns:
        return True
    check_column(name)
    return False


def column_of(rows: pd.DataFrame, name: str) -> pd.Series:
    """A column, or all unknown if the file has none."""
    return rows[name] if has_column(rows, name) else pd.Series(np.full(len(rows), np.nan), index=rows.index)


def num(rows: pd.DataFrame, name: str) -> Array:
    """A column as floats, with NaN for unknown."""
    return rows[name].to_numpy(dtype=float) if has_column(rows, name) else np.full(len(rows), np.nan)


def known(rows: pd.DataFrame, name: str) -> Array:
    """The mask of rows that have a value in the column."""
    return ~pd.isna(rows[name].values) if has_column(rows, name) else np.zeros(len(rows), dtype=bool)


def any_known(rows: pd.DataFrame, names: Iterable[str]) -> Array:
    """The mask of rows that have a value in at least one of the columns."""
    return np.logical_or.reduce([known(rows, name) for name in names])


def equals(rows: pd.DataFrame, name: str, value: str) -> Array:
    """The mask of rows that have this text in the column."""
    if not has_column(rows, name):
        return np.zeros(len(rows), dtype=bool)
    column = rows[name]
    if column.dtype == TEXT:
        return as_mask(pc.equal(to_arrow(column), pa.scalar(value, pa.large_string())))
    return np.asarray(column.array == value)


def has_origin(rows: pd.DataFrame, name: str, *wanted: Origin | OriginKind) -> Array:
    """The mask of rows whose value in the column has one of these origins or kinds of origin."""
    codes, stored = pd.factorize(column_of(rows, f"{name}_origin"))
    origins = [*map(Origin.from_stored, stored), FROM_SITE]  # an empty cell has the code −1
    return np.asarray(is_from(origins, *wanted)[codes] & known(rows, name))


def to_arrow(text: pd.Series) -> pa.Array:
    """A column as Arrow's large strings, with null for unknown."""
    converted = pa.array((text if text.dtype == TEXT else text.astype(TEXT)).array)
    whole = converted.combine_chunks() if isinstance(converted, pa.ChunkedArray) else converted
    return whole if whole.type == pa.large_string() else whole.cast(pa.large_string())


def text_array(text: pa.Array) -> Any:
    """Arrow's strings as the values of a pandas column."""
    return TEXT.__from_arrow__(text)


def as_mask(flags: pa.Array) -> Array:
    """Arrow's booleans as NumPy's, with null as false."""
    return (flags.fill_null(False) if flags.null_count else flags).to_numpy(zero_copy_only=False)


def matches(text: pa.Array, pattern: str, ignore_case: bool = False) -> Array:
    """The mask of texts that contain a match of the regular expression, in RE2 syntax."""
    return as_mask(pc.match_substring_regex(text, pattern, ignore_case=ignore_case))


def distinct(rows: pd.DataFrame, name: str) -> tuple[Array, list[str]]:
    """(each row's position among the different texts, those texts), for a column that is known in every row."""
    coded = to_arrow(rows[name]).dictionary_encode()
    return coded.indices.to_numpy(), coded.dictionary.to_pylist()


def repeated(text: str, count: int) -> pa.Array:
    """One text for each of `count` rows."""
    return pa.repeat(pa.scalar(text, pa.large_string()), count)


def ids_in(ids: pd.Series, others: pd.Series) -> Array:
    """As `ids.isin(others)`, which takes pandas half a second for 100,000 others."""
    if not len(ids) or not len(others):
        return np.zeros(len(ids), dtype=bool)
    return as_mask(pc.is_in(to_arrow(ids), to_arrow(others)))


def positions_in(rows: pd.DataFrame, others: pd.DataFrame, key: Iterable[str] = ("site_id",)) -> Array:
    """For each row, the position of the first of `others` with the same text in the key's columns, or −1."""
    if not len(rows) or not len(others):
        return np.full(len(rows), -1)

    def joined(table: pd.DataFrame) -> pa.Array:
        parts = [to_arrow(column_of(table, name)) for name in key]
        if len(parts) == 1:
            return parts[0]
        return pc.binary_join_element_wise(*parts, pa.scalar("\x1f", pa.large_string()), null_handling="replace")

    found = pc.index_in(joined(rows), joined(others))
    return (found.fill_null(-1) if found.null_count else found).to_numpy()


def num_at(rows: pd.DataFrame, name: str, positions: Array) -> Array:
    """A column's numbers at the positions, with NaN at −1."""
    return np.append(num(rows, name), np.nan)[positions]


def site_value(rows: pd.DataFrame, sites: pd.DataFrame, name: str) -> pd.Series:
    """For each row, its site's value."""
    if not has_column(sites, name):
        return pd.Series(np.full(len(rows), np.nan), index=rows.index)
    return pd.Series(sites[name].array.take(positions_in(rows, sites), allow_fill=True), index=rows.index, name=name)


def rows_where(rows: pd.DataFrame, chosen: Array) -> pd.DataFrame:
    """The chosen rows, indexed from 0. If nothing changes, the table itself is returned without a copy."""
    if chosen.all() and rows.index.equals(pd.RangeIndex(len(rows))):
        return rows
    return rows[chosen].reset_index(drop=True)
