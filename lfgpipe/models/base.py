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

# How a meter reading changes generation:
#   raise             generation is raised as far as the reading requires
#   infer             generation is metered recovery ÷ collection efficiency
#   infer_if_exceeded as `infer`, but only where the reading exceeds the modelled generation
MeterRule = Literal["raise", "infer", "infer_if_exceeded"]

# The parameters that shared code may request for any model, even if the config cannot set them
_SHARED_NAMES = (
    *(column.name for column in (*derive.RATE, *derive.POTENTIAL, *derive.CLASS_RATES)),
    *("doc", "composition", "oxidation", "edition"),
)


@dataclass(frozen=True)
class Phase:
    """A fraction of the waste with one response. Arrays have one value for each site."""

    ch4_t_per_t: Any  # lifetime yield, t CH4 per tonne of mixed waste
    response: Decay | Curve
    components: tuple[str, ...] = COMPONENTS  # the waste components, for scenarios that divert some
    richness: Callable[[Params, str], float] = derive.richness  # a component's relative yield per tonne, in any unit
    deposit_years: tuple[Any, Any] = (-inf, inf)  # the first and last deposit years that count
    doc: Any = None  # the degradable carbon of those years' waste, if the model varies it by deposit year
    k_range: str = "bulk"  # the waste type whose range of k the Monte Carlo simulation uses
    docf_range: str = ""  # likewise for DOCf; empty for the general range
    name: str = ""  # as in the names of its own parameters, such as `k_food_per_yr`
    by_component: bool = False  # its DOC is the sum of each component's share × that component's DOC


@dataclass(frozen=True)
class Model:
    """The interface between a model and the rest of lfgpipe. Only the first four fields are required."""

    id: str
    title: str
    source: str
    phases: Callable[[Params], list[Phase]]
    convention: str = "normal"  # a row of the gas_conventions table: methane density, hours, energy
    parameters: tuple[Column, ...] = ()  # what a config may set
    fixed: Mapping[str, str] = field(default_factory=dict)  # parameter that a config may not set → the reason
    countries: tuple[str, ...] = ()  # the countries that the model was made for; empty for any
    zones: tuple[str, ...] = ZONES
    family: str = ""  # the key of its rows in the model_defaults table, if not `id`
    presets: Mapping[str, str] = field(default_factory=dict)  # options that hold unless the config sets them
    collection: str = ""  # the preferred scheme for an unknown collection efficiency
    meters: MeterRule = "raise"
    site_overrides: tuple[str, ...] | None = None  # the site columns that apply, if not all of `parameters`
    even_fill: bool = False  # use only the mean yearly waste
    site_term: Callable[[Params], Array] | None = None  # the intercept: t CH4/yr, independent of the tonnage
    fit: Fit | None = None
    check: Callable[[Params], list[str]] | None = None  # validates a config's parameters in combination
    needs_mexican_state: bool = False  # read a Mexican site's `region` as a state
    follows_reports: bool = False  # use the sites' reported emissions, and otherwise the model named in `base`
    in_all: bool = True  # included in `models: all`
    equation: Equation | None = None  # shown by the methods annex and `lfgpipe models NAME`
    caution: str = ""  # shown wherever the model is the headline, is recommended or is described
    title_without_defaults: str = ""  # for a title that names a set of defaults which the user can replace
    official_in: tuple[str, ...] = ()  # the countries whose official totals rest mostly on this equation

    @cached_property
    def _declared(self) -> frozenset[str]:
        return frozenset([*_SHARED_NAMES, *self.presets, *(column.name for column in self.parameters)])

    @property
    def has_tiers(self) -> bool:
        """Whether the 2006 IPCC Guidelines have a tier for it."""
        return self.equation is not None and self.equation.is_first_order

    def params(self, rows: Frame, tables: ParameterTables, settings: Values) -> Params:
        """The parameter resolver for the sites in `rows`. `settings` holds the config's values for this model."""
        return Params(
            rows, tables, self.family or self.id, self.convention, {**self.presets, **settings}, self._declared
        )

    def faults(self, tables: ParameterTables, settings: Values) -> list[str]:
        """Error messages for the config's parameters combined with the defaults, at a site with no data."""
        return self.check(self.params(Frame({}, 1), tables, settings)) if self.check else []

    def ignored_overrides(self) -> list[str]:
        """The site columns on decay and yield that this model ignores."""
        taken = [column.name for column in self.parameters] if self.site_overrides is None else self.site_overrides
        return [name for name in ("k_per_yr", "half_life_yr", "l0_m3_per_t", "mcf") if name not in taken]
