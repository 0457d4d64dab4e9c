"""A model's figures at the sites inside a national series, summed over groups of sites that the series treats alike."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Array, Frame
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of
from lfgpipe.core.columns import CATEGORIES
from lfgpipe.coverage.complete import Assigned
from lfgpipe.coverage.national.series import lie_in
from lfgpipe.engine.block import SHARD_TABLES, SHARE_GROUP, Block, Groups, Shard

SITE_TYPE_OF = {category: site_type for site_type, category in CATEGORIES.items()}
Key = tuple[str, ...]


def blocks_in(
    places: Collection[tuple[str, str]], assigned: Assigned, settings: ModelSettings, years: Array
) -> Iterator[Block]:
    """The sites of some (country, region), with `years` as the window of each block."""
    sites = assigned.tables["sites"]
    inside = sites["site_id"][lie_in(places, sites["country"], column_of(sites, "region"))]
    shard = Shard(assigned.frames(SHARD_TABLES, inside), assigned.facts)
    return shard.blocks(replace(settings, years=(int(years[0]), int(years[-1]))))


class GroupSums:
    """Running sums of arrays on (…, year, site or part), by some labels of the sites or parts."""

    def __init__(self) -> None:
        self._sums: dict[Key, Array] = {}

    def add(self, block: Block, rows: Frame, labels: tuple[str, ...], values: Array) -> None:
        groups = Groups(rows, labels)
        sums = groups.sum(values[..., block.window, :])
        for number, key in enumerate(groups.labels):
            self._sums[key] = self._sums.get(key, 0) + sums[..., number]

    @property
    def keys(self) -> list[Key]:
        return sorted(self._sums)

    @property
    def values(self) -> Array:
        """On axes (…, group, year), in the order of `keys`."""
        return self.for_keys(self.keys)

    def for_keys(self, keys: list[Key]) -> Array:
        """On axes (…, group, year), with 0 for a group that has no sum."""
        nothing = np.zeros_like(next(iter(self._sums.values())))
        return np.stack([self._sums.get(key, nothing) for key in keys], axis=-2)


def in_place(keys: list[Key], country: str, region: str) -> Array:
    """The mask of the groups in a place. Each key begins with a country and a region."""
    return np.array([key[0] == country and region in ("", key[1]) for key in keys])


def table_rows(keys: list[Key], years: Array, model: str, **columns: Array) -> pd.DataFrame:
    """Rows of `national_shares`, from arrays on (group, year) that are NaN where the series decides nothing."""
    group, row = np.nonzero(~np.isnan(next(iter(columns.values()))))
    labels = {name: [keys[each][position] for each in group] for position, name in enumerate(SHARE_GROUP)}
    rows = pd.DataFrame(labels | {"model": model, "year": years[row].astype(float)})
    return rows.astype(dict.fromkeys([*SHARE_GROUP, "model"], TEXT)).assign(
        **{n: v[group, row] for n, v in columns.items()}
    )


def with_columns(table: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """`national_shares` with further columns."""
    return table.merge(added, "outer", [*SHARE_GROUP, "model", "year"]) if len(table) else added
