"""Filling a table's unknown values while recording where each came from."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.base.frame import Array, Frame, Sourced


def num(rows: pd.DataFrame, name: str) -> Array:
    return rows[name].to_numpy(dtype=float) if name in rows else np.full(len(rows), np.nan)


def known(rows: pd.DataFrame, name: str) -> Array:
    return rows[name].notna().to_numpy() if name in rows else np.zeros(len(rows), dtype=bool)


def equals(rows: pd.DataFrame, name: str, value: str) -> Array:
    return (rows[name] == value).to_numpy() if name in rows else np.zeros(len(rows), dtype=bool)


def fill(rows: pd.DataFrame, name: str, new: Sourced, where: Any = True) -> Array:
    """Set the column where it is unknown, and `<name>_origin` with it. Returns which rows were set."""
    value = new.value.array if isinstance(new.value, pd.Series) else new.value
    chosen = ~known(rows, name) & where & np.asarray(pd.notna(value))
    if not chosen.any():
        return chosen
    values = pd.Series(value, index=rows.index)
    rows[name] = values.where(chosen, rows[name]) if name in rows else values.where(chosen)

    # Categories keep a million origins at a byte or two each.
    column = f"{name}_origin"
    old = pd.Categorical(rows[column]) if column in rows else pd.Categorical.from_codes(np.full(len(rows), -1), [])
    origins = pd.Categorical([new.origin] if isinstance(new.origin, str) else new.origin)
    labels = pd.Index([*dict.fromkeys([*old.categories, *origins.categories])], dtype="str")
    codes = np.append(labels.get_indexer(origins.categories), -1)[origins.codes]
    rows[column] = pd.Categorical.from_codes(np.where(chosen, codes, old.codes), labels)
    return chosen


def to_frame(rows: pd.DataFrame, names: Iterable[str] | None = None) -> Frame:
    columns = {
        name: rows[name].to_numpy(dtype=float)
        if pd.api.types.is_numeric_dtype(rows[name])
        else rows[name].to_numpy(dtype=object, na_value="")
        for name in (rows.columns if names is None else names)
        if name in rows
    }
    return Frame(columns, len(rows))
