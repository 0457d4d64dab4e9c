"""Assigning sites to shards.

A shard that holds a whole region works out its ranges and stores no draws for it. So small countries and regions are
kept whole, as far as the shards stay even. Only names and counts of sites decide, never the order of the rows.
"""

import hashlib
import zlib
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array

SMALL_SHARD, LARGEST_SHARD, ENOUGH_SHARDS = 700, 8000, 8
MOST_OVER_MEAN = 1.25  # how much larger than the mean whole regions may make a shard
TINY_SHARD = 64  # sites; in smaller shards one more site would often move a region, so none is kept whole
_ATTEMPTS = 64

Region = tuple[str, str]  # with its country first


class Placement(NamedTuple):
    shard: Array  # each site's shard number
    whole_regions: dict[Region, int]  # region → its shard number


def shard_count(sites: int) -> int:
    """A power of two, so that it seldom changes: small shards until there are a few, then as large as is safe."""
    count = 1
    while sites / count > (SMALL_SHARD if count < ENOUGH_SHARDS else LARGEST_SHARD) and count < 1024:
        count *= 2
    return count


def _small_areas(regions: Sequence[Region], limit: int) -> dict[Region, str]:
    """Each region of at most `limit` sites → the area to keep whole: its country if that is small, else itself."""
    in_country = Counter(country for country, _ in regions)
    return {
        (country, region): country if in_country[country] <= limit else f"{country}\x1f{region}"
        for (country, region), sites in Counter(regions).items()
        if sites <= limit
    }


def _hash(name: str, attempt: int) -> int:
    return int.from_bytes(hashlib.sha256(f"{attempt}\x1f{name}".encode()).digest()[:8])


def _even_placement(areas: dict[Region, str], regions: Sequence[Region], by_id: Array, count: int) -> Placement | None:
    """The placement by the first of several fixed hashes that fills the shards evenly. Other sites go `by_id`."""
    area_sizes = Counter(areas[region] for region in regions if region in areas)
    is_spread = np.array([region not in areas for region in regions], dtype=bool)
    spread_sizes = np.bincount(by_id[is_spread], minlength=count)
    mean = len(regions) / count
    # Small shards differ by chance alone, by about the root of their size.
    largest = max(MOST_OVER_MEAN * mean, mean + 3 * mean**0.5)
    for attempt in range(_ATTEMPTS):
        of_area = {name: _hash(name, attempt) % count for name in area_sizes}
        sizes = spread_sizes + np.bincount(list(of_area.values()), list(area_sizes.values()), count)
        if sizes.min() > 0 and sizes.max() <= largest:
            whole = {region: of_area[name] for region, name in areas.items()}
            return Placement(np.where(is_spread, by_id, [whole.get(region, 0) for region in regions]), whole)
    return None


def place(site_ids: Sequence[str], regions: Sequence[Region], count: int) -> Placement:
    """Share the sites out among `count` shards. `regions` holds each site's country and region.

    Adding a site moves no other, unless it takes its region or a shard over a limit.
    """
    by_id = np.array([zlib.crc32(site_id.encode()) % count for site_id in site_ids], dtype=int)
    if count == 1:
        return Placement(by_id, dict.fromkeys(regions, 0))
    if len(site_ids) < TINY_SHARD * count:
        return Placement(by_id, {})
    # At most half a shard, and a power of two, so that it seldom changes.
    limit = 2 ** (len(site_ids) // count).bit_length() // 4
    while areas := _small_areas(regions, limit):
        if placement := _even_placement(areas, regions, by_id, count):
            return placement
        limit //= 2
    return Placement(by_id, {})
