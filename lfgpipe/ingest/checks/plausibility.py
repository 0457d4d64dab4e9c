"""Values that are possible but unlikely. Each is a `warning`, and nothing is changed."""

import numpy as np
import pandas as pd

from lfgpipe.base.frame import Array
from lfgpipe.base.names import TOTAL, plain
from lfgpipe.base.paths import DATA
from lfgpipe.base.problems import Problems
from lfgpipe.base.series import column_of, ids_in

# Our thresholds, set wide so that a warning is worth reading.
BORDER_MARGIN_DEG = 1.5
FAR_FROM_OTHERS_DEG = 30
LARGEST = {"annual_waste_t": 1e7, "waste_t": 1e7, "waste_in_place_t": 3e8}
LARGEST_MEDIAN_RATE_T, SMALLEST_MEDIAN_RATE_T = 2e6, 50
RATE_AT_ODDS_FACTOR = 10
SMALLEST_PER_HEAD_T = 0.005
# Listed under their state's code, though they have one of their own.
TERRITORIES = {"USA": ("ASM", "GUM", "MNP", "PRI", "VIR")}


def near_boxes(boxes: pd.DataFrame, latitude: Array, longitude: Array) -> Array:
    """Which points lie within the margin of any box. All are in degrees, and a box may cross the date line."""
    inside = np.zeros(len(latitude), dtype=bool)
    todo = np.arange(len(latitude))
    m = BORDER_MARGIN_DEG
    for box in boxes.assign(size=boxes["east"] - boxes["west"]).sort_values("size", ascending=False).itertuples():
        across = (longitude[todo] - box.west + m) % 360 <= box.east - box.west + 2 * m
        hit = across & (latitude[todo] >= box.south - m) & (latitude[todo] <= box.north + m)
        inside[todo[hit]] = True
        todo = todo[~hit]
    return inside


def coordinates(sites: pd.DataFrame, problems: Problems) -> None:
    half = column_of(sites, "latitude").isna() != column_of(sites, "longitude").isna()
    problems.add("warning", "half_coordinates", sites[half], "latitude", "Only one coordinate is given. Add the other.")
    placed = sites[column_of(sites, "latitude").notna() & column_of(sites, "longitude").notna()]
    if placed.empty:
        return
    all_boxes = pd.read_csv(DATA / "geo" / "country_boxes.csv")
    for country, rows in placed.filter(["site_id", "file", "row", "country", "latitude", "longitude"]).groupby(
        "country"
    ):
        boxes = all_boxes[all_boxes["country"].isin([country, *TERRITORIES.get(country, ())])]
        if boxes.empty:
            y, x, reach = rows["latitude"].median(), rows["longitude"].median(), FAR_FROM_OTHERS_DEG
            boxes = pd.DataFrame([{"west": x - reach, "east": x + reach, "south": y - reach, "north": y + reach}])
        rows = rows[~near_boxes(boxes, rows["latitude"].to_numpy(), rows["longitude"].to_numpy())]
        lat, lon = rows["latitude"].to_numpy(), rows["longitude"].to_numpy()
        unexplained = np.ones(len(rows), dtype=bool)
        for code, column, cure, trial in (
            ("sign_flipped", "longitude", "the longitude's sign changed", (lat, -lon)),
            ("sign_flipped", "latitude", "the latitude's sign changed", (-lat, lon)),
            ("coordinates_swapped", "latitude", "latitude and longitude swapped", (lon, lat)),
            ("sign_flipped", "latitude", "both signs changed", (-lat, -lon)),
        ):
            cured = unexplained & near_boxes(boxes, *trial)
            message = f"The site lies outside {country}, but inside with {cure}. Correct it: climate depends on it."
            problems.add("warning", code, rows[cured], column, message)
            unexplained &= ~cured
        message = f"The site lies far from the rest of {country}. Check its coordinates: climate depends on them."
        problems.add("warning", "far_from_country", rows[unexplained], "latitude", message)


def duplicates(sites: pd.DataFrame, problems: Problems) -> None:
    """The same place, to about 100 m, with the same name or the same tonnage; or all else the same."""
    near = sites[["site_id", "file", "row"]].assign(
        y=column_of(sites, "latitude").round(3),
        x=column_of(sites, "longitude").round(3),
        name=column_of(sites, "name"),
        tonnes=column_of(sites, "waste_in_place_t").fillna(column_of(sites, "annual_waste_t")),
        region=column_of(sites, "region"),
        opened=column_of(sites, "open_year"),
    )
    close = near.dropna(subset=["y", "x"])
    close = close[close.duplicated(["y", "x"], keep=False)]
    close = close.assign(name=close["name"].map(plain, na_action="ignore"))
    twins = []
    for rows, key in (
        (close, ["y", "x", "name"]),
        (close, ["y", "x", "tonnes"]),
        (near, ["name", "tonnes", "region", "opened"]),
    ):
        rows = rows.dropna(subset=key)
        rows = rows[rows.duplicated(key, keep=False)]
        twins.append(rows.assign(twin=rows.groupby(key)["site_id"].transform("first"))[rows.duplicated(key)])
    found = pd.concat(twins).drop_duplicates("site_id")
    messages = (
        f"This looks like site '{twin}' under another id. If so, remove one: both are counted."
        for twin in found["twin"]
    )
    problems.add("warning", "possible_duplicate", found, "site_id", messages)


def tonnage(sites: pd.DataFrame, waste: pd.DataFrame, problems: Problems) -> None:
    in_place, rate = column_of(sites, "waste_in_place_t"), column_of(sites, "annual_waste_t")
    recorded = (
        column_of(waste, "waste_t").groupby(waste["site_id"]).sum().reindex(sites["site_id"]).set_axis(sites.index)
    )
    beyond = np.fmax(in_place, recorded) > column_of(sites, "design_capacity_t") * 1.001
    message = "The site holds more waste than its design capacity. Check both; the waste was kept."
    problems.add("warning", "beyond_capacity", sites[beyond], "design_capacity_t", message)

    labelled = pd.concat(
        [
            column_of(sites, n).astype("str").str.match(TOTAL + r"( |:|$)", case=False, na=False)
            for n in ("site_id", "name")
        ],
        axis=1,
    ).any(axis=1)
    for amount in (in_place, rate):
        labelled |= np.isclose(2 * amount, amount.sum(), rtol=1e-5) & (amount > 0) & (amount.count() > 3)
    message = "This row looks like a total, but is counted as a site. If it is a total, remove it."
    problems.add("warning", "looks_like_total", sites[labelled], "site_id", message)

    some = (rate > 0) | (recorded > 0)
    message = "Every tonnage of this site is 0, so it gives no gas. If 0 stands for unknown, empty the cell."
    zero = ~some & ~(in_place > 0) & (in_place.notna() | rate.notna() | ids_in(sites["site_id"], waste["site_id"]))
    problems.add("warning", "zero_tonnage", sites[zero], "annual_waste_t", message)
    message = "Waste in place is 0 though the site takes waste, so the 0 was not used. Correct it or empty the cell."
    problems.add("warning", "rate_at_odds", sites[some & (in_place == 0)], "waste_in_place_t", message)

    end = np.fmin(
        column_of(sites, "waste_in_place_year").fillna(column_of(sites, "annual_waste_year")),
        column_of(sites, "close_year"),
    )
    factor = rate * (end - column_of(sites, "open_year") + 1) / in_place
    odd = (
        (rate > 0)
        & (in_place > 0)
        & ((factor > RATE_AT_ODDS_FACTOR) | (factor < 1 / RATE_AT_ODDS_FACTOR) | (rate > in_place))
    )
    message = "This rate and the waste in place are at odds over the site's life. Check both; waste in place was kept."
    problems.add("warning", "rate_at_odds", sites[odd], "annual_waste_t", message)

    for rows, name in ((sites, "annual_waste_t"), (sites, "waste_in_place_t"), (waste, "waste_t")):
        message = "This is more than any landfill takes. Check the unit: it may be kilograms."
        large = rows[column_of(rows, name) > LARGEST[name]].drop_duplicates("site_id")
        problems.add("warning", "suspect_unit", large, name, message)
        positive = column_of(rows, name)[column_of(rows, name) > 0]
        if name != "waste_in_place_t" and len(positive) >= 5:
            median = positive.median()
            if not SMALLEST_MEDIAN_RATE_T <= median <= LARGEST_MEDIAN_RATE_T:
                message = f"The median is {median:,.4g} t a year. Check the unit, and declare it under `read`."
                problems.note("warning", "suspect_unit", rows["file"].iloc[0], message, column=name)


def per_head(
    sites: pd.DataFrame, waste: pd.DataFrame, populations: dict[str, float], highest_t: float, problems: Problems
) -> None:
    records = waste.assign(waste_t=column_of(waste, "waste_t")).dropna(subset="waste_t")
    latest = records.groupby(["site_id", "year"])["waste_t"].sum().groupby("site_id").last()
    rate = latest.reindex(sites["site_id"]).set_axis(sites.index).fillna(column_of(sites, "annual_waste_t"))
    remedy = f"is outside the usual {SMALLEST_PER_HEAD_T:g} to {highest_t:g}. Check the tonnage and its unit."
    each = rate / column_of(sites, "population")
    odd = (each > highest_t) | ((each > 0) & (each < SMALLEST_PER_HEAD_T))
    messages = (f"{t:.3g} t per head and year {remedy}" for t in each[odd])
    problems.add("warning", "waste_per_head", sites[odd], "population", messages)

    closed = (column_of(sites, "status") == "closed") | (
        column_of(sites, "close_year") < column_of(sites, "annual_waste_year").max()
    )
    for country, total in rate[~closed].groupby(sites["country"]).sum().items():
        people = populations.get(country)
        if people and not SMALLEST_PER_HEAD_T <= total / people <= highest_t:
            message = f"{country}: {total / 1e6:.3g} Mt, or {total / people:.3g} t per head and year, {remedy}"
            problems.note("warning", "waste_per_head", sites["file"].iloc[0], message)
