"""The forms in which the calculation reports the values that it used. They become rows of `parameters`."""

from typing import Any, NamedTuple

from lfgpipe.core.arrays.frame import Array


class InYears(NamedTuple):
    """Values that each hold for one year, such as readings. All arrays have one entry for each value."""

    name: str
    at: tuple[Array, ...]  # the row of the year, and the site
    values: Array
    origin: Any

    def only(self, chosen: Array) -> "InYears":
        return InYears(self.name, tuple(index[chosen] for index in self.at), self.values[chosen], self.origin)


class Periods(NamedTuple):
    """Values that hold until they change. Where two records of one name overlap, the later one counts."""

    name: str
    values: Any  # broadcasts to (year, site)
    origin: Any  # one for all sites, or one for each
    holds: Array  # (year, site)
