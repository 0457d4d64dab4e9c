"""One block's sums by region, climate zone and category, as result rows."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from lfgpipe.core.arrays.arrow import Coded
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.columns import CATEGORIES
from lfgpipe.engine.block import Block, Groups
from lfgpipe.engine.scenarios import Effects

Rows = Iterator[tuple[str, dict[str, Any]]]
# Column → tonnes on axes (year, site) or (year, part): the balance, and `ch4_modelled_t`
Flows = dict[str, Array]


def by_group_and_year(block: Block, groups: Groups, values: dict[str, Array]) -> dict[str, Any]:
    years = block.years[block.window]
    index = np.repeat(np.arange(len(groups.labels)), len(years))
    country, label = (Coded(index, np.array(names, dtype=object)) for names in zip(*groups.labels, strict=True))
    # A site-wide value is summed once, and holds in every year.
    sums = {
        n: groups.sum(v)[index] if v.ndim == 1 else groups.sum(v[block.window]).T.ravel() for n, v in values.items()
    }
    return {"country": country, "label": label, "year": np.tile(years, len(groups.labels))} | sums


class Totals:
    """Sums by region and climate zone, which go by site, and by category, which goes by part."""

    def __init__(self, block: Block) -> None:
        self.block = block

    @cached_property
    def by_site(self) -> dict[str, Groups]:
        return {level: Groups(self.block.sites, ("country", level)) for level in ("region", "climate_zone")}

    @cached_property
    def zones_of_parts(self) -> Groups | None:
        """None unless a remainder lies in several climate zones."""
        block = self.block
        differs = block.parts.text("climate_zone") != block.for_parts(block.sites.text("climate_zone"))
        return Groups(block.parts, ("country", "climate_zone")) if differs.any() else None

    @cached_property
    def categories(self) -> Groups:
        return Groups(self.block.parts, ("country", "category"))

    def _by_category(self, values: dict[str, Array], effects: Effects) -> Iterator[dict[str, Any]]:
        """An upgraded part is in its new category from the year of the upgrade."""
        block = self.block
        if not effects.upgraded:
            yield by_group_and_year(block, self.categories, values)
            return
        stays = ~np.logical_or.reduce(list(effects.upgraded.values()))
        yield by_group_and_year(block, self.categories, {name: each * stays for name, each in values.items()})
        for site_type, where in effects.upgraded.items():
            if (moved := np.asarray(where.any(axis=0))).any():
                parts = block.parts.take(moved).replace(
                    category=np.full(moved.sum(), CATEGORIES[site_type], dtype=object)
                )
                of_moved = {name: (each * where)[:, moved] for name, each in values.items()}
                yield by_group_and_year(block, Groups(parts, ("country", "category")), of_moved)

    def rows(self, key: dict[str, str], of_sites: Flows, of_parts: Flows, outside: Array, effects: Effects) -> Rows:
        block = self.block
        counts = {"sites": block.is_listed * 1, "sites_outside_domain": (outside & block.is_listed) * 1}
        # A site whose cells differ in category is counted once, with its largest.
        part_counts = {name: block.for_parts(count) * block.is_main_part for name, count in counts.items()}
        for level, groups in self.by_site.items():
            values = of_sites | counts
            if level == "climate_zone" and self.zones_of_parts:
                groups, values = self.zones_of_parts, of_parts | part_counts
            yield "totals", key | {"level": level} | by_group_and_year(block, groups, values)
        for columns in self._by_category(of_parts | part_counts, effects):
            yield "totals", key | {"level": "category"} | columns
