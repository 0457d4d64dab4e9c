"""What is left of each phase's yield when some components are kept out of the waste."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.models.base import Phase
from lfgpipe.models.derive import DECAY_CLASS
from lfgpipe.models.params import Params


def yield_by_component(phase: Phase, p: Params) -> dict[str, Array]:
    """What each component adds to the phase's yield, for each part and in any one unit.

    A phase may yield gas although the composition has none of it, as with a given L0. The world's mean composition
    then stands in.
    """
    own = {c: p.share(c) * phase.richness(p, c) for c in phase.components}
    lacking = sum(own.values()) == 0
    world = next(row for row in p.tables.rows("composition") if row["area"] == "World")
    return {c: np.where(lacking, world.get(f"{c}_fraction", 0) * phase.richness(p, c), own[c]) for c in own}


def kept_shares(yields: list[dict[str, Array]], p: Params, diverted: Mapping[str, Array]) -> list[Array]:
    """For each phase, the share of its yield that stays, on axes (year, part).

    `yields` holds each phase's `yield_by_component`, and `diverted` the share of each component that is kept out.
    """
    # One model gets gas from rubber. It leaves as far as all the degradable components do.
    present = {c: p.share(c) > 0 for c in DECAY_CLASS}
    of_all_degradable: Any = np.logical_or.reduce(list(present.values()))
    for component, is_present in present.items():
        of_all_degradable = np.minimum(of_all_degradable, np.where(is_present, diverted.get(component, 0), 1))
    shares = {**diverted, "rubber": np.maximum(diverted.get("rubber", 0), of_all_degradable)}
    return [
        ratio(sum(part * (1 - shares.get(c, 0)) for c, part in by_component.items()), sum(by_component.values()), 1)
        for by_component in yields
    ]
