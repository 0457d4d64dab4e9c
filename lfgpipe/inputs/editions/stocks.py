"""Waste in place in yearly rows: the newest is the site's, and the older date its waste as editions do."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.pandas_columns import ids_in, known, num, num_at, positions_in, rows_where
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.checks import consistency, repeats
from lfgpipe.inputs.editions import older_tonnages
from lfgpipe.inputs.editions.site_history import IN_PLACE
from lfgpipe.inputs.publishers.layout import PLACE, Frames

_YEAR = "waste_in_place_year"
_UNIT = ("site_id", "cell_id")


def _usable(stocks: pd.DataFrame, tables: Frames, problems: Problems) -> pd.DataFrame:
    """One figure above 0 for each listed site or cell and year, newest first and the undated last."""
    sites, cells = tables["sites"], tables["cells"]
    problems.add("error", "missing_key", stocks, "site_id", consistency.EMPTY_KEY, where=~known(stocks, "site_id"))
    consistency.known_sites(stocks[~ids_in(stocks["site_id"], tables["waste"]["site_id"])], sites, problems)
    cell_is_unknown = known(stocks, "cell_id") & (positions_in(stocks, cells, _UNIT) < 0)
    problems.add("error", "unknown_cell", stocks, "cell_id", consistency.UNKNOWN_CELL, where=cell_is_unknown)

    # A waste in place of 0 often stands for unknown, and no history uses it.
    stocks = stocks[ids_in(stocks["site_id"], sites["site_id"]) & ~cell_is_unknown & (num(stocks, IN_PLACE) > 0)]
    key = [name for name in (*_UNIT, "year") if name in stocks]
    repeats.report_differences(stocks, key, IN_PLACE, "A site has one waste in place a year. Remove one.", problems)
    return stocks.drop_duplicates(key).sort_values("year", ascending=False, kind="stable").reset_index(drop=True)


def _adopt_newest(stocks: pd.DataFrame, units: pd.DataFrame, key: tuple[str, ...]) -> pd.DataFrame:
    """Give each site or cell its newest figure, unless its own row is as recent. Returns the unused figures."""
    newest = stocks.drop_duplicates(list(key))
    position = positions_in(units, newest, key)
    year, own_year = num_at(newest, "year", position), num(units, _YEAR)
    has_own = num(units, IN_PLACE) > 0
    adopts = (position >= 0) & (~has_own | (year > own_year))
    displaced = units[adopts & has_own].assign(year=own_year[adopts & has_own])
    if adopts.any():
        units[IN_PLACE] = np.where(adopts, num_at(newest, IN_PLACE, position), num(units, IN_PLACE))
        units[_YEAR] = np.where(adopts, year, own_year)
    rest = stocks.drop(index=newest.index[position[adopts]])
    return pd.concat([rest, displaced.filter([*PLACE, *key[1:], IN_PLACE, "year"])], ignore_index=True)


def take_in(stocks: pd.DataFrame, tables: Frames, problems: Problems) -> None:
    """Set the waste in place of `sites` and `cells`, and add to `waste` the years that the older figures tell."""
    stocks = _usable(stocks.reset_index(drop=True), tables, problems)
    of_cell = known(stocks, "cell_id")
    if of_cell.any():
        unused = _adopt_newest(stocks[of_cell], tables["cells"], _UNIT)
        message = "A cell takes only its newest waste in place, so this one was not used."
        problems.add("info", "figure_revised", unused, IN_PLACE, message)
    older = _adopt_newest(stocks[~of_cell], tables["sites"], _UNIT[:1])
    if older.empty:
        return
    older = older.sort_values("year", ascending=False, kind="stable")
    years = np.concatenate([num(tables["sites"], _YEAR), num(tables["waste"], "year")])
    waste = tables["waste"]
    added = older_tonnages.added_waste(
        [{"stocks": older}], tables, tables, float(np.nanmax(years, initial=0)), problems, "row"
    )
    taken = pd.MultiIndex.from_frame(added[["site_id", "year"]]).isin(
        pd.MultiIndex.from_frame(waste[["site_id", "year"]])
    )
    if len(added := rows_where(added, ~taken)):
        tables["waste"] = pd.concat([waste, added], ignore_index=True) if len(waste) else added
