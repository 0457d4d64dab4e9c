"""Values that are possible but unlikely. Each is a `warning`, and nothing is changed."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.core.arrays.pandas_columns import column_of, distinct, known, matches, num, positions_in, to_arrow
from lfgpipe.core.parameter_tables import read_rows
from lfgpipe.core.paths import DATA
from lfgpipe.core.problems import Problems
from lfgpipe.core.text import spelling, vocabulary
from lfgpipe.core.text.names import plain

# Our thresholds, set wide so that a warning is worth reading.
BORDER_MARGIN_DEG = 1.5
FAR_FROM_OTHERS_DEG = 30
LARGEST = {"annual_waste_t": 1e7, "waste_t": 1e7, "waste_in_place_t": 3e8}
LARGEST_MEDIAN_RATE_T, SMALLEST_MEDIAN_RATE_T = 2e6, 50
RATE_AT_ODDS_FACTOR = 10
# Territories that lists file under their sovereign state's code.
TERRITORIES = {"USA": ("ASM", "GUM", "MNP", "PRI", "VIR")}


class Box(NamedTuple):
    """A bounding box in degrees, which may cross the date line."""

    west: float
    south: float
    east: float
    north: float


@cache
def _country_boxes() -> dict[str, tuple[Box, ...]]:
    boxes: dict[str, list[Box]] = {}
    for row in read_rows(DATA / "geo" / "country_boxes.csv"):
        boxes.setdefault(row["country"], []).append(Box(*(float(row[side]) for side in Box._fields)))
    return {country: tuple(own) for country, own in boxes.items()}


def _near(boxes: Iterable[Box], latitude: Array, longitude: Array) -> Array:
    inside = np.zeros(len(latitude), dtype=bool)
    todo = np.arange(len(latitude))
    m = BORDER_MARGIN_DEG
    for box in sorted(boxes, key=lambda box: box.west - box.east):
        if not len(todo):
            break
        across = (longitude[todo] - box.west + m) % 360 <= box.east - box.west + 2 * m
        hit = across & (latitude[todo] >= box.south - m) & (latitude[todo] <= box.north + m)
        inside[todo[hit]] = True
        todo = todo[~hit]
    return inside


def near_boxes(boxes: pd.DataFrame, latitude: Array, longitude: Array) -> Array:
    """Which points lie within the margin of any box of a table with the columns of `Box`. All are in degrees."""
    return _near(map(Box._make, boxes[list(Box._fields)].to_numpy()), latitude, longitude)


def _extent(country: str, latitude: Array, longitude: Array) -> list[Box]:
    """The country's boxes or, if it has none, one around the middle of its sites."""
    if boxes := [box for code in (country, *TERRITORIES.get(country, ())) for box in _country_boxes().get(code, ())]:
        return boxes
    y, x, reach = float(np.median(latitude)), float(np.median(longitude)), FAR_FROM_OTHERS_DEG
    return [Box(x - reach, y - reach, x + reach, y + reach)]


def _report_outside(rows: pd.DataFrame, country: str, boxes: list[Box], problems: Problems) -> None:
    """Warn of sites outside their country, naming any sign error or swap that would explain the position."""
    lat, lon = num(rows, "latitude"), num(rows, "longitude")
    unexplained = np.ones(len(rows), dtype=bool)
    for code, column, correction, trial in (
        ("sign_flipped", "longitude", "the longitude's sign changed", (lat, -lon)),
        ("sign_flipped", "latitude", "the latitude's sign changed", (-lat, lon)),
        ("coordinates_swapped", "latitude", "latitude and longitude swapped", (lon, lat)),
        ("sign_flipped", "latitude", "both signs changed", (-lat, -lon)),
    ):
        explained = unexplained & _near(boxes, *trial)
        message = f"The site lies outside {country}, but inside with {correction}. Correct it: climate depends on it."
        problems.add("warning", code, rows, column, message, where=explained)
        unexplained &= ~explained
    message = f"The site lies far from the rest of {country}. Check its coordinates: climate depends on them."
    problems.add("warning", "far_from_country", rows, "latitude", message, where=unexplained)


def coordinates(sites: pd.DataFrame, problems: Problems) -> None:
    """A site should give both coordinates, and lie in its country."""
    latitude, longitude = num(sites, "latitude"), num(sites, "longitude")
    half = np.isnan(latitude) != np.isnan(longitude)
    problems.add(
        "warning", "half_coordinates", sites, "latitude", "Only one coordinate is given. Add the other.", where=half
    )
    placed = ~np.isnan(latitude + longitude)
    if not placed.any():
        return
    codes, countries = distinct(sites, "country")
    for country in sorted(countries):
        if not len(site_rows := np.flatnonzero(placed & (codes == countries.index(country)))):
            continue
        boxes = _extent(country, latitude[site_rows], longitude[site_rows])
        if len(outside := site_rows[~_near(boxes, latitude[site_rows], longitude[site_rows])]):
            _report_outside(sites.iloc[outside], country, boxes, problems)


def _text_codes(texts: pa.Array) -> Array:
    """A number for each different text, and NaN for unknown."""
    return texts.dictionary_encode().indices.cast(pa.float64()).to_numpy(zero_copy_only=False)


def _first_alike(*key: Array) -> Array:
    """For each row, the first row with the same numbers in all of the key. A row with a NaN is like no other."""
    first = np.arange(len(key[0]))
    rows = np.flatnonzero(~np.isnan(sum(key)))
    rows = rows[np.lexsort([part[rows] for part in key])]
    starts_group = np.logical_or.reduce([np.diff(part[rows], prepend=np.nan) != 0 for part in key])
    first[rows] = rows[starts_group][starts_group.cumsum() - 1]
    return first


def duplicates(sites: pd.DataFrame, problems: Problems) -> None:
    """Warn of likely duplicates: within about 100 m with the same name or tonnage, or otherwise identical."""
    if len(sites) < 2:
        return
    position = np.arange(len(sites))
    place = num(sites, "latitude").round(3), num(sites, "longitude").round(3)
    tonnes = np.where(known(sites, "waste_in_place_t"), num(sites, "waste_in_place_t"), num(sites, "annual_waste_t"))
    name, region = (to_arrow(column_of(sites, column)) for column in ("name", "region"))
    # Only the names at a shared place are compared loosely, because that takes a step in Python for each.
    first_at_place = _first_alike(*place)
    shares_place = np.bincount(first_at_place)[first_at_place] > 1
    loose = [text and plain(text) for text in name.filter(pa.array(shares_place)).to_pylist()]
    loose_name = np.full(len(sites), np.nan)
    loose_name[shares_place] = _text_codes(pa.array(loose, pa.string()))

    reported = np.zeros(len(sites), dtype=bool)
    all_else = _text_codes(name), tonnes, _text_codes(region), num(sites, "open_year")
    for key in ((*place, loose_name), (*place, tonnes), all_else):
        first = _first_alike(*key)
        found = (first != position) & ~reported
        messages = (
            f"This looks like site '{twin}' under another id. If so, remove one: both are counted."
            for twin in sites["site_id"].array[first[found]]
        )
        problems.add("warning", "possible_duplicate", sites, "site_id", messages, where=found)
        reported |= found


def similar_ids(sites: pd.DataFrame, problems: Problems) -> None:
    """Warn of ids that differ only in case, spacing or accents."""
    first = spelling.first_alike(sites["site_id"])
    later = first != np.arange(len(sites))
    messages = (
        f"This id differs from '{twin}' only in case, spacing or accents, and the two are kept apart. If they are one "
        "site, spell them alike or join them under `read.<input>.columns.site_id.values`."
        for twin in sites["site_id"].array[first[later]]
    )
    problems.add("warning", "similar_id", sites, "site_id", messages, where=later)


def _recorded_t(sites: pd.DataFrame, waste: pd.DataFrame) -> Array:
    """The sum of each site's yearly records; NaN for a site that has no row in `waste`."""
    site = positions_in(waste, sites)
    total_t = np.bincount(site, np.nan_to_num(num(waste, "waste_t")), len(sites))
    return np.where(np.bincount(site, minlength=len(sites)) > 0, total_t, np.nan)


def _records_are_sums(sites: pd.DataFrame, waste: pd.DataFrame) -> Array:
    """Which sites have, in most of their years, as much as all the others together."""
    tonnes = np.nan_to_num(num(waste, "waste_t"))
    site, year = positions_in(waste, sites), np.unique(num(waste, "year"), return_inverse=True)[1]
    others_t, others = np.bincount(year, tonnes)[year] - tonnes, np.bincount(year, tonnes > 0)[year] - 1
    is_sum = (tonnes > 0) & (others > 1) & np.isclose(tonnes, others_t, rtol=1e-3)
    sums, years, addends = (np.bincount(site, each, len(sites)) for each in (is_sum, tonnes > 0, is_sum * others))
    # One figure is the sum of two others too often by chance.
    return (2 * sums > years) & (addends > 2)


def _looks_like_total(sites: pd.DataFrame, waste: pd.DataFrame) -> Array:
    """Which rows are labelled as a total, or hold as much as all the others together."""
    found, label = np.zeros(len(sites), dtype=bool), vocabulary.regex(f"^{vocabulary.TOTAL}( |:|$)").pattern
    for name in ("site_id", "name"):
        if name in sites:
            found |= matches(to_arrow(sites[name]), label, ignore_case=True)
    for amount in (num(sites, "waste_in_place_t"), num(sites, "annual_waste_t")):
        if np.count_nonzero(~np.isnan(amount)) > 3:
            found |= np.isclose(2 * amount, np.nansum(amount), rtol=1e-5) & (amount > 0)
    return found | _records_are_sums(sites, waste) if len(sites) > 2 and len(waste) else found


def _rate_conflicts(sites: pd.DataFrame) -> Array:
    """At which sites the yearly rate, over the site's life, is far from the waste in place."""
    in_place, rate = num(sites, "waste_in_place_t"), num(sites, "annual_waste_t")
    dated = np.where(
        known(sites, "waste_in_place_year"), num(sites, "waste_in_place_year"), num(sites, "annual_waste_year")
    )
    life_yr = np.fmin(dated, num(sites, "close_year")) - num(sites, "open_year") + 1
    factor = ratio(rate * life_yr, in_place, np.nan)
    far = (factor > RATE_AT_ODDS_FACTOR) | (factor < 1 / RATE_AT_ODDS_FACTOR) | (rate > in_place)
    return (rate > 0) & (in_place > 0) & far


def _report_too_large(sites: pd.DataFrame, waste: pd.DataFrame, problems: Problems) -> Array:
    """Warn once of each site with a tonnage beyond any landfill's, and return which sites have one."""
    found = np.zeros(len(sites), dtype=bool)
    message = "This is more than any landfill takes. Check the unit of the site's tonnages: it may be kilograms."
    for name in ("annual_waste_t", "waste_in_place_t"):
        large = (num(sites, name) > LARGEST[name]) & ~found
        problems.add("warning", "suspect_unit", sites, name, message, where=large)
        found |= large
    if (large := num(waste, "waste_t") > LARGEST["waste_t"]).any():
        records = waste[large].drop_duplicates("site_id")
        site = positions_in(records, sites)
        problems.add("warning", "suspect_unit", records, "waste_t", message, where=~found[site])
        found[site] = True
    return found


def _check_median(rows: pd.DataFrame, name: str, problems: Problems) -> None:
    tonnes = num(rows, name)
    positive = tonnes[tonnes > 0]
    if len(positive) >= 5:
        median = np.median(positive)
        if not SMALLEST_MEDIAN_RATE_T <= median <= LARGEST_MEDIAN_RATE_T:
            message = f"The median is {median:,.4g} t a year. Check the unit, and declare it under `read`."
            problems.note("warning", "suspect_unit", rows["file"].iloc[0], message, column=name)


def _report_empty_years(waste: pd.DataFrame, problems: Problems) -> None:
    """Warn of a year in which every site has 0 after a year with waste: it was probably not filled in."""
    year, tonnes = num(waste, "year"), num(waste, "waste_t")
    zero_years, counts = np.unique(year[tonnes == 0], return_counts=True)
    filled_years = year[tonnes > 0]
    for each, count in zip(zero_years, counts, strict=True):
        if count >= 3 and (filled_years == each - 1).any() and not (filled_years == each).any():
            message = (
                f"All {count:,} records of {each:.0f} are 0, and count as no waste. If the year was not surveyed, "
                "empty its cells or leave it out with `drop`."
            )
            problems.note("warning", "year_without_waste", waste["file"].iloc[0], message, column="waste_t")


def tonnage(sites: pd.DataFrame, waste: pd.DataFrame, problems: Problems) -> None:
    """A site's tonnages should fit one another and be of a usual size. Each row of `waste` is of one of `sites`."""
    in_place, rate, recorded = num(sites, "waste_in_place_t"), num(sites, "annual_waste_t"), _recorded_t(sites, waste)
    # A wrong unit also makes a tonnage conflict with the others, which needs no second warning.
    usual = ~_report_too_large(sites, waste, problems)
    beyond = np.fmax(in_place, recorded) > num(sites, "design_capacity_t") * 1.001
    message = "The site holds more waste than its design capacity. Check both; the waste was kept."
    problems.add("warning", "beyond_capacity", sites, "design_capacity_t", message, where=beyond & usual)

    message = "This row looks like a total, but is counted as a site. If it is a total, remove it."
    problems.add("warning", "looks_like_total", sites, "site_id", message, where=_looks_like_total(sites, waste))

    takes_waste = (rate > 0) | (recorded > 0)
    zero = np.fmax.reduce([in_place, rate, recorded]) == 0
    message = "Every tonnage of this site is 0, so it gives no gas. If 0 stands for unknown, empty the cell."
    problems.add("warning", "zero_tonnage", sites, "annual_waste_t", message, where=zero)
    message = "Waste in place is 0 though the site takes waste, so the 0 was not used. Correct it or empty the cell."
    problems.add("warning", "rate_at_odds", sites, "waste_in_place_t", message, where=takes_waste & (in_place == 0))
    message = "This rate and the waste in place disagree over the site's life. Check both; waste in place was kept."
    problems.add("warning", "rate_at_odds", sites, "annual_waste_t", message, where=_rate_conflicts(sites) & usual)

    for rows, name in ((sites, "annual_waste_t"), (waste, "waste_t")):
        _check_median(rows, name, problems)
    _report_empty_years(waste, problems)
