"""The climate of unlisted waste, which is assumed to lie where people live."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lfgpipe.config.stages import SiteSettings
from lfgpipe.core.arrays.frame import Sourced
from lfgpipe.core.arrays.pandas_columns import has_origin, known
from lfgpipe.core.columns import SITE_GROUPS
from lfgpipe.core.countries import inhabited_zones
from lfgpipe.core.origins import FROM_CONFIG, NOT_GIVEN, Origin, assumed
from lfgpipe.core.problems import Problems
from lfgpipe.sites import climate, defaults
from lfgpipe.sites.filling import fill

_BY_PEOPLE = assumed("a zone in which the country's townspeople live")


class Zones(NamedTuple):
    """How a remainder is divided. The one zone of an undivided remainder has no name."""

    shares: dict[str, float]
    origin: Origin


UNDIVIDED = Zones({"": 1.0}, NOT_GIVEN)


def _by_people(country: str) -> Zones:
    shares = {zone: float(row["people_fraction"]) for zone, row in inhabited_zones(country).items()}
    return Zones(shares, _BY_PEOPLE) if shares else UNDIVIDED


def zones_of(country: str, settings: SiteSettings, problems: Problems) -> Zones:
    """The config's zones; else zones by population, unless the config has a default climate. The list has no say."""
    given = settings.climate_zones.get(country)
    by_default = defaults.for_country(settings, country)
    has_default = by_default.keys() & {"climate_zone", *climate.VARIABLES}
    if given is None:
        return UNDIVIDED if has_default else _by_people(country)
    if given == "sites":
        return UNDIVIDED
    if has_default and (has_default != {"climate_zone"} or given != {by_default["climate_zone"]: 1}):
        message = f"For the waste on no list, `countries.{country}.climate_zones` outranks the default climate."
        problems.note("warning", "override_not_used", None, f"{message} Remove one.", column="climate_zone")
    if not isinstance(given, dict):
        return _by_people(country)
    largest_first = sorted((zone for zone in given if given[zone]), key=lambda zone: -given[zone])
    return Zones({zone: given[zone] / sum(given.values()) for zone in largest_first}, FROM_CONFIG)


def with_climate(units: pd.DataFrame, settings: SiteSettings) -> pd.DataFrame:
    """Give each unit with a `climate_zone` the climate of that zone's typical town in its country, else the zone's."""
    zoned = units[units["climate_zone"].notna()]
    if zoned.empty:
        return units
    pairs = zip(zoned["country"], zoned["climate_zone"], strict=True)
    towns = [inhabited_zones(country).get(zone, {}) for country, zone in pairs]
    latitude, longitude = (np.array([float(t.get(name, "nan")) for t in towns]) for name in ("latitude", "longitude"))
    origin = np.array([assumed("the climate grid", f" at {town.get('place')}") for town in towns], dtype=object)
    for name in climate.VARIABLES:
        fill(zoned, name, Sourced(climate.from_grid(name, latitude, longitude), origin))
    climate.complete_climate(zoned, settings.tables, Problems())
    added = [name for name in zoned if name.removesuffix("_origin") in SITE_GROUPS["Climate"]]
    return units.drop(columns=added, errors="ignore").join(zoned[added])


def report_remainder_climate(sites: pd.DataFrame, problems: Problems) -> None:
    """Say where a remainder's climate is assumed, or is that of its country and not of its region."""
    is_remainder = known(sites, "series_type")
    message = (
        "No landfill has coordinates or a temperature, so one climate was assumed for the series' waste. Set "
        "`countries.<ISO3>.climate_zones` to `people` or to your own shares, or set `defaults.climate_zone`."
    )
    problems.reword("climate_assumed", sites, [message] * int(is_remainder.sum()), is_remainder)
    in_regions = is_remainder & known(sites, "region") & has_origin(sites, "climate_zone", _BY_PEOPLE)
    for country in sorted(set(sites["country"][in_regions])):
        if len(inhabited_zones(country)) > 1:
            message = (
                f"{country}: the regional series are divided among climate zones as the whole country's people are. "
                f"To have each region's listed landfills decide, set `countries.{country}.climate_zones: sites`."
            )
            problems.note("info", "remainder_climate", None, message)
