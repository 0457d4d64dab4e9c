"""The rates, records and waste in place of older editions, as rows of `waste`."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import (
    TEXT,
    column_of,
    equals,
    ids_in,
    known,
    num,
    num_at,
    positions_in,
    site_value,
)
from lfgpipe.core.origins import Origin, OriginKind
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.editions.site_history import IN_PLACE, RATE, RECORD, Figure, NewestValues, Remark, SiteHistory
from lfgpipe.inputs.publishers.layout import PLACE, Frames

_YEAR_OF = {IN_PLACE: "waste_in_place_year", RATE: "annual_waste_year", RECORD: "year"}
_FROM_OLDER_EDITION = Origin.of(OriginKind.DERIVED, "an older edition")


def _figures_of(edition: Frames) -> Iterator[pd.DataFrame]:
    """An edition's tonnages in the columns of `Figure`. Records come first, as they outrank rates."""
    for table, column in (("waste", RECORD), ("sites", RATE), ("sites", IN_PLACE), ("stocks", IN_PLACE)):
        if (rows := edition.get(table)) is not None:
            tonnes = num(rows, column)
            year = num(rows, "year" if table == "stocks" else _YEAR_OF[column])
            figures = rows[PLACE].assign(column=column, year=year, tonnes=tonnes)
            # A waste in place of 0 often stands for unknown, and no history uses it.
            yield figures[tonnes > 0 if column == IN_PLACE else tonnes >= 0]


def _repeats_newest(figures: pd.DataFrame, sites: pd.DataFrame) -> Array:
    """Which figures the site's own row gives too, for the same year or with a year in only one of the two."""
    site, found = positions_in(figures, sites), np.zeros(len(figures), dtype=bool)
    for column in (IN_PLACE, RATE):
        other_year = abs(figures["year"].to_numpy() - num_at(sites, _YEAR_OF[column], site)) > 0
        same = np.isclose(figures["tonnes"], num_at(sites, column, site), rtol=1e-9, atol=0)
        found |= (figures["column"] == column).to_numpy() & same & ~other_year
    return found


def _new_figures(
    older: list[Frames], sites: pd.DataFrame, cells: pd.DataFrame, source: str, problems: Problems
) -> pd.DataFrame:
    """The dated figures that no newer edition gives, newest edition first."""
    figures = pd.concat([part for edition in older for part in _figures_of(edition)], ignore_index=True)
    figures = figures.drop_duplicates(["site_id", "column", "year", "tonnes"])
    figures = figures[~_repeats_newest(figures, sites)]

    in_cells = ids_in(figures["site_id"], cells["site_id"])
    message = f"This site has cells, whose waste is counted in place of the tonnages of older {source}s."
    problems.add("info", "tonnage_in_cells", figures[in_cells].drop_duplicates("site_id"), "site_id", message)
    undated = figures["year"].isna().to_numpy()
    for column, rows in figures[undated & ~in_cells].groupby("column"):
        message = f"This figure of an older {source} has no year, and was not used. Add its year."
        problems.add("info", "undated_figure", rows, column, message)
    return figures[~undated & ~in_cells]


def _newest_values(sites: pd.DataFrame, last_record: Array, list_year: float) -> Iterator[NewestValues]:
    """Summarise each site's newest row. An undated tonnage takes the closure's year, else the other figure's."""
    opened, closed, rate_t = (num(sites, name) for name in ("open_year", "close_year", RATE))
    in_place_t = np.where(num(sites, IN_PLACE) > 0, num(sites, IN_PLACE), np.nan)
    in_place_year, rate_year = num(sites, _YEAR_OF[IN_PLACE]), num(sites, _YEAR_OF[RATE])
    past_closure = np.where(closed <= list_year, closed, np.nan)
    in_place_year = np.where(np.isnan(in_place_year), np.fmax(past_closure, rate_year), in_place_year)
    rate_year = np.where(np.isnan(rate_year), np.where(closed < in_place_year, closed, in_place_year), rate_year)
    in_place_year[np.isnan(in_place_t)] = np.nan
    rate_year[np.isnan(rate_t)] = np.nan

    latest = np.fmax.reduce([in_place_year, rate_year, last_record])
    # A rate that has no year at all will be given that of the list, or of a closure that is itself a guess.
    rate_undated = known(sites, RATE) & np.isnan(rate_year)
    latest = np.where(rate_undated, np.fmax(latest, list_year - 1), latest)
    is_undated = ((in_place_t > 0) & np.isnan(in_place_year)) | (rate_undated & equals(sites, "status", "closed"))
    borrows_year = np.logical_or.reduce([known(sites, n) & ~known(sites, _YEAR_OF[n]) for n in (IN_PLACE, RATE)])
    holds = equals(sites, "between_records", "hold")
    columns = (opened, closed, in_place_t, in_place_year, rate_t, rate_year, latest, is_undated, borrows_year, holds)
    return map(NewestValues._make, zip(*(np.asarray(column).tolist() for column in columns), strict=True))


def _records_by_site(*lowest_rank_first: pd.DataFrame) -> dict[str, dict[int, float]]:
    records: dict[str, dict[int, float]] = defaultdict(dict)
    for waste in lowest_rank_first:
        filled = waste.reindex(columns=["site_id", "year", RECORD]).dropna()
        for site_id, year, tonnes in filled.itertuples(index=False):
            records[site_id][int(year)] = tonnes
    return records


def _histories(
    figures: pd.DataFrame, newest: Frames, own_waste: pd.DataFrame, list_year: float, source: str
) -> list[SiteHistory]:
    by_site: dict[str, list[Figure]] = defaultdict(list)
    for figure in map(Figure._make, figures.itertuples(index=False)):
        by_site[figure.site_id].append(figure)
    sites = newest["sites"][ids_in(newest["sites"]["site_id"], figures["site_id"])].drop_duplicates("site_id")
    listed_waste = newest.get("waste", own_waste[:0])
    last_record = listed_waste.groupby("site_id", as_index=False)["year"].max()
    described = _newest_values(sites, site_value(sites, last_record, "year").to_numpy(dtype=float), list_year)

    records, histories = _records_by_site(listed_waste, own_waste), []
    for site_id, site in zip(sites["site_id"], described, strict=True):
        histories.append(SiteHistory(site, records[site_id], source))
        histories[-1].extend(by_site[site_id])
    return histories


def _report(remarks: list[Remark], problems: Problems) -> None:
    rows = pd.DataFrame([(*r.figure, *r[1:]) for r in remarks], columns=[*Figure._fields, *Remark._fields[1:]])
    for (severity, code, column), group in rows.groupby(["severity", "code", "column"]):
        problems.add(severity, code, group, column, group["message"])


def _adopt(figures: list[Figure], sites: pd.DataFrame, problems: Problems) -> None:
    """Write the figures into the sites' columns."""
    for column, rows in pd.DataFrame(figures, columns=Figure._fields).groupby("column"):
        message = "No newer edition gives this tonnage for the site, so this one was used."
        problems.add("info", "tonnage_from_older_edition", rows, column, message)
        position = positions_in(sites, rows)
        for name, source in ((column, "tonnes"), (_YEAR_OF[column], "year")):
            sites[name] = np.where(position >= 0, rows[source].to_numpy()[position], num(sites, name))
            origin = column_of(sites, f"{name}_origin").astype(TEXT)
            sites[f"{name}_origin"] = origin.mask(position >= 0, _FROM_OLDER_EDITION.stored)


def _waste_rows(histories: list[SiteHistory]) -> pd.DataFrame:
    rows = [
        (added.figure.site_id, added.figure.file, added.figure.row, year, added.tonnes, added.origin or None)
        for history in histories
        for year, added in sorted(history.added.items())
    ]
    types = {"site_id": TEXT, "file": TEXT, "row": int, "year": float, RECORD: float, "waste_t_origin": TEXT}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _share_rows(added: pd.DataFrame, own_waste: pd.DataFrame) -> None:
    """Put the added tonnage into a user's row that only changes a parameter, since a year has one row."""
    matched = own_waste[["site_id", "year"]].merge(added, how="left").set_axis(own_waste.index)
    if known(matched, RECORD).any():
        own_waste[RECORD] = column_of(own_waste, RECORD).fillna(matched[RECORD])
        own_waste["waste_t_origin"] = (
            column_of(own_waste, "waste_t_origin").astype(TEXT).fillna(matched["waste_t_origin"])
        )


def added_waste(
    older: list[Frames], newest: Frames, own: Frames, list_year: float, problems: Problems, source: str = "edition"
) -> pd.DataFrame:
    """The years that the older editions add. The sites of `newest` gain the tonnage columns that they lack.

    `older` is newest first and has the ids of `newest`. `own` holds the user's `waste` and `cells`.
    `source` is what the messages call an edition.
    """
    figures = _new_figures(older, newest["sites"], own["cells"], source, problems)
    histories = _histories(figures, newest, own["waste"], list_year, source)
    _report([remark for history in histories for remark in history.remarks], problems)
    _adopt([figure for history in histories for figure in history.adopted], newest["sites"], problems)
    added = _waste_rows(histories)
    _share_rows(added, own["waste"])
    return added
