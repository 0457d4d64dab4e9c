"""What the inputs say of some sites' gas systems, whatever the model. Arrays have axes (year, site)."""

from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame, last_marked, on_grid, positions


class Systems:
    """The years in which each site collects, its yearly efficiencies, and its readings.

    The arrays `metered_t`, `rate_t` and `dated` have one entry for each reading, and `at` holds each reading's
    place in a (year, site) array.
    """

    def __init__(self, sites: Frame, gas: Frame, years: Array) -> None:
        self.sites, self.years = sites, years
        owner = positions(gas.text("site_id"), sites.text("site_id"))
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
        self.links: dict[bytes, Any] = {}  # a cache of the meters' links, which most models have in common
        self.dated = gas.num("dated")[metered] == 1

    @property
    def has_readings(self) -> bool:
        return bool(len(self.metered_t))
