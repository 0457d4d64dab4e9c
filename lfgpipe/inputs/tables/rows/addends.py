"""Detecting totals and copies among the rows that `sum_rows` adds up, which would count waste twice."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.problems import Problems, some_rows
from lfgpipe.core.text import vocabulary
from lfgpipe.inputs.checks.repeats import is_flow
from lfgpipe.inputs.tables.headers.header import Header
from lfgpipe.inputs.tables.rows import body
from lfgpipe.inputs.tallies import is_yearly, tonnage_of

_WHOLE = rf"(?i){vocabulary.TOTAL}(\W.*)?|.*\W@sums:total\W*|@sums:every( .*)?|@sums:yr,whole"
# Our thresholds. Printed totals are rounded, but a row with no label must match closely to be suspected.
_LABELLED_TOLERANCE, _UNLABELLED_TOLERANCE = 2e-3, 1e-4


@dataclass
class Addends:
    """The rows that are read, as raw cells and as a frame, grouped by the sum that each belongs to."""

    header: Header
    rows: Array  # indices into the grid
    frame: pd.DataFrame
    key: list[str]  # the columns in which the rows of one sum are alike
    setting: str

    @cached_property
    def group(self) -> Array:
        """A number for each sum. A row with no id is a sum of its own."""
        group = self.frame.groupby(self.key, dropna=False, sort=False).ngroup().to_numpy()
        return np.where(self.frame[self.key[0]].notna(), group, len(group) + np.arange(len(group)))

    @property
    def flows(self) -> list[str]:
        return [name for name in self.frame if is_flow(name)]

    @property
    def file(self) -> str:
        return str(self.frame["file"].iloc[0])

    @property
    def unread(self) -> list[int]:
        """The positions of the columns that are not read."""
        return [*self.header.unused(), *self.header.ignored]

    def texts(self, position: int) -> pd.Series:
        return body.column_text(self.header, position, self.rows).to_pandas()

    def sum_of(self, values: Array) -> Array:
        """For each row, the sum of the values of its group."""
        return np.bincount(self.group, values)[self.group]

    def only(self, chosen: Array) -> "Addends":
        return Addends(self.header, self.rows[chosen], self.frame[chosen], self.key, self.setting)

    def amount(self, rows: pd.DataFrame) -> str:
        """The total of some rows, for a message."""
        if any(map(is_yearly, self.flows)):
            return f"{tonnage_of(rows).yearly_t:,.0f} t"
        return f"{rows[self.flows[0]].sum():,.0f} of {self.flows[0]}"


def _is_labelled(addends: Addends) -> Array:
    """Which rows are labelled as a total, in a column where another row of the same sum is not."""
    found = np.zeros(len(addends.rows), dtype=bool)
    for position in (*addends.unread, *addends.header.found.get("name", ())):
        texts = addends.texts(position)
        if labels := list(filter(vocabulary.regex(_WHOLE).fullmatch, texts.dropna().unique().tolist())):
            labelled = texts.isin(labels).to_numpy()
            found |= labelled & (addends.sum_of(~labelled) > 0)
    return found


def _figures(addends: Addends) -> Array:
    """A (row, flow) array, with 0 for unknown."""
    return np.nan_to_num(addends.frame[addends.flows].to_numpy(dtype=float))


def _sums(addends: Addends, figures: Array) -> Array:
    return np.column_stack([addends.sum_of(flow) for flow in figures.T])


def _are_equal(figures: Array, others: Array, tolerance: float) -> Array:
    return np.asarray(np.isclose(figures, others, rtol=tolerance).all(axis=1) & figures.any(axis=1))


def _is_sum_of_others(addends: Addends) -> Array:
    """Which rows equal the sum of the other rows of their group, in every flow."""
    figures = _figures(addends)
    return _are_equal(figures, _sums(addends, figures) - figures, _UNLABELLED_TOLERANCE)


def _is_sum_of_unlabelled(addends: Addends, labelled: Array) -> Array:
    """Which labelled rows equal the sum of the unlabelled: alone, or together as monthly subtotals do."""
    figures = _figures(addends)
    parts, subtotals = (_sums(addends, figures * chosen[:, None]) for chosen in (~labelled, labelled))
    alone, together = (_are_equal(each, parts, _LABELLED_TOLERANCE) for each in (figures, subtotals))
    return np.asarray(labelled & (alone | together))


def _report(addends: Addends, chosen: Array, severity: str, code: str, message: str, problems: Problems) -> None:
    """One message for all the chosen rows."""
    if chosen.any():
        rows = addends.frame[chosen]
        held = f"{len(rows):,} in all, with {addends.amount(rows)}: {some_rows(rows['row'])}"
        problems.note(severity, code, addends.file, message.replace("{}", held), rows["row"].iloc[0])


def own_totals(addends: Addends, problems: Problems) -> Array:
    """Which rows are totals by both label and value. A row with only one of the two gets a warning."""
    labelled = _is_labelled(addends)
    certain = _is_sum_of_unlabelled(addends, labelled)
    message = "Rows that are the total of a site's other rows were not added to them ({})."
    _report(addends, certain, "info", "row_skipped", message, problems)

    has_flow = (addends.frame[addends.flows] > 0).any(axis=1).to_numpy()
    remedy = f"They were still added. If they are totals, leave them out with `{addends.setting}.drop`."
    message = f"Rows are called a total, but are not the sum of their site's other rows ({{}}). {remedy}"
    _report(addends, labelled & ~certain & has_flow, "warning", "total_added", message, problems)
    equal = _is_sum_of_others(addends) & (addends.sum_of(has_flow) > 2) & ~labelled
    message = f"Rows equal the sum of their site's other rows of the year ({{}}). {remedy}"
    _report(addends, equal, "warning", "total_added", message, problems)
    return certain


def report_copies(addends: Addends, problems: Problems) -> None:
    """Warn of rows that repeat an earlier one in every cell."""
    flows = addends.frame[addends.flows]
    alike = flows.assign(group=addends.group).duplicated(keep=False) & (flows > 0).any(axis=1)
    if not alike.any():
        return
    suspects = addends.only(alike.to_numpy())
    cells = pd.DataFrame({position: suspects.texts(position) for position in range(len(addends.header.titles))})
    message = "Rows repeat an earlier row in every cell, and were added to it ({}). If they are copies, remove them."
    _report(suspects, cells.duplicated().to_numpy(), "warning", "identical_rows", message, problems)
