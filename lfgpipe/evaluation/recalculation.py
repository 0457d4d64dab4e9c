"""The change between two inventories, split into its causes."""

from typing import TypeAlias

import numpy as np
import pandas as pd

CAUSES = ("sites_added", "sites_removed", "data_revised", "method_changed")
SiteSeries: TypeAlias = pd.DataFrame  # a row for each site, a column for each year


def split_change(old: SiteSeries, between: SiteSeries, new: SiteSeries, year: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table by year, and the sites that changed in `year`, largest change first.

    `between` is the old data under the new method. At a site that both inventories have, old → between is
    the method and between → new the data, so the causes leave no remainder.
    """
    ids = old.index.union(new.index)
    was, now = ids.isin(old.index)[:, None], ids.isin(new.index)[:, None]
    before, middle, after = (series.reindex(ids).to_numpy() for series in (old, between, new))
    before, after = np.nan_to_num(before), np.nan_to_num(after)
    middle = np.where(np.isnan(middle), before, middle)
    # Projected twice, an unchanged site can differ in its last bits.
    projected = (middle != before) & (middle != after)
    for end in (after, before):
        middle = np.where(projected & np.isclose(middle, end, rtol=1e-12, atol=0), end, middle)
    both = was & now
    parts = dict(
        zip(CAUSES, (after * ~was, 0.0 - before * ~now, (after - middle) * both, (middle - before) * both), strict=True)
    )

    sums = {name: part.sum(axis=0) + 0.0 for name, part in parts.items()}
    totals = {"old": before.sum(axis=0), **sums, "change": sum(sums.values()), "new": after.sum(axis=0)}
    at = old.columns.get_loc(year)
    by_site = pd.DataFrame(
        {"site_id": ids, "old": before[:, at], **{n: p[:, at] for n, p in parts.items()}, "new": after[:, at]}
    )
    by_site = by_site.assign(change=by_site["new"] - by_site["old"], cause=by_site[list(CAUSES)].abs().idxmax(axis=1))
    moved = by_site[by_site[list(CAUSES)].any(axis=1)].sort_values("change", key=abs, ascending=False, kind="stable")
    return pd.DataFrame({"year": old.columns, **totals}), moved
