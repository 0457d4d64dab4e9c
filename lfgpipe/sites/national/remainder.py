"""The waste of a national or regional series that no listed site holds, as sites of its own.

There is a remainder for each site type. One with several streams or climate zones has a cell for each.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lfgpipe.base.columns import DUMPS, FRACTIONS, REMAINDER_PREFIX, STREAMS
from lfgpipe.base.frame import FROM_SERIES, Array, Frame, ratio
from lfgpipe.base.problems import Problems
from lfgpipe.base.series import TEXT, num
from lfgpipe.base.tables import Row
from lfgpipe.config.stages import SiteSettings
from lfgpipe.models.derive import depth_class
from lfgpipe.sites import defaults, history
from lfgpipe.sites.filling import to_frame
from lfgpipe.sites.life import HISTORY_COLUMNS
from lfgpipe.sites.national import doubts, zones
from lfgpipe.sites.national.series import UNTYPED, Stream, given_t, is_default

# Country → (region, stream, site type) → tonnes in each year
Held = dict[str, dict[tuple[str, str, str], Array]]
_UNSAID = {"country": "", "region": "", "stream": STREAMS[0], "site_type": UNTYPED}


class Remainders(NamedTuple):
    """Rows for the tables of the same names."""

    sites: pd.DataFrame
    cells: pd.DataFrame
    waste: pd.DataFrame


def _scoped(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.reindex(columns=list(_UNSAID)).astype(TEXT).fillna(_UNSAID)


def places_of(series: pd.DataFrame) -> set[tuple[str, str]]:
    """Each (country, region) of a series, or of its remainders. The region is empty for a whole country."""
    scoped = _scoped(series)
    return set(zip(scoped["country"], scoped["region"], strict=True))


def lie_in(places: Collection[tuple[str, str]], countries: Iterable[str], regions: Iterable[str]) -> Array:
    """Which sites lie in one of the places that `places_of` gives."""
    pairs = zip(countries, regions, strict=True)
    return np.array([(country, "") in places or (country, region) in places for country, region in pairs])


def by_place(series: pd.DataFrame) -> list[Frame]:
    """The rows of each place. Regions come first, because a national series covers their remainders too."""
    rows, keys = to_frame(series), _scoped(series).groupby(["country", "region"]).indices
    return [rows.take(keys[key]) for key in sorted(keys, key=lambda key: (key[1] == "", key))]


def counts_as(site_type: str, in_series: Collection[str]) -> str:
    """A deep or shallow dump counts as `unmanaged` in a series that does not tell them apart."""
    return "unmanaged" if site_type in DUMPS and site_type not in in_series else site_type


def _listed(units: pd.DataFrame, waste: Frame, years: Array) -> Held:
    """The listed sites' waste."""
    held: Held = defaultdict(dict)
    if units.empty:
        return held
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
    for (country, region, stream, site_type), tonnes in zip(scopes, totals, strict=True):
        held[country][region, stream, site_type] = tonnes
    return held


def _fills_early_years(rows: Frame, has_list: bool, settings: SiteSettings) -> bool:
    """Unless the config says, a series beside a list is filled only if it is a submission or has earlier rows."""
    if settings.earlier_waste != "auto":
        return settings.earlier_waste == "fill"
    year, has_driver = rows.num("year"), ~np.isnan(np.fmax(rows.num("driver"), rows.num("population")))
    first_record = year[~np.isnan(given_t(rows))].min()
    return bool(not has_list or (rows.num("is_submitted") == 1).any() or (year[has_driver] < first_record).any())


def _streams(rows: Frame, years: Array, has_list: bool, settings: SiteSettings) -> Iterator[tuple[Stream, set[str]]]:
    """Each stream of a place that has a tonnage, and the streams of the listed waste that it covers."""
    named = rows.text("stream")
    place = rows.replace(stream=np.where(named == "", STREAMS[0], named))
    usual_growth = settings.tables.assumption("growth_per_yr").value
    growth = defaults.for_country(settings, rows.text("country")[0]).get("growth_per_yr", usual_growth)
    earliest = int(settings.tables.assumption("first_waste_year").value)
    earliest_year = earliest if _fills_early_years(rows, has_list, settings) else None
    has_tonnage = ~np.isnan(given_t(rows))
    present = set(place.text("stream")[has_tonnage])
    for name in (name for name in STREAMS if name in present):
        covers_others = name == STREAMS[0] and (named[has_tonnage] == "").any()
        yield (
            Stream(name, place, years, growth, earliest_year),
            {name, *(set(STREAMS) - present if covers_others else ())},
        )


def _unlisted_t(series_t: dict[str, Array], listed_t: list[tuple[str, Array]], gap_t: Array) -> dict[str, Array]:
    """Site type → its part of the gap between a series and the listed sites, in proportion to what it lacks.

    All are tonnes on the axis (year,), and go by site type.
    """
    lacking_t = {}
    for kind, tonnes in series_t.items():
        of_this_type = sum(t for site_type, t in listed_t if counts_as(site_type, series_t) == kind)
        lacking_t[kind] = np.maximum(tonnes - of_this_type, 0)
    return {kind: np.maximum(gap_t, 0) * ratio(lack, sum(lacking_t.values())) for kind, lack in lacking_t.items()}


def _unit(stream: Stream, kind: str, data_year: int) -> Row:
    """The row of one stream of a remainder, which is placed at the earliest row of its series."""
    records = stream.records
    first, own_years = records.num("year").argmin(), records.num("year")[~is_default(records)]
    country, region = records.text("country")[0], records.text("region")[0]
    return {
        "site_id": REMAINDER_PREFIX + ":".join(filter(None, [country, region, kind])),
        "name": f"Unlisted waste ({kind})",
        "country": country,
        "region": region or None,
        "site_type": None if kind == UNTYPED else kind,
        "site_type_origin": None if kind == UNTYPED else FROM_SERIES,
        "stream": stream.name,
        "file": records.text("file")[first],
        "row": records.num("row")[first],
        "open_year": float(stream.first_year),
        "last_dated_year": float(own_years.max() if len(own_years) else data_year),
        "kind": "remainder",
        "growth_per_yr": 0.0,
        "past_growth_per_yr": 0.0,
    }


def _only_changes(columns: dict[str, Array]) -> dict[str, Array]:
    """Values by deposit year hold until the next, so the years in which none changes are left empty."""
    given = {name: values for name, values in columns.items() if not np.isnan(values[0])}
    changes = np.logical_or.reduce([np.diff(values, prepend=np.nan) != 0 for values in given.values()])
    return {name: np.where(changes, values, np.nan) for name, values in given.items()}


def _records(stream: Stream, kind: str, unlisted_t: Array, total_t: Array) -> dict[str, Array]:
    """The columns of `waste` for one stream of a remainder."""
    span = stream.years >= stream.first_year
    by_deposit_year = {name: stream.of_type(name, kind)[span] for name in FRACTIONS if name in stream.place}
    if "mcf" in stream.place:
        by_deposit_year["mcf"] = stream.of_type("mcf", kind, of_any_stream=True)[span]
    columns = {
        "year": stream.years[span].astype(float),
        "waste_t": unlisted_t[span],
        "series_t": total_t[span],
        "waste_t_origin": np.array(history.ORIGINS, dtype=object)[stream.origin[span]],
    }
    if "oxidation_fraction" in stream.place:
        columns["oxidation_fraction"] = stream.of_type("oxidation_fraction", kind, of_any_stream=True)[span]
    return columns | _only_changes(by_deposit_year)


def _in_zones(unit: Row, records: dict[str, Array], divided: zones.Zones) -> Iterator[tuple[Row, Frame]]:
    """A unit for each zone, with its share of the waste. It has the oxidation of its first year as its own."""
    for zone, share in divided.shares.items():
        label = {"cell_id": ", ".join(filter(None, [unit["stream"], zone]))}
        climate = {"climate_zone": zone or None, "climate_zone_origin": divided.origin or None}
        first_share = records.get("oxidation_fraction", [np.nan])[0]
        oxidation = (
            {}
            if np.isnan(first_share)
            else {"oxidation_fraction": first_share, "oxidation_fraction_origin": FROM_SERIES}
        )
        count = len(records["year"])
        keys = {
            name: np.full(count, text, dtype=object) for name, text in (label | {"site_id": unit["site_id"]}).items()
        }
        yield unit | label | climate | oxidation, Frame(records | keys | {"waste_t": records["waste_t"] * share}, count)


def _with_text(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.astype({name: TEXT for name in rows if not pd.api.types.is_numeric_dtype(rows[name])})


def _as_tables(units: pd.DataFrame, records: pd.DataFrame) -> Remainders:
    """A remainder is described by its first unit, and has cells if that is not its only one."""
    cells = units[units.duplicated("site_id", keep=False)]
    spans = units.groupby("site_id").agg({"open_year": "min", "last_dated_year": "max"})
    sites = units.drop_duplicates("site_id").drop(columns=["cell_id", *spans]).join(spans, on="site_id")
    records["cell_id"] = records["cell_id"].where(records["site_id"].isin(cells["site_id"]))
    return Remainders(sites.assign(included=True, has_collection=0.0), cells, records)


def unlisted(
    series: pd.DataFrame,
    units: pd.DataFrame,
    waste: Frame,
    dates: tuple[int, int],
    settings: SiteSettings,
    problems: Problems,
) -> Remainders:
    """Listed and unlisted waste together make the series, and never more.

    `units` holds the listed sites or their cells, and `dates` the year of the list and the report year.
    """
    data_year, report_year = dates
    first_year = min(series["year"].min(), settings.tables.assumption("first_waste_year").value)
    years = np.arange(int(first_year), int(max(series["year"].max(), settings.years[1])) + 1)
    held, places = _listed(units, waste, years), by_place(series)
    with_sites = set(held)
    doubts.check_regions(places, [(country, scope[0]) for country in held for scope in held[country]], problems)
    made: list[tuple[Row, Frame]] = []
    for rows in places:
        country, region = rows.text("country")[0], rows.text("region")[0]
        is_unlike_sites = not region and (country not in with_sites or bool(is_default(rows).any()))
        divided = zones.zones_of(country, is_unlike_sites, settings, problems)
        for stream, covered in _streams(rows, years, bool(with_sites), settings):
            listed_t = [
                (site_type, tonnes)
                for (its_region, its_stream, site_type), tonnes in held[country].items()
                if region in ("", its_region) and its_stream in covered
            ]
            total_t = np.sum(list(stream.waste_t.values()), axis=0)
            gap_t = total_t - sum(tonnes for _, tonnes in listed_t)
            doubts.check_stream(stream, total_t, gap_t, report_year, problems)
            for kind, tonnes in _unlisted_t(stream.waste_t, listed_t, gap_t).items():
                if total_t.any() and not stream.waste_t[kind].any():
                    continue
                scope = (region, stream.name, kind)
                held[country][scope] = held[country].get(scope, 0) + tonnes
                made += _in_zones(_unit(stream, kind, data_year), _records(stream, kind, tonnes, total_t), divided)
    records = pd.DataFrame(Frame.concat(*(rows for _, rows in made)).columns)
    new_units = zones.with_climate(_with_text(pd.DataFrame([unit for unit, _ in made])), settings)
    return _as_tables(new_units, _with_text(records))
