"""The headline model's methane, summed over the sites that a national recovery treats alike."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Array, Frame, positions
from lfgpipe.core.arrays.pandas_columns import has_origin, ids_in, known
from lfgpipe.core.columns import CATEGORIES
from lfgpipe.core.origins import OriginKind
from lfgpipe.coverage.complete import Assigned
from lfgpipe.coverage.national.remainder import lie_in, places_of
from lfgpipe.engine.block import SHARD_TABLES, Groups, Shard
from lfgpipe.engine.gas_use import use_shares
from lfgpipe.engine.model_run import ModelRun

_SITE_TYPES = {category: site_type for site_type, category in CATEGORIES.items()}


@dataclass
class RecoveryGroup:
    """Some sites of one region and type. Methane is in tonnes, on the axis (year,) unless noted.

    `can_take_share` is true until the group has taken its share of a national recovery, if it may take one.
    """

    country: str
    region: str
    site_type: str
    can_take_share: bool
    site_ids: Array  # only if it can take a share
    by_site_t: Array  # their generation, on axes (site, year)
    recovered_t: Array
    flared_t: Array
    for_energy_t: Array

    @property
    def generated_t(self) -> Array:
        return np.asarray(self.by_site_t.sum(axis=0))


def _ids_that_take_shares(sites: pd.DataFrame, gas: pd.DataFrame) -> Array:
    """The remainders, and the listed sites with no data on gas collection."""
    no_data = has_origin(sites, "has_collection", OriginKind.DERIVED)
    no_data = no_data & ~known(sites, "collection_start_year") & ~ids_in(sites["site_id"], gas["site_id"])
    return sites["site_id"][known(sites, "series_type") | no_data].to_numpy(dtype=object)


def _site_types(sites: Frame) -> Array:
    """A remainder keeps the type of its series, even where a default depth refines its category."""
    rows = zip(sites.text("series_type"), sites.text("category"), strict=True)
    return np.array([series_type or _SITE_TYPES[category] for series_type, category in rows], dtype=object)


def recovery_groups(assigned: Assigned, settings: ModelSettings, years: Array) -> Iterator[RecoveryGroup]:
    """The groups in the places that have a national recovery. Each block has its own groups."""
    sites = assigned.tables["sites"]
    regions = sites["region"] if "region" in sites else [""] * len(sites)
    covered = sites["site_id"][lie_in(places_of(assigned.tables["recovery"]), sites["country"], regions)]
    taking_ids = _ids_that_take_shares(sites, assigned.tables["gas"])
    settings = replace(settings, years=(int(years[0]), int(years[-1])))
    for block in Shard(assigned.frames(SHARD_TABLES, covered), assigned.facts).blocks(settings):
        run = ModelRun(block, settings.models[0], settings)
        recovered_t = np.array([run.baseline.parts.ch4_recovered_t * share for share in (1, *use_shares(run))])
        generated_t = run.baseline.sites.ch4_generated_t[block.window].T
        ids, types = block.sites.text("site_id"), _site_types(block.sites)
        takes_share = positions(ids, taking_ids) >= 0
        keyed = block.sites.replace(site_type=types, takes_share=takes_share)
        groups = Groups(keyed, ("country", "region", "site_type", "takes_share"))
        sums = groups.sum(block.over_parts(recovered_t)[:, block.window])
        for number, (country, region, site_type, can_take) in enumerate(groups.labels):
            members = (keyed.text("country") == country) & (keyed.text("region") == region)
            members &= (types == site_type) & takes_share & can_take
            by_site_t = generated_t[members]
            yield RecoveryGroup(country, region, site_type, can_take, ids[members], by_site_t, *sums[..., number])
