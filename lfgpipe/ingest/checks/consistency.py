"""Faults that show only across cells, rows or tables. Each is an `error`."""

import numpy as np
import pandas as pd

from lfgpipe.base.columns import COVERS, FRACTIONS, REMAINDER_PREFIX, ROUNDING
from lfgpipe.base.problems import Problems
from lfgpipe.base.series import column_of, ids_in, site_value


def keys(rows: pd.DataFrame, needed: list[str], unique: list[str], table: str, problems: Problems) -> None:
    if rows.empty:
        return
    for name in needed:
        problems.add(
            "error", "missing_key", rows[column_of(rows, name).isna()], name, "is empty. Fill it in, or remove the row."
        )
    key = [name for name in unique if name in rows]
    keyed = rows.dropna(subset=[name for name in needed if name in rows])
    keyed = keyed[keyed.duplicated(key, keep=False)]
    again = keyed.duplicated(key)
    first = keyed.groupby(key, dropna=False)["row"].transform("first")[again]
    remedy = "Remove one, or give each its own id" if key[-1].endswith("_id") else "Remove one"
    if table == "gas":
        remedy += ", or give each reading a `date`"
    messages = (
        f"duplicate of row {row} (the same {' and '.join(key)}). {remedy}; `read.{table}.sum_rows: true` adds them up."
        for row in first
    )
    problems.add("error", "duplicate_id", keyed[again], key[-1], messages)


def _order(rows: pd.DataFrame, early: str, late: str, problems: Problems) -> None:
    bad = rows[column_of(rows, late) < column_of(rows, early)]
    messages = (
        f"{b:.0f} is before {early} {a:.0f}. Correct one of them."
        for a, b in zip(column_of(bad, early), column_of(bad, late), strict=True)
    )
    problems.add("error", "years_out_of_order", bad, late, messages)


def shares(rows: pd.DataFrame, problems: Problems) -> None:
    for group, code, title in ((FRACTIONS, "composition_over_100", "waste"), (COVERS, "covers_over_100", "cover")):
        given = [name for name in group if name in rows]
        total = rows[given].sum(axis=1)
        over = total > 1 + ROUNDING
        for column, bad in rows[over].groupby(rows.loc[over, given].idxmax(axis=1)) if over.any() else ():
            parts = bad[given].apply(lambda r: ", ".join(f"{n} {v:.0%}" for n, v in r.items() if v > 0), axis=1)
            messages = (
                f"the {title} shares add up to {t:.1%} ({p}). Lower them to 100% or less."
                for t, p in zip(total[bad.index], parts, strict=True)
            )
            problems.add("error", code, bad, str(column), messages)


def site_rows(rows: pd.DataFrame, problems: Problems) -> None:
    """For sites, and for cells."""
    _order(rows, "open_year", "close_year", problems)
    for amount in ("waste_in_place", "annual_waste"):
        _order(rows[column_of(rows, f"{amount}_t") > 0], "open_year", f"{amount}_year", problems)
    _order(rows[column_of(rows, "annual_waste_t") > 0], "annual_waste_year", "close_year", problems)
    _order(rows, "collection_start_year", "collection_end_year", problems)
    shares(rows, problems)
    undated = column_of(rows, "recirculation_k_per_yr").notna() & column_of(rows, "recirculation_year").isna()
    message = "is empty, but recirculation_k_per_yr needs it. Give the year, or use k_per_yr for all years."
    problems.add("error", "missing_value", rows[undated], "recirculation_year", message)
    reserved = rows["site_id"].str.startswith(REMAINDER_PREFIX, na=False)
    message = f"ids that start with '{REMAINDER_PREFIX}' stand for unlisted waste. Choose another."
    problems.add("error", "reserved_id", rows[reserved], "site_id", message)


def known_sites(rows: pd.DataFrame, sites: pd.DataFrame, problems: Problems) -> None:
    unknown = rows["site_id"].notna() & ~ids_in(rows["site_id"], sites["site_id"])
    message = "is not in the list of sites. Add the site or correct the id; 007 and 7 are different ids."
    problems.add("error", "unknown_site", rows[unknown].drop_duplicates("site_id"), "site_id", message)


def waste_rows(waste: pd.DataFrame, sites: pd.DataFrame, cells: pd.DataFrame, problems: Problems) -> None:
    shares(waste, problems)
    fractions = waste.reindex(columns=list(FRACTIONS))
    for name in FRACTIONS:
        gap = fractions[name].isna() & fractions.notna().any(axis=1)
        message = "is empty in a row that changes the composition. Give every share of that year, 0 included."
        problems.add("error", "missing_value", waste[gap], name, message)

    cell_id = column_of(waste, "cell_id").astype("str")
    pairs, listed = (
        pd.MultiIndex.from_arrays(ids) for ids in ([waste["site_id"], cell_id], [cells["site_id"], cells["cell_id"]])
    )
    astray = (cell_id.notna() | ids_in(waste["site_id"], cells["site_id"])) & ~pairs.isin(listed)
    message = "names no cell of this site. A site with cells has all its waste in them: list each in `cells`."
    problems.add("error", "unknown_cell", waste[astray], "cell_id", message)

    own = cells.drop_duplicates(["site_id", "cell_id"]).set_index(["site_id", "cell_id"])
    for name, outside in (("open_year", np.less), ("close_year", np.greater)):
        limit = column_of(own, name).reindex(pairs).set_axis(waste.index).fillna(site_value(waste, sites, name))
        bad = (column_of(waste, "waste_t") > 0) & outside(waste["year"], limit)
        messages = (
            f"waste in {y:.0f}, but {name} is {x:.0f}. Correct one of them."
            for y, x in zip(waste["year"][bad], limit[bad], strict=True)
        )
        problems.add("error", "waste_outside_life", waste[bad], "year", messages)


def gas_rows(gas: pd.DataFrame, sites: pd.DataFrame, problems: Problems) -> None:
    collecting = (column_of(gas, "lfg_m3_per_h") > 0) | (column_of(gas, "collection_efficiency") > 0)
    for name, outside in (("collection_start_year", np.less), ("collection_end_year", np.greater)):
        bad = collecting & outside(column_of(gas, "year"), site_value(gas, sites, name))
        message = f"gas is collected in a year outside the site's {name}. Correct one of them."
        problems.add("error", "gas_outside_collection", gas[bad], "year", message)


def national_rows(series: pd.DataFrame, problems: Problems) -> None:
    for name in ("population", "waste_per_head_t", "landfilled_fraction"):
        gap = column_of(series, "waste_t").isna() & column_of(series, name).isna()
        message = "is empty. Give waste_t, or all of population, waste_per_head_t and landfilled_fraction."
        problems.add("error", "missing_value", series[gap], name, message)
    scope = [name for name in ("country", "region", "year") if name in series]
    by_head = series.assign(share=column_of(series, "landfilled_fraction").where(column_of(series, "waste_t").isna()))
    over = by_head.groupby(scope, dropna=False)["share"].transform("sum") > 1 + ROUNDING
    message = "the shares of this year's site types add up to more than 100%. Lower them."
    problems.add("error", "shares_over_100", series[over], "landfilled_fraction", message)
