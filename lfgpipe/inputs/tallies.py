"""Tonnage totals of input rows, for messages and for the reconciliation that `check` prints."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import column_of, ids_in, num


class Tonnage(NamedTuple):
    """The row count and tonnage of a set of rows."""

    rows: int
    yearly_t: float  # rates and records, of all years
    in_place_t: float

    def __str__(self) -> str:
        amounts = [f"{self.yearly_t:,.0f} t"] if self.yearly_t or not self.in_place_t else []
        amounts += [f"{self.in_place_t:,.0f} t in place"] if self.in_place_t else []
        return " and ".join(amounts)

    @property
    def is_any(self) -> bool:
        return bool(self.yearly_t or self.in_place_t)

    def plus(self, other: "Tonnage") -> "Tonnage":
        return Tonnage(self.rows + other.rows, self.yearly_t + other.yearly_t, self.in_place_t + other.in_place_t)


NOTHING = Tonnage(0, 0.0, 0.0)


def is_yearly(name: str) -> bool:
    """Whether a column of a parsed table holds yearly waste. One in wide form goes by its position, as '#3'."""
    return name in ("annual_waste_t", "waste_t") or name.startswith("#")


def tonnes_by_row(rows: pd.DataFrame) -> tuple[Array, Array]:
    """(yearly waste, waste in place) of each row, with 0 for unknown."""
    yearly_t = sum((np.nan_to_num(num(rows, name)) for name in rows if is_yearly(name)), np.zeros(len(rows)))
    return yearly_t, np.nan_to_num(num(rows, "waste_in_place_t"))


def tonnage_of(rows: pd.DataFrame) -> Tonnage:
    yearly_t, in_place_t = tonnes_by_row(rows)
    return Tonnage(len(rows), float(yearly_t.sum()), float(in_place_t.sum()))


@dataclass
class Tally:
    """The tonnage of one file as written, before any rows are merged."""

    file: str
    site_id: pd.Series  # this and the next two have a value for each row that was read
    yearly_t: Array
    in_place_t: Array
    unread: dict[str, Tonnage] = field(default_factory=dict)  # why → the rows that were not read

    @classmethod
    def of(cls, file: str, tables: list[pd.DataFrame], unread: dict[str, Tonnage]) -> Self:
        ids = [column_of(rows, "site_id") for rows in tables]
        yearly_t, in_place_t = map(np.concatenate, zip(*map(tonnes_by_row, tables), strict=True))
        return cls(file, pd.concat(ids) if ids[1:] else ids[0], yearly_t, in_place_t, unread)

    def _sum(self, chosen: Array) -> Tonnage:
        return Tonnage(int(chosen.sum()), float(self.yearly_t[chosen].sum()), float(self.in_place_t[chosen].sum()))

    def of_sites(self, ids: pd.Series) -> Tonnage:
        return self._sum(ids_in(self.site_id, ids))

    def set_aside(self, ids: Collection[str], reason: str) -> None:
        """Count the rows of these sites as unread."""
        if (mask := self.site_id.isin(ids).to_numpy()).any():
            self.unread[reason] = self._sum(mask)
            self.site_id, self.yearly_t, self.in_place_t = (
                self.site_id[~mask],
                self.yearly_t[~mask],
                self.in_place_t[~mask],
            )

    def total(self) -> Tonnage:
        """The tonnage of all data rows, read or not."""
        total = self._sum(np.ones(len(self.yearly_t), dtype=bool))
        for tonnage in self.unread.values():
            total = total.plus(tonnage)
        return total


def held_by(tallies: Sequence[Tally], ids: pd.Series) -> Tonnage:
    """The tonnage of some sites' rows across all files."""
    return reduce(Tonnage.plus, (tally.of_sites(ids) for tally in tallies), NOTHING)


def held_by_each(tallies: Sequence[Tally], ids: pd.Series) -> dict[str, Tonnage]:
    """Site id → the tonnage of its rows across all files."""
    held: dict[str, Tonnage] = {}
    for tally in tallies:
        mask = ids_in(tally.site_id, ids)
        for site_id, *tonnes in zip(tally.site_id[mask], tally.yearly_t[mask], tally.in_place_t[mask], strict=True):
            held[site_id] = held.get(site_id, NOTHING).plus(Tonnage(1, *tonnes))
    return held
