"""Projections of a national series."""

import pandas as pd

import lfgpipe

WET = {"country": "MAR", "defaults": {"climate_zone": "temperate_wet"}, "years": (1950, 2030)}


FOOD = {"food_fraction": 1.0}


def national(series, sites=None, **config):
    rows = series if isinstance(series, str | list) else pd.DataFrame(series)
    return lfgpipe.project(sites, national_waste=rows, **WET | {"models": "ipcc_2006"} | config)


def total(result, quantity="ch4_emitted_t"):
    return result.site_years.groupby("year")[quantity].sum()


def waste(result):
    return result.waste_history.groupby("year")["waste_t"].sum()
