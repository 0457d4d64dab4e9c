"""Matching the rows of an older edition to the sites of the newer editions."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, ids_in, num, num_at, positions_in
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import plain

# These thresholds are our own.
SAME_PLACE_KM = 0.5
OTHER_PLACE_KM = 5
LEAST_SHARED_FRACTION = 0.5
_FEWEST_TO_JUDGE_A_FILE = 3  # sites
_EARTH_RADIUS_KM = 6371


class Matches(NamedTuple):
    """The matches of an older edition's rows. A row in neither field is not used, and has a warning."""

    ids: dict[str, str]  # the id of each row that adds to a site's history → that site's id
    only_here: pd.DataFrame  # the rows of the sites that no newer edition has


def _points_km(sites: pd.DataFrame) -> Array:
    """Cartesian coordinates on axes (site, xyz). Over a few kilometres a chord equals the surface distance."""
    north, east = np.radians(num(sites, "latitude")), np.radians(num(sites, "longitude"))
    unit = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return _EARTH_RADIUS_KM * np.column_stack(unit)


def _loose(sites: pd.DataFrame, name: str) -> pd.Series:
    return column_of(sites, name).astype(TEXT).map(plain, na_action="ignore").astype(TEXT).reset_index(drop=True)


def _differ(old: pd.DataFrame, new: pd.DataFrame, name: str) -> Array:
    """For pairs of rows, whether both give the text and it is not the same."""
    one, other = _loose(old, name), _loose(new, name)
    return (one.notna() & other.notna() & (one != other)).to_numpy()


def _distance_km(old: pd.DataFrame, new: pd.DataFrame) -> Array:
    return np.linalg.norm(_points_km(old) - _points_km(new), axis=1)


def _elsewhere(old: pd.DataFrame, new: pd.DataFrame) -> Array:
    """Which pairs of rows are in different places: by coordinates, else by region and country."""
    distance_km = _distance_km(old, new)
    by_area = _differ(old, new, "region") | _differ(old, new, "country")
    return np.where(np.isnan(distance_km), by_area, distance_km > OTHER_PLACE_KM)


def _renamed_without_place(old: pd.DataFrame, new: pd.DataFrame) -> Array:
    return _differ(old, new, "name") & np.isnan(_distance_km(old, new))


def _most(pairs: Array) -> bool:
    return bool(pairs.sum() >= _FEWEST_TO_JUDGE_A_FILE and pairs.mean() > LEAST_SHARED_FRACTION)


def _other_sites(old: pd.DataFrame, new: pd.DataFrame) -> Array:
    """For pairs of rows with one id, whether they are different sites. A new name or place alone is a correction.

    Without coordinates, it is enough that the old name now stands under another id.
    """
    old_name, new_name = _loose(old, "name"), _loose(new, "name")
    name_moved = _renamed_without_place(old, new) & ids_in(old_name, new_name)
    return name_moved | ((old_name != new_name).to_numpy() & _elsewhere(old, new))


def _check_whole_file(older: pd.DataFrame, listed: pd.DataFrame, same_id: Array, problems: Problems) -> None:
    """Raises InputError if the two lists use different systems of ids."""
    file, newest = older["file"].iloc[0], listed["file"].iloc[0]
    remedy = "Editions must give a site the same id. Correct the ids, or take this file out of `sites`."
    old, new = older[same_id >= 0], listed.iloc[same_id[same_id >= 0]]
    if len(old) < LEAST_SHARED_FRACTION * min(len(older), len(listed)):
        old_id, new_id = older["site_id"][same_id < 0].iloc[0], listed["site_id"].iloc[0]
        raise InputError(
            f"{file}, column 'site_id': only {len(old):,} of its {len(older):,} ids are among the {len(listed):,} of "
            f"{newest}. It has ids such as '{old_id}', and the newer has '{new_id}'. {remedy}"
        )
    if _most(doubtful := _other_sites(old, new)):
        first = old[doubtful].iloc[0]
        raise InputError(
            f"{file}, row {first['row']:.0f}, column 'site_id': '{first['site_id']}' stands for another site in "
            f"{newest}, as do {doubtful.sum():,} of the {len(old):,} ids that they share. {remedy}"
        )
    if _most(renamed := _renamed_without_place(old, new)):
        message = (
            f"{renamed.sum():,} of the {len(old):,} shared ids have another name in {newest}, and no coordinates to "
            "confirm them. They were taken to be the same sites; check that the editions number them alike."
        )
        problems.note("warning", "edition_names_differ", file, message, column="name")


def _by_unique(old: pd.Series, new: pd.Series) -> Array:
    """For each of `old`, the position of the only one of `new` that equals it, or −1."""
    new = new.reset_index(drop=True).dropna().drop_duplicates(keep=False)
    return old.map(dict(zip(new, new.index, strict=True))).astype(float).fillna(-1).to_numpy(dtype=int)


def _by_name(old: pd.DataFrame, listed: pd.DataFrame) -> Array:
    """The only listed site of the same name and region, unless it lies elsewhere."""
    keys = (_loose(rows, "name") + " " + _loose(rows, "region").fillna("") for rows in (old, listed))
    found = _by_unique(*keys)
    return np.where(_elsewhere(old, listed.iloc[found]), -1, found)


def _by_place(old: pd.DataFrame, listed: pd.DataFrame) -> Array:
    """The only listed site at the same place, unless it opened after this one closed."""
    from scipy.spatial import KDTree  # Only a list that has lost a site pays for the import.

    found = np.full(len(old), -1)
    old_km, listed_km = _points_km(old), _points_km(listed)
    placed, candidates = (np.flatnonzero(~np.isnan(points).any(axis=1)) for points in (old_km, listed_km))
    if len(placed) and len(candidates):
        distance_km, nearest = KDTree(listed_km[candidates]).query(old_km[placed], k=2)
        alone = (distance_km <= SAME_PLACE_KM).sum(axis=1) == 1
        found[placed[alone]] = candidates[nearest[alone, 0]]
    return np.where(num_at(listed, "open_year", found) > num(old, "close_year"), -1, found)


def _under_another_id(old: pd.DataFrame, listed: pd.DataFrame) -> Array:
    """For each row, the position of the listed site that it seems to be, or −1."""
    if old.empty:
        return np.empty(0, dtype=int)
    found = _by_unique(column_of(old, "reporting_id"), column_of(listed, "reporting_id"))
    for search in (_by_name, _by_place):
        found = np.where(found < 0, search(old, listed), found)
    return found


def _places(sites: pd.DataFrame) -> list[str]:
    return [f"'{s}' ({file}, row {row:.0f})" for s, file, row in sites[["site_id", "file", "row"]].to_numpy()]


def match(older: pd.DataFrame, listed: pd.DataFrame, problems: Problems) -> Matches:
    """Match an older edition to `listed`, the sites of the newer editions. Ids are unique in both tables."""
    if older.empty or listed.empty:
        return Matches({}, older)
    same_id = positions_in(older, listed)
    _check_whole_file(older, listed, same_id, problems)
    id_reused = (same_id >= 0) & _other_sites(older, listed.iloc[same_id])
    unmatched = (same_id < 0) | id_reused
    site = same_id.copy()
    site[unmatched] = _under_another_id(older[unmatched], listed)
    shares_site = (site >= 0) & pd.Series(site).duplicated(keep=False).to_numpy()

    def warn(code: str, where: Array, other: Array, text: str) -> None:
        messages = (text.format(place) for place in _places(listed.iloc[other[where]]))
        problems.add("warning", code, older, "site_id", messages, where=where)

    text = "This id stands for a site of another name and place in a newer edition, {}. This row was not used."
    warn("edition_id_reused", id_reused & (site < 0), same_id, f"{text} If it is a site too, give it its own id.")
    remedy = "If they are two sites, add this one to the newest edition."
    text = "By its reporting id, name or place this is the site {}, and its figures were added to that site's history."
    warn("site_renumbered", unmatched & (site >= 0) & ~shares_site, site, f"{text} {remedy}")
    text = (
        "By its reporting id, name or place this is now part of the site {}. It was not counted again, and no figure "
        "of this edition was added to that site's history."
    )
    warn("site_merged", unmatched & shares_site, site, f"{text} {remedy}")

    adds = (site >= 0) & ~shares_site
    ids = dict(zip(older["site_id"][adds], listed["site_id"].iloc[site[adds]], strict=True))
    return Matches(ids, older[(site < 0) & ~ids_in(older["site_id"], listed["site_id"])])
