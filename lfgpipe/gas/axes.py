"""The axes that `solve` works on, and the errors that it applies along them.

The central calculation has the axes (year, site) and (year, part). The Monte Carlo simulation takes one site at a time,
on the axes (year, draw) and (group of parts, year, draw). Code that goes through `Axes` serves both.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, Literal, Protocol

from lfgpipe.core.arrays.frame import Array


@dataclass(frozen=True, eq=False)
class ErrorTerm:
    """An error that the simulation applies.

    Attributes:
        input, scope, case: The row of the table `uncertainty` that gives its range.
        applies: The years and sites in which the error acts, as a mask that broadcasts to (year, site).
        form: A `factor` multiplies a value. A `drift` is the relative change in each year away from a known value.
            A `date` is a quantile of the possible years, from 0 to 1.
        low, high: For each site, the limits of a factor of the scope `site`.
        inverse: The sites at which that factor is inverted.
    """

    input: str
    scope: Literal["shared", "site"]
    applies: Any
    form: Literal["factor", "drift", "date"] = "factor"
    low: Any = 0.0
    high: Any = inf
    inverse: Any = False
    case: str = ""


class Uncertain(Protocol):
    def error_terms(self) -> Sequence[ErrorTerm]: ...


class Axes(Protocol):
    """Converts arrays of a block to the axes of one call of `solve`."""

    site: int | None  # None for all the sites of the block
    rows: slice  # of the block's years

    def of_sites(self, values: Any) -> Any:
        """From an array on (year, site) or (site)."""

    def of_parts(self, values: Any) -> Any:
        """From an array on (year, part) or (part)."""

    def over_parts(self, values: Array) -> Array:
        """The sum over each site's parts."""

    def for_parts(self, values: Array) -> Array:
        """Each site's values for each of its parts."""

    def part_share(self) -> Array:
        """Each part's share of its site's waste in place."""

    def errors(self, owner: Uncertain) -> Sequence[Any]:
        """The drawn values of the owner's error terms, in their order. The central calculation has none."""
