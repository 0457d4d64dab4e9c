"""What a model declares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Any, Literal

from lfgpipe.core.arrays.frame import Array, Frame
from lfgpipe.core.columns import COMPONENTS, ZONES, Column, Values
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.models import derive
from lfgpipe.models.equation import Equation
from lfgpipe.models.fit import Fit
from lfgpipe.models.kernel import Curve, Decay
from lfgpipe.models.params import Params

# What becomes of generation where there is a meter:
#   raise             it is raised as far as the meter needs
#   infer             it is metered recovery ÷ collection efficiency
#   infer_if_exceeded the same, but only where the meter shows more than the model generates
MeterRule = Literal["raise", "infer", "infer_if_exceeded"]

# What the code shared by all models asks for, whether or not a model lets the config set it
_SHARED_NAMES = (
    *(column.name for column in (*derive.RATE, *derive.POTENTIAL, *derive.CLASS_RATES)),
    *("doc", "composition", "oxidation", "edition"),
)


@dataclass(frozen=True)
class Phase:
    """A part of the waste that decays in one way."""

    ch4_t_per_t: Any  # its whole yield, t CH4 per tonne of mixed waste, for each site
    response: Decay | Curve
    components: tuple[str, ...] = COMPONENTS  # what it is made of, for scenarios that divert some
    richness: Callable[[Params, str], float] = derive.richness  # the yield of a tonne of each, in any one unit
    deposit_years: tuple[Any, Any] = (-inf, inf)  # the waste that it counts, ends included
    doc: Any = None  # that waste's degradable carbon, if the model's differs by deposit year
    k_range: str = "bulk"  # the waste type whose range of k it takes in the Monte Carlo simulation
    docf_range: str = ""  # likewise for DOCf; empty for the general range


@dataclass(frozen=True)
class Model:
    """All that the rest of lfgpipe knows of a model. Only the first four fields are needed."""

    id: str
    title: str
    source: str
    phases: Callable[[Params], list[Phase]]
    convention: str = "normal"  # a row of the gas_conventions table: methane density, hours, energy
    parameters: tuple[Column, ...] = ()  # what a config may set
    fixed: Mapping[str, str] = field(default_factory=dict)  # what it may not set, and why
    countries: tuple[str, ...] = ()  # where it was made for; empty for anywhere
    zones: tuple[str, ...] = ZONES
    family: str = ""  # its rows in the model_defaults table, if not under its id
    presets: Mapping[str, str] = field(default_factory=dict)  # options that hold unless the config sets them
    collection: str = ""  # whose rules for an unknown collection efficiency it prefers
    meters: MeterRule = "raise"
    site_overrides: tuple[str, ...] | None = None  # the site columns it takes, if not all of `parameters`
    even_fill: bool = False  # it knows only the mean yearly waste
    site_term: Callable[[Params], Array] | None = None  # t CH4/yr that do not depend on the tonnage
    fit: Fit | None = None
    check: Callable[[Params], list[str]] | None = None  # the faults of a config's parameters, taken together
    needs_mexican_state: bool = False  # it reads a Mexican site's `region` as a state
    follows_reports: bool = False  # it takes the sites' reported emissions, and all else from its parameter `base`
    in_all: bool = True  # `models: all` runs it
    equation: Equation | None = None  # as the methods annex and `lfgpipe models NAME` set it out
    caution: str = ""  # what is said wherever the model is recommended or described

    @cached_property
    def _declared(self) -> frozenset[str]:
        return frozenset([*_SHARED_NAMES, *self.presets, *(column.name for column in self.parameters)])

    @property
    def has_tiers(self) -> bool:
        """Whether the 2006 IPCC Guidelines have a tier for it."""
        return self.equation is not None and self.equation.is_first_order

    def params(self, rows: Frame, tables: ParameterTables, settings: Values) -> Params:
        """This model's view of some sites. `settings` is what the config sets for it."""
        return Params(
            rows, tables, self.family or self.id, self.convention, {**self.presets, **settings}, self._declared
        )

    def faults(self, tables: ParameterTables, settings: Values) -> list[str]:
        """What is wrong with the config's parameters and the defaults together, at a site that gives nothing."""
        return self.check(self.params(Frame({}, 1), tables, settings)) if self.check else []

    def ignored_overrides(self) -> list[str]:
        """The site columns on decay and yield that play no part in this model."""
        taken = [column.name for column in self.parameters] if self.site_overrides is None else self.site_overrides
        return [name for name in ("k_per_yr", "half_life_yr", "l0_m3_per_t", "mcf") if name not in taken]
