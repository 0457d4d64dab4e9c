"""The interface of a model that is fitted to meter readings, and the layout of its calibration table.

The table's `scope` is `national` for the coefficients, `fold N` for the fit without one tenth of the sites, `site k`
and `site l0` for a site's departure from the national fit, `country` for the readings' countries, and `fit` for facts
about the fit. A trait that was not selected in a scope has the coefficient 0 there.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame
from lfgpipe.core.parameter_tables import ParameterTables, Row
from lfgpipe.models.params import Params

if TYPE_CHECKING:
    from lfgpipe.models.base import Phase

FORMAT = 2
FOLDS = 10
# The ends of the 80% interval of log(metered ÷ predicted).
INTERVAL_TERMS = ("low_80", "high_80")
# Keeps a site id that looks like a formula inert in a spreadsheet.
SITE_PREFIX = "id:"


def fold_of(site_ids: Array) -> Array:
    """Each site's cross-validation fold, which depends only on the site's id."""
    return np.array([zlib.crc32(site_id.encode()) % FOLDS for site_id in site_ids], dtype=int)


@dataclass(frozen=True)
class Priors:
    """The prior distributions. Each `_sd` is the standard deviation of a natural logarithm."""

    name: str  # of the source of the two values below
    k_per_yr: float
    l0_m3_per_t: float
    k_sd: float  # of the national k
    l0_sd: float  # of the national L0
    trait_sd: float  # of each trait's coefficient
    site_k_sd: float  # of a site's k around the national one
    reading_sd: float  # of one reading around its site's curve
    scatter_sd: float  # of the readings around the national curve
    lowest: tuple[float, float]  # the least possible k (1/yr) and L0 (m³/t)
    highest: tuple[float, float]
    one_reading_factor: float  # how far one reading may move a site's k or L0; the limit widens with √readings


@dataclass(frozen=True)
class Fit:
    """A model in which log k and log L0 are linear in traits of the site. Arrays have one entry for each site."""

    # For fitting. The first term of k and of L0 is the intercept.
    k_terms: tuple[str, ...]
    l0_terms: tuple[str, ...]
    system_terms: tuple[str, ...]  # the terms that describe the gas system, which a fit can leave out
    traits: Callable[[Frame], dict[str, Array]]  # by term
    typical_site: str  # in words, the site at which every trait is 0
    priors: Callable[[ParameterTables], Priors]

    # For using the fit
    table: str  # the name of the calibration table
    check_table: Callable[[list[Row]], list[str]]  # the faults of a table that a config gives
    countries: Callable[[ParameterTables], tuple[str, ...]]  # the countries of the readings
    scatter: Callable[[ParameterTables], float | None]  # the standard deviation of the log residuals; None if unfitted
    has_own_fit: Callable[[ParameterTables, Array], Array]
    interval_80: Callable[[ParameterTables, Array], tuple[Array, Array]]  # as factors on a held-out prediction
    held_out: Callable[[Params], list["Phase"]]  # the phases from the fit that excluded each site

    @property
    def terms(self) -> tuple[str, ...]:
        return (*self.k_terms, *self.l0_terms)
