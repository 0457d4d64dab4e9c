"""Drawing the errors of one model on one block. Every error is drawn here, so the record of them is complete."""

from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.origins import assumed
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.engine.block import Block
from lfgpipe.gas.axes import ErrorTerm
from lfgpipe.uncertainty.distributions import Range, Spread, quantiles, shared_normals, site_normals, within

_DATES = Range(np.nan, np.nan, assumed("each possible year is equally likely"))


class AppliedError(NamedTuple):
    input: str
    scope: str
    case: str
    range: Range


class DrawnErrors:
    """The draws of each error, on axes (draw, site) or (draw, part), and a record of where each error acts.

    An error of the scope `shared` is the same at all sites. One of the scope `site` is independent between sites.

    Attributes:
        shared: Each shared error's standard normals, by draw.
        own: Each error of a single site's standard normals, on axes (draw, site).
        applied: Each error that was drawn → where it acts, as a mask that broadcasts to (year, part).
    """

    def __init__(self, block: Block, tables: ParameterTables, seed: int, draws: int) -> None:
        self.block, self._tables, self._draws = block, tables, draws
        self.shared, self.own = shared_normals(seed, draws), site_normals(seed, block.sites.text("site_id"), draws)
        self.applied: dict[AppliedError, Any] = {}
        self._site_factors: dict[str, Array] = {}

    def note(self, error: AppliedError, applies: Any) -> None:
        """Record an error, unless it acts nowhere or has no width."""
        if np.any(applies) and not error.range.low == error.range.high == 1:
            self.applied[error] = self.applied.get(error, False) | applies

    def spread(self, name: str, scope: str, applies: Any, case: Any = "", general: Any = None) -> Spread:
        """The spread of an error, which is recorded as acting on the parts and years of `applies`.

        `case` may differ by part. The config's range for the `general` case outranks a bundled one for `case`.
        """
        cases = np.broadcast_arrays(
            *(np.asarray(each, dtype=object) for each in (case, case if general is None else general))
        )
        low, high = np.ones(cases[0].shape), np.ones(cases[0].shape)
        for particular, common in set(zip(*(each.ravel().tolist() for each in cases), strict=True)):
            found, chosen = Range.of(self._tables, name, scope, particular, common), cases[0] == particular
            low[chosen], high[chosen] = found.low, found.high
            self.note(AppliedError(name, scope, particular, found), applies & chosen)
        return Spread(np.log(low), np.log(high))

    def on_parts(self, name: str, applies: Any, case: Any = "", general: Any = None) -> Array:
        """(draw, part): the factor of a shared error, and 1 at the parts where it does not apply."""
        factor = self.spread(name, "shared", applies, case, general).factor(self.shared[name][:, None])
        return np.where(applies, factor, 1)

    def of(self, term: ErrorTerm) -> Array:
        """(draw, site): the drawn values of a term. A factor is 1 at the sites where it does not apply."""
        sites = len(self.block.sites)
        applies = np.broadcast_to(term.applies, (len(self.block.years), sites))
        on_parts, on_sites = self.block.for_parts(applies), np.asarray(applies.any(axis=0))
        if term.form == "date":
            self.note(AppliedError(term.input, term.scope, "", _DATES), on_parts)
            return quantiles(self.own[term.input].T).T
        spread = self.spread(term.input, term.scope, on_parts, term.case)
        if term.form == "drift":
            return np.broadcast_to(spread.log_sd * self.shared[term.input][:, None], (self._draws, sites))
        if not on_sites.any():
            return np.broadcast_to(1.0, (self._draws, sites))
        if term.scope == "shared":
            return np.where(on_sites[:, None], spread.factor(self.shared[term.input]), 1).T
        if term.input not in self._site_factors:
            self._site_factors[term.input] = spread.unbiased_factor(self.own[term.input])
        factor = np.ones((sites, self._draws)).T
        low, high, inverse = (np.broadcast_to(each, sites)[on_sites] for each in (term.low, term.high, term.inverse))
        drawn = self._site_factors[term.input][:, on_sites]
        factor[:, on_sites] = within(np.where(inverse, 1 / drawn, drawn), low, high)
        return factor


class Acting(NamedTuple):
    """The sites at which an error acts: on some gas in any year of the results, and on the report year's emission."""

    error: AppliedError
    ever: Array
    in_report_year: Array
