"""Errors that show only across cells, rows or tables."""

from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import (
    any_known,
    column_of,
    ids_in,
    known,
    matches,
    num,
    num_at,
    positions_in,
    site_value,
    to_arrow,
)
from lfgpipe.core.columns import COVERS, FRACTIONS, REMAINDER_PREFIX, ROUNDING
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.checks.repeats import disagree, is_flow

EMPTY_KEY = "is empty. Fill it in, or remove the row."
UNKNOWN_CELL = "names no cell of this site. A site with cells has all its waste in them: list each in `cells`."
NO_CELL = (
    "This record is of the whole site, but a site with cells has all its waste in them. Give its records in `waste` "
    "with a column `cell_id`, or take the site out of `cells`."
)


def _repeats_a_key(rows: pd.DataFrame, key: list[str]) -> Array:
    """Which rows have the same key as another."""
    if len(rows) < 2 or any(rows[name].is_unique for name in key):
        return np.zeros(len(rows), dtype=bool)
    return rows.duplicated(key, keep=False).to_numpy()


def _duplicate_remedy(row: dict[str, Any], first: dict[str, Any], key: list[str], table: str) -> str:
    """The remedy for a duplicate row. `sum_rows` is suggested only for rows that it would add up."""
    differing = [name for name in row if name not in ("file", "row", "name") and disagree(name, row[name], first[name])]
    others = [name for name in differing if not is_flow(name)]
    two_columns = f"make the id of two columns with `read.{table}.columns.{key[0]}: [one header, another]`"
    if table == "sites" and "annual_waste_year" in others and not {"latitude", "longitude", "open_year"} & {*others}:
        return (
            "Remove one. If the file has a row for each site and year, map its columns to `year` and `waste_t` "
            "under `read.sites.columns`."
        )
    if table in ("sites", "cells") and others:
        return f"They differ in {', '.join(others)}. If they are two sites, give each its own id, or {two_columns}."
    remedy = "Remove one"
    if table == "sites":
        remedy += f". If they are two sites, give each its own id, or {two_columns}"
    elif table == "gas":
        remedy += ", or give each reading a `date`"
    if differing and set(others) <= {"methane_fraction"}:
        remedy += f". If they are parts of one year's figure, `read.{table}.sum_rows: true` adds them up"
    return remedy + "."


def duplicates(rows: pd.DataFrame, key: list[str], table: str, problems: Problems) -> None:
    """No two rows may agree in all of the key."""
    if not (repeats := _repeats_a_key(rows, key)).any():
        return
    keyed = rows[repeats].reset_index(drop=True)
    again = keyed.duplicated(key)
    first_position = keyed.assign(position=keyed.index).groupby(key, dropna=False)["position"].transform("first")
    pairs = zip(keyed[again].to_dict("records"), keyed.iloc[first_position[again]].to_dict("records"), strict=True)
    messages = (
        f"duplicate of row {first['row']} (the same {' and '.join(key)}). {_duplicate_remedy(row, first, key, table)}"
        for row, first in pairs
    )
    problems.add("error", "duplicate_id", keyed, key[-1], messages, where=again)


def keys(rows: pd.DataFrame, needed: list[str], unique: list[str], table: str, problems: Problems) -> None:
    """Every row must give the `needed` columns, and no two may agree in all of `unique`."""
    if not len(rows):
        return
    complete = np.ones(len(rows), dtype=bool)
    for name in needed:
        given = known(rows, name)
        problems.add("error", "missing_key", rows, name, EMPTY_KEY, where=~given)
        complete &= given
    duplicates(rows if complete.all() else rows[complete], [name for name in unique if name in rows], table, problems)


def _order(rows: pd.DataFrame, early: str, late: str, problems: Problems, where: Array | bool = True) -> None:
    first, second = num(rows, early), num(rows, late)
    bad = (second < first) & where
    messages = (
        f"{b:.0f} is before {early} {a:.0f}. Correct one of them." for a, b in zip(first[bad], second[bad], strict=True)
    )
    problems.add("error", "years_out_of_order", rows, late, messages, where=bad)


def shares(rows: pd.DataFrame, problems: Problems) -> None:
    """The shares of the waste, and those of the cover, may not add up to more than the whole."""
    for group, code, title in ((FRACTIONS, "composition_over_100", "waste"), (COVERS, "covers_over_100", "cover")):
        given = [name for name in group if name in rows]
        total = sum((np.nan_to_num(num(rows, name)) for name in given), np.zeros(len(rows)))
        over = total > 1 + ROUNDING
        if not over.any():
            continue
        faulty = rows[over].assign(total=total[over])
        for largest, bad in faulty.groupby(faulty[given].idxmax(axis=1)):
            parts = bad[given].apply(lambda r: ", ".join(f"{n} {v:.0%}" for n, v in r.items() if v > 0), axis=1)
            messages = (
                f"the {title} shares add up to {t:.1%} ({p}). Lower them to 100% or less."
                for t, p in zip(bad["total"], parts, strict=True)
            )
            problems.add("error", code, bad, str(largest), messages)


def site_rows(rows: pd.DataFrame, problems: Problems) -> None:
    """Check the order of years, the shares and the ids in rows of sites or of cells."""
    _order(rows, "open_year", "close_year", problems)
    for amount in ("waste_in_place", "annual_waste"):
        _order(rows, "open_year", f"{amount}_year", problems, where=num(rows, f"{amount}_t") > 0)
    _order(rows, "annual_waste_year", "close_year", problems, where=num(rows, "annual_waste_t") > 0)
    _order(rows, "collection_start_year", "collection_end_year", problems)
    shares(rows, problems)
    undated = known(rows, "recirculation_k_per_yr") & ~known(rows, "recirculation_year")
    message = "is empty, but recirculation_k_per_yr needs it. Give the year, or use k_per_yr for all years."
    problems.add("error", "missing_value", rows, "recirculation_year", message, where=undated)
    reserved = matches(to_arrow(rows["site_id"]), f"^{REMAINDER_PREFIX}")
    message = f"ids that start with '{REMAINDER_PREFIX}' stand for unlisted waste. Choose another."
    problems.add("error", "reserved_id", rows, "site_id", message, where=reserved)


def known_sites(rows: pd.DataFrame, sites: pd.DataFrame, problems: Problems) -> None:
    """Each row's site must be in the list. An unknown one is reported once."""
    if len(rows) and (unknown := known(rows, "site_id") & ~ids_in(rows["site_id"], sites["site_id"])).any():
        message = "is not in the list of sites. Add the site or correct the id; 007 and 7 are different ids."
        problems.add("error", "unknown_site", rows[unknown].drop_duplicates("site_id"), "site_id", message)


def waste_rows(waste: pd.DataFrame, sites: pd.DataFrame, cells: pd.DataFrame, problems: Problems) -> None:
    """A record gives a whole composition or none, and lies within the life of its cell or site."""
    shares(waste, problems)
    changes_composition = any_known(waste, FRACTIONS)
    for name in FRACTIONS:
        gap = changes_composition & ~known(waste, name)
        message = "is empty in a row that changes the composition. Give every share of that year, 0 included."
        problems.add("error", "missing_value", waste, name, message, where=gap)

    site, cell = positions_in(waste, sites), positions_in(waste, cells, ("site_id", "cell_id"))
    cell_is_unknown = (known(waste, "cell_id") | ids_in(waste["site_id"], cells["site_id"])) & (cell < 0)
    if known(waste, "cell_id").any():
        problems.add("error", "unknown_cell", waste, "cell_id", UNKNOWN_CELL, where=cell_is_unknown)
    else:
        problems.add("error", "unknown_cell", waste, "", NO_CELL, where=cell_is_unknown)

    year, has_waste = num(waste, "year"), num(waste, "waste_t") > 0
    for name, outside in (("open_year", np.less), ("close_year", np.greater)):
        of_cell = num_at(cells, name, cell)
        limit = np.where(np.isnan(of_cell), num_at(sites, name, site), of_cell)
        bad = has_waste & outside(year, limit)
        messages = (
            f"waste in {y:.0f}, but {name} is {x:.0f}. Correct one of them."
            for y, x in zip(year[bad], limit[bad], strict=True)
        )
        problems.add("error", "waste_outside_life", waste, "year", messages, where=bad)


def gas_rows(gas: pd.DataFrame, sites: pd.DataFrame, problems: Problems) -> None:
    """Gas may be collected only within the site's years of collection."""
    collecting = (column_of(gas, "lfg_m3_per_h") > 0) | (column_of(gas, "collection_efficiency") > 0)
    for name, outside in (("collection_start_year", np.less), ("collection_end_year", np.greater)):
        bad = collecting & outside(column_of(gas, "year"), site_value(gas, sites, name))
        message = f"gas is collected in a year outside the site's {name}. Correct one of them."
        problems.add("error", "gas_outside_collection", gas, "year", message, where=bad)
