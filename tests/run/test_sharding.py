"""Which shard each site goes to."""

import zlib
from collections import Counter

import numpy as np
import pytest

from lfgpipe.run.shards.sharding import place

UNEVEN = [("USA", f"state {i}") for i in range(50) for _ in range(500 // (i + 1))]
LISTS = {
    "uneven regions": UNEVEN,
    "no regions": [("USA", "")] * 2000,
    "a few huge regions": [("USA", f"half {i % 2}") for i in range(2000)],
    "200 countries": [(f"country {i % 200}", f"region {i % 3}") for i in range(2000)],
}


def ids(regions):
    return [f"s{i}" for i in range(len(regions))]


@pytest.mark.parametrize("regions", LISTS.values(), ids=LISTS)
@pytest.mark.parametrize("count", [1, 3, 4, 16])
def test_shards_are_even_and_a_whole_region_is_in_one(regions, count):
    shard, whole = place(ids(regions), regions, count)
    sizes = np.bincount(shard, minlength=count)
    assert sizes.min() > 0 and sizes.max() < 1.3 * sizes.mean()
    assert all(whole.get(region, number) == number for region, number in zip(regions, shard, strict=True))


def test_only_the_largest_regions_are_split():
    whole = place(ids(UNEVEN), UNEVEN, 4).whole_regions
    assert {size for region, size in Counter(UNEVEN).items() if region not in whole} == {500}


def test_a_small_country_stays_in_one_shard():
    regions = LISTS["200 countries"]
    shard = place(ids(regions), regions, 4).shard
    assert len({(country, number) for (country, _), number in zip(regions, shard, strict=True)}) == 200


@pytest.mark.parametrize("regions", LISTS.values(), ids=LISTS)
def test_neither_the_order_of_rows_nor_a_new_site_moves_a_site(regions):
    before = place(ids(regions), regions, 4)
    for region in (regions[0], regions[-1], ("MEX", "Chiapas")):
        after = place(["new", *ids(regions)[::-1]], [region, *regions[::-1]], 4)
        assert list(after.shard[:0:-1]) == list(before.shard)
        assert before.whole_regions.items() <= after.whole_regions.items()


def test_a_short_list_is_shared_out_by_site_id():
    regions = [("USA", "East")] * 20 + [("USA", "West")]
    shard, whole = place(ids(regions), regions, 3)
    assert list(shard) == [zlib.crc32(site_id.encode()) % 3 for site_id in ids(regions)] and not whole
