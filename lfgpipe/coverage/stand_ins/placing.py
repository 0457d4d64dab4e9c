"""Sharing each region's displaced waste out among stand-ins, and adding those to the completed tables."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from lfgpipe.config.scenario_schema import Measure
from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.core.arrays.pandas_columns import TEXT, ids_in, known, num, rows_where
from lfgpipe.core.columns import BASELINE
from lfgpipe.core.origins import derived
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.complete import Assigned
from lfgpipe.coverage.national import factors
from lfgpipe.coverage.national.remainder import places_of
from lfgpipe.coverage.stand_ins import peers as open_sites
from lfgpipe.coverage.stand_ins.displaced import Displaced, displaced, without_closure_t
from lfgpipe.engine.block import SHARD_TABLES, Block, Groups, Shard
from lfgpipe.sites import bounds
from lfgpipe.sites.filling import with_added
from lfgpipe.sites.waste_history import history
from lfgpipe.sites.waste_history.operating_years import record_facts

Place = tuple[str, ...]  # a country, a region and a stream
MeasuresByScenario = Mapping[str, list[Measure]]  # the baseline and each scenario that moves waste → its measures


def with_compared_years(assigned: Assigned, settings: ModelSettings) -> ModelSettings:
    """The settings, with years that span the list's date and all the years over which peers are compared."""
    latest_start = np.nanmax(num(assigned.tables["sites"], "collection_start_year"), initial=assigned.data_year)
    first, last = settings.years
    return replace(
        settings, years=(min(first, assigned.data_year), max(last, int(latest_start) + open_sites.COMPARED_YEARS))
    )


def _blocks(assigned: Assigned, settings: ModelSettings, site_ids: pd.Series) -> Iterator[Block]:
    shard = Shard(assigned.frames(SHARD_TABLES, site_ids), assigned.facts)
    return shard.blocks(with_compared_years(assigned, settings))


def _survey(
    assigned: Assigned, settings: ModelSettings, scenarios: MeasuresByScenario, years: Array
) -> tuple[dict[str, dict[Place, Array]], pd.DataFrame]:
    """Scenario → place → the unplaced tonnes in each of `years`; and the table of peers."""
    data_year, sites = assigned.data_year, assigned.tables["sites"]
    in_series = places_of(sites[known(sites, "series_type")])
    sums: dict[str, dict[Place, Array]] = {name: {} for name in scenarios}
    peers = []
    for block in _blocks(assigned, settings, sites["site_id"]):
        parts = block.parts.replace(stream=open_sites.streams_of(block.parts))
        regions = Groups(parts, ("country", "region", "stream"))
        unclosed_t = without_closure_t(block, data_year, in_series)
        bounds.check_waste(block.units, block.years, unclosed_t)
        for name, taken in scenarios.items():
            by_region_t = regions.sum(np.array(displaced(block, unclosed_t, taken, data_year)))[
                :, years - block.years[0]
            ]
            for number, place in enumerate(regions.labels):
                sums[name][place] = sums[name].get(place, 0) + by_region_t[..., number]
        peers.append(open_sites.of_block(block, years[0], data_year, scenarios))
    unplaced = {name: {place: Displaced(*t).unplaced_t for place, t in sums[name].items()} for name in scenarios}
    return unplaced, pd.concat(peers, ignore_index=True)


def _shares(peers: pd.DataFrame, region: str, scenario: str, years: Array) -> Array:
    """On (year, peer): each peer's share of a region's displaced waste, within one country and stream.

    The waste goes to the first non-empty group: open sites that no measure has closed, in the region and then in the
    country; sites that were open in the year of the list, likewise; the region's sites that ever take waste.
    """
    in_region = (peers["region"] == region).to_numpy()
    waste_t, peak_t = peers["waste_t"].to_numpy(), peers["peak_t"].to_numpy()
    spared_t = waste_t * (years[:, None] < peers[f"closed_from {scenario}"].to_numpy())
    weights = spared_t * in_region
    for fallback in (spared_t, waste_t * in_region, waste_t, peak_t * in_region):
        weights = np.where(weights.any(axis=1, keepdims=True), weights, fallback)
    return ratio(weights, weights.sum(axis=1, keepdims=True))


def _placed_t(unplaced: Mapping[Place, Array], peers: pd.DataFrame, scenario: str, years: Array) -> pd.DataFrame:
    """The waste of each stand-in (row) in each year (column)."""
    taken_t = np.zeros((len(peers), len(years)))
    alike = peers.groupby(["country", "stream"]).indices
    for (country, region, stream), tonnes in sorted(unplaced.items()):
        if tonnes.any():
            rows = alike[country, stream]
            taken_t[rows] += _shares(peers.iloc[rows], region, scenario, years).T * tonnes
    return pd.DataFrame(taken_t, columns=years.astype(float)).groupby(peers["stand_in"].rename("site_id")).sum()


def _site_rows(peers: pd.DataFrame, opened: pd.Series, data_year: int) -> pd.DataFrame:
    sites = open_sites.described(peers).rename_axis("site_id")
    collects = sites["has_collection"] == 1
    name = "Stand-in for closed sites (" + sites["site_type"] + np.where(collects, ", with gas collection)", ")")
    origin = derived("the first year in which it takes the waste of a closed site").stored
    sites = sites.assign(
        name=name.str.replace("_", " "),
        kind="stand_in",
        history_origin=history.ORIGINS[history.DISPLACED],
        status="open",
        open_year=opened,
        open_year_origin=origin,
        collection_start_year=np.fmax(opened, sites["collection_start_year"]).where(collects),
        collection_start_year_origin=pd.Series(origin, sites.index).where(collects),
        last_dated_year=np.minimum(opened - 1, data_year),
        growth_per_yr=0.0,
        past_growth_per_yr=0.0,
    ).reset_index()
    texts = [name for name in sites if not pd.api.types.is_numeric_dtype(sites[name])]
    return sites.astype(dict.fromkeys(texts, TEXT)).assign(included=True)


def _long(waste_t: pd.DataFrame, opened: pd.Series) -> pd.DataFrame:
    """A row for each stand-in and each year from its opening."""
    rows = waste_t.loc[opened.index].reset_index().melt("site_id", var_name="year", value_name="waste_t")
    rows = rows.astype({"site_id": TEXT, "year": float})
    return rows[rows["year"] >= rows["site_id"].map(opened)]


def _peer_factors(assigned: Assigned, settings: ModelSettings, peers: pd.DataFrame) -> pd.DataFrame:
    """The stand-ins' correction factors. Peers with neither gas systems nor reports need none."""
    reports = ids_in(peers["site_id"], assigned.tables["reported"]["site_id"])
    has_gas = (peers["has_collection"] == 1) | ids_in(peers["site_id"], assigned.tables["gas"]["site_id"])
    differs = has_gas | (reports & any(model.follows_reports for model in settings.models))
    peers = peers[differs.groupby(peers["stand_in"]).transform("any")]
    if peers.empty:
        return assigned.tables["peer_factors"]
    return open_sites.peer_factors(peers, _blocks(assigned, settings, peers["site_id"]), settings, assigned.data_year)


def _report(baseline_t: pd.DataFrame, countries: list[str], list_year: int, problems: Problems) -> None:
    count, year = int(baseline_t.any(axis=1).sum()), baseline_t.columns[-1]
    message = (
        f"{', '.join(countries)}: the waste of the sites that close after {list_year}, the year of the list, goes on "
        f"to {count:,} stand-ins. They take {baseline_t[year].sum():,.0f} t in {year:.0f}."
    )
    problems.note("info", "stand_ins", None, message)


def _new_rows(assigned: Assigned, settings: ModelSettings, problems: Problems) -> dict[str, pd.DataFrame]:
    """Table → the rows of the stand-ins, for some countries whose list has one year."""
    scenarios: MeasuresByScenario = {
        BASELINE: [],
        **{name: scenario.measures for name, scenario in settings.scenarios.items()},
    }
    first_years = [measure.from_year for taken in scenarios.values() for measure in taken]
    years = np.arange(min([assigned.data_year, *first_years]), settings.years[1] + 1)
    if not len(years):
        return {}
    unplaced, peers = _survey(assigned, settings, scenarios, years)
    waste_t = {name: _placed_t(unplaced[name], peers, name, years) for name in scenarios}
    _report(waste_t[BASELINE], sorted(assigned.tables["sites"]["country"].unique()), assigned.data_year, problems)
    takes_waste = pd.concat(waste_t.values()).gt(0).groupby("site_id").any()
    opened = takes_waste[takes_waste.any(axis=1)].idxmax(axis=1).astype(float)
    if opened.empty:
        return {}

    peers = peers[peers["stand_in"].isin(opened.index)]
    sites, waste = _site_rows(peers, opened, assigned.data_year), _long(waste_t.pop(BASELINE), opened)
    waste = factors.give_to_sites(assigned.streams, sites, sites[:0], waste.assign(cell_id=pd.Series(dtype=TEXT)))
    rows = {
        "sites": factors.with_mcf_marked(sites, assigned.streams),
        "waste": waste,
        "peer_factors": _peer_factors(assigned, settings, peers),
    }
    if waste_t:
        rows["moved"] = pd.concat([_long(tonnes, opened).assign(scenario=name) for name, tonnes in waste_t.items()])
    return rows


def _list_years(assigned: Assigned) -> pd.Series:
    """Country → the year of its list. Sites that open after most others' dates are planned, and are ignored."""
    sites, cells = assigned.tables["sites"], assigned.tables["cells"]
    stated = pd.Series(assigned.data_years).reindex(sorted(sites["country"].unique())).fillna(assigned.data_year)
    if assigned.states_data_year:
        return stated
    units = pd.concat([sites[known(sites, "is_listed")], cells], ignore_index=True)
    dates = [num(units, name) for name in ("waste_in_place_year", "annual_waste_year")]
    dated = np.fmax.reduce([*dates, record_facts(units, assigned.tables["waste"]).last])
    goes_on = ~np.isnan(dated) & ~(num(units, "close_year") <= dated)
    units = units[["country", "open_year"]].assign(dated=dated)[goes_on]
    if units.empty:
        return stated
    usual = units["country"].map(units.groupby("country")["dated"].quantile(0.5, interpolation="lower"))
    latest = units[units["open_year"] <= usual].groupby("country")["dated"].max()
    return latest.reindex(stated.index).clip(upper=stated).fillna(stated)


def add_stand_ins(assigned: Assigned, settings: ModelSettings, problems: Problems) -> None:
    """Add the stand-ins to `sites`, with their baseline's waste in `waste` and that of the scenarios in `moved`."""
    tables, list_years = assigned.tables, _list_years(assigned)
    added: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for year, countries in list_years.groupby(list_years):
        sites = rows_where(tables["sites"], tables["sites"]["country"].isin(countries.index).to_numpy())
        of_countries = replace(assigned, tables=tables | {"sites": sites}, data_year=int(year))
        for name, rows in _new_rows(of_countries, settings, problems).items():
            added[name].append(rows)
    if "sites" in added:
        tables["sites"] = with_added(tables["sites"], pd.concat(added.pop("sites")))
    tables |= {name: pd.concat([tables[name], *pieces], ignore_index=True) for name, pieces in added.items()}
