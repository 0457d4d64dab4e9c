"""Where a value came from. Code tests an origin's kind or its identity, and never its wording."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SEPARATOR = "\x1f"


class OriginKind(StrEnum):
    SITE = "site"  # the list of sites, or the table of cells
    TABLE = "table"  # the user's yearly table of waste or gas
    SERIES = "series"  # a national series
    CONFIG = "config"
    METER = "meter"
    REPORT = "report"  # an emission that a site reported
    DERIVED = "derived"  # calculated from other values
    DEFAULT = "default"  # a published value
    ASSUMED = "assumed"  # our assumption


# A site's own value, which outranks the config's
OWN = (OriginKind.SITE, OriginKind.TABLE, OriginKind.SERIES)
# A value that the user gave, in the inputs or in the config
GIVEN = (*OWN, OriginKind.CONFIG)


@dataclass(frozen=True, eq=False)
class Origin:
    """Make one with `Origin.of`. Equal origins are then one object, which keeps arrays of them fast."""

    kind: OriginKind
    source: str  # for people
    detail: str  # the end of the text, which names a place or a case within the source

    @staticmethod
    def of(kind: OriginKind, source: str, detail: str = "") -> "Origin":
        return Origin.from_stored(_SEPARATOR.join([kind, detail, source]))

    @staticmethod
    @cache
    def from_stored(stored: str) -> "Origin":
        """The inverse of `stored`. An empty cell stands for a value from the list of sites."""
        if not stored:
            return FROM_SITE
        kind, detail, source = stored.split(_SEPARATOR, 2)
        return Origin(OriginKind(kind), source, detail)

    @property
    def stored(self) -> str:
        """The form that the `<name>_origin` columns of the working tables hold."""
        return _SEPARATOR.join([self.kind, self.detail, self.source])

    @property
    def text(self) -> str:
        """The form that the results show."""
        return self.source + self.detail

    def detailed(self, detail: str) -> "Origin":
        return Origin.of(self.kind, self.source, self.detail + detail)


def derived(how: str) -> Origin:
    return Origin.of(OriginKind.DERIVED, f"derived: {how}")


def assumed(what: str, detail: str = "") -> Origin:
    return Origin.of(OriginKind.ASSUMED, f"assumption: {what}", detail)


FROM_SITE = Origin.of(OriginKind.SITE, "site")
FROM_WASTE_TABLE = Origin.of(OriginKind.TABLE, "waste table")
FROM_GAS_TABLE = Origin.of(OriginKind.TABLE, "gas table")
FROM_SERIES = Origin.of(OriginKind.SERIES, "national series")
FROM_CONFIG = Origin.of(OriginKind.CONFIG, "config")
FROM_CHANGES = Origin.of(OriginKind.CONFIG, "config: changes")
FROM_SCENARIO = Origin.of(OriginKind.CONFIG, "config: scenarios")
NOT_GIVEN = Origin.of(OriginKind.DEFAULT, "not given")
FROM_FIRST_READING = derived("the first year in the gas table")  # of a start of gas collection
FIRE_DESCRIBED = derived("a fire is described")
REGION_BY_RAIN = assumed("by the site's rain")  # of a Mexico region that neither the site nor its state settles


def is_from(origins: Any, *wanted: Origin | OriginKind) -> NDArray[np.bool_]:
    """Which of an array of origins, or whether a single one, is a wanted origin or is of a wanted kind."""
    array = np.asarray(origins, dtype=object)
    found = np.zeros(array.shape, dtype=bool)
    for origin in set(array.ravel().tolist()):
        if origin in wanted or origin.kind in wanted:
            found |= array == origin
    return found
