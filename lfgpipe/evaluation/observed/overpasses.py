"""From plumes to overpasses, and from overpasses to a site's mean."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.pandas_columns import TEXT
from lfgpipe.core.units import T_PER_YR_IN_KG_PER_H

RATE, UNCERTAINTY = "ch4_kg_per_h", "ch4_uncertainty_kg_per_h"
SAME_OVERPASS_S = 120  # publishers date one scene by its start or by its middle


def _row_keys(rows: pd.DataFrame) -> pd.Series:
    return rows["file"] + ", row " + rows["row"].astype(int).astype(TEXT)


def _days(rows: pd.DataFrame) -> pd.Series:
    return rows["date"].str[: len("2020-01-01")]


def overpass_names(rows: pd.DataFrame) -> pd.Series:
    """Each row's overpass name, or else its date. A row with neither is a separate overpass."""
    return rows["overpass"].fillna(rows["date"]).fillna(_row_keys(rows))


def _seen_by_a_later_file(rows: pd.DataFrame) -> pd.Series:
    """The mask of rows whose scene a later file covers too. Two publishers may give one plume different ids."""
    timed = rows[rows["date"].str.len() > len("2020-01-01")]
    timed = timed.assign(time=pd.to_datetime(timed["date"], errors="coerce"), order=pd.factorize(timed["file"])[0])
    is_repeat = pd.Series(False, rows.index)
    timed = timed.dropna(subset="time").sort_values("time")
    for _, later in timed[timed[RATE].notna()].groupby(["order", "source"]):
        earlier = timed[(timed["order"] < later["order"].iloc[0]) & (timed["source"] != later["source"].iloc[0])]
        seen = later[["time", "target"]].assign(is_seen=True)
        window = pd.Timedelta(seconds=SAME_OVERPASS_S)
        pairs = pd.merge_asof(
            earlier[["time", "target"]], seen, "time", by="target", tolerance=window, direction="nearest"
        )
        is_repeat[earlier.index[pairs["is_seen"].notna()]] = True
    return is_repeat


def _revised_by_a_later_file(rows: pd.DataFrame) -> pd.Series:
    """The mask of id-less rows whose overpass a later file gives again. Such plumes cannot be paired singly."""
    is_named = rows[["overpass", "date"]].notna().any(axis=1)
    unpaired = rows[is_named & rows["plume_id"].isna()]
    unpaired = unpaired.assign(overpass=overpass_names(unpaired), day=_days(unpaired))
    files = unpaired.groupby(["source", "target", "year", "day", "overpass"], dropna=False)["file"]
    return (unpaired["file"] != files.transform("last")).reindex(rows.index, fill_value=False)


def repeats(rows: pd.DataFrame) -> pd.Series:
    """The mask of rows whose plume a later row repeats. `target` is each row's site or place.

    A row with a rate outranks one without. `source` is still empty where the file names none.
    """
    ranked = rows.sort_values(RATE, key=pd.Series.notna, kind="stable")
    when = ["source", "target", "year", "end_year"]
    day = _days(ranked)
    by_id = ranked["plume_id"].notna() & ranked.assign(day=day).duplicated(
        [*when, "overpass", "day", "plume_id"], "last"
    )
    figures = [*when, "overpass", "date", "decimal_year", "latitude", "longitude", RATE, UNCERTAINTY]
    # Undated rows with no plume look identical, but each is a separate overpass.
    is_blank = ranked[["overpass", "date", "plume_id"]].isna().all(axis=1) & ~(ranked[RATE] > 0)
    number = ranked.groupby(["file", *figures], dropna=False).cumcount() * is_blank
    by_figures = ranked.assign(number=number).duplicated([*figures, "plume_id", "number"], "last")
    is_repeat = (by_id | by_figures).reindex(rows.index)
    others = rows[~is_repeat]
    others = others.assign(source=others["source"].fillna(others["file"]))
    is_replaced = _seen_by_a_later_file(others) | _revised_by_a_later_file(others)
    return is_repeat | is_replaced.reindex(rows.index, fill_value=False)


def add_plumes(plumes: pd.DataFrame, target: str) -> pd.DataFrame:
    """A row for each source, target and overpass.

    The uncertainties are added linearly, because most of each comes from a shared wind estimate.
    """
    is_plume = plumes[RATE] != 0
    rows = plumes.assign(
        is_plume=is_plume,
        has_rate=plumes[RATE].notna(),
        has_uncertainty=plumes[UNCERTAINTY].notna() | ~is_plume,
        day=_days(plumes),  # a name such as "1" may be used again on another day
    )
    groups = rows.groupby(["source", target, "year", "day", "overpass"], dropna=False)
    sums = groups.agg(
        date=("date", "first"),
        end_year=("end_year", "max"),
        decimal_year=("decimal_year", "mean"),
        plumes=("is_plume", "sum"),
        complete=("has_rate", "all"),
        has_uncertainty=("has_uncertainty", "all"),
        shared_id=("shared_id", "first"),
    )
    sums[RATE] = groups[RATE].sum(min_count=1)
    sums[UNCERTAINTY] = groups[UNCERTAINTY].sum().where(sums["has_uncertainty"] & sums[RATE].notna())
    return sums.reset_index()


def site_means(overpasses: pd.DataFrame) -> pd.DataFrame:
    """The mean emission (t CH4/yr) by source and site, with equal weight for each complete overpass.

    Emissions vary from day to day, so the standard error is that of their scatter if the stated errors give less.
    """
    rows = overpasses.assign(variance=overpasses[UNCERTAINTY] ** 2, is_empty=overpasses["plumes"] == 0)
    groups = rows.groupby(["source", "site_id"])
    means = groups.agg(
        from_year=("year", "min"),
        to_year=("end_year", "max"),
        overpasses=(RATE, "size"),
        overpasses_without_plume=("is_empty", "sum"),
    )
    stated = np.sqrt(groups["variance"].sum()) / means["overpasses"]
    stated = stated.where(groups["variance"].count() == means["overpasses"])
    means["ch4_observed_t"] = groups[RATE].mean() * T_PER_YR_IN_KG_PER_H
    means["ch4_observed_uncertainty_t"] = np.fmax(stated, groups[RATE].sem()) * T_PER_YR_IN_KG_PER_H
    return means.reset_index()
