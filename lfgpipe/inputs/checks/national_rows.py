"""The faults of a national series and of official totals."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import TEXT, any_known, column_of, equals, known, num
from lfgpipe.core.columns import FRACTIONS, INPUTS, PROJECTED, RECOVERY, ROUNDING, SERIES_TONNAGE, STREAMS, TYPE_SHARES
from lfgpipe.core.countries import defaults_with
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems, some_rows
from lfgpipe.inputs.checks import consistency

_BY_HEAD = ("population", "waste_per_head_t", "landfilled_fraction")
_BY_DRIVER = ("driver", "waste_per_driver_t", "landfilled_fraction")
ANY_FIGURE = (
    *RECOVERY,
    *_BY_HEAD,
    *_BY_DRIVER,
    "waste_t",
    *TYPE_SHARES.values(),
    *FRACTIONS,
    "mcf",
    "oxidation_fraction",
)


def _total(rows: pd.DataFrame, names: tuple[str, ...]) -> Array:
    return np.asarray(np.nansum([num(rows, name) for name in names], axis=0))


def _over_rows(values: Array, series: pd.DataFrame, scope: list[str]) -> Array:
    """For each row, the sum over the rows that agree with it in the scope."""
    keys = [series[name] for name in scope if name in series]
    return pd.Series(values, series.index).groupby(keys, dropna=False).transform("sum").to_numpy()


def _tonnage(series: pd.DataFrame, problems: Problems) -> None:
    """Check that each row gives a tonnage, all its factors, or neither, and that each place has a tonnage."""
    states = any_known(series, SERIES_TONNAGE)
    by_driver = known(series, "waste_per_driver_t") | (known(series, "driver") & ~any_known(series, _BY_HEAD[:2]))
    is_blank = ~any_known(series, ANY_FIGURE)
    place_has_none = (_over_rows(states, series, ["country", "region"]) == 0) & ~equals(series, "basis", PROJECTED)
    is_above_regions = place_has_none & ~known(series, "region") & (_over_rows(states, series, ["country"]) > 0)
    message = "is empty in all the rows for the whole country. Give the country's waste too, or this row's region."
    problems.add("error", "missing_value", series, "waste_t", message, where=is_above_regions)
    lacks = ~known(series, "waste_t") & (states | is_blank | place_has_none) & ~is_above_regions
    if "waste_t" in series and not any_known(series, (*_BY_HEAD, *_BY_DRIVER)).any():
        message = "is empty. Give the tonnage, or remove the row. In a row with no figure, `:` marks a gap."
        problems.add("error", "missing_value", series, "waste_t", message, where=lacks)
        return
    for factors, rows in ((_BY_HEAD, lacks & ~by_driver), (_BY_DRIVER, lacks & by_driver)):
        message = f"is empty. Give waste_t, or all of {factors[0]}, {factors[1]} and {factors[2]}."
        if "waste_t" not in series:
            message += " For a column in another unit, map it under `read.national_waste.columns`."
        first_gap = np.argmax([~known(series, name) for name in factors], axis=0)
        for position, name in enumerate(factors):
            gap = rows & (first_gap == position) & ~known(series, name)
            problems.add("error", "missing_value", series, name, message, where=gap)

    share = np.where(known(series, "waste_t"), 0, np.nan_to_num(num(series, "landfilled_fraction")))
    over = _over_rows(share, series, ["file", "country", "region", "stream", "year"]) > 1 + ROUNDING
    message = "the shares of this year's disposal types add up to more than 100%. Lower them."
    problems.add("error", "shares_over_100", series, "landfilled_fraction", message, where=over & (share > 0))


def _is_written_default(series: pd.DataFrame, name: str) -> Array:
    """The mask of rows in which a factor is still the default that `init` wrote, beside a `basis`."""
    figures = zip(series["country"].tolist(), num(series, name).tolist(), strict=True)
    return known(series, "basis") & np.array([bool(defaults_with(code, name, value)) for code, value in figures], bool)


def _unused_factors(series: pd.DataFrame, problems: Problems) -> None:
    """Warn of the factors that another tonnage in their row outranks. A population or a driver still fills gaps."""
    stated = known(series, "waste_t")
    by_driver = ~stated & known(series, "driver") & known(series, "waste_per_driver_t")
    beside_stated = "waste_t, which is the waste that is landfilled and not all that is generated"
    cases = [(name, stated, beside_stated) for name in SERIES_TONNAGE if name != "waste_t"]
    for name, outranked, tonnage in (*cases, ("waste_per_head_t", by_driver, "driver × waste_per_driver_t")):
        unused = outranked & known(series, name) & ~_is_written_default(series, name)
        for _, rows in series[unused].groupby("file") if unused.any() else ():
            message = f"{name} is not applied in {some_rows(rows['row'])}: the tonnage there is {tonnage}."
            problems.add("warning", "factor_not_used", rows.head(1), name, f"{message} Give only one of the two.")


def _products(series: pd.DataFrame, problems: Problems) -> None:
    """A tonnage that is worked out from factors has the same bound as one that is stated."""
    most_t = INPUTS["national_waste"]["waste_t"].high
    for amount, rate, _ in (_BY_HEAD, _BY_DRIVER):
        generated_t = num(series, amount) * num(series, rate)
        over = (generated_t > most_t) & ~known(series, "waste_t")
        messages = (
            f"{amount} × {rate} is {t:.3g} t a year, and the limit is {most_t:,.0f} t. Correct one, or its unit."
            for t in generated_t[over]
        )
        problems.add("error", "out_of_range", series, rate, messages, where=over)


def _type_shares(series: pd.DataFrame, problems: Problems) -> None:
    names = tuple(name for name in TYPE_SHARES.values() if name in series)
    if not names:
        return
    total, gives = _total(series, names), any_known(series, names)
    over, under = total > 1 + ROUNDING, gives & (total < 1 - ROUNDING)
    messages = (f"the disposal types add up to {t:.1%}. Lower them to 100%." for t in total[over])
    problems.add("error", "shares_over_100", series, names[0], messages, where=over)
    messages = (f"The disposal types add up to {t:.1%}. The rest is uncategorised." for t in total[under])
    problems.add("warning", "shares_under_100", series, names[0], messages, where=under)
    message = "names a type, in a row that gives shares by type. Empty this cell, or the shares."
    problems.add("error", "type_and_shares", series, "site_type", message, where=gives & known(series, "site_type"))


def _composition(series: pd.DataFrame, problems: Problems) -> None:
    consistency.shares(series, problems)
    gives = any_known(series, FRACTIONS)
    message = "is empty in a row that gives a composition. Give every share of that year, 0 included."
    for name in FRACTIONS if gives.any() else ():
        problems.add("error", "missing_value", series, name, message, where=gives & ~known(series, name))


def _recovery(series: pd.DataFrame, problems: Problems) -> None:
    parts_t, whole_t = _total(series, RECOVERY[:2]), num(series, RECOVERY[2])
    message = "is less than the flared and the used methane together. Correct it, or leave it empty."
    problems.add("error", "recovery_at_odds", series, RECOVERY[2], message, where=parts_t > whole_t * (1 + ROUNDING))


def check(tables: dict[str, pd.DataFrame], has_list: bool, problems: Problems) -> None:
    """Raises InputError if there is neither a list nor a row of a series."""
    series = tables["national_waste"]
    for _, rows in tables["official_totals"].groupby("file") if len(tables["official_totals"]) else ():
        consistency.keys(rows, ["year"], ["country", "year"], "official_totals", problems)
    if len(series):
        check_series(series, problems)
    elif not has_list and len(projected := tables["projected_series"]):
        message = "is `projected` in every row. Add the waste of an inventory year, or name `ipcc` before this file."
        problems.add("error", "missing_value", projected.head(1), "basis", message)
    elif not has_list and not problems.has("error"):
        raise InputError("`national_waste` has no rows, and no list of sites is named. Add the waste of a year.")


def check_series(series: pd.DataFrame, problems: Problems) -> None:
    """Check the rows of the inventory, or the projected ones."""
    series = series.assign(stream=column_of(series, "stream").astype(TEXT).fillna(STREAMS[0]))
    key = ["country", "region", "site_type", *(["stream"] if series["stream"].nunique() > 1 else []), "year"]
    for _, rows in series.groupby("file"):
        consistency.keys(rows, ["year"], key, "national_waste", problems)
    for check_rows in (_tonnage, _unused_factors, _products, _type_shares, _composition, _recovery):
        check_rows(series, problems)
