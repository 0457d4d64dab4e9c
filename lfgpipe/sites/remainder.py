"""The waste of a national or regional series that no listed site holds, as sites of its own."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd

from lfgpipe.base.columns import DUMPS, REMAINDER_PREFIX
from lfgpipe.base.errors import InputError, suggestion
from lfgpipe.base.frame import Array, Frame, interpolate, ratio
from lfgpipe.base.problems import Problems, sentences
from lfgpipe.base.series import TEXT, num
from lfgpipe.base.tables import Row
from lfgpipe.models.derive import depth_class
from lfgpipe.sites import history
from lfgpipe.sites.filling import to_frame
from lfgpipe.sites.life import HISTORY_COLUMNS

SCOPE = ["country", "region", "site_type"]
SHORT_SERIES_YR = 25


def _scoped(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.reindex(columns=SCOPE).astype(TEXT).fillna({"region": "", "site_type": "unknown"})


def places_of(series: pd.DataFrame) -> set[tuple[str, str]]:
    """Each (country, region) of a series, or of its remainders. The region is empty for a whole country."""
    scoped = _scoped(series)
    return set(zip(scoped["country"], scoped["region"], strict=True))


def lie_in(places: Collection[tuple[str, str]], countries: Iterable[str], regions: Iterable[str]) -> Array:
    """Which sites lie in one of the places that `places_of` gives."""
    pairs = zip(countries, regions, strict=True)
    return np.array([(country, "") in places or (country, region) in places for country, region in pairs])


def _listed(units: pd.DataFrame, waste: Frame, years: Array) -> dict[tuple[str, ...], Array]:
    """The listed sites' waste in each year, by country, region and site type."""
    units = units.sort_values([name for name in ("site_id", "cell_id") if name in units])
    scoped = _scoped(units)
    depth = depth_class(num(units, "depth_m")).astype(object)
    scoped["site_type"] = scoped["site_type"].mask(
        (scoped["site_type"] == "unmanaged") & (depth != "unknown"), "unmanaged_" + depth
    )
    codes, scopes = pd.factorize(pd.MultiIndex.from_frame(scoped))
    totals = np.zeros((len(scopes), len(years)))
    for rows, span, tonnes in history.in_chunks(to_frame(units, HISTORY_COLUMNS), waste, years[0], years[-1]):
        np.add.at(totals, codes[rows], tonnes[years - span[0]].T)
    return dict(zip(scopes, totals, strict=True))


def _counts_as(site_type: str, in_series: Collection[str]) -> str:
    """A deep or shallow dump counts as `unmanaged` in a series that does not tell them apart."""
    return "unmanaged" if site_type in DUMPS and site_type not in in_series else site_type


def _given_t(rows: pd.DataFrame) -> Array:
    by_head = num(rows, "population") * num(rows, "waste_per_head_t") * num(rows, "landfilled_fraction")
    return np.where(np.isnan(num(rows, "waste_t")), by_head, num(rows, "waste_t"))


def _yearly(rows: pd.DataFrame, years: Array, growth: float) -> Array:
    """Straight lines between the given years, growth after the last, and nothing before the first."""
    given = np.full((len(years), 1), np.nan)
    given[rows["year"].astype(int) - years[0], 0] = _given_t(rows)
    level, beyond = interpolate(given)
    return np.where(beyond < 0, 0, level * (1 + growth) ** beyond)[:, 0]


def _check_regions(series: pd.DataFrame, held: dict[tuple[str, ...], Array], problems: Problems) -> None:
    """A region that matches no site's would be counted on top of the sites that it means."""
    faults = Problems(problems.headers)
    for (country, region), rows in series[series["region"] != ""].groupby(["country", "region"]):
        regions = sorted({scope[1] for scope in held if scope[0] == country})
        first = rows.head(1)
        if "" in regions:
            message = (
                f"some sites of {country} have no region, so they cannot be taken off a regional series. Give each one."
            )
            faults.add("error", "unknown_region", first, "region", message)
        elif regions and region not in regions:
            message = (
                f"No listed site is in '{region}', so all its waste counts as unlisted. {suggestion(region, regions)}"
            )
            problems.add("warning", "region_without_sites", first, "region", message)
    if faults.has("error"):
        raise InputError(*sentences(faults.frame()))


def _check_types(series: pd.DataFrame, problems: Problems) -> None:
    """The site types of one country or region are added up, which two ways of writing a series do not mean."""
    untyped = series["site_type"] == "unknown"
    if untyped.any() and not untyped.all():
        message = (
            "Rows with no site type are added to those with one. If they are the total, give only what the "
            "other rows lack."
        )
        problems.add("warning", "series_added_up", series[untyped].head(1), "site_type", message)
    last_rows = series.sort_values("year").drop_duplicates("site_type", keep="last")
    ends_early = (last_rows["year"] < series["year"].max()) & (_given_t(last_rows) > 0)
    message = "This type's series ends before another's, and is continued beside it. If it stopped, add a year with 0."
    problems.add("warning", "series_continued", last_rows, "year", message, where=ends_early)


def _unlisted_t(series_t: dict[str, Array], listed_t: dict[tuple[str, ...], Array], gap_t: Array) -> dict[str, Array]:
    """Site type → its part of the gap between a series and the listed sites, in proportion to what it lacks.

    All are tonnes on the axis (year,). `series_t` goes by site type, and `listed_t` by country, region and site type.
    """
    lacking_t = {}
    for kind, tonnes in series_t.items():
        of_this_type = sum(t for (_, _, site_type), t in listed_t.items() if _counts_as(site_type, series_t) == kind)
        lacking_t[kind] = np.maximum(tonnes - of_this_type, 0)
    return {kind: np.maximum(gap_t, 0) * ratio(lack, sum(lacking_t.values())) for kind, lack in lacking_t.items()}


def _site_row(country: str, region: str, kind: str, series: pd.DataFrame) -> Row:
    """The row in `sites` of one remainder, which is placed at the earliest row of its series."""
    first = series.nsmallest(1, "year").iloc[0]
    return {
        "site_id": REMAINDER_PREFIX + ":".join(filter(None, [country, region, kind])),
        "name": f"Unlisted waste ({kind})",
        "country": country,
        "region": region or None,
        "site_type": None if kind == "unknown" else kind,
        "file": first["file"],
        "row": first["row"],
        "open_year": float(first["year"]),
        "last_dated_year": float(series["year"].max()),
        "kind": "remainder",
        "included": True,
        "growth_per_yr": 0.0,
        "past_growth_per_yr": 0.0,
        "has_collection": 0.0,
    }


def _check_coverage(series: pd.DataFrame, exceeded_years: Array, report_year: int, problems: Problems) -> None:
    """A series should hold at least the listed waste, and reach back over the years that still give gas."""
    first = series.nsmallest(1, "year")
    over = exceeded_years[(exceeded_years >= series["year"].min()) & (exceeded_years <= series["year"].max())]
    if len(over):
        message = f"The listed sites hold more than this series in {len(over)} years from {over[0]}. They were kept."
        problems.add("warning", "series_below_sites", first, "waste_t", message)
    if series["year"].min() > report_year - SHORT_SERIES_YR:
        message = "Unlisted waste from before this year is not counted, though it still gives gas. Add earlier years."
        problems.add("warning", "short_series", first, "year", message)


def unlisted(
    series: pd.DataFrame,
    units: pd.DataFrame,
    waste: Frame,
    last_year: int,
    report_year: int,
    growth: Mapping[str, float],
    problems: Problems,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows for `sites` and for `waste`. Listed and unlisted waste together make the series, and never more.

    `growth` holds each country's yearly growth after the end of its series.
    """
    series = series.assign(**_scoped(series))
    years = np.arange(int(series["year"].min()), int(max(series["year"].max(), last_year)) + 1)
    held = _listed(units, waste, years)
    _check_regions(series, held, problems)
    sites, records = [], []
    # Regions come first: a national series covers their remainders too.
    for (country, region), rows in sorted(series.groupby(["country", "region"]), key=lambda item: item[0][1] == ""):
        _check_types(rows, problems)
        series_t = {kind: _yearly(part, years, growth[country]) for kind, part in rows.groupby("site_type")}
        listed_t = {scope: t for scope, t in held.items() if scope[0] == country and region in ("", scope[1])}
        total_t = np.sum(list(series_t.values()), axis=0)
        gap_t = total_t - sum(listed_t.values())
        _check_coverage(rows, years[gap_t < -0.001 * total_t], report_year, problems)

        span = years >= rows["year"].min()
        for kind, tonnes in _unlisted_t(series_t, listed_t, gap_t).items():
            held[country, region, kind] = held.get((country, region, kind), 0) + tonnes
            sites.append(site := _site_row(country, region, kind, rows))
            yearly = {"year": years[span].astype(float), "waste_t": tonnes[span], "series_t": total_t[span]}
            records.append(pd.DataFrame({"site_id": site["site_id"], **yearly}).astype({"site_id": TEXT}))
    texts = dict.fromkeys(("site_id", "name", "country", "region", "site_type", "file", "kind"), TEXT)
    return pd.DataFrame(sites).astype(texts), pd.concat(records, ignore_index=True)
