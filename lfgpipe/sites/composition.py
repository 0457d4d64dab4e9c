"""Completing the waste composition of sites and cells."""

import numpy as np
import pandas as pd

from lfgpipe.config.stages import SiteSettings
from lfgpipe.core.arrays.frame import Array, Sourced
from lfgpipe.core.arrays.pandas_columns import any_known, distinct, equals, known, num
from lfgpipe.core.columns import FRACTIONS, STREAMS
from lfgpipe.core.origins import FROM_CONFIG, NOT_GIVEN, Origin, OriginKind, derived, is_from
from lfgpipe.core.parameter_tables import ParameterTables, Row, countries, origin_of
from lfgpipe.core.problems import Problems
from lfgpipe.core.waste_shares import AREA_COLUMNS, AREA_SEPARATOR, scaled_to_fit
from lfgpipe.sites.filling import categories, fill, origins_at

# The parts of the world whose row in the 2006 Guidelines has another name
_REGIONS_2006 = {
    "Central Asia": "South-Central Asia",
    "Southern Asia": "South-Central Asia",
    "Western Asia": "Western Asia and Middle East",
    "Northern America": "North America",
    **dict.fromkeys(("Melanesia", "Micronesia", "Polynesia"), "Rest of Oceania"),
}


def _default(country: str, settings: SiteSettings, tables: ParameterTables) -> tuple[Row, Origin]:
    """The config's composition, else the IPCC's for the country, else the IPCC's for its part of the world."""
    for given in (settings.country_defaults.get(country, {}), settings.defaults):
        if FRACTIONS[0] in given:
            return given, FROM_CONFIG
    by_area = {row["area"]: row for row in tables.rows("composition")}
    area = next(a for a in (country, countries().get(country, {}).get("subregion"), "World") if a in by_area)
    return by_area[area], origin_of(by_area[area]).detailed(f": {area}")


def doubtful_sources(rows: list[Row]) -> set[str]:
    """The sources of the rows of the table `composition` that are marked as doubtful."""
    return {origin_of(row).source for row in rows if row.get("mark") == "doubtful"}


def area_2006(country: str, tables: ParameterTables) -> str:
    """The country's row among the regional compositions of the 2006 Guidelines."""
    region = countries().get(country, {}).get("subregion", "")
    area = f"{_REGIONS_2006.get(region, region)} (2006)"
    return area if tables.has("composition", area) else "World (2006)"


def _mexican_states(sites: pd.DataFrame, by_default: Array, tables: ParameterTables) -> None:
    """For the Mexico model: the state's printed composition, else the mean of those printed for its region."""
    printed = {
        row["state"]: row["region"] for row in tables.rows("mexico_states") if tables.has("composition", row["state"])
    }
    for state in printed:
        fill(sites, AREA_COLUMNS["mexico"], Sourced(state, NOT_GIVEN), by_default & equals(sites, "region", state))
    for region in sorted(set(printed.values())):
        states = AREA_SEPARATOR.join(state for state in printed if printed[state] == region)
        fill(
            sites,
            AREA_COLUMNS["mexico"],
            Sourced(states, NOT_GIVEN),
            by_default & (num(sites, "mexico_region") == region),
        )


def _of_streams(rows: pd.DataFrame) -> None:
    """Give sludge and industrial waste with no composition their own pure one, in place of the municipal default."""
    if "stream" not in rows:
        return
    bare = ~any_known(rows, FRACTIONS)
    for stream in STREAMS[1:]:
        for name in FRACTIONS:
            share = Sourced(float(name == f"{stream}_fraction"), derived(f"the stream is {stream}"))
            fill(rows, name, share, bare & equals(rows, "stream", stream))


def complete_composition(
    rows: pd.DataFrame, settings: SiteSettings, tables: ParameterTables, problems: Problems
) -> None:
    """Fill each empty share with the default, scaled down if the given shares leave less room."""
    _of_streams(rows)
    own = any_known(rows, FRACTIONS)
    incomplete = ~np.logical_and.reduce([known(rows, name) for name in FRACTIONS])
    message = "Some shares of the composition are empty and were given the default. Write 0 where there is none."
    problems.add("warning", "partial_composition", rows, FRACTIONS[0], message, where=own & incomplete)

    codes, names = distinct(rows, "country")
    defaults, origins = zip(*(_default(country, settings, tables) for country in names), strict=True)
    uses_world_mean = np.array([row.get("area") == "World" for row in defaults])[codes] & ~own
    message = "With no country, the composition is a mean of the world's regions. Set `country`, or give one."
    problems.add("warning", "composition_assumed", rows, "country", message, where=uses_world_mean)
    shares = {name: np.array([row.get(name, 0.0) for row in defaults])[codes] for name in FRACTIONS}
    shares = scaled_to_fit({name: num(rows, name) for name in FRACTIONS}, shares)
    origin = origins_at(origins, codes)
    for name in FRACTIONS:
        fill(rows, name, Sourced(shares.pop(name), origin))

    # A composition from the config, or from a replaced table row, applies to every model.
    areas = [area_2006(country, tables) for country in names]
    bundled = ~is_from(origins, OriginKind.CONFIG)
    fill(rows, AREA_COLUMNS["2006"], Sourced(categories(areas, codes), NOT_GIVEN), incomplete & bundled[codes])
    if "MEX" in names and bundled[names.index("MEX")]:
        _mexican_states(rows, ~own & equals(rows, "country", "MEX"), tables)
