"""Remainders: synthetic sites for the waste of a national or regional series that no listed site holds.

There is a remainder for each site type. One with several streams or climate zones has a cell for each.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from lfgpipe.config.stages import SiteSettings
from lfgpipe.core.arrays.frame import Array, Frame
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of
from lfgpipe.core.columns import ESTIMATED, MEASURED, REMAINDER_PREFIX, STREAMS
from lfgpipe.core.origins import FROM_SERIES
from lfgpipe.core.parameter_tables import Row
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.national import factors, listed_checks, projection, series_checks, site_types, stream_split, zones
from lfgpipe.coverage.national.listed_waste import ListedWaste
from lfgpipe.coverage.national.series import UNTYPED, Stream, is_default
from lfgpipe.inputs.national.series_factors import given_t
from lfgpipe.sites import defaults
from lfgpipe.sites.filling import to_frame
from lfgpipe.sites.waste_history import history


class Remainders(NamedTuple):
    """Rows for the tables of the same names, and the streams of the series, with those of regions first."""

    sites: pd.DataFrame
    cells: pd.DataFrame
    waste: pd.DataFrame
    streams: list[Stream]
    kept: pd.DataFrame  # rows for `waste`, of the listed sites whose extrapolated years gave way
    typed: pd.DataFrame  # the listed sites and cells that were given a `site_type`
    series_years: pd.DataFrame
    projected: pd.DataFrame  # the projected rows, with the figures that were used


def places_of(series: pd.DataFrame) -> set[tuple[str, str]]:
    """Each (country, region) of a series, or of its remainders. The region is empty for a whole country."""
    scoped = factors.scopes_of(series)
    return set(zip(scoped["country"], scoped["region"], strict=True))


def by_place(series: pd.DataFrame) -> list[Frame]:
    """The rows of each place. Regions come first, because a national series covers their remainders too."""
    rows, keys = to_frame(series), factors.scopes_of(series).groupby(["country", "region"]).indices
    return [rows.take(keys[key]) for key in sorted(keys, key=lambda key: (key[1] == "", key))]


def _streams_of(rows: Frame, years: Array, settings: SiteSettings) -> list[Stream]:
    """Each stream of a place that has a tonnage, with the municipal one first."""
    is_unnamed = rows.text("stream") == ""
    place = rows.replace(stream=np.where(is_unnamed, STREAMS[0], rows.text("stream")), names_no_stream=is_unnamed * 1.0)
    usual_growth = settings.tables.assumption("growth_per_yr").value
    growth = defaults.for_country(settings, rows.text("country")[0]).get("growth_per_yr", usual_growth)
    earliest = None if settings.earlier_waste == "none" else int(settings.tables.assumption("first_waste_year").value)
    has_tonnage = ~np.isnan(given_t(rows))
    present = set(place.text("stream")[has_tonnage])
    # Rows that name no stream hold all the streams that have no rows of their own.
    unnamed = set(STREAMS) - present if is_unnamed[has_tonnage].any() else set()
    make = partial(Stream, place=place, years=years, growth_per_yr=growth, earliest_year=earliest)
    municipal = make(STREAMS[0], covers=frozenset({STREAMS[0], *unnamed})) if STREAMS[0] in present else None
    others = [make(name, covers=frozenset({name}), municipal=municipal) for name in STREAMS[1:] if name in present]
    return [municipal, *others] if municipal else others


def _link_to_countries(streams: list[Stream]) -> None:
    """Give each stream of a region its country's stream of the same name, or else the municipal one."""
    national = {(each.country, each.name): each for each in streams if not each.region}
    for stream in (each for each in streams if each.region):
        stream.national = national.get((stream.country, stream.name)) or national.get((stream.country, STREAMS[0]))


def _first_year(stream: Stream, site_type: str) -> int:
    """A site type that only the projected rows name begins after the inventory."""
    is_new = site_type not in stream.waste_t
    return stream.projection.last_year + 1 if stream.projection and is_new else stream.first_year


def _unit(stream: Stream, site_type: str, data_year: int) -> Row:
    """The row for one stream of a remainder. Its file and row are those of the series' earliest record."""
    records = stream.records
    first, own_years = records.num("year").argmin(), records.num("year")[~is_default(records)]
    country, region = stream.country, stream.region
    has_type = site_type != UNTYPED or stream.states_uncategorised
    return {
        "site_id": REMAINDER_PREFIX + ":".join(filter(None, [country, region, site_type])),
        "name": f"Unlisted waste ({site_type})",
        "country": country,
        "region": region or None,
        "site_type": site_type if has_type else None,
        "site_type_origin": FROM_SERIES.stored if has_type else None,
        "stream": stream.name,
        "file": records.text("file")[first],
        "row": records.num("row")[first],
        "open_year": float(_first_year(stream, site_type)),
        "last_dated_year": float(own_years.max() if len(own_years) else data_year),
        "kind": "remainder",
        "series_type": site_type,
        "history_origin": history.ORIGINS[history.SERIES],
        "growth_per_yr": 0.0,
        "past_growth_per_yr": 0.0,
    }


def _records(stream: Stream, site_type: str, unlisted_t: Array) -> dict[str, Array]:
    """The columns of `waste` for one stream of a remainder."""
    span = stream.years >= _first_year(stream, site_type)
    columns = {
        "year": stream.years[span].astype(float),
        "waste_t": unlisted_t[span],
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
    stream: Stream, series_t: dict[str, Array], listed: ListedWaste, report_year: int, problems: Problems
) -> dict[str, Array]:
    """Site type → the waste of a stream that is on no list. A type that the series never uses is left out."""
    unlisted_t, given_up_t = listed.fit_into(stream, series_t)
    total_t, listed_t = np.sum(list(series_t.values()), axis=0), listed.by_type_t(stream)
    gap_t = total_t - sum(tonnes for _, tonnes in listed_t)
    series_checks.check_stream(stream, total_t, report_year, problems)
    listed_checks.check_total(stream, total_t, gap_t, problems)
    listed_checks.check_type_shares(stream, series_t, listed_t, total_t, gap_t, problems)
    listed_checks.note_given_up(stream, given_up_t, problems)
    return {name: tonnes for name, tonnes in unlisted_t.items() if series_t[name].any() or not total_t.any()}


def _series_years(streams: list[tuple[Stream, dict[str, Array]]]) -> pd.DataFrame:
    """Each stream's waste by year, for scenarios, and how well the country's own records know each year."""
    frames = []
    for stream, series_t in streams:
        years, records = stream.years, stream.record_years
        gap_yr = np.abs(years[:, None] - records).min(axis=1) * (years > records[0]) * (years < records[-1])
        last_year = np.full(len(years), records[-1])
        if stream.projection:  # the IPCC's default rows may go on after the inventory
            last_year[years > stream.projection.last_year] = min(records[-1], stream.projection.last_year)
        of_records = {"series_origin": stream.origin, "gap_yr": gap_yr, "last_dated_year": last_year}
        of_records |= {f"{basis}_fraction": stream.share_on(basis) for basis in (MEASURED, ESTIMATED)}
        columns = {name: np.where(stream.outranks_estimates, values, np.nan) for name, values in of_records.items()}
        columns |= {"year": years.astype(float), "series_t": np.sum(list(series_t.values()), axis=0)}
        for name in sorted(stream.covers):
            labels = {"country": stream.country, "region": stream.region, "stream": name}
            texts = {key: np.full(len(years), text, dtype=object) for key, text in labels.items()}
            frames.append(Frame(texts | columns, len(years)))
    return _with_text(pd.DataFrame(Frame.concat(*frames).columns))


def unlisted(
    series: pd.DataFrame,
    projected: pd.DataFrame,
    units: pd.DataFrame,
    waste: Frame,
    dates: tuple[dict[str, int], int],
    settings: SiteSettings,
    problems: Problems,
) -> Remainders:
    """The remainders: the series less the listed waste, and never below zero.

    `units` holds the listed sites or their cells, and `dates` the year of each country's list and the report year.
    """
    data_years, report_year = dates
    first_year = min(series["year"].min(), settings.tables.assumption("first_waste_year").value)
    years = np.arange(int(first_year), int(max(series["year"].max(), settings.years[1], *projected["year"])) + 1)
    places = by_place(series)
    by_places = [_streams_of(rows, years, settings) for rows in places]
    all_streams = [stream for streams in by_places for stream in streams]
    _link_to_countries(all_streams)
    series_checks.check_bound(all_streams)
    series_checks.check_statistics(all_streams, settings, problems)
    own_t = (each for streams in filter(None, by_places) for each in stream_split.own_waste_t(streams, problems))
    with_waste = list(zip(all_streams, own_t, strict=True))
    units = units.sort_values([name for name in ("site_id", "cell_id") if name in units])
    new_types = site_types.choose(units, waste, with_waste, problems)
    units["site_type"] = new_types.fillna(column_of(units, "site_type").astype(TEXT))
    with_waste, projected = projection.apply(with_waste, projected, problems)
    listed = ListedWaste(units, waste, years)
    listed_checks.check_regions(places, listed.regions, problems)
    divided = {country: zones.zones_of(country, settings, problems) for country in sorted(set(series["country"]))}
    listed_checks.check_region_series(all_streams, problems)
    remainders = []
    for stream, series_t in with_waste:
        for site_type, tonnes in _less_listed(stream, series_t, listed, report_year, problems).items():
            listed.add_remainder(stream, site_type, tonnes)
            remainders.append((stream, site_type, tonnes))
    made: list[tuple[Row, Frame]] = []
    for stream, site_type, tonnes in remainders:
        of_unit = _records(stream, site_type, tonnes * listed.kept_of_remainder(stream, site_type))
        made += _in_zones(_unit(stream, site_type, data_years[stream.country]), of_unit, divided[stream.country])
    records = pd.DataFrame(Frame.concat(*(rows for _, rows in made)).columns)
    new_units = zones.with_climate(_with_text(pd.DataFrame([unit for unit, _ in made])), settings)
    tables = _as_tables(new_units, _with_text(records))
    typed = units[new_types.notna()]
    return Remainders(*tables, all_streams, listed.kept_rows(), typed, _series_years(with_waste), projected)
