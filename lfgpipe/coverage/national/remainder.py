"""Remainders: synthetic sites for the waste of a national or regional series that no listed site holds.

There is a remainder for each site type. One with several streams or climate zones has a cell for each.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lfgpipe.config.stages import SiteSettings
from lfgpipe.core.arrays.frame import Array, Frame, ratio
from lfgpipe.core.arrays.pandas_columns import TEXT
from lfgpipe.core.columns import REMAINDER_PREFIX, STREAMS
from lfgpipe.core.origins import FROM_SERIES
from lfgpipe.core.parameter_tables import Row
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.national import factors, series_checks, zones
from lfgpipe.coverage.national.series import UNTYPED, Stream, given_t, is_default, listed_as_t
from lfgpipe.sites import defaults
from lfgpipe.sites.filling import to_frame
from lfgpipe.sites.waste_history import history
from lfgpipe.sites.waste_history.operating_years import HISTORY_COLUMNS

# Country → (region, stream, site type) → tonnes in each year
Held = dict[str, dict[tuple[str, str, str], Array]]


class Remainders(NamedTuple):
    """Rows for the tables of the same names, and the streams of the series, with those of regions first."""

    sites: pd.DataFrame
    cells: pd.DataFrame
    waste: pd.DataFrame
    streams: list[Stream]


def places_of(series: pd.DataFrame) -> set[tuple[str, str]]:
    """Each (country, region) of a series, or of its remainders. The region is empty for a whole country."""
    scoped = factors.scopes_of(series)
    return set(zip(scoped["country"], scoped["region"], strict=True))


def lie_in(places: Collection[tuple[str, str]], countries: Iterable[str], regions: Iterable[str]) -> Array:
    """The mask of sites that lie in one of the places that `places_of` returns."""
    pairs = zip(countries, regions, strict=True)
    return np.array([(country, "") in places or (country, region) in places for country, region in pairs])


def by_place(series: pd.DataFrame) -> list[Frame]:
    """The rows of each place. Regions come first, because a national series covers their remainders too."""
    rows, keys = to_frame(series), factors.scopes_of(series).groupby(["country", "region"]).indices
    return [rows.take(keys[key]) for key in sorted(keys, key=lambda key: (key[1] == "", key))]


def _listed(units: pd.DataFrame, waste: Frame, years: Array) -> Held:
    """The listed sites' waste."""
    held: Held = defaultdict(dict)
    if units.empty:
        return held
    units = units.sort_values([name for name in ("site_id", "cell_id") if name in units])
    codes, scopes = pd.factorize(pd.MultiIndex.from_frame(factors.scopes_of(units)))
    totals = np.zeros((len(scopes), len(years)))
    for rows, span, tonnes in history.in_chunks(to_frame(units, HISTORY_COLUMNS), waste, years[0], years[-1]):
        np.add.at(totals, codes[rows], tonnes[years - span[0]].T)
    for (country, region, stream, site_type), tonnes in zip(scopes, totals, strict=True):
        held[country][region, stream, site_type] = tonnes
    return held


def _fills_early_years(rows: Frame, has_list: bool, settings: SiteSettings) -> bool:
    """Whether to backfill the series. Beside a list, `auto` does so only for a submission or with earlier drivers."""
    if settings.earlier_waste != "auto":
        return settings.earlier_waste == "fill"
    year, has_driver = rows.num("year"), ~np.isnan(np.fmax(rows.num("driver"), rows.num("population")))
    first_record = year[~np.isnan(given_t(rows))].min()
    return bool(not has_list or (rows.num("is_submitted") == 1).any() or (year[has_driver] < first_record).any())


def _streams_of(rows: Frame, years: Array, has_list: bool, settings: SiteSettings) -> list[Stream]:
    """Each stream of a place that has a tonnage, with the municipal one first."""
    place = rows.replace(stream=np.where(rows.text("stream") == "", STREAMS[0], rows.text("stream")))
    usual_growth = settings.tables.assumption("growth_per_yr").value
    growth = defaults.for_country(settings, rows.text("country")[0]).get("growth_per_yr", usual_growth)
    earliest = int(settings.tables.assumption("first_waste_year").value)
    earliest_year = earliest if _fills_early_years(rows, has_list, settings) else None
    present = set(place.text("stream")[~np.isnan(given_t(rows))])
    municipal = Stream(STREAMS[0], place, years, growth, earliest_year) if STREAMS[0] in present else None
    others = [Stream(name, place, years, growth, earliest_year, municipal) for name in STREAMS[1:] if name in present]
    return [municipal, *others] if municipal else others


def _link_to_countries(streams: list[Stream]) -> None:
    """Link each regional stream to the national stream of the same name, or else to the municipal one."""
    national = {
        (each.place.text("country")[0], each.name): each for each in streams if not each.place.text("region")[0]
    }
    for stream in (each for each in streams if each.place.text("region")[0]):
        country = stream.place.text("country")[0]
        stream.national = national.get((country, stream.name)) or national.get((country, STREAMS[0]))


def _covered_by(stream: Stream, streams: list[Stream], rows: Frame) -> set[str]:
    """The listed waste's streams that this stream includes. Rows with no stream include all streams without rows."""
    is_unnamed = (rows.text("stream") == "")[~np.isnan(given_t(rows))].any()
    lacking = set(STREAMS) - {each.name for each in streams}
    return {stream.name} | (lacking if is_unnamed and stream.name == STREAMS[0] else set())


def _own_waste_t(stream: Stream, streams: list[Stream]) -> dict[str, Array]:
    """The stream's waste by site type. A submission includes the other streams, so they are subtracted."""
    if stream.name != STREAMS[0] or len(streams) == 1:
        return stream.waste_t
    others_t = sum(tonnes for each in streams[1:] for tonnes in each.waste_t.values()) * stream.is_submitted
    left = 1 - np.minimum(ratio(others_t, sum(stream.waste_t.values())), 1)
    return {site_type: tonnes * left for site_type, tonnes in stream.waste_t.items()}


def _unlisted_t(series_t: dict[str, Array], listed_t: list[tuple[str, Array]], gap_t: Array) -> dict[str, Array]:
    """Site type → its part of the gap between the series and the listed sites, in proportion to its shortfall.

    All arrays are tonnes on the axis (year,).
    """
    lacking_t = {
        site_type: np.maximum(t - listed_as_t(site_type, listed_t, series_t), 0) for site_type, t in series_t.items()
    }
    return {
        site_type: np.maximum(gap_t, 0) * ratio(lack, sum(lacking_t.values())) for site_type, lack in lacking_t.items()
    }


def _unit(stream: Stream, site_type: str, data_year: int) -> Row:
    """The row for one stream of a remainder. Its file and row are those of the series' earliest record."""
    records = stream.records
    first, own_years = records.num("year").argmin(), records.num("year")[~is_default(records)]
    country, region = records.text("country")[0], records.text("region")[0]
    place = REMAINDER_PREFIX + ":".join(filter(None, [country, region]))
    return {
        "site_id": f"{place}:{site_type}",
        "name": f"Unlisted waste ({site_type})",
        "country": country,
        "region": region or None,
        "site_type": None if site_type == UNTYPED else site_type,
        "site_type_origin": None if site_type == UNTYPED else FROM_SERIES.stored,
        "stream": stream.name,
        "file": records.text("file")[first],
        "row": records.num("row")[first],
        "open_year": float(stream.first_year),
        "last_dated_year": float(own_years.max() if len(own_years) else data_year),
        "kind": "remainder",
        "series_type": site_type,
        "history_origin": history.ORIGINS[history.SERIES],
        "error_group": place,
        "growth_per_yr": 0.0,
        "past_growth_per_yr": 0.0,
    }


def _records(stream: Stream, site_type: str, unlisted_t: Array, total_t: Array) -> dict[str, Array]:
    """The columns of `waste` for one stream of a remainder."""
    span = stream.years >= stream.first_year
    columns = {
        "year": stream.years[span].astype(float),
        "waste_t": unlisted_t[span],
        "series_t": total_t[span],
        "waste_t_origin": np.array(history.ORIGINS, dtype=object)[stream.origin[span]],
    }
    for names in (group for group in factors.GROUPS if group[0] in stream.place):
        columns |= factors.only_changes({name: stream.of_type(name, site_type)[span] for name in names})
    return columns


def _in_zones(unit: Row, records: dict[str, Array], divided: zones.Zones) -> Iterator[tuple[Row, Frame]]:
    """Yield a unit for each zone, with its share of the waste and the oxidation of the first year."""
    for zone, share in divided.shares.items():
        label = {"cell_id": ", ".join(filter(None, [unit["stream"], zone]))}
        climate = {"climate_zone": zone or None, "climate_zone_origin": divided.origin.stored if zone else None}
        first_share = records.get("oxidation_fraction", [np.nan])[0]
        oxidation = (
            {}
            if np.isnan(first_share)
            else {"oxidation_fraction": first_share, "oxidation_fraction_origin": FROM_SERIES.stored}
        )
        count = len(records["year"])
        keys = {
            name: np.full(count, text, dtype=object) for name, text in (label | {"site_id": unit["site_id"]}).items()
        }
        yield unit | label | climate | oxidation, Frame(records | keys | {"waste_t": records["waste_t"] * share}, count)


def _with_text(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.astype({name: TEXT for name in rows if not pd.api.types.is_numeric_dtype(rows[name])})


def _as_tables(units: pd.DataFrame, records: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """(sites, cells, records). A remainder takes its first unit's row, and has cells if there are several units."""
    cells = units[units.duplicated("site_id", keep=False)]
    spans = units.groupby("site_id").agg({"open_year": "min", "last_dated_year": "max"})
    sites = units.drop_duplicates("site_id").drop(columns=["cell_id", *spans]).join(spans, on="site_id")
    records["cell_id"] = records["cell_id"].where(records["site_id"].isin(cells["site_id"]))
    return sites.assign(included=True, has_collection=0.0), cells, records


def _less_listed(
    stream: Stream, series_t: dict[str, Array], listed_t: list[tuple[str, Array]], report_year: int, problems: Problems
) -> dict[str, Array]:
    """Site type → the waste of a stream that is on no list. A type that the series never uses is left out."""
    total_t = np.sum(list(series_t.values()), axis=0)
    gap_t = total_t - sum(tonnes for _, tonnes in listed_t)
    series_checks.check_stream(stream, total_t, gap_t, report_year, problems)
    series_checks.check_listed_types(stream, listed_t, problems)
    series_checks.check_type_shares(stream, series_t, listed_t, total_t, gap_t, problems)
    unlisted_t = _unlisted_t(series_t, listed_t, gap_t)
    return {
        site_type: tonnes for site_type, tonnes in unlisted_t.items() if series_t[site_type].any() or not total_t.any()
    }


def unlisted(
    series: pd.DataFrame,
    units: pd.DataFrame,
    waste: Frame,
    dates: tuple[int, int],
    settings: SiteSettings,
    problems: Problems,
) -> Remainders:
    """The remainders: the series less the listed waste, and never below zero.

    `units` holds the listed sites or their cells, and `dates` the year of the list and the report year.
    """
    data_year, report_year = dates
    first_year = min(series["year"].min(), settings.tables.assumption("first_waste_year").value)
    years = np.arange(int(first_year), int(max(series["year"].max(), settings.years[1])) + 1)
    held, places = _listed(units, waste, years), by_place(series)
    with_sites = set(held)
    series_checks.check_regions(places, [(country, scope[0]) for country in held for scope in held[country]], problems)
    made: list[tuple[Row, Frame]] = []
    by_places = [_streams_of(rows, years, bool(with_sites), settings) for rows in places]
    all_streams = [stream for streams in by_places for stream in streams]
    series_checks.check_bound(all_streams)
    _link_to_countries(all_streams)
    for rows, streams in zip(places, by_places, strict=True):
        country, region = rows.text("country")[0], rows.text("region")[0]
        is_unlike_sites = not region and (country not in with_sites or bool(is_default(rows).any()))
        divided = zones.zones_of(country, is_unlike_sites, settings, problems)
        for stream in streams:
            covered, series_t = _covered_by(stream, streams, rows), _own_waste_t(stream, streams)
            listed_t = [
                (site_type, tonnes)
                for (listed_region, listed_stream, site_type), tonnes in held[country].items()
                if region in ("", listed_region) and listed_stream in covered
            ]
            total_t = np.sum(list(series_t.values()), axis=0)
            for site_type, tonnes in _less_listed(stream, series_t, listed_t, report_year, problems).items():
                scope = (region, stream.name, site_type)
                held[country][scope] = held[country].get(scope, 0) + tonnes
                made += _in_zones(
                    _unit(stream, site_type, data_year), _records(stream, site_type, tonnes, total_t), divided
                )
    records = pd.DataFrame(Frame.concat(*(rows for _, rows in made)).columns)
    new_units = zones.with_climate(_with_text(pd.DataFrame([unit for unit, _ in made])), settings)
    return Remainders(*_as_tables(new_units, _with_text(records)), all_streams)
