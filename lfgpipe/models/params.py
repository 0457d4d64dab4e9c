"""Resolving a model's parameters for many sites at once, with a record of each value's origin."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lfgpipe.columns import COMPONENTS
from lfgpipe.frame import FROM_CONFIG, Array, Frame, Sourced
from lfgpipe.tables import Tables

UNKNOWN = Sourced(np.nan, "")


class Params:
    """One model's view of some sites. `used` collects what goes into the `parameters` table."""

    def __init__(self, sites: Frame, tables: Tables, family: str, convention: str, settings: Mapping[str, Any]) -> None:
        self.sites = sites
        self.tables = tables
        self.family = family
        self.settings = settings
        self.used: dict[str, Sourced] = {}
        density = tables.get("gas_conventions", convention, column="ch4_density_kg_per_m3")
        self.t_per_m3: float = density.value / 1000

    def default(self, name: str, case: Any = "") -> Sourced:
        """The published value for this model, else the one for any model."""
        first = case if isinstance(case, str) else case[0]
        owner = self.family if self.tables.has("model_defaults", self.family, name, first) else "any"
        return self.tables.get("model_defaults", owner, name, case)

    def given(self, name: str, own: bool = True) -> Sourced:
        """The site's own value (unless `own` is false), else the model's in the config, else the config's."""
        column = self.sites.sourced(name) if own and name in self.sites else UNKNOWN
        if name not in self.settings:
            return column
        return column.where(column.is_own(), Sourced(float(self.settings[name]), FROM_CONFIG))

    def resolve(self, name: str, fallback: Sourced | None = None, own: bool = True) -> Array:
        """What is given, else the fallback, else the published default."""
        return self.record(name, self.given(name, own).otherwise(fallback or self.default(name)))

    def record(self, name: str, found: Sourced) -> Array:
        values = np.broadcast_to(np.asarray(found.value, dtype=float), len(self.sites))
        self.used[name] = Sourced(values, found.origin)
        return values

    def option(self, name: str, default: str) -> str:
        return str(self.settings.get(name, default))

    def share(self, component: str) -> Array:
        return np.nan_to_num(self.sites.num(f"{component}_fraction"))

    def component(self, component: str, quantity: str) -> float:
        """A property of one waste component; 0 for one that the method counts as inert."""
        if not self.tables.has("components", component, quantity):
            return 0.0
        return float(self.tables.get("components", component, quantity).value)

    def weighted(self, *quantities: str, among: tuple[str, ...] = COMPONENTS) -> Array:
        """Σ share × the product of the named properties, over the components."""
        terms = (self.share(c) * np.prod([self.component(c, q) for q in quantities]) for c in among)
        return sum(terms, np.zeros(len(self.sites)))
