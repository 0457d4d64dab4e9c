"""The methane balance: generated = destroyed + oxidised + emitted."""

from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, Sourced
from lfgpipe.models.params import UNKNOWN, Params


class Balance(NamedTuple):
    """Tonnes of methane a year. Recovered methane that is not destroyed counts as emitted."""

    ch4_generated_t: Array
    ch4_recovered_t: Array
    ch4_destroyed_t: Array
    ch4_oxidised_t: Array
    ch4_emitted_t: Array


def oxidation(p: Params, by_flux: bool = False) -> Array:
    """The share that is given, else that of the site type. With `by_flux` it is NaN unless it is given."""

    def by_site_type() -> Sourced:
        return p.default("oxidation_fraction", np.where(p.read_text("site_type") == "managed", "managed", "other"))

    return p.resolve("oxidation_fraction", (lambda: UNKNOWN) if by_flux else by_site_type)


def balance(generated_t: Array, efficiency: Any, oxidised_share: Any, destruction: Any) -> Balance:
    """Divide the generated methane (t). The other arguments are shares from 0 to 1, which broadcast against it.

    `efficiency` is of the generated gas, `oxidised_share` of the uncollected, and `destruction` of the recovered.
    """
    recovered = generated_t * efficiency
    destroyed = recovered * destruction
    uncollected = generated_t - recovered
    oxidised = uncollected * oxidised_share
    # As a sum of two parts that cannot be negative, not even by rounding.
    return Balance(generated_t, recovered, destroyed, oxidised, (uncollected - oxidised) + (recovered - destroyed))
