"""Projections of a national series."""

import pandas as pd

import lfgpipe
from lfgpipe.inputs.national.default_series import default_series

WET = {"country": "MAR", "defaults": {"climate_zone": "temperate_wet"}, "years": (1950, 2030)}


FOOD = {"food_fraction": 1.0}


def national(series, sites=None, **config):
    rows = series if isinstance(series, str | list) else pd.DataFrame(series)
    return lfgpipe.project(sites, national_waste=rows, **WET | {"models": "ipcc_2006"} | config)


def as_first_released(country):
    """The rows that `lfgpipe init --country` wrote before the defaults were completed."""
    per_head_t, landfilled = {"TZA": (0.29, 0.98), "CHN": (0.37, 0.23), "PAK": (0.31, 0.75)}[country]
    rows = default_series([country]).drop(columns=["country", "file", "row", "is_bundled"])
    return rows.assign(waste_per_head_t=per_head_t, landfilled_fraction=landfilled)


def total(result, quantity="ch4_emitted_t"):
    return result.site_years.groupby("year")[quantity].sum()


def waste(result):
    return result.waste_history.groupby("year")["waste_t"].sum()
