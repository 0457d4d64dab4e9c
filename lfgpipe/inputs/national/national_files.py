"""One table from the several files of a national series or of official totals. The later file outranks the earlier."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Frame
from lfgpipe.core.arrays.pandas_columns import TEXT, any_known, column_of, equals, known, num
from lfgpipe.core.columns import DEFAULT_BASIS, FRACTIONS, RECOVERY, SERIES_TONNAGE, STREAMS, TYPE_SHARES
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.checks.repeats import OF_A_SUM
from lfgpipe.inputs.national import later_totals
from lfgpipe.inputs.national.series_factors import given_t

# The columns that a later file replaces together, for a year, stream and site type
_GROUPS = (
    SERIES_TONNAGE,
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


def _in_other_layout(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that keep what is left of tonnages by type, where a later file gives only their total or their shares."""
    factors = ("population", "driver", *SERIES_TONNAGE)
    tonnes = given_t(Frame({name: num(rows, name) for name in factors}, len(rows)))
    has_tonnage, has_type = ~np.isnan(tonnes), known(rows, "site_type")
    by_type, total, shares = (
        rows["file_number"].where(chosen).groupby(_scope(rows), dropna=False).transform("max").fillna(-1)
        for chosen in (has_tonnage & has_type, has_tonnage & ~has_type, any_known(rows, tuple(TYPE_SHARES.values())))
    )
    is_halved = ((total > by_type) != (shares > by_type)) & (
        rows["file_number"] == _latest_file(rows, has_tonnage & has_type)
    )
    typed = rows.assign(tonnes=tonnes, lacks_shares=total > by_type)[has_tonnage & has_type & is_halved]
    added = []
    for _, of_year in typed.groupby(_scope(typed), dropna=False) if len(typed) else ():
        last, whole_t = of_year.iloc[-1], of_year["tonnes"].sum()
        row = last.filter(["country", "region", "stream", "year", "file", "row"]).to_dict()
        row["file_number"] = last["file_number"] + 0.5
        own = of_year[~equals(of_year, "basis", DEFAULT_BASIS)]
        row |= {name: of_sum(own[name]) for name, of_sum in OF_A_SUM.items() if name in own}
        if not last["lacks_shares"]:
            added.append(row | {"waste_t": whole_t} | last.filter(["is_submitted"]).to_dict())
        elif whole_t:
            added.append(row | (of_year.set_index("site_type")["tonnes"] / whole_t).rename(TYPE_SHARES).to_dict())
    new = pd.DataFrame(added)
    return new.astype(rows.dtypes.reindex(new.columns).fillna("float64").to_dict())


def stacked(files: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The rows of all the files, each marked with the `file_number` that `keep_latest` goes by."""
    if len(files) == 1:
        return files[0]
    return pd.concat([rows.assign(file_number=float(n)) for n, rows in enumerate(files)], ignore_index=True)


def with_totals_by_stream(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """The stacked rows, with a later file's totals divided, so that they replace each of the earlier streams."""
    if "file_number" not in rows or not equals(rows, "stream", STREAMS[0]).any():
        return rows
    found, *files = (each for _, each in rows.groupby("file_number"))
    for later in files:
        found = pd.concat([found, later_totals.divided(later, keep_latest(found), problems)], ignore_index=True)
    return found


def keep_latest(rows: pd.DataFrame) -> pd.DataFrame:
    """Clear the cells that a later file gives for the same year, and drop the rows left empty."""
    if "file_number" not in rows:
        return rows
    rows = pd.concat([rows, added], ignore_index=True) if len(added := _in_other_layout(rows)) else rows.copy()
    is_wanted, had_tonnage = np.zeros(len(rows), dtype=bool), any_known(rows, SERIES_TONNAGE)
    for group in _GROUPS:
        gives = any_known(rows, group)
        replaces = any_known(rows, (*group, *_ALSO_REPLACED_BY.get(group[0], ())))
        is_replaced = (rows["file_number"] < _latest_file(rows, replaces)).to_numpy()
        is_wanted |= gives & ~is_replaced
        for name in rows.columns.intersection(list(group)):
            rows[name] = rows[name].mask(is_replaced)
    if "basis" in rows:  # `ipcc_default` describes a row's tonnage, and the other bases all its figures.
        lost_tonnage = had_tonnage & ~any_known(rows, SERIES_TONNAGE)
        rows["basis"] = rows["basis"].mask(lost_tonnage & equals(rows, "basis", DEFAULT_BASIS))
    return rows[is_wanted].reset_index(drop=True)
