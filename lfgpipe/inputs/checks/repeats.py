"""Rows that belong to the same site, or the same site and year, and whether they agree."""

from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.columns import DEFAULT_BASIS, NATIONAL, OWN_BASES, SAME_PLACE_DEG
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.tallies import is_yearly

_COORDINATES = ("latitude", "longitude")


def _weakest_basis(bases: pd.Series) -> str | None:
    """A sum is a default only if all its rows that state a basis are."""
    if (stated := set(bases.dropna())) <= {DEFAULT_BASIS}:
        return next(iter(stated), None)
    return max(bases.fillna(NATIONAL).replace(DEFAULT_BASIS, NATIONAL), key=OWN_BASES.index)


def _all_sources(sources: pd.Series) -> str | None:
    return "; ".join(sources.dropna().unique()) or None


# Column → its value in a row of a national series that is the sum of several
OF_A_SUM = {"basis": _weakest_basis, "source": _all_sources}


def is_flow(name: str) -> bool:
    """Whether the column holds an amount per unit of time, which alone can be added up over rows."""
    return is_yearly(name) or name in ("lfg_m3_per_h", "baseline_lfg_m3_per_h", "ch4_emitted_t")


def disagree(name: str, value: Any, other: Any) -> bool:
    """Whether two single cells disagree, by the rules of `differs`."""
    if pd.isna(value) or pd.isna(other):
        return False
    if name == "region":
        return plain(value) != plain(other)
    return bool(abs(value - other) > SAME_PLACE_DEG if name in _COORDINATES else value != other)


def differs(values: pd.Series, others: pd.Series) -> Array:
    """Where both are known and disagree. Coordinates may differ within one site, and a region in its spelling."""
    both = (values.notna() & others.notna()).to_numpy()
    if values.name in _COORDINATES:
        return both & np.asarray(abs(values - others) > SAME_PLACE_DEG)
    odd = both & np.asarray(values != others)
    if values.name == "region":
        odd[odd] = [disagree("region", *pair) for pair in zip(values[odd], others[odd], strict=True)]
    return odd


def shown(value: Any) -> str:
    """A cell's value in a message."""
    return f"'{value}'" if isinstance(value, str) else f"{value:.10g}"


def report_differences(rows: pd.DataFrame, key: list[str], name: str, remedy: str, problems: Problems) -> None:
    """An error for each row that disagrees in the column with the first row of its key that gives a value."""
    rows = rows[rows[name].notna()]
    first = rows.groupby(key, dropna=False, sort=False)[[name, "row"]].transform("first")
    odd = differs(rows[name], first[name])
    messages = (
        f"{shown(own)} differs from {shown(other)} in row {row:.0f}, which has the same id. {remedy}"
        for own, other, row in zip(rows[name][odd], first[name][odd], first["row"][odd], strict=True)
    )
    problems.add("error", "rows_disagree", rows, name, messages, where=odd)


def merge_repeats(rows: pd.DataFrame, key: list[str], problems: Problems) -> pd.DataFrame:
    """One row for each key. The rows must agree in every column."""
    repeated = rows.duplicated(key, keep=False) & rows[key[0]].notna()
    if not repeated.any():
        return rows
    many = rows[repeated]
    merged = many.groupby(key, dropna=False, sort=False).first()
    for name in (name for name in merged if name not in ("file", "row")):
        report_differences(many, key, name, "Make them agree, or give each its own id.", problems)
    return pd.concat([rows[~repeated], merged.reset_index()]).sort_values("row").reset_index(drop=True)
