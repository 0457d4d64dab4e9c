"""The national series of the IPCC's Tier 1: population × default waste per head × default share to disposal sites."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import TEXT, known, num
from lfgpipe.core.columns import DEFAULT_BASIS, ROUNDING, STREAMS, TYPE_SHARES
from lfgpipe.core.countries import defaults_with, populated_countries, served_population, waste_defaults
from lfgpipe.core.errors import InputError
from lfgpipe.core.parameter_tables import Row, countries
from lfgpipe.core.problems import Problems

NAME = "the IPCC's defaults"  # what messages call the series, in place of a file
FIRST_YEAR, LAST_YEAR = 1950, 2050
# Our own thresholds, which affect only warnings.
DOUBTFUL_FACTOR = 3
LOW_LANDFILLED_FRACTION = 0.25


def sources(defaults: Row) -> dict[str, str]:
    """Column → where a country's default comes from. `defaults` is its row of `waste_defaults`."""
    whose = {
        "country": "2019 IPCC Refinement vol. 5 table 2A.1, for the country",
        "region": "2019 IPCC Refinement vol. 5 table 2.1, for its region",
        "2006 region": "2006 IPCC Guidelines vol. 5 table 2.1, for its region",
        "2006 region for a zero": "2006 IPCC Guidelines vol. 5 table 2.1, for its region, in place of 2019's zero",
        "other countries": "assumption: the mean of the IPCC's figures for other countries where only towns are served",
    }
    people = "UN World Population Prospects 2022"
    return {
        "population": f"{people} × the World Bank's urban share" if defaults["population"] == "urban" else people,
        "waste_per_head_t": whose[defaults["waste_per_head_of"]],
        "landfilled_fraction": whose[defaults["landfilled_of"]],
    }


def _rows_of(country: str) -> pd.DataFrame:
    """One country's series. The IPCC gives no management or depth, so landfills are uncategorised."""
    years, defaults = np.arange(FIRST_YEAR, LAST_YEAR + 1.0), waste_defaults(country)
    dumped = float(defaults["dumped_fraction"])
    return pd.DataFrame(
        {
            "country": country,
            "year": years,
            "stream": STREAMS[0],
            "population": served_population(country, years).round(),
            "waste_per_head_t": float(defaults["waste_per_head_t"]),
            "landfilled_fraction": float(defaults["landfilled_fraction"]),
            TYPE_SHARES["unknown"]: round(1 - dumped, 2),
            TYPE_SHARES["unmanaged"]: dumped,
            "basis": DEFAULT_BASIS,
        }
    )


def default_series(codes: Iterable[str]) -> pd.DataFrame:
    """Rows of `national_waste` for each of the countries. Raises InputError for one with no bundled population."""
    codes = sorted(set(codes))
    if lacking := sorted(set(codes) - set(populated_countries())):
        raise InputError(*map(_without_defaults, lacking))
    rows = pd.concat(map(_rows_of, codes), ignore_index=True).assign(file=NAME, row=np.nan, is_bundled=1.0)
    return rows.astype(dict.fromkeys(("country", "stream", "basis", "file"), TEXT))


def _differs(rows: pd.DataFrame, name: str, values: Array) -> Array:
    is_default = np.zeros(len(rows), dtype=bool)
    for country, at in rows.groupby("country").indices.items():
        if name == "population":
            is_default[at] = abs(values[at] - served_population(str(country), num(rows, "year")[at])) <= 1
        else:
            is_default[at] = [bool(defaults_with(str(country), name, value)) for value in values[at].tolist()]
    return np.asarray(~np.isnan(values) & ~is_default)


def differs_from_default(rows: pd.DataFrame, name: str) -> Array:
    """The mask of rows in which a factor or the population is given, and is not the figure that `init` wrote."""
    return _differs(rows, name, num(rows, name))


def has_default_shares(rows: pd.DataFrame) -> Array:
    """The mask of rows whose shares by site type are those that `init` wrote."""
    dumped, uncategorised = (num(rows, TYPE_SHARES[name]) for name in ("unmanaged", "unknown"))
    is_whole = abs(dumped + uncategorised - 1) < ROUNDING
    return np.asarray(is_whole & ~_differs(rows, "dumped_fraction", dumped))


def _without_defaults(country: str) -> str:
    if country not in countries():
        return "The IPCC's defaults go by country, and some sites name none. Add --country, or a column `country`."
    return (
        f"{country} ({countries()[country]['name']}) has no bundled population, as no place of under 20,000 people "
        "has. Give its waste in a file `national_waste`, as `lfgpipe init DIR --country ISO3` writes one for any other."
    )


def _per_head_doubt(defaults: Row) -> str:
    own, regional = float(defaults["waste_per_head_t"]), float(defaults["region_waste_per_head_t"] or "nan")
    if max(own / regional, regional / own) > DOUBTFUL_FACTOR:
        return f"The IPCC gives {own:g} t of waste per head, and {regional:g} t for the region."
    return ""


def _landfilled_doubt(defaults: Row) -> str:
    share = float(defaults["landfilled_fraction"])
    if defaults["landfilled_of"] == "other countries":
        return "The 2019 Refinement gives no landfilled share here, so the mean of other countries is used."
    if defaults["landfilled_of"] == "2006 region for a zero":
        return (
            "The 2019 Refinement's landfilled share is 0, which cannot stand for all years. The region's "
            f"{share:.0%} in the 2006 Guidelines is used instead, and is far too high if landfilling has ended."
        )
    if share < LOW_LANDFILLED_FRACTION:
        return (
            f"The IPCC's landfilled share is {share:.0%}, and is used for all years. It was probably far "
            "higher in earlier decades, whose waste still gives gas."
        )
    return ""


# A column → why its default is weaker than most, or an empty text
_DOUBTS = {"waste_per_head_t": _per_head_doubt, "landfilled_fraction": _landfilled_doubt}


def doubts(series: pd.DataFrame) -> Iterator[tuple[Row, str, str]]:
    """The row, the column and the reason of each doubtful default, whether it is bundled or was written by `init`."""
    if "basis" not in series:
        return
    is_default = (series["basis"] == DEFAULT_BASIS) & ~known(series, "waste_t") & known(series, "landfilled_fraction")
    for row in series[is_default].drop_duplicates("country").to_dict("records"):
        for column, doubt_about in _DOUBTS.items():
            defaults = defaults_with(row["country"], column, row.get(column))
            if defaults and (doubt := doubt_about(defaults)):
                yield row, column, doubt


def report_doubts(series: pd.DataFrame, problems: Problems) -> None:
    """Warn of each doubtful default that a series holds."""
    for row, column, doubt in doubts(series):
        message = f"{row['country']}: {doubt} Give the country's own figures."
        problems.note("warning", "doubtful_default", row["file"], message, row["row"], column)
