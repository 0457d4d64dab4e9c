"""Turning records of a stream other than their site's into cells, each with its own history."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.pandas_columns import TEXT, any_known, column_of, ids_in, known, positions_in, site_value
from lfgpipe.core.columns import BY_DEPOSIT_YEAR, FRACTIONS, INPUTS, STREAMS, TONNAGE
from lfgpipe.core.problems import Problems

_UNIT = ["site_id", "cell_id"]
_FIGURES = [*TONNAGE, "waste_in_place_year", "annual_waste_year"]
# Columns that describe one stream, and are not copied from a cell to its other streams
_OF_ONE_STREAM = [*_FIGURES, *FRACTIONS, "open_year", "design_capacity_t", "waste_category", "stream"]


def _text(rows: pd.DataFrame, name: str) -> pd.Series:
    return column_of(rows, name).astype(TEXT)


def _stream_of_unit(waste: pd.DataFrame, sites: pd.DataFrame, cells: pd.DataFrame) -> pd.Series:
    """For each record, the stream of its cell, else of its site."""
    of_cell = _text(cells, "stream").array.take(positions_in(waste, cells, _UNIT), allow_fill=True)
    of_site = site_value(waste, sites, "stream").astype(TEXT)
    return pd.Series(of_cell, waste.index).fillna(of_site).fillna(STREAMS[0])


def _stream_cells(records: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """A cell for each stream of the records, like the cell that they name. It opens with its first record."""
    first = records.sort_values("year").drop_duplicates([*_UNIT, "stream"])
    named = cells.drop(columns=[*_OF_ONE_STREAM, "file", "row"], errors="ignore").drop_duplicates(_UNIT)
    new = first[[*_UNIT, "stream", "file", "row"]].assign(open_year=first["year"]).merge(named, on=_UNIT, how="left")
    return new.assign(cell_id=_ids_with_stream(new))


def _ids_with_stream(rows: pd.DataFrame) -> pd.Series:
    return (rows["cell_id"] + ", ").fillna("") + rows["stream"]


def _own_cells(sites: pd.DataFrame, own_records: pd.DataFrame) -> pd.DataFrame:
    """A cell for the waste of each site's own stream, if it has any."""
    with_waste = sites[any_known(sites, TONNAGE) | ids_in(sites["site_id"], own_records["site_id"])]
    columns = with_waste.columns.intersection(["site_id", *_FIGURES, "file", "row"])
    return with_waste[columns].assign(cell_id=_text(with_waste, "stream").fillna(STREAMS[0]))


def _report_early_ends(others: pd.DataFrame, waste: pd.DataFrame, problems: Problems) -> None:
    """Warn of a stream whose records end before the site's, since its waste is still extrapolated."""
    last = others[known(others, "waste_t")].sort_values("year").drop_duplicates([*_UNIT, "stream"], keep="last")
    of_site = last["site_id"].map(waste[known(waste, "waste_t")].groupby("site_id")["year"].max())
    message = (
        "This stream's records end before the site's others, and it is continued. If it stopped, add a year with 0."
    )
    problems.add(
        "warning", "stream_continued", last, "year", message, where=(last["year"] < of_site) & (last["waste_t"] > 0)
    )


def as_cells(tables: dict[str, pd.DataFrame], problems: Problems) -> None:
    """Give each site a cell for each stream that its records name. Its own tonnages are of its own stream."""
    sites, cells, waste = tables["sites"], tables["cells"], tables["waste"]
    if not known(waste, "stream").any():
        return
    waste = waste.assign(cell_id=_text(waste, "cell_id"))
    is_other = known(waste, "stream") & (waste["stream"] != _stream_of_unit(waste, sites, cells)).to_numpy()
    is_other &= ids_in(waste["site_id"], sites["site_id"]) & any_known(waste, ("waste_t", *BY_DEPOSIT_YEAR))
    is_other &= ~known(waste, "cell_id") | (positions_in(waste, cells, _UNIT) >= 0)
    if not is_other.any():
        return
    others = waste[is_other]
    _report_early_ends(others, waste, problems)
    is_split = ids_in(sites["site_id"], others["site_id"]) & ~ids_in(sites["site_id"], cells["site_id"])
    own_cells = _own_cells(sites[is_split], waste[~is_other])

    message = "This is taken to be without the other streams, whose records are added to it. If not, take them off."
    for name in TONNAGE:
        problems.add("warning", "tonnage_beside_streams", own_cells, name, message, where=known(own_cells, name))
    own_ids = site_value(waste, own_cells.drop_duplicates("site_id"), "cell_id").astype(TEXT)
    waste["cell_id"] = waste["cell_id"].fillna(own_ids).mask(is_other, _ids_with_stream(others))
    moved = {name: np.where(is_split, np.nan, sites[name]) for name in _FIGURES if name in sites}
    added = pd.concat([cells, own_cells, _stream_cells(others, cells)], ignore_index=True)
    columns = [name for name in added if name in INPUTS["cells"] or name in ("file", "row") or name in cells]
    tables |= {"sites": sites.assign(**moved), "cells": added[columns], "waste": waste}
