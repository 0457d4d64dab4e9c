"""Matching each measured plume to a listed site, and classifying the unmatched ones."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.pandas_columns import TEXT, ids_in, known, positions_in
from lfgpipe.core.columns import UNKNOWN_COUNTRY
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.core.problems import Problems
from lfgpipe.evaluation.observed import globe, overpasses, plume_problems
from lfgpipe.inputs.checks.plausibility import TERRITORIES

# Our thresholds for a doubtful match
RIVAL_FACTOR, RIVAL_MARGIN_KM = 1.5, 0.5  # a second site is within either of the nearest one's distance
NEAR_LIMIT_FRACTION = 0.75
LONG_CLOSED_YR = 20
_SITE_TYPES = dict.fromkeys(("site_id", "reporting_id", "country"), TEXT) | dict.fromkeys(
    ("latitude", "longitude", "open_year", "close_year", "waste_in_place_t", "included"), float
)


@dataclass
class Matches:
    plumes: pd.DataFrame  # the rows that are methane from waste, each with its `outcome`
    places: pd.DataFrame  # the table `observed_places`
    sharing: pd.DataFrame  # `shared_id` and `site_id` of the modelled sites that share a reporting id
    account: list[str]  # a summary of each file's rows


def _listed_sites(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The listed sites, including those left out, whose plumes would otherwise go to a neighbour."""
    modelled = tables["sites"]
    parts = [modelled.filter(_SITE_TYPES)[known(modelled, "is_listed")], tables["left_out"].filter(_SITE_TYPES)]
    sites = pd.concat(
        [part.reindex(columns=list(_SITE_TYPES)).astype(_SITE_TYPES) for part in parts], ignore_index=True
    )
    if not known(sites, "reporting_id").any():
        sites["reporting_id"] = sites["site_id"]
    return sites


def _at(sites: pd.DataFrame, position: pd.Series) -> pd.DataFrame:
    """The sites at the positions, and an empty row for −1."""
    return sites.reindex(position).set_axis(position.index)


def _by_id(rows: pd.DataFrame, sites: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """Each row's position among the sites, or −1, and the sites whose reporting id is named."""
    named = sites[ids_in(sites["reporting_id"], rows["reporting_id"].dropna())]
    named = named.sort_values(["included", "waste_in_place_t", "site_id"], ascending=[False, False, True])
    first = positions_in(rows, named, ["reporting_id"])
    position = pd.Series(np.append(named.index, -1)[first], rows.index)
    # One country's register may use the numbers of another's.
    country = _at(sites, position)["country"]
    position[rows["country"].notna() & (country != UNKNOWN_COUNTRY) & (country != rows["country"])] = -1
    by_site_id = pd.Series(positions_in(rows, sites), rows.index).where(rows["site_id"].notna(), -1)
    return by_site_id.where(by_site_id >= 0, position), named


def _nearest_two(rows: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """For the rows with coordinates: the `position` and `km` of the nearest site, and those of its `rival`."""
    rows, sites = (each[known(each, "latitude") & known(each, "longitude")] for each in (rows, sites))
    km, found = globe.nearest(globe.points(rows), globe.points(sites), 2)
    position = np.append(sites.index, -1)[found]
    # Break ties by id, so that the order of the list does not matter.
    names = np.full(found.shape, "", dtype=object)
    names[found >= 0] = sites["site_id"].take(found[found >= 0]).to_numpy(dtype=object)
    is_swapped = (km[:, 0] == km[:, 1]) & (names[:, 1] < names[:, 0])
    position[is_swapped] = position[is_swapped, ::-1]
    columns = {"position": position[:, 0], "km": km[:, 0], "rival": position[:, 1], "rival_km": km[:, 1]}
    return pd.DataFrame(columns, rows.index)


def _doubt_reasons(rows: pd.DataFrame, sites: pd.DataFrame, limit_km: float) -> pd.Series:
    """The list of reasons to doubt each match. Rows with no match or no reason are omitted."""
    site, km = _at(sites, rows["position"]), rows["distance_km"]
    rival = _at(sites, rows["rival"])["site_id"]
    is_far = globe.apart_km(globe.points(rows), globe.points(site)) > 2 * rows["pixel_km"].fillna(0).clip(limit_km)
    has_both_ids = rows["reporting_id"].notna() & (rows["site_id"] == site["site_id"])
    id_conflicts = ids_in(rows["reporting_id"], sites["reporting_id"]) & (rows["reporting_id"] != site["reporting_id"])
    reasons = [
        (
            rows["rival_km"] <= np.maximum(km * RIVAL_FACTOR, km + RIVAL_MARGIN_KM),
            "site '" + rival + "' is nearly as near",
        ),
        (km > NEAR_LIMIT_FRACTION * limit_km, f"the distance is near the limit of {limit_km:g} km"),
        (km.notna() & rows[["site_id", "reporting_id"]].notna().any(axis=1), "the row's id is not in the list"),
        (is_far, "the row's coordinates are far from the site that its id names"),
        (has_both_ids & id_conflicts, "the row's reporting id is another site's"),
        (site["included"] == 0, "the site is left out of the inventory"),
        (rows["lacks_partner"], "a site with the same reporting id is left out"),
        (rows["year"] - site["close_year"] > LONG_CLOSED_YR, f"the site closed over {LONG_CLOSED_YR} years before"),
        (rows["end_year"] < site["open_year"], "the site was not yet open"),
    ]
    found = [pd.Series(text, rows.index, dtype=TEXT)[applies & (rows["position"] >= 0)] for applies, text in reasons]
    return pd.concat(found).astype(object).groupby(level=0).agg(list)


def _matched(rows: pd.DataFrame, sites: pd.DataFrame, limit_km: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows with their `site_id` and `outcome`, and the sites that share a reporting id."""
    position, named = _by_id(rows, sites)
    named = named[named.duplicated("reporting_id", keep=False)]
    is_shared = (position >= 0) & rows["site_id"].isna() & ids_in(rows["reporting_id"], named["reporting_id"])
    near = _nearest_two(rows[position < 0], sites).reindex(rows.index).fillna({"position": -1, "rival": -1})
    is_coarse = near["km"].notna() & (rows["pixel_km"] > limit_km)
    rows = rows.assign(
        position=position.mask((near["km"] <= limit_km) & ~is_coarse, near["position"]).astype(int),
        distance_km=near["km"].replace(np.inf, np.nan),
        rival=near["rival"].astype(int),
        rival_km=near["rival_km"],
        shared_id=rows["reporting_id"].where(is_shared),
        lacks_partner=is_shared & ids_in(rows["reporting_id"], named["reporting_id"][named["included"] == 0]),
    )
    site = _at(sites, rows["position"])
    outcomes = {
        "matched": site["included"] == 1,
        "site_left_out": site["included"] == 0,
        "coarse": is_coarse,
        "no_site_near": near["km"].notna(),
    }
    doubt_reasons = _doubt_reasons(rows, sites, limit_km)
    rows = rows.assign(
        doubt_reasons=doubt_reasons,
        doubt=doubt_reasons.map("; ".join).astype(TEXT),
        outcome=np.select(list(outcomes.values()), list(outcomes), "unknown_id"),
        given_id=rows["site_id"].fillna(rows["reporting_id"]),
        site_id=site["site_id"],
        country=rows["country"].fillna(site["country"]),
    )
    sharing = named[named["included"] == 1].rename(columns={"reporting_id": "shared_id"})
    return rows, sharing[["shared_id", "site_id"]]


def _with_places(rows: pd.DataFrame, countries: set[str], limit_km: float) -> pd.DataFrame:
    """Mark the plumes in other countries, and cluster the remaining unmatched plumes into numbered places."""
    is_loose = rows["outcome"].isin(["coarse", "no_site_near"])
    if (is_nameless := is_loose & rows["country"].isna()).any():
        rows.loc[is_nameless, "country"] = globe.countries_at(globe.points(rows[is_nameless]))
    if UNKNOWN_COUNTRY not in countries:
        covered = [code for country in countries for code in (country, *TERRITORIES.get(country, ()))]
        is_abroad = (rows["position"] < 0) & rows["country"].notna() & ~rows["country"].isin(covered)
        rows.loc[is_abroad, "outcome"] = "other_country"
    rows["place"] = np.nan
    for outcome in ("no_site_near", "coarse"):
        unmatched = rows[rows["outcome"] == outcome]
        # Two plumes of one site may lie on opposite sides of it.
        radius_km = 2 * max(limit_km, unmatched["pixel_km"].max() if outcome == "coarse" and len(unmatched) else 0)
        rows.loc[unmatched.index, "place"] = unmatched.index[globe.groups(globe.points(unmatched), radius_km)]
    return rows


def _mark_repeats(rows: pd.DataFrame) -> None:
    target = ("site " + rows["site_id"]).fillna("place " + rows["place"].astype(TEXT))
    is_repeat = overpasses.repeats(rows.assign(target=target)[target.notna()])
    rows.loc[is_repeat.index[is_repeat], ["outcome", "place"]] = ["repeated", np.nan]


def _places(rows: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """A row for each `place` with a plume, precisely located places first, and then by mean rate."""
    rows = rows[rows["place"].notna()]
    groups = rows.assign(is_plume=rows[overpasses.RATE] != 0, coarse=rows["outcome"] == "coarse").groupby("place")
    places = groups.agg(
        coarse=("coarse", "any"),
        country=("country", "min"),
        from_year=("year", "min"),
        to_year=("end_year", "max"),
        plumes=("is_plume", "sum"),
    )
    places["source"] = groups["source"].unique().map(lambda names: "; ".join(sorted(names)))
    middles = pd.DataFrame(globe.points(rows)).groupby(rows["place"].to_numpy()).mean()
    places = places.assign(**globe.degrees(middles.to_numpy()))
    complete = overpasses.add_plumes(rows, "place").query("complete").groupby("place")[overpasses.RATE]
    places["overpasses"] = complete.size().reindex(places.index, fill_value=0)
    places[overpasses.RATE] = complete.mean()
    near = _nearest_two(places, sites)
    places["nearest_site_id"] = _at(sites, near["position"])["site_id"]
    places["distance_km"] = near["km"].replace(np.inf, np.nan)
    order = ["coarse", overpasses.RATE, "latitude", "longitude"]
    return places[places["plumes"] > 0].sort_values(order, ascending=[True, False, True, True])


def match(
    observed: pd.DataFrame, tables: Mapping[str, pd.DataFrame], parameters: ParameterTables, problems: Problems
) -> Matches:
    """`observed` is the input as it was read, and `tables` holds the completed `sites` and those `left_out`."""
    limit_km, sites = parameters.assumption("plume_match_km").value, _listed_sites(tables)
    wanted = observed[observed["passed_over"].isna()]
    rows, sharing = _matched(wanted[~wanted["unreadable"]], sites, limit_km)
    countries = {*tables["sites"]["country"].unique(), *sites["country"].dropna().unique()}
    rows = _with_places(rows, countries, limit_km)
    _mark_repeats(rows)
    rows = rows.assign(source=rows["source"].fillna(rows["file"]), overpass=overpasses.overpass_names(rows))

    places = _places(rows, sites)
    numbers = pd.Series(np.arange(1, len(places) + 1), places.index)
    rows["place"] = rows["place"].map(numbers)
    places = places.reset_index(drop=True).assign(place=numbers.to_numpy())
    unreadable = wanted[wanted["unreadable"]].assign(outcome="unreadable", site_id=None)
    plumes = pd.concat([rows, unreadable]).sort_index() if len(unreadable) else rows
    plume_problems.report(plumes, places, limit_km, problems)
    return Matches(plumes, places, sharing, plume_problems.account(observed, plumes, limit_km, problems))
