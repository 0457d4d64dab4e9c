"""The headline model's methane, summed over the sites that a national recovery treats alike."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Array, Frame, positions
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, equals, ids_in, known
from lfgpipe.core.columns import CATEGORIES
from lfgpipe.coverage.complete import Assigned
from lfgpipe.coverage.national.remainder import lie_in, places_of
from lfgpipe.engine.block import SHARD_TABLES, Groups, Shard
from lfgpipe.engine.gas_use import use_shares
from lfgpipe.engine.model_run import ModelRun

_SITE_TYPES = {category: site_type for site_type, category in CATEGORIES.items()}


@dataclass
class Holder:
    """Some sites of one region and type. Methane is in tonnes, on the axis (year,) unless it says otherwise.

    A holder is open if it may take a share of the national recovery, and has not yet taken one.
    """

    country: str
    region: str
    site_type: str
    is_open: bool
    site_ids: Array  # of an open holder
    by_site_t: Array  # their generation, on axes (site, year)
    recovered_t: Array
    flared_t: Array
    for_energy_t: Array

    @property
    def generated_t(self) -> Array:
        return np.asarray(self.by_site_t.sum(axis=0))


def _open_ids(sites: pd.DataFrame, gas: pd.DataFrame) -> Array:
    """The remainders, and the listed sites of whose gas collection nothing at all is known."""
    is_unsaid = column_of(sites, "has_collection_origin").astype(TEXT).str.startswith("derived", na=False).to_numpy()
    is_unsaid = is_unsaid & ~known(sites, "collection_start_year") & ~ids_in(sites["site_id"], gas["site_id"])
    is_open = equals(sites, "kind", "remainder") | (equals(sites, "kind", "site") & is_unsaid)
    return sites["site_id"][is_open].to_numpy(dtype=object)


def _site_types(sites: Frame) -> Array:
    """A default depth can refine the category of a remainder, whose id keeps the type of its series."""
    rows = zip(sites.text("kind"), sites.text("site_id"), sites.text("category"), strict=True)
    types = [name.rpartition(":")[2] if kind == "remainder" else _SITE_TYPES[category] for kind, name, category in rows]
    return np.array(types, dtype=object)


def holders(assigned: Assigned, settings: ModelSettings, years: Array) -> Iterator[Holder]:
    """Of the places that have a national recovery. There may be several of one region and type."""
    sites = assigned.tables["sites"]
    regions = sites["region"] if "region" in sites else [""] * len(sites)
    covered = sites["site_id"][lie_in(places_of(assigned.tables["recovery"]), sites["country"], regions)]
    open_ids = _open_ids(sites, assigned.tables["gas"])
    settings = replace(settings, years=(int(years[0]), int(years[-1])))
    for block in Shard(assigned.frames(SHARD_TABLES, covered), assigned.facts).blocks(settings):
        run = ModelRun(block, settings.models[0], settings)
        flows = run.part_balance()
        shares = (1, *use_shares(run, flows))
        recovered_t = np.array([flows.ch4_recovered_t * share for share in shares])
        generated_t = block.over_parts(flows.ch4_generated_t)[block.window].T
        ids, types = block.sites.text("site_id"), _site_types(block.sites)
        is_open = positions(ids, open_ids) >= 0
        keyed = block.sites.replace(site_type=types, is_national=is_open)
        groups = Groups(keyed, ("country", "region", "site_type", "is_national"))
        sums = groups.sum(block.over_parts(recovered_t)[:, block.window])
        for number, (country, region, site_type, may_take) in enumerate(groups.labels):
            theirs = (keyed.text("country") == country) & (keyed.text("region") == region)
            theirs &= (types == site_type) & is_open & may_take
            yield Holder(country, region, site_type, may_take, ids[theirs], generated_t[theirs], *sums[..., number])
