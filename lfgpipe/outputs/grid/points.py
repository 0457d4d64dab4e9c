"""A place for every tonne: a site's own coordinates, or else those of its region's sites or its country's towns."""

from functools import cache

import pandas as pd

from lfgpipe.core.errors import InputError
from lfgpipe.core.paths import DATA

RULE = (
    "A site with coordinates lies in their cell. The emission of a site without them, of a stand-in, and of waste on "
    "no list is spread over the located sites of its region, in proportion to their emissions. Where it has no region "
    "or that has no such site, it is spread over its country's towns, in proportion to their people."
)
_POINT = ["latitude", "longitude", "tonnes"]


@cache
def _towns() -> pd.DataFrame:
    """Each town lies in the middle of its hundredth of a degree, so never on the edge of a cell."""
    rows = pd.read_parquet(DATA / "geo" / "towns.parquet")
    place = {name: (rows[f"{name}_hundredths"] + 0.5) / 100 for name in ("latitude", "longitude")}
    return rows[["country"]].assign(**place, weight=rows["thousands"])


def _spread(sources: pd.DataFrame, targets: pd.DataFrame, scope: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The points that take the sources' tonnes by their `weight` within the scope, and the sources that have none."""
    totals = sources.groupby(scope, as_index=False)["tonnes"].sum()
    points = targets[[*scope, "latitude", "longitude", "weight"]].merge(totals, on=scope)
    points["tonnes"] *= points["weight"] / points.groupby(scope)["weight"].transform("sum")
    is_placed = pd.MultiIndex.from_frame(sources[scope]).isin(pd.MultiIndex.from_frame(points[scope]))
    return points[_POINT], sources[~is_placed]


def as_points(sites: pd.DataFrame) -> pd.DataFrame:
    """Rows of latitude, longitude, tonnes and `is_spread`, from the sites with their `tonnes` and `is_located`."""
    sites = sites[sites["tonnes"] > 0]
    located = sites[sites["is_located"]].assign(weight=lambda rows: rows["tonnes"])
    rest, points = sites[~sites["is_located"]], [located[_POINT].assign(is_spread=False)]
    in_regions = located[located["region"] != ""]
    # The last target serves sites of an unknown country.
    for targets, scope in ((in_regions, ["country", "region"]), (_towns(), ["country"]), (located, ["country"])):
        placed, rest = _spread(rest, targets, scope)
        points.append(placed.assign(is_spread=True))
    if len(rest):
        raise InputError(
            f"`grid`: the site '{rest['site_id'].iloc[0]}' has neither coordinates nor a country with towns, so its "
            "emission has no place. Give its latitude and longitude, or set `country`."
        )
    return pd.concat(points, ignore_index=True)
