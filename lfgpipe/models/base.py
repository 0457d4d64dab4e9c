"""What a model declares."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any

from lfgpipe.columns import COMPONENTS, ZONES, Column
from lfgpipe.frame import Array
from lfgpipe.models.kernel import Curve, Decay
from lfgpipe.models.params import Params


@dataclass(frozen=True)
class Phase:
    """A part of the waste that decays in one way."""

    ch4_t_per_t: Any  # its whole yield, per tonne of mixed waste
    response: Decay | Curve
    components: tuple[str, ...] = COMPONENTS  # what it is made of, for scenarios that divert some
    deposit_years: tuple[Any, Any] = (-inf, inf)  # the waste that it counts, ends included


@dataclass(frozen=True)
class Model:
    id: str
    title: str
    source: str
    phases: Callable[[Params], list[Phase]]
    convention: str = "normal"  # a row of the gas_conventions table: methane density, hours, energy
    parameters: tuple[Column, ...] = ()  # what a config may set
    countries: tuple[str, ...] = ()  # where it was made for; empty for anywhere
    zones: tuple[str, ...] = ZONES
    family: str = ""  # its rows in the model_defaults table, if not under its id
    questionnaire: str = ""  # the collection questionnaire that it prefers
    site_overrides: tuple[str, ...] | None = None  # the site columns it takes, if not all of `parameters`
    even_fill: bool = False  # it knows only the mean yearly waste
    from_meter: bool = False  # generation is inferred from metered recovery
    site_term: Callable[[Params], Array] | None = None  # t CH4/yr that do not depend on the tonnage

    def ignored_overrides(self) -> list[str]:
        """The site columns on decay and yield that play no part in this model."""
        taken = [column.name for column in self.parameters] if self.site_overrides is None else self.site_overrides
        return [name for name in ("k_per_yr", "half_life_yr", "l0_m3_per_t") if name not in taken]
