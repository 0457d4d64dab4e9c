"""The recorded parameters as named cells, and the sources of the figures that are none."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.config.schema import Change
from lfgpipe.core.origins import FROM_CHANGES, OWN, Origin, OriginKind
from lfgpipe.models.factors import Role
from lfgpipe.outputs.calculation.formulas import Cells

_IDENTITY = ["role", "name", "case", "value", "origin_kind", "source"]
_KEY = ["site_group", "waste_type"]


def _runs(numbers: "pd.Series[int]") -> str:
    """Such as "1–3, 7"."""
    values = np.unique(numbers)
    runs = np.split(values, np.flatnonzero(np.diff(values) > 1) + 1)
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _changed_from(cell: "pd.Series[Any]", changes: Sequence[Change]) -> str:
    """The years from which `changes` gives the cell's value, if that is its source."""
    if Origin.of(cell["origin_kind"], cell["source"]) is not FROM_CHANGES:
        return ""
    years = {
        each.from_year for each in changes if np.isclose(each.values.get(cell["name"], np.nan), cell["value"], 1e-12, 0)
    }
    return " and ".join(map(str, sorted(years)))


def _names(cells: pd.DataFrame) -> list[str]:
    """The value that the config would replace has the plain name, if it is the only such value."""
    general = Counter(cells["name"][~cells["is_own"]])
    stems = [
        f"{name}_own" if is_own and general[name] else f"{name}_{case}" if case and general[name] > 1 else name
        for name, case, is_own in zip(cells["name"], cells["case"], cells["is_own"], strict=True)
    ]
    stems = [
        f"{stem}_from_{years}" if years else stem for stem, years in zip(stems, cells["changed_from"], strict=True)
    ]
    counts, seen, names = Counter(stems), Counter[str](), []
    for stem in stems:
        seen[stem] += 1
        is_plain = (counts[stem] == 1 and general[stem] < 2) or (stem == Role.METHANE and seen[stem] == 1)
        names.append(re.sub(r"\W", "_", stem if is_plain else f"{stem}_{seen[stem]}"))
    return names


class NamedCells:
    """`rows` is one country's part of `calculation_parameters`, and `changes` are the config's for that country.

    Attributes:
        cells: A row for each named cell, with its name in `cell` and the groups that use it in `groups`.
        sources: A row for each source of yearly figures.
        unlinked: The groups with a derived figure that a run would replace by a parameter that has a cell.
    """

    def __init__(self, rows: pd.DataFrame, changes: Sequence[Change] = ()) -> None:
        rows = rows.fillna({"waste_type": "", "case": ""})
        self._rows = rows = rows.assign(
            place=rows["role"].map({role: i for i, role in enumerate(Role)}), is_own=rows["origin_kind"].isin(OWN)
        )
        named = rows[rows["value"].notna()]
        # Values that differ only by rounding share a cell.
        named = named.assign(value=[float(f"{value:.14g}") for value in named["value"]])
        order = ["place", "name", "is_own", "case", "value", "role", "origin_kind", "source"]
        cells = named.groupby(order)["site_group"].agg(_runs).rename("groups").reset_index()
        cells["changed_from"] = [_changed_from(cell, changes) for _, cell in cells.iterrows()]
        self.cells = cells.assign(cell=_names(cells))
        self._uses = named.merge(self.cells[[*_IDENTITY, "cell"]], on=_IDENTITY)
        is_derived = rows["value"].isna() & (rows["origin_kind"] == OriginKind.DERIVED)
        self.unlinked = set(rows["site_group"][is_derived & rows["name"].isin(cells["name"][~cells["is_own"]])])
        by_source = rows[rows["value"].isna()].groupby(["place", "role", "origin_kind", "source"])
        self.sources = by_source["site_group"].agg(_runs).rename("groups").reset_index()

    def by_group(self, role: Role) -> "pd.Series[str]":
        """Each group's cells of one role, as text."""
        return self._uses[self._uses["role"] == role].groupby("site_group")["cell"].unique().map(", ".join)

    def at(self, role: Role, rows: pd.DataFrame) -> tuple[Cells, "pd.Series[float]"]:
        """The named cell of each row, which is NaN if it has none, and the year from which that cell holds."""
        uses = self._uses[self._uses["role"] == role]
        key = _KEY if (uses["waste_type"] != "").any() else _KEY[:1]
        found = rows[key].merge(uses.drop_duplicates(key), how="left", on=key)
        return Cells(found["cell"].fillna("").to_numpy(object), found["value"].to_numpy(float)), found[
            "from_year"
        ].astype(float)

    def of(self, role: Role, rows: pd.DataFrame) -> Cells:
        return self.at(role, rows)[0]
