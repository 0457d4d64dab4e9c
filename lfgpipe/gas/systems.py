"""What the inputs say of some sites' gas systems, whatever the model. Arrays have axes (year, site)."""

from functools import cached_property

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame, held_forward, last_marked, on_grid, positions


class Systems:
    """The years in which each site collects, its yearly efficiencies, and its readings.

    The arrays `metered_t`, `rate_t` and `dated` have one entry for each reading, and `at` holds each reading's
    place in a (year, site) array.
    """

    def __init__(self, sites: Frame, gas: Frame, years: Array) -> None:
        self.sites, self.years = sites, years
        owner = positions(gas.text("site_id"), sites.text("site_id"))
        self._gas, self._owner = gas, owner
        year = years[:, None]
        self.running = (year >= sites.num("collection_start_year")) & ~(year > sites.num("collection_end_year"))

        yearly = on_grid(gas, "collection_efficiency", owner, years, len(sites))
        self.last_stated = last_marked(~np.isnan(yearly))  # the row of the latest yearly efficiency, or −1
        self.stated = np.where(self.last_stated < 0, np.nan, np.take_along_axis(yearly, self.last_stated, 0))

        metered = (owner >= 0) & ~np.isnan(gas.num("ch4_recovered_t"))
        self.at = ((gas.num("year")[metered] - years[0]).astype(int), owner[metered])
        self.metered_t = gas.num("ch4_recovered_t")[metered]
        self.running_fraction = gas.num("running_fraction")[metered]
        self.rate_t = self.metered_t / self.running_fraction  # over a whole year at the same flow
        # Subpart HH's fRec. It means nothing in a year without gas.
        self.operating_fraction = np.where(self.metered_t > 0, gas.num("operating_fraction")[metered], 1)
        # A share of a national recovery says nothing of how much this site generates.
        self.is_national = gas.num("is_national")[metered] == 1
        self.has_national_recovery = "is_national" in gas
        self.dated = gas.num("dated")[metered] == 1

    @cached_property
    def is_spread(self) -> Array:
        """The sites whose start is known only to lie between two years. `running` begins with the earlier."""
        return np.asarray(~np.isnan(self.sites.num("collection_start_latest_year")))

    @cached_property
    def started(self) -> Array:
        """The chance that a system whose start is spread had started by each year; 1 at the other sites."""
        earliest, latest = self.sites.num("collection_start_year"), self.sites.num("collection_start_latest_year")
        share = np.clip((self.years[:, None] - earliest + 1) / (latest - earliest + 1), 0, 1)
        return np.where(self.is_spread, share, 1)

    def held(self, name: str) -> Array:
        """A column of the gas table, in which each value holds until the site's next. NaN before the first."""
        return held_forward(on_grid(self._gas, name, self._owner, self.years, len(self.sites)))

    @property
    def has_readings(self) -> bool:
        return bool(len(self.metered_t))
