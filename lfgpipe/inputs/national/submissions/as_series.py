"""From the rows of table 5.A to those of `national_waste` and `official_totals`: sums, notation keys and units."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.pandas_columns import TEXT
from lfgpipe.core.parameter_tables import Row
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import counted
from lfgpipe.inputs.national.submissions.table_5a_rows import (
    EMPTY,
    MASSES,
    PARENTS,
    QUANTITIES,
    RECOVERY,
    SITE_TYPES,
    Entry,
)

T_PER_KT = 1000
_SUM_TOLERANCE = 0.005  # of a row that is a sum, for tables that were rounded
_WITHHELD = ("C", "NE", "FX")
_WORDS = {"waste": "waste", "emitted": "emission", "flared": "flared methane", "for_energy": "methane used for energy"}
_FILLED = "It is filled in from this category's other years if an earlier one has a figure, and is else none."
Year = dict[str, Entry]  # code → its row, in one country and year


@dataclass
class Remarks:
    """Problems with cells. The same remark on many years becomes one problem, at the first year."""

    entries: dict[tuple[str, str, str, str], list[Entry]] = field(default_factory=lambda: defaultdict(list))

    def add(self, severity: str, code: str, entry: Entry, name: str, message: str) -> None:
        self.entries[severity, code, name, f"{entry.code}: {message}"].append(entry)

    def report(self, problems: Problems) -> None:
        for (severity, code, name, message), entries in self.entries.items():
            years = sorted({entry.year for entry in entries})
            when = f"{counted(len(years), 'year')} from {years[0]} to {years[-1]}" if years[1:] else years[0]
            problems.note(severity, code, entries[0].file, f"In {when}, {message}", entries[0].row, name)


def _by_year(entries: Iterable[Entry], problems: Problems) -> list[Year]:
    years: dict[tuple[str, int], Year] = defaultdict(dict)
    for entry in entries:
        first = years[entry.country or "", entry.year].setdefault(entry.code, entry)
        if first is not entry:
            message = f"{entry.code} of {entry.year} is also in {first.file}, row {first.row}. Remove one of them."
            problems.note("error", "duplicate_key", entry.file, message, entry.row)
    return [years[key] for key in sorted(years)]


def _assign_remainder(year: Year, parent: Entry, name: str, remarks: Remarks) -> None:
    """Assign the excess of a parent row over its children to the child most likely to hold it."""
    children = [year[code] for code in PARENTS[parent.code] if code in year]
    rest = parent.figure(name) - sum(child.figure(name) for child in children)
    if isinstance(parent.cells[name], str) or abs(rest) <= _SUM_TOLERANCE * parent.figure(name):
        return
    withheld = [child for child in children if child.cells[name] in (*_WITHHELD, "IE", EMPTY)]
    if rest < 0 or (not withheld and any(child.figure(name) for child in children)):
        message = f"the {_WORDS[name]} is not the sum of the rows under it. Those rows were used."
        remarks.add("warning", "sum_at_odds", parent, name, message)
        return
    usual = PARENTS[parent.code][0]
    recipient = max(withheld or children, key=lambda child: child.figure("waste"), default=None)
    if recipient is None or not (withheld or recipient.figure("waste")):
        recipient = year.setdefault(usual, replace(parent, code=usual, cells=dict.fromkeys(QUANTITIES, EMPTY)))
    recipient.cells[name] = rest
    if name == "waste" and isinstance(recipient.cells["mcf"], str):
        recipient.cells["mcf"] = parent.cells["mcf"]
    message = f"the rows under it lack some or all of its {_WORDS[name]}. That part was put in {recipient.code}."
    remarks.add("warning", "sum_without_parts", parent, name, message)


def _without_sums(year: Year, remarks: Remarks) -> list[Entry]:
    for parent in [year.pop(code) for code in PARENTS if code in year]:
        for name in MASSES:
            _assign_remainder(year, parent, name, remarks)
    return list(year.values())


def _waste_t(entry: Entry, is_filled_later: bool, remarks: Remarks) -> float:
    """A row's waste (t). An empty cell is a gap if a later year has waste, and otherwise means closed sites."""
    cell = entry.cells["waste"]
    if cell in _WITHHELD or (cell == EMPTY and is_filled_later):
        remarks.add("warning", "figure_not_given", entry, "waste", f"the waste is {cell}. {_FILLED}")
        return np.nan
    if cell == EMPTY:
        message = "the waste is empty, and was read as 0. Write NO if that is right, or NE to have it filled in."
        remarks.add("warning", "key_read_as_zero", entry, "waste", message)
    elif cell == "IE" and entry.figure("emitted"):
        message = "the waste is IE beside an emission. It is modelled in the row that includes it, if there is one."
        remarks.add("warning", "key_read_as_zero", entry, "waste", message)
    elif cell in ("IE", "NA"):
        remarks.add("info", "key_read_as_zero", entry, "waste", f"the waste is {cell}, and was read as 0.")
    return entry.figure("waste") * T_PER_KT


def _mcf(entry: Entry, remarks: Remarks) -> float:
    mcf = entry.figure("mcf")
    if 0 < mcf <= 1:
        return mcf
    if entry.figure("waste"):
        cell = entry.cells["mcf"]
        severity, what = ("info", cell) if isinstance(cell, str) else ("warning", "0 or above 1")
        message = f"the MCF is {what}. That of the category's other years is used, or else its type's default."
        remarks.add(severity, "figure_not_given", entry, "mcf", message)
    return np.nan


def _close_recovery_gaps(years: list[list[Entry]], remarks: Remarks) -> None:
    """Write 0 for a recovery that is NE in a year whose total is known, or it would be filled in on top of that total.

    The total is known if the year has a figure for recovery, or if lfgpipe wrote the table. An NE before the
    column's first figure is never filled in, and stays unknown.
    """
    begun = set()
    for year in years:
        has_figure = any(entry.figure(name) for entry in year for name in RECOVERY)
        for entry, name in product(year, RECOVERY):
            cell, line = entry.cells[name], (entry.country, entry.code, name)
            if cell not in (*_WITHHELD, "IE", EMPTY) or (cell == "IE" and any(map(entry.figure, RECOVERY))):
                begun.add(line)
            elif cell == "NE" and line in begun and (has_figure or entry.is_own_export):
                entry.cells[name] = 0.0
                message = f"the {_WORDS[name]} is NE, and was read as 0, so that the year keeps its total recovery."
                remarks.add("info" if entry.is_own_export else "warning", "key_read_as_zero", entry, name, message)


def _recovery_t(entry: Entry, remarks: Remarks) -> Row:
    """A row's recovery (t). IE beside a figure means that the figure is the total, whatever its use."""
    total_kt = sum(map(entry.figure, RECOVERY))
    if total_kt and "IE" in (entry.cells[name] for name in RECOVERY):
        return {"ch4_recovered_t": total_kt * T_PER_KT}
    lacking = [name for name in RECOVERY if entry.cells[name] in (*_WITHHELD, "IE", EMPTY)]
    has_sites = any(entry.figure(name) or entry.cells[name] == "C" for name in MASSES)
    for name in lacking if has_sites else ():
        message = f"the {_WORDS[name]} is {entry.cells[name]}. {_FILLED}"
        remarks.add("warning", "figure_not_given", entry, name, message)
    return {f"ch4_{name}_t": entry.figure(name) * T_PER_KT for name in RECOVERY if name not in lacking}


def _place(entry: Entry) -> Row:
    return {"country": entry.country, "year": entry.year, "file": entry.file, "row": entry.row, "is_submitted": 1}


def _frame(rows: list[Row], numbers: tuple[str, ...], texts: tuple[str, ...]) -> pd.DataFrame:
    types = dict.fromkeys(("year", "row", "is_submitted", *numbers), float)
    types |= dict.fromkeys(("country", "file", *texts), TEXT)
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _categories(years: list[list[Entry]], remarks: Remarks) -> pd.DataFrame:
    _close_recovery_gaps(years, remarks)
    entries = [entry for year in years for entry in year]
    last_with_waste = {(entry.country, entry.code): entry.year for entry in entries if entry.figure("waste")}
    rows = [
        _place(entry)
        | {
            "site_type": SITE_TYPES[entry.code],
            "waste_t": _waste_t(entry, entry.year < last_with_waste.get((entry.country, entry.code), 0), remarks),
            "waste_key": entry.cells["waste"] if isinstance(entry.cells["waste"], str) else None,
            "mcf": _mcf(entry, remarks),
            "ch4_emitted_t": entry.figure("emitted") * T_PER_KT,
        }
        | _recovery_t(entry, remarks)
        for entry in entries
    ]
    numbers = ("waste_t", "mcf", "ch4_emitted_t", "ch4_flared_t", "ch4_for_energy_t", "ch4_recovered_t")
    return _frame(rows, numbers, ("site_type", "waste_key"))


def _totals(years: list[list[Entry]], remarks: Remarks) -> pd.DataFrame:
    """Yearly official totals. A confidential emission prevents a total; one not estimated counts as 0."""
    rows = []
    for year in filter(None, years):
        total_t = sum(entry.figure("emitted") for entry in year) * T_PER_KT
        lacking = [
            entry
            for entry in year
            if entry.cells["emitted"] == "C" or (entry.cells["emitted"] == EMPTY and total_t and entry.figure("waste"))
        ]
        for entry in lacking:
            message = f"the emission is {entry.cells['emitted']}, so there is no official total."
            remarks.add("warning", "figure_not_given", entry, "emitted", message)
        if total_t and not lacking:
            rows.append(_place(year[0]) | {"ch4_emitted_t": total_t, "source": year[0].source})
    return _frame(rows, ("ch4_emitted_t",), ("source",))


def as_rows(entries: list[Entry], wants_series: bool, problems: Problems) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each year and site type, and one for each year's total emission, in tonnes.

    The waste and the recovery are remarked on only if the run `wants_series`.
    """
    remarks = Remarks()
    years = [_without_sums(year, remarks) for year in _by_year(entries, problems)]
    categories, totals = _categories(years, remarks if wants_series else Remarks()), _totals(years, remarks)
    remarks.report(problems)
    return categories, totals
