"""Resolving a model's parameters for many sites at once, and recording which values each site used."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import numpy as np

from lfgpipe.core import waste_shares
from lfgpipe.core.arrays.frame import Array, Frame, Sourced
from lfgpipe.core.columns import COMPONENTS, Values
from lfgpipe.core.derived_columns import KNOWN_COLUMNS
from lfgpipe.core.errors import suggestion
from lfgpipe.core.origins import FROM_CONFIG, NOT_GIVEN
from lfgpipe.core.parameter_tables import ParameterTables

UNKNOWN = Sourced(np.nan, NOT_GIVEN)


class Params:
    """Resolves one model's parameters for a block of sites.

    Values that are fetched with `read`, `resolve` or `share` are recorded in `used` and `used_text`, from which the
    `parameters` table and the list of unused inputs are built. A recorded value is NaN at sites that did not use it.
    """

    def __init__(
        self,
        sites: Frame,
        tables: ParameterTables,
        family: str,
        convention: str,
        settings: Values,
        declared: frozenset[str],
    ) -> None:
        """`family` names the model's rows of defaults, and `declared` its parameters and options."""
        self.sites = sites
        self.tables = tables
        self.family = family
        self.settings = settings
        self._declared = declared
        self.used: dict[str, Sourced] = {}
        self.used_text: dict[str, Sourced] = {}
        self.used_options: set[str] = set()
        density = tables.get("gas_conventions", convention, column="ch4_density_kg_per_m3")
        self.t_per_m3: float = density.value / 1000
        self._applies = np.ones(len(sites), dtype=bool)
        self._share_recorded_for: dict[str, Array] = {}  # component → `_applies` when it was last recorded

    @classmethod
    def of_no_model(cls, sites: Frame, tables: ParameterTables, settings: Values, declared: Iterable[str]) -> "Params":
        """A resolver with only the defaults common to all models, and volumes in normal cubic metres."""
        return cls(sites, tables, "any", "normal", settings, frozenset(declared))

    def _check_name(self, name: str) -> None:
        """Raise a KeyError unless the name is a column, is declared by the model, or has a row of defaults."""
        if name in KNOWN_COLUMNS or name in self._declared:
            return
        if self.has_own_default(name) or self.tables.has("model_defaults", "any", name, ""):
            return
        raise KeyError(
            f"'{name}' is neither a column nor a parameter of {self.family}. "
            f"{suggestion(name, sorted(self._declared | KNOWN_COLUMNS))}"
        )

    @contextmanager
    def only_where(self, condition: Any) -> Iterator[None]:
        """Inside the block, values are recorded as used only at the sites in the mask `condition`."""
        outer, self._applies = self._applies, self._applies & condition
        try:
            yield
        finally:
            self._applies = outer

    def record(self, name: str, found: Sourced) -> Array:
        """Record a value as used, and return it for every site."""
        values = np.full(len(self.sites), found.value, dtype=float)
        new = Sourced(np.where(self._applies, values, np.nan), found.origin)
        if (earlier := self.used.get(name)) is None:
            self.used[name] = new
        elif earlier.origin is found.origin:
            self.used[name] = Sourced(np.fmax(new.value, earlier.value), found.origin)
        else:
            self.used[name] = new.otherwise(earlier)
        return values

    def read(self, name: str) -> Array:
        """A site column of numbers."""
        return self.record(name, self.sites.sourced(name)) if name in self.sites else self.sites.num(name)

    def read_text(self, name: str) -> Array:
        """A site column of text."""
        text = self.sites.text(name)
        earlier = self.used_text[name].value if name in self.used_text else ""
        self.used_text[name] = Sourced(np.where(self._applies, text, earlier), self.sites.origin(name))
        return text

    def default(self, name: str, case: Any = "") -> Sourced:
        """The row of `model_defaults` for this model, else the one for any model. `case` may differ by site."""
        if isinstance(case, str):
            owner = self.family if self.tables.has("model_defaults", self.family, name, case) else "any"
            return self.tables.get("model_defaults", owner, name, case)
        value, origin = np.empty(len(case)), np.empty(len(case), dtype=object)
        for each in set(case.tolist()):
            sites = case == each
            value[sites], origin[sites] = self.default(name, each)
        return Sourced(value, origin)

    def has_own_default(self, name: str) -> bool:
        """Whether the model has a single default for the parameter, valid at every site."""
        return self.tables.has("model_defaults", self.family, name, "")

    def own_cases(self, name: str) -> list[str]:
        """The cases for which the model has its own defaults for the parameter."""
        rows = self.tables.rows("model_defaults")
        return [row["case"] for row in rows if row["model"] == self.family and row["parameter"] == name]

    def given(self, name: str, own: bool = True) -> Sourced:
        """The site's value (unless `own` is false), else the config's for this model, else the config's default."""
        self._check_name(name)
        column = self.sites.sourced(name) if own and name in self.sites else UNKNOWN
        if name not in self.settings:
            return column
        return column.where(column.is_own(), Sourced(float(self.settings[name]), FROM_CONFIG))

    def otherwise(self, given: Sourced, fallback: Callable[[], Sourced]) -> Sourced:
        """The given values, completed by a fallback whose inputs are recorded only at the sites that need it."""
        with self.only_where(np.isnan(given.value)):
            return given.otherwise(fallback())

    def resolved(self, name: str, fallback: Callable[[], Sourced] | None = None, own: bool = True) -> Sourced:
        """The given value, else the model's own row of defaults, else the fallback, else the row for any model."""
        if fallback is None or self.has_own_default(name):
            fallback = partial(self.default, name)
        found = self.otherwise(self.given(name, own), fallback)
        return Sourced(self.record(name, found), found.origin)

    def resolve(self, name: str, fallback: Callable[[], Sourced] | None = None, own: bool = True) -> Array:
        """The values of `resolved`, one for each site."""
        return np.asarray(self.resolved(name, fallback, own).value)

    def given_or(self, name: str, by_default: Callable[[], Sourced], own: bool = True) -> Array:
        """The given value, else `by_default`. Use it where an option chooses between a default and a formula."""
        return self.record(name, self.otherwise(self.given(name, own), by_default))

    def option(self, name: str, default: str) -> str:
        """The value of a model option in the config."""
        self._check_name(name)
        if self._applies.any():
            self.used_options.add(name)
        return str(self.settings.get(name, default))

    @cached_property
    def shares(self) -> dict[str, Sourced]:
        """Component → its share of the wet waste, with this model's own default composition."""
        return waste_shares.shares(self.sites, self.tables, self.settings.get("composition", ""))

    def share(self, component: str) -> Array:
        """The component's share of the wet waste at each site."""
        share = self.shares[component]
        if self._share_recorded_for.get(component) is not self._applies:
            self._share_recorded_for[component] = self._applies
            self.option("composition", "")
            with self.only_where(share.value > 0):
                self.record(f"{component}_fraction", share)
        return share.value

    def component(self, component: str, *quantities: str) -> float:
        """The product of some properties of one waste component; 0 for one that the method counts as inert."""
        if not all(self.tables.has("components", component, quantity) for quantity in quantities):
            return 0.0
        return math.prod(self.tables.get("components", component, quantity).value for quantity in quantities)

    def weighted(self, *quantities: str, among: tuple[str, ...] = COMPONENTS) -> Array:
        """Σ share × the product of the named properties, over the components."""
        factors = {component: self.component(component, *quantities) for component in among}
        return sum((self.share(c) * factor for c, factor in factors.items() if factor), np.zeros(len(self.sites)))
