"""The share of the recovered methane that is burnt."""

from lfgpipe.core.arrays.frame import Array
from lfgpipe.models.params import Params


def destruction(p: Params) -> Array:
    """The share for each site. The first of these that there is decides:

    1. The site's report, where the site reported less than its unburnt methane. `corrections.reports` applies this.
    2. The site's own `destruction_efficiency`.
    3. The model's parameter in the config, and then the config's default.
    4. The whole, at a site inside a national series that states recovery. It comes in the site's column.
    5. The model's default, and then the default for any model.
    """
    return p.resolve("destruction_efficiency")
