"""The tonnage and the type of a national series' rows, with the gaps in their factors filled."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Frame
from lfgpipe.core.arrays.pandas_columns import any_known, column_of, equals, known
from lfgpipe.core.columns import DEFAULT_BASIS, NATIONAL, OWN_BASES, TYPE_SHARES
from lfgpipe.core.problems import Problems

_RATES = ("waste_per_head_t", "waste_per_driver_t")
_SERIES = ("file", "country", "region", "stream", "site_type")


def _weakest_basis(bases: pd.Series) -> str | None:
    """A sum is a default only if all its rows that state a basis are."""
    if (stated := set(bases.dropna())) <= {DEFAULT_BASIS}:
        return next(iter(stated), None)
    return max(bases.fillna(NATIONAL).replace(DEFAULT_BASIS, NATIONAL), key=OWN_BASES.index)


def _all_sources(sources: pd.Series) -> str | None:
    return "; ".join(sources.dropna().unique()) or None


# Column → its value in a row that is the sum of several
OF_A_SUM = {"basis": _weakest_basis, "source": _all_sources}


def given_t(rows: Frame) -> Array:
    """Each row's landfilled waste (t/yr), stated or from its driver; NaN in a row that gives neither."""
    by_driver = rows.num("driver") * rows.num("waste_per_driver_t")
    generated = np.where(np.isnan(by_driver), rows.num("population") * rows.num("waste_per_head_t"), by_driver)
    stated = rows.num("waste_t")
    return np.where(np.isnan(stated), generated * rows.num("landfilled_fraction"), stated)


def _through_years(rows: pd.DataFrame, name: str) -> pd.Series:
    given = rows.dropna(subset=[name, "year"]).sort_values("year")
    return pd.Series(np.interp(rows["year"], given["year"], given[name]) if len(given) else np.nan, rows.index)


def clear_type_beside_shares(series: pd.DataFrame) -> None:
    """In a row that gives shares by type, the `site_type` unknown names no type."""
    if "site_type" in series:
        series["site_type"] = series["site_type"].mask(
            equals(series, "site_type", "unknown") & any_known(series, tuple(TYPE_SHARES.values()))
        )


def fill_gaps(series: pd.DataFrame, problems: Problems, where: Array | bool = True) -> None:
    """Fill the factors that the rows `where` lack, by linear interpolation within each series and level beyond it."""
    if not len(series):
        return
    is_begun = any_known(series, (*_RATES, "landfilled_fraction")) & ~known(series, "waste_t") & where
    keys = [column_of(series, name) for name in _SERIES]
    # A row with waste per head needs no driver, and a row with waste per driver needs no population.
    by_head, by_driver = (is_begun & ~known(series, name) for name in reversed(_RATES))
    needed = {_RATES[0]: by_head, "population": by_head, _RATES[1]: by_driver, "landfilled_fraction": is_begun}
    for name, needs in needed.items():
        if name in series and (gaps := needs & ~known(series, name)).any():
            lines = pd.concat(_through_years(rows, name) for _, rows in series.groupby(keys, dropna=False))
            series[name] = series[name].mask(gaps, lines)
            filled = series[gaps & known(series, name)]
            message = f"is empty in {len(filled)} rows, from this one on. It was filled in from the years that give it."
            problems.add("info", "factor_filled", filled.head(1), name, message)
