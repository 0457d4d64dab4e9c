"""The rows of one place, where rows by stream, the municipal one among them, take turns with rows that name none."""

from typing import NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame, is_in
from lfgpipe.core.columns import FRACTIONS, STREAMS, TYPE_SHARES
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.national.breakdown import parts
from lfgpipe.coverage.national.breakdown.parts import Figures
from lfgpipe.coverage.national.series import is_default, recovered_t, through
from lfgpipe.coverage.national.series_checks import note_at
from lfgpipe.inputs.national.series_factors import given_t

_MUNICIPAL = STREAMS[0]
# The columns that another stream takes from the municipal rows, unless it gives its own
_BORROWED = (tuple(TYPE_SHARES.values()), ("mcf",), ("oxidation_fraction",), ("driver",), ("population",))


class Turns(NamedTuple):
    """The mask of the rows with no stream, and the rows of the streams that they may hold."""

    is_unnamed: Array
    streams: dict[str, Frame]


def _turns(rows: Frame, figures: Figures) -> Turns | None:
    """A stream that goes on beside the rows with no stream is not part of them. The IPCC's defaults are municipal."""
    may_be_total = (rows.text("stream") == "") & (rows.num("is_submitted") != 1) & ~is_default(rows)
    is_unnamed = may_be_total & np.isin(rows.num("year"), parts.years_of(rows.take(may_be_total), figures))
    streams = parts.split(rows.take((rows.text("stream") != "") & ~is_default(rows)), "stream")
    named = parts.stating(streams.pop(_MUNICIPAL, rows.take(slice(0))), figures)
    if not (is_unnamed.any() and len(named)):
        return None
    at = np.concatenate([rows.num("year")[is_unnamed], named.num("year")])
    weight = np.arange(len(at)) < is_unnamed.sum()
    years = {name: parts.years_of(each, figures) for name, each in streams.items()}
    apart = {
        name: each
        for name, each in streams.items()
        if np.nansum(figures(each)) and (through(years[name], at, weight * 1.0) < 1).all()
    }
    files = {file for each in apart.values() for file in each.text("file")}
    return Turns(is_unnamed, {_MUNICIPAL: named} | apart) if is_in(named.text("file"), files).any() else None


def _are_totals(what: str, rows: Frame, turns: Turns, figures: Figures, problems: Problems) -> bool:
    """Whether the rows with no stream join the sum of the streams at least as well as they join the municipal rows."""
    unnamed, (municipal, *others) = rows.take(turns.is_unnamed), turns.streams.values()
    found = parts.join(unnamed, municipal, figures)
    added_t = parts.line(Frame.concat(*others), figures, np.array([found.year]))[0]
    are_totals, names = found.total_t >= found.parts_t + added_t / 2, " and ".join(list(turns.streams)[1:])
    outcome = (
        f"totals, and are divided in that proportion. If they are municipal {what} only, write `municipal` in them."
        if are_totals
        else f"municipal {what}, and {names} {what} is added to them. If they are totals, give them by stream."
    )
    message = (
        f"In {found.year} there are {found.parts_t:,.0f} t of municipal and {added_t:,.0f} t of {names} {what}, and "
        f"the line of the rows with no stream has {found.total_t:,.0f} t. So those rows are taken as {outcome}"
    )
    note_at(problems, "warning", "streams_replace_totals", unnamed, "stream", message)
    return bool(are_totals)


def _lacking(own: Frame) -> list[str]:
    """The columns that the rows of sludge or industrial waste take from the municipal rows."""
    has_typed_records = (parts.stating(own, given_t).text("site_type") != "").any()
    groups = _BORROWED[1:] if has_typed_records else _BORROWED
    return [name for names in groups if not parts.gives(own, names) for name in names]


def borrowed(own: Frame, rows: Frame) -> Frame:
    """Rows that give a stream what it takes from the municipal ones among `rows`, for use where those are gone."""
    municipal = parts.with_types_as_shares(rows.take(parts.labels(rows, "stream") == _MUNICIPAL))
    columns = {name: municipal.num(name) for name in _lacking(own) if name in municipal}
    new = parts.labelled(parts.only_keys(municipal), "stream", own.text("stream")[0]).replace(**columns)
    return new.take(np.flatnonzero(~np.isnan([np.full(len(new), np.nan), *columns.values()]).all(axis=0)))


def with_part(name: str, own: Frame, part: Frame) -> Frame:
    """The rows of sludge or industrial waste, with its part of the totals. Its own years keep their own factors."""
    part = parts.blank(part, _lacking(own))
    if parts.gives(part, FRACTIONS) and not parts.gives(own, FRACTIONS):
        own = own.replace(**{each: np.full(len(own), float(each == f"{name}_fraction")) for each in FRACTIONS})
    return Frame.concat(part, own)


def of_waste(rows: Frame, problems: Problems) -> tuple[Frame, bool | None]:
    """The rows, and whether those with no stream are totals; None if they do not take turns with rows by stream."""
    if (turns := _turns(rows, given_t)) is None:
        return rows, None
    if not _are_totals("waste", rows, turns, given_t, problems):
        return rows, False
    divided = parts.divided_waste(rows.take(turns.is_unnamed), turns.streams, "stream")
    municipal = divided.pop(_MUNICIPAL)
    municipal = municipal.replace(covers_other_streams=np.ones(len(municipal)))
    others = (with_part(name, turns.streams[name], part) for name, part in divided.items())
    return Frame.concat(municipal, rows.take(~turns.is_unnamed & ~is_in(rows.text("stream"), divided)), *others), True


def of_recovery(rows: Frame, are_totals: bool | None, problems: Problems) -> Frame:
    """`are_totals` is what the waste of the rows with no stream has shown."""
    if (turns := _turns(rows, recovered_t)) is None:
        return rows
    if not (_are_totals("recovery", rows, turns, recovered_t, problems) if are_totals is None else are_totals):
        return rows
    divided = parts.divided_recovery(rows.take(turns.is_unnamed), turns.streams, "stream", ["site_type"])
    return Frame.concat(divided, rows.take(~turns.is_unnamed & ~is_in(rows.text("stream"), turns.streams)))
