"""A later file's figures with no stream, in years that an earlier file gives by stream."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Frame, ratio
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, equals, known, num
from lfgpipe.core.columns import DEFAULT_BASIS, RECOVERY, SERIES_TONNAGE, STREAMS
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.checks.repeats import OF_A_SUM
from lfgpipe.inputs.national.series_factors import given_t

_KEYS = ("file", "row", "file_number", "country", "region", "site_type", "year", *OF_A_SUM)


def _tonnes(rows: pd.DataFrame, column: str) -> Array:
    if column != "waste_t":
        return num(rows, column)
    return given_t(Frame({name: num(rows, name) for name in ("population", "driver", *SERIES_TONNAGE)}, len(rows)))


def _by_stream(earlier: pd.DataFrame, column: str) -> pd.DataFrame:
    """(year, stream): the figure of each named stream. The two uses add up to the whole recovery."""
    tonnes = pd.Series(_tonnes(earlier, column), earlier.index)
    if column == RECOVERY[2]:
        tonnes = tonnes.fillna(earlier.filter(RECOVERY[:2]).sum(axis=1, min_count=1))
    rows = earlier.assign(tonnes=tonnes)[tonnes.notna() & known(earlier, "stream")]
    return rows.pivot_table("tonnes", "year", "stream", aggfunc="sum")


def _shares(later: pd.DataFrame, earlier: pd.DataFrame, column: str, problems: Problems) -> dict[str, Array]:
    """Stream → its share of each later row, or nothing if those are nearer to the municipal figure than to the sum."""
    streams, years = _by_stream(earlier, column), num(later, "year")
    others = [name for name in streams if name != STREAMS[0] and streams[name].sum() > 0]
    is_shared = np.isin(years, streams[others].dropna(how="all").index)
    if not (STREAMS[0] in streams and others and is_shared.any()):
        return {}
    given = {name: streams[name].dropna() for name in (STREAMS[0], *others)}
    lines = {name: np.interp(years, tonnes.index, tonnes) for name, tonnes in given.items()}
    whole_t, last = np.sum(list(lines.values()), axis=0), np.where(is_shared, years, 0).argmax()
    later_t, municipal_t = _tonnes(later, column)[years == years[last]].sum(), lines[STREAMS[0]][last]
    added_t, names = whole_t[last] - municipal_t, " and ".join(others)
    are_totals, what = later_t > municipal_t + added_t / 2, "waste" if column == "waste_t" else "recovery"
    outcome = (
        f"totals, and are divided in that proportion. If they are municipal {what} only, write `municipal` in them."
        if are_totals
        else f"municipal {what}, and {names} {what} is added to them. If they are totals, give them by stream."
    )
    message = (
        f"In {years[last]:.0f} an earlier file has {municipal_t:,.0f} t of municipal and {added_t:,.0f} t of {names} "
        f"{what}, and the rows with no stream have {later_t:,.0f} t. So those rows are taken as {outcome}"
    )
    row = later.iloc[last]
    problems.note("warning", "streams_replace_totals", row["file"], message, row["row"], "stream")
    return {name: ratio(t, whole_t, float(name == STREAMS[0])) for name, t in lines.items()} if are_totals else {}


def _places(rows: pd.DataFrame) -> list[pd.Series]:
    return [column_of(rows, name).astype(TEXT).fillna("") for name in ("country", "region")]


def divided(later: pd.DataFrame, earlier: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """One file's rows, with its totals as rows by stream. `earlier` holds what counts of the files before it.

    The IPCC's defaults and published statistics are municipal, and a submission holds all the streams.
    """
    has_meaning = equals(later, "basis", DEFAULT_BASIS) & ~known(later, "waste_t")
    has_meaning |= (num(later, "is_statistic") == 1) | (num(later, "is_submitted") == 1)
    later, added, before = later.copy(), [], dict(list(earlier.groupby(_places(earlier))))
    for place, rows in later[~has_meaning].groupby(_places(later[~has_meaning])):
        for column in ("waste_t", *RECOVERY) if place in before else ():
            stating = rows[~np.isnan(_tonnes(rows, column))]
            if stating.empty or known(stating, "stream").any():
                continue
            for name, share in _shares(stating, before[place], column, problems).items():
                part = stating.filter(_KEYS).assign(stream=name, **{column: _tonnes(stating, column) * share})
                added.append(part.astype({"stream": earlier["stream"].dtype}))
                cleared = later.columns.intersection(SERIES_TONNAGE if column == "waste_t" else [column])
                later.loc[stating.index, cleared] = np.nan
    if not added:
        return later
    # The columns that one row gave stay in one row of each stream.
    keys = [*later.filter(_KEYS), "stream"]
    return pd.concat([later, pd.concat(added).groupby(keys, dropna=False, as_index=False).first()], ignore_index=True)
