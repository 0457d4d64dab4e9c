"""Choosing the traits of a fit by cross-validation within the readings that it is fitted to.

Each trial is solved on a linearisation of the fit with all traits, so that it costs one small linear system.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lfgpipe.core.arrays.frame import Array


@dataclass
class Tangent:
    """Errors that are linear in the coefficients' departures from their prior: `offset + departures @ slopes`."""

    offset: Array  # (reading,)
    slopes: Array  # (term, reading)
    errors: Array  # (reading,): at the point of linearisation
    weight: Array  # (reading,): 1 ÷ the standard deviation of each error
    prior_sd: Array  # (term,)
    fold: Array  # (reading,)
    robust_scale: float  # the weighted error from which the loss grows linearly

    def _loss(self, errors: Array) -> Array:
        return np.hypot(1, errors * self.weight / self.robust_scale)

    @cached_property
    def _normal_equations(self) -> list[tuple[Array, Array, Array]]:
        """For each fold: its readings, and the matrix and right-hand side of the fit to the others."""
        weighted = self.slopes * self.weight**2 / self._loss(self.errors)
        equations = []
        for fold in np.unique(self.fold):
            rest = self.fold != fold
            matrix = np.einsum("ir,jr->ij", weighted[:, rest], self.slopes[:, rest]) + np.diag(self.prior_sd**-2.0)
            equations.append((~rest, matrix, -(weighted[:, rest] * self.offset[rest]).sum(axis=1)))
        return equations

    def held_out_loss(self, terms: list[int]) -> float:
        """The cross-validated loss of a fit with only these terms, summed over the readings."""
        errors = self.offset.copy()
        for held_out, matrix, right in self._normal_equations:
            departures = np.linalg.solve(matrix[terms][:, terms], right[terms])
            errors[held_out] += (departures[:, None] * self.slopes[terms][:, held_out]).sum(axis=0)
        return float(self._loss(errors).sum())


def choose_terms(tangent: Tangent, always: Collection[int]) -> Array:
    """The mask of terms to keep, by backward elimination until every remaining term lowers the loss."""
    kept = list(range(len(tangent.slopes)))
    loss = tangent.held_out_loss(kept)
    while optional := [term for term in kept if term not in always]:
        without = {term: tangent.held_out_loss([other for other in kept if other != term]) for term in optional}
        least_useful = min(optional, key=without.__getitem__)
        if without[least_useful] > loss * (1 + 1e-9):
            break
        kept.remove(least_useful)
        loss = without[least_useful]
    return np.isin(np.arange(len(tangent.slopes)), kept)
