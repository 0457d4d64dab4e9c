"""Filling a table's unknown values while recording where each came from."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.core.arrays.frame import Array, Frame, Sourced
from lfgpipe.core.arrays.pandas_columns import TEXT, has_column, ids_in, known, num, text_array, to_arrow
from lfgpipe.core.errors import InputError
from lfgpipe.core.origins import Origin
from lfgpipe.core.problems import Problems, sentences


@lru_cache(maxsize=1024)
def _category_type(labels: tuple[str, ...]) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(pd.Index(labels, dtype=TEXT))


def categories(labels: Iterable[str], codes: Array) -> pd.Categorical:
    """The label at each code, and unknown at −1. This keeps a million origins at a byte or two each."""
    position: dict[str, int] = {}
    merged = np.array([*(position.setdefault(label, len(position)) for label in labels), -1], dtype=np.int32)
    return pd.Categorical.from_codes(merged[codes], dtype=_category_type(tuple(position)), validate=False)


def _labels_and_codes(text: Any) -> tuple[list[str], Array]:
    if isinstance(text, str):
        return [text], np.zeros(1, dtype=np.int32)
    coded = text if isinstance(text, pd.Categorical) else pd.Categorical(text)
    return np.asarray(coded.categories).tolist(), coded.codes.astype(np.int32)


def _merged_values(rows: pd.DataFrame, name: str, value: Any, chosen: Array) -> Any:
    """The column with `value`, a scalar or one entry for each row, written into the chosen rows."""
    is_number = pd.api.types.is_numeric_dtype(getattr(value, "dtype", type(value)))
    if is_number:
        return np.where(chosen, np.asarray(value, dtype=float), num(rows, name))
    labels, codes = _labels_and_codes(value)
    indices = pa.array(np.broadcast_to(codes, len(rows)), mask=~chosen)
    text = pa.array(labels, pa.large_string()).take(indices)
    return text_array(pc.coalesce(text, to_arrow(rows[name])) if name in rows else text)


def origins_at(origins: Iterable[Origin], codes: Array) -> pd.Categorical:
    """The origin at each code, in the form that a table stores."""
    return categories((origin.stored for origin in origins), codes)


def _merged_origins(rows: pd.DataFrame, column: str, origin: Any, chosen: Array) -> pd.Categorical:
    """`origin` is one `Origin`, an array of them, or a column in the stored form."""
    if isinstance(origin, np.ndarray):
        codes, distinct = pd.factorize(origin)
        origin = origins_at(distinct, codes)
    labels, codes = _labels_and_codes(origin.stored if isinstance(origin, Origin) else origin)
    if not has_column(rows, column):
        return categories(labels, np.where(chosen, codes, -1))
    old_labels, old_codes = _labels_and_codes(rows[column].array)
    codes = np.where(codes < 0, -1, codes + len(old_labels))
    return categories([*old_labels, *labels], np.where(chosen, codes, old_codes))


def fill(rows: pd.DataFrame, name: str, new: Sourced, where: Any = True) -> Array:
    """Set the column and `<name>_origin` where the column is unknown. Returns the mask of rows that were set."""
    value = new.value.values if isinstance(new.value, pd.Series) else new.value
    chosen = np.asarray(pd.notna(value)) & np.asarray(where) & ~known(rows, name)
    if chosen.any():
        rows[name] = _merged_values(rows, name, value, chosen)
        rows[f"{name}_origin"] = _merged_origins(rows, f"{name}_origin", new.origin, chosen)
    return chosen


def with_added(sites: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """Append synthetic rows to the sites. Raises InputError if a listed site has the id of an added row."""
    taken = sites[ids_in(sites["site_id"], added["site_id"])]
    if len(taken):
        faults = Problems()
        faults.add(
            "error", "reserved_id", taken, "site_id", "this id is needed for a site that is added. Choose another."
        )
        raise InputError(*sentences(faults.frame()))
    return pd.concat([sites, added], ignore_index=True)


def _as_array(column: pd.Series) -> Array:
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels, codes = _labels_and_codes(column.array)
        return np.array([*labels, ""], dtype=object)[codes]
    if pd.api.types.is_numeric_dtype(column.dtype):
        return column.to_numpy(dtype=float)
    return column.to_numpy(dtype=object, na_value="")


def to_frame(rows: pd.DataFrame, names: Iterable[str] | None = None) -> Frame:
    """The table, or its named columns, as the NumPy arrays that the kernels take."""
    present = rows.columns.tolist() if names is None else [name for name in names if has_column(rows, name)]
    return Frame({name: _as_array(rows[name]) for name in present}, len(rows))
