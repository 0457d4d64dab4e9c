"""The bundled data on each country: population, default waste, and inhabited climate zones."""

from functools import cache
from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.parameter_tables import Row, read_rows
from lfgpipe.core.paths import DATA

_WRITTEN_DEFAULTS = ("waste_per_head_t", "landfilled_fraction", "dumped_fraction")


@cache
def _by_country(name: str) -> dict[str, Row]:
    return {row.pop("country"): row for row in read_rows(DATA / "geo" / f"{name}.csv")}


def _in_years(table: str, country: str, years: Any) -> Array:
    """Linear interpolation of the table's years, constant beyond them. NaN for a missing country."""
    if not (row := _by_country(table).get(country)):
        return np.full(np.shape(years), np.nan)
    return np.asarray(np.interp(years, list(map(int, row)), list(map(float, row.values()))))


def populated_countries() -> list[str]:
    """The countries whose population is bundled."""
    return list(_by_country("population"))


def population(country: str, years: Any) -> Array:
    """The population, interpolated from the UN's figures for every fifth year. NaN for a missing country."""
    return 1000 * _in_years("population", country, years)


@cache
def proposed_models() -> tuple[str, ...]:
    """The models that a new inventory of a country starts with. The first is its headline."""
    return tuple(row["model"] for row in read_rows(DATA / "proposed_models.csv"))


def chief_place(country: str) -> Row:
    """The town whose climate represents the country, with its coordinates as text. Empty for an unknown country."""
    return _by_country("country_places").get(country, {})


def waste_defaults(country: str) -> Row:
    """The country's row of waste_defaults.csv, as text. It is empty for an unknown country."""
    return _by_country("waste_defaults").get(country, {})


@cache
def _released_defaults() -> dict[tuple[str, str, float], Row]:
    """(country, column, figure) → the row with that figure. A current row outranks a superseded one."""
    rows = (row for name in ("superseded_", "") for row in read_rows(DATA / "geo" / f"{name}waste_defaults.csv"))
    return {(row["country"], column, float(row[column])): row for row in rows for column in _WRITTEN_DEFAULTS}


def defaults_with(country: str, column: str, value: Any) -> Row:
    """The country's row of defaults, of this release or an earlier one, that has the figure. Empty if none has it.

    A table that `lfgpipe init` wrote, or an older result folder, holds the figures of its own release.
    """
    return _released_defaults().get((country, column, value), {})


def defaults_accuracy() -> Row:
    """How far results from the defaults alone are from official totals, as scripts/measure_world.py measured it."""
    (row,) = read_rows(DATA / "geo" / "waste_defaults_accuracy.csv")
    types = {"model": str, "source": str, "countries": int}
    return {name: types.get(name, float)(text) for name, text in row.items()}


def served_population(country: str, years: Any) -> Array:
    """The people whose waste is collected, to whom the IPCC's waste per head applies: all, or those in towns."""
    if waste_defaults(country).get("population") == "urban":
        return population(country, years) * _in_years("urban_percent", country, years) / 100
    return population(country, years)


@cache
def _zones() -> dict[str, dict[str, Row]]:
    zones: dict[str, dict[str, Row]] = {}
    for row in read_rows(DATA / "geo" / "country_zones.csv"):
        zones.setdefault(row["country"], {})[row["climate_zone"]] = row
    return zones


def inhabited_zones(country: str) -> dict[str, Row]:
    """Climate zone → its `people_fraction`, and the `place`, `latitude` and `longitude` of a typical town, as text."""
    return _zones().get(country, {})
