"""The rows of one stream of one place, where some name a site type and some do not.

Rows with no type that are totals, and that stay undivided, are marked `is_total`.
"""

import numpy as np

from lfgpipe.core.arrays.frame import Frame, is_in
from lfgpipe.core.columns import SERIES_TONNAGE, TYPE_SHARES
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.national.breakdown import parts
from lfgpipe.coverage.national.breakdown.parts import Figures
from lfgpipe.coverage.national.series import is_default, recovered_t, through
from lfgpipe.coverage.national.series_checks import note_at
from lfgpipe.inputs.national.series_factors import given_t

# Our own thresholds: the least share of a total that one type, or several, hold if they are all of it
LEAST_SHARE_OF_ONE, LEAST_SHARE_OF_SEVERAL = 0.9, 0.5
# The code and the words of each reading of the rows with no type
_ADDED = (
    "series_added_up",
    "The two are added up. If the untyped rows are totals, subtract the typed rows from them, and name the type.",
)
_WHOLE = (
    "types_replace_totals",
    "The untyped rows are taken as totals, and the typed rows as the whole of their years. If the untyped rows are "
    "one more type, name that type.",
)
_PART = (
    "types_replace_totals",
    "The untyped rows are taken as totals, and the typed rows as only a part of them. If the other types have none, "
    "give them rows with 0.",
)


def _untyped_and_typed(rows: Frame, figures: Figures) -> tuple[Frame, Frame]:
    records = parts.stating(rows, figures)
    return records.take(records.text("site_type") == ""), records.take(records.text("site_type") != "")


def _are_whole(untyped: Frame, typed: Frame, figures: Figures) -> bool:
    has_several = len(set(typed.text("site_type"))) > 1
    return parts.join(untyped, typed, figures).reaches(LEAST_SHARE_OF_SEVERAL if has_several else LEAST_SHARE_OF_ONE)


def _are_sums(untyped: Frame, typed: Frame, figures: Figures) -> bool:
    """Whether the untyped row is the sum of several types, in each year that has both kinds of row."""
    shared = np.intersect1d(untyped.num("year"), typed.num("year"))
    of_years = (typed.take(typed.num("year") == year) for year in shared)
    return all(len(rows) > 1 and parts.join(untyped, rows, figures).agrees for rows in of_years)


def _warn(reading: tuple[str, str], untyped: Frame, typed: Frame, figures: Figures, problems: Problems) -> None:
    (code, outcome), found = reading, parts.join(untyped, typed, figures)
    message = (
        f"In {found.year}, the rows with a disposal type have {found.parts_t:,.0f} t of "
        f"{'waste' if figures is given_t else 'recovery'}, and the line of the rows with none has "
        f"{found.total_t:,.0f} t. {outcome}"
    )
    note_at(problems, "warning", code, untyped, "site_type", message)


def _zeros(totals: Frame, typed: Frame, figures: Figures, column: str) -> Frame:
    """Rows of 0 for a type that a year leaves out beside its total, or that begins after the others join the totals."""
    years, zeros = parts.years_of(typed, figures), []
    by_type = parts.split(typed, "site_type").values()
    tonnes = np.array([parts.line(rows, figures, years) for rows in by_type])
    is_early = np.array([years < rows.num("year").min() for rows in by_type])
    begun_t, lacking_t = (tonnes * ~is_early).sum(axis=0), (tonnes * is_early).sum(axis=0)
    is_complete = begun_t + lacking_t / 2 >= parts.line(totals, figures, years)
    is_complete |= years < totals.num("year").min()
    for rows, is_new in zip(by_type, is_early & is_complete, strict=True):
        is_zero = is_new | (np.isin(years, totals.num("year")) & ~np.isin(years, rows.num("year")))
        zeros.append(parts.rows_for(years[is_zero], rows, **{column: np.zeros(is_zero.sum())}))
    return Frame.concat(*zeros)


def _missing_waste(totals: Frame, typed: Frame) -> Frame:
    """Rows for the types that a year by type leaves out, on the line through their rows and shares of totals."""
    years, at, added = parts.years_of(typed, given_t), totals.num("year"), []
    by_type = parts.split(typed, "site_type")
    has_shares = ~np.isnan([totals.num(name) for name in TYPE_SHARES.values()]).all(axis=0)
    for (name, rows), share in zip(by_type.items(), parts.shares(list(by_type.values()), given_t, at), strict=True):
        part_t = given_t(totals) * np.where(has_shares, totals.num(TYPE_SHARES[name]), share)
        points = np.concatenate([at, rows.num("year")]), np.concatenate([part_t, given_t(rows)])
        missing = np.setdiff1d(years, rows.num("year"))
        added.append(parts.rows_for(missing, rows, waste_t=through(missing, *points)))
    return Frame.concat(*added)


def of_waste(rows: Frame, problems: Problems) -> Frame:
    """`Stream` divides the totals, by their own shares or by those of the nearest years."""
    untyped, typed = _untyped_and_typed(rows, given_t)
    if not (len(untyped) and len(typed)):
        return rows
    are_totals = (
        parts.gives(rows, TYPE_SHARES.values()) or not is_in(typed.text("file"), set(untyped.text("file"))).any()
    )
    is_settled = are_totals or parts.join(untyped, typed, given_t).agrees
    if not (_are_sums(untyped, typed, given_t) and (are_totals or _are_whole(untyped, typed, given_t))):
        _warn(_ADDED, untyped, typed, given_t, problems)
        return rows
    if not is_settled:
        _warn(_WHOLE, untyped, typed, given_t, problems)
    totals = untyped.take(~is_default(untyped) & ~np.isin(untyped.num("year"), typed.num("year")))
    zeros = _zeros(untyped, typed, given_t, "waste_t")
    missing = _missing_waste(totals, Frame.concat(typed, zeros))
    is_untyped = rows.text("site_type") == ""
    is_repeated = is_untyped & np.isin(rows.num("year"), typed.num("year"))
    rows = rows.replace(is_total=np.where(is_untyped, 1.0, np.nan))
    return Frame.concat(parts.blank(rows.take(is_repeated), SERIES_TONNAGE), rows.take(~is_repeated), zeros, missing)


def of_recovery(rows: Frame, problems: Problems) -> Frame:
    """Totals are divided if the types are all the recovery, which they are taken to be if they include `managed`."""
    untyped, typed = _untyped_and_typed(rows, recovered_t)
    if not (len(untyped) and len(typed)):
        return rows
    # Where two files give one year, the later has already replaced the columns that both give.
    if not _are_sums(untyped.take(is_in(untyped.text("file"), set(typed.text("file")))), typed, recovered_t):
        _warn(_ADDED, untyped, typed, recovered_t, problems)
        return rows
    has_managed, are_whole = "managed" in typed.text("site_type"), _are_whole(untyped, typed, recovered_t)
    if not (has_managed or are_whole):
        _warn(_PART, untyped, typed, recovered_t, problems)
        return Frame.concat(untyped.replace(is_total=np.ones(len(untyped))), typed)
    if not ((has_managed and are_whole) or parts.join(untyped, typed, recovered_t).agrees):
        _warn(_WHOLE, untyped, typed, recovered_t, problems)
    typed = Frame.concat(typed, _zeros(untyped, typed, recovered_t, "ch4_recovered_t"))
    return parts.divided_recovery(untyped, parts.split(typed, "site_type"), "site_type")
