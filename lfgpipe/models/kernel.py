"""The two kernels. Arrays have axes (year, site), so that each step of a recurrence reads one row."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array


class Form(StrEnum):
    """The responses that calculation.xlsx has formulas for."""

    INTEGRAL = "integral"
    TENTHS = "tenths"
    YEAR_END = "year_end"
    FROM_DEPOSIT_YEAR = "from_deposit_year"
    RISING = "rising"


class Timing(NamedTuple):
    """How a model turns continuous decay into yearly figures; each number is a share."""

    release: Any  # of the stock on 1 January, given off during the year
    at_once: Any = 0.0  # of a year's deposit, given off in that same year
    carried: Any = 1.0  # of a year's deposit, in stock on the next 1 January
    form: Form | None = None


def decay(deposits: Array, k: Array, timing: Timing) -> Array:
    """First-order decay of yearly deposits.

    Args:
        deposits: The lifetime yield of each year's waste, on (year, site), in any unit. Years are consecutive.
        k: The decay rate in 1/yr, on (site) or (year, site).
        timing: The model's yearly shares, on the same axes as `k`.

    Returns:
        The gas generated in each year, on (year, site), in the unit of `deposits`.
    """
    kept = np.broadcast_to(np.exp(-k), deposits.shape)
    arriving = deposits if np.all(timing.carried == 1) else deposits * timing.carried
    stock = np.zeros(deposits.shape)  # on 1 January
    first = int(deposits.any(axis=1).argmax())  # the stock is empty until after this year
    last_year = stock[first]
    for this_year, share_kept, arrived in zip(stock[first + 1 :], kept[first:], arriving[first:], strict=False):
        np.multiply(last_year, share_kept, this_year)
        this_year += arrived
        last_year = this_year
    stock *= timing.release
    if np.any(timing.at_once):
        stock += deposits * timing.at_once
    return stock


def convolve(deposits: Array, response: Array) -> Array:
    """Convolve yearly deposits with a response of any shape.

    Args:
        deposits: The lifetime yield of each year's waste, on (year, site), in any unit. Years are consecutive.
        response: The share of the yield that is released at each age, on (age in years from 0, site or 1).

    Returns:
        The gas generated in each year, on (year, site), in the unit of `deposits`.
    """
    ages = int(np.flatnonzero(response.any(axis=1)).max(initial=0)) + 1
    oldest_first = np.broadcast_to(response[:ages][::-1].copy(), (ages, deposits.shape[1]))
    out = np.empty(deposits.shape)
    for year in range(len(deposits)):
        span = min(ages, year + 1)
        np.einsum("as,as->s", oldest_first[-span:], deposits[year + 1 - span : year + 1], out=out[year])
    return out


@dataclass(frozen=True)
class Decay:
    """An exponential response. From `later_year` on, all the waste in place decays at `later_k`."""

    k: Array  # 1/yr, for each site
    timing: Callable[[Array], Timing]
    later_year: Any = np.nan
    later_k: Any = np.nan

    @property
    def has_rate(self) -> Any:
        """The mask of the sites to which the uncertainty of k applies."""
        return self.k > 0

    def apply(self, deposits: Array, years: Array, speed: Any = 1.0) -> Array:
        """Run `decay` on `deposits`, whose rows are the calendar `years`. `speed` is a factor on k."""
        k = self.k
        if not np.all(np.isnan(self.later_year)):
            k = np.where(years[:, None] >= self.later_year, self.later_k, k)
        k = k * speed
        return decay(deposits, k, self.timing(k))

    @property
    def form(self) -> Form | None:
        return self.timing(self.k).form

    def accumulated(self, deposits: Array, years: Array) -> Array:
        """The stock at the end of each year, in the unit of `deposits`."""

        def whole_stock(k: Array) -> Timing:
            carried = self.timing(k).carried
            return Timing(np.exp(-k), carried, carried)

        return replace(self, timing=whole_stock).apply(deposits, years)


@dataclass(frozen=True)
class Curve:
    """A response given by `cumulative(t)`, the share given off by t years after the deposit year's end."""

    cumulative: Callable[[Array], Array]
    has_rate: bool = True  # whether the uncertainty of k applies to it
    form: Form | None = None

    def apply(self, deposits: Array, years: Array, speed: Any = 1.0) -> Array:
        """Run `convolve` on `deposits`, whose rows are the calendar `years`. `speed` scales age if `has_rate`."""
        ages = np.arange(len(years), dtype=float)[:, None]
        given_off = self.cumulative(ages * speed if self.has_rate else ages)
        # Rounding can make a curve that has levelled off dip by one bit.
        return convolve(deposits, np.maximum(np.diff(given_off, axis=0, prepend=0), 0))

    def accumulated(self, deposits: Array, years: Array) -> Array:
        """The stock at the end of each year, in the unit of `deposits`."""
        return convolve(deposits, 1 - self.cumulative(np.arange(len(years), dtype=float)[:, None]))


def box(start_yr: Any, end_yr: Any) -> Curve:
    """An even flow between two ages, in years after the end of the deposit year."""
    return Curve(lambda t: np.clip((t - start_yr) / (end_yr - start_yr), 0, 1), has_rate=False)


def tenths(k: Array, lag_yr: float = 0.0) -> Timing:
    """LandGEM: the mean rate at ten points of the year, from `lag_yr` after the deposit year. `k` is in 1/yr."""
    return Timing(k * np.exp(-k * lag_yr) * sum(np.exp(-k * j / 10) for j in range(10)) / 10, form=Form.TENTHS)


def integral(k: Array, delay_months: Any = 6) -> Timing:
    """IPCC: the integral of decay at `k` (1/yr) over the year. Waste arrives at mid-year and decays after the delay."""
    carried = np.exp(-k * (6 - delay_months) / 12)
    return Timing(-np.expm1(-k), 1 - carried, carried, Form.INTEGRAL)


def year_end(k: Array) -> Timing:
    """The rate k·exp(−k·age) at whole ages from 1, with `k` in 1/yr."""
    return Timing(k * np.exp(-k), form=Form.YEAR_END)


def from_deposit_year(k: Array) -> Timing:
    """The rate k·exp(−k·age) at whole ages from 0, with `k` in 1/yr."""
    return Timing(k * np.exp(-k), at_once=k, form=Form.FROM_DEPOSIT_YEAR)


INSTANT = Decay(np.zeros(1), lambda k: Timing(release=0.0, at_once=1.0))
