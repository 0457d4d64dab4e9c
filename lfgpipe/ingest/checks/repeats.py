"""Making one row of several that belong to the same site, or the same site and year."""

import pandas as pd

from lfgpipe.base.problems import Problems

ADDITIVE = (
    "waste_in_place_t", "annual_waste_t", "design_capacity_t", "population", "waste_t", "lfg_m3_per_h",
    "baseline_lfg_m3_per_h", "ch4_emitted_t",
)  # fmt: skip


def merge_repeats(rows: pd.DataFrame, key: list[str], problems: Problems, add: bool = False) -> pd.DataFrame:
    """Amounts are added up if `add` is set. Any other column must agree between the rows."""
    repeated = rows.duplicated(key, keep=False) & rows[key[0]].notna()
    if not repeated.any():
        return rows
    many = rows[repeated]
    how = {name: "first" for name in rows.columns if name not in key}
    free = ["file", "row"]
    if add:
        how |= {name: rule for name, rule in (("open_year", "min"), ("close_year", "max")) if name in how}
        free += ["name", "latitude", "longitude", "open_year", "close_year", *ADDITIVE]
    groups = many.groupby(key, dropna=False, sort=False)
    merged = groups.agg(how)

    for name in ADDITIVE if add else ():
        if name in how:
            merged[name] = groups[name].sum(min_count=1)
            gap = many[name].isna() & (groups[name].transform("count") > 0)
            problems.add("warning", "partial_sum", many, name, "is empty, so the sum of the rows lacks it.", where=gap)
    if add and {"lfg_m3_per_h", "methane_fraction"} <= how.keys():
        free.append("methane_fraction")
        flows = many.assign(
            ch4=many["lfg_m3_per_h"] * many["methane_fraction"],
            gas=many["lfg_m3_per_h"].where(many["methane_fraction"].notna()),
        )
        sums = flows.groupby(key, dropna=False, sort=False)[["ch4", "gas"]].sum()
        merged["methane_fraction"] = (sums["ch4"] / sums["gas"]).fillna(merged["methane_fraction"])

    for name in how:
        if name not in free:
            differs = many[name].notna() & (many[name] != groups[name].transform("first"))
            message = "differs from an earlier row of the same site. Make them agree, or give each its own id."
            problems.add("error", "rows_disagree", many, name, message, where=differs)
    return pd.concat([rows[~repeated], merged.reset_index()]).sort_values("row").reset_index(drop=True)
