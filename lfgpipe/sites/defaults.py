"""Applying the config's defaults to sites that lack a value."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.config.stages import SiteSettings
from lfgpipe.core.arrays.frame import Sourced
from lfgpipe.core.arrays.pandas_columns import equals, has_origin, known, num
from lfgpipe.core.columns import FRACTIONS, SITES, Values
from lfgpipe.core.origins import FROM_CONFIG
from lfgpipe.core.problems import Problems
from lfgpipe.sites.evidence import Context, Evidence
from lfgpipe.sites.filling import fill

# Each of these dates must also agree with the defaults that were filled in earlier.
_DATES = ("close_year", "waste_in_place_year", "annual_waste_year", "collection_end_year")


def for_country(settings: SiteSettings, country: str) -> dict[str, Any]:
    """The defaults that hold in one country."""
    return settings.defaults | settings.country_defaults.get(country, {})


def apply(rows: pd.DataFrame, settings: SiteSettings, context: Context, names: Collection[str] = SITES) -> None:
    """Fill the named columns from the country's defaults, then the general ones, unless the row contradicts them.

    The composition is left to `composition.complete_composition`, which fills it as a whole.
    """
    scopes: list[tuple[Any, Values]] = [
        (equals(rows, "country", code), given) for code, given in settings.country_defaults.items()
    ]
    scopes.append((True, settings.defaults))
    for inside, values in scopes:
        if not values:
            continue
        before = Evidence(rows, context)
        for name in SITES:
            if name in values and name in names and name not in FRACTIONS:
                evidence = Evidence(rows, context) if name in _DATES else before
                fits = ~evidence.contradicts(name, values[name])
                fill(rows, name, Sourced(values[name], FROM_CONFIG), inside & fits)
                if name == "depth_m" and (ruled_out := inside & ~fits).any():
                    rows["depth_ruled_out"] = np.where(ruled_out, 1.0, num(rows, "depth_ruled_out"))


def report_unused(sites: pd.DataFrame, cells: pd.DataFrame, settings: SiteSettings, problems: Problems) -> None:
    """Report the config's settings that applied to no site."""
    if not (settings.defaults or settings.country_defaults or settings.changed_countries):
        return
    present = set(sites["country"].unique())
    for country in sorted({*settings.country_defaults, *settings.changed_countries} - present):
        message = f"The config has settings for {country}, but no site is there. Check the code and the sites' country."
        problems.note("warning", "country_without_sites", None, message)
    given = {name for country in present for name in for_country(settings, country)}
    if known(sites, "series_type").any():
        given.discard("growth_per_yr")  # it continues a national series
    for name in sorted(given - set(FRACTIONS[1:])):
        filled = FRACTIONS if name in FRACTIONS else (name,)
        if not any(has_origin(rows, n, FROM_CONFIG).any() for rows in (sites, cells) for n in filled):
            what = "composition" if name in FRACTIONS else name
            message = f"The default {what} is used at no site: each site has its own value, or data that contradict it."
            problems.note("info", "input_not_used", None, message, column=name)
