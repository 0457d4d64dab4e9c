"""Applying the corrections to the files, leaving sites out, and reporting what became of each."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lfgpipe.config.read_options import AS_NAMED
from lfgpipe.core.arrays.pandas_columns import TEXT, any_known, column_of, equals
from lfgpipe.core.columns import FRACTIONS, SITES, Column
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.core.schemas import CORRECTIONS
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.corrections.correction import INCLUDED, Correction, NotAppliedError
from lfgpipe.inputs.corrections.finding import Edit, Filling, find
from lfgpipe.inputs.corrections.meaning import Meaning
from lfgpipe.inputs.corrections.sheet import Sheet
from lfgpipe.inputs.files.cell_grid import Grid

LEFT_OUT = "left_out_by_correction"
_FLAG = Meaning(Column(INCLUDED, "flag", "Whether the site is modelled"), AS_NAMED)


def _check_leaving(correction: Correction) -> None:
    if _FLAG.parse(correction.new, None)[0] != 0:
        raise correction.error("new_value", f"`{INCLUDED}` can only be corrected to no. Write no, or remove the row.")
    if correction.year:
        raise correction.error("year", "a site is left out in all years. Leave the year empty, or correct close_year.")
    correction.name = INCLUDED


def _fill(correction: Correction, filling: Filling, sites: pd.DataFrame) -> None:
    """Set a site's value, if it has the old one."""
    name, sheet, is_site = filling.name, filling.sheet, equals(sites, "site_id", correction.site_id)
    if not is_site.any():
        raise NotAppliedError("unknown_site", "The list has no such site. Check the id.")
    meaning, old = Meaning(SITES[name], AS_NAMED), correction.old
    held = column_of(sites, name)[is_site].iloc[0]
    # A share that the file has no column for is 0 beside the others, which stands for an empty cell.
    is_empty = pd.isna(held) or (name in FRACTIONS and not sheet.header.has(name))
    if not ((is_empty and meaning.is_empty(old)) or meaning.gives(old, held, may_be_rounded=True)):
        shown = "no value" if pd.isna(held) else f"'{held:.10g}'" if isinstance(held, float) else f"'{held}'"
        shown = ("no", "yes")[int(held)] if SITES[name].kind == "flag" and pd.notna(held) else shown
        message = f"{sheet.file} gives {shown} for {name}, not the old value. Remove the correction or renew that."
        raise NotAppliedError("old_value_differs", message)
    value = np.nan if filling.value is None else filling.value
    sites[name] = column_of(sites, name).astype(TEXT if SITES[name].is_text else float).mask(is_site, value)
    if name in FRACTIONS:
        for other in (other for other in FRACTIONS if not sheet.header.has(other)):
            shares = column_of(sites, other).astype(float)
            sites[other] = shares.mask(is_site & any_known(sites, FRACTIONS) & shares.isna(), 0.0)
    correction.places = [f"{sheet.file}, row {sites['row'][is_site].iloc[0]:.0f}"]


@dataclass
class Corrections:
    """All the corrections of a run."""

    all: list[Correction] = field(default_factory=list)
    _edits: dict[Correction, list[Edit]] = field(default_factory=dict)
    _fillings: dict[Correction, Filling] = field(default_factory=dict)
    _removed: set[str] = field(default_factory=set)  # the sites that a filter drops only once they are corrected

    def plan(self, records: Sequence[Sheet], lists: Sequence[Sheet]) -> None:
        """Find each correction's cells. Raises InputError with every new value that is not possible."""
        faults: list[str] = []
        claims: dict[Hashable, list[Correction]] = defaultdict(list)
        for each in self.all:
            try:
                for cell in self._plan_one(each, records, lists):
                    claims[cell].append(each)
            except NotAppliedError as why:
                each.refuse(why)
            except InputError as fault:
                faults += fault.messages
        if faults:
            raise InputError(*faults)
        for rivals in (rivals for rivals in claims.values() if len(rivals) > 1):
            rows = " and ".join(str(each.row) for each in rivals)
            for each in rivals:
                each.refuse(NotAppliedError("repeated", f"The rows {rows} correct the same cell. Keep one."))

    def _plan_one(self, correction: Correction, records: Sequence[Sheet], lists: Sequence[Sheet]) -> list[Hashable]:
        """Returns the cells that the correction claims."""
        if plain(correction.column) == INCLUDED:
            _check_leaving(correction)
            return [(correction.site_id, INCLUDED)]
        if isinstance(found := find(correction, records, lists), Filling):
            self._fillings[correction] = found
            return [(correction.site_id, found.name)]
        self._edits[correction], correction.places = found, [edit.sheet.place(edit.cell) for edit in found]
        return [(edit.sheet, edit.cell.position, edit.cell.number) for edit in found]

    def edited(self, role: str, grids: list[Grid]) -> list[Grid]:
        """A file's grids with the corrected cells."""
        edits = [e for each, found in self._edits.items() if each.is_applied for e in found if e.sheet.role == role]
        return edits[0].sheet.edited({(e.cell.position, e.cell.number): e.written for e in edits}) if edits else grids

    def fill(self, role: str, tables: dict[str, pd.DataFrame]) -> None:
        """Give a list that was read the values for which it has no cell, and note the sites that it has lost."""
        edits = ((each, edit.sheet) for each, found in self._edits.items() if each.is_applied for edit in found)
        if edited := {each.site_id for each, sheet in edits if sheet.role == role and sheet.table == "sites"}:
            self._removed |= edited - set(tables["sites"]["site_id"])
        for each, filling in self._fillings.items():
            if filling.sheet.role == role and each.is_applied:
                try:
                    _fill(each, filling, tables["sites"])
                except NotAppliedError as why:
                    each.refuse(why)

    def table(self) -> pd.DataFrame:
        """The result table."""
        return pd.DataFrame([each.as_row() for each in self.all], columns=CORRECTIONS.names)

    def report(self, sites: pd.DataFrame, problems: Problems) -> None:
        """Warn of those not applied. A site that is left out gets an error with the reason, in place of its own."""
        if not self.all:
            return
        listed = set(sites["site_id"].dropna())
        for each in (each for each in self.all if each.is_applied and each.site_id not in listed):
            if each.name == INCLUDED:
                each.refuse(NotAppliedError("unknown_site", "The list has no such site. Check the id."))
            elif each.site_id in self._removed:
                each.message = (
                    "As corrected, the site no longer passes the filter in `read.sites`, so it was removed from the "
                    "list. If it should stay, change the filter or remove the correction."
                )
            else:
                each.message = (
                    "Only an older edition was corrected, whose row does not describe a site of the list. "
                    "If the site has another id now, correct it under that id."
                )
        rows = self.table()
        leaving = rows[rows["applied"] & (rows["name"] == INCLUDED)]
        problems.forget_sites(leaving["site_id"].astype(TEXT))
        pairs = zip(leaving["reason"], leaving["source"], strict=True)
        reasons = (f"{reason.rstrip('.')}{f' ({source})' if pd.notna(source) else ''}." for reason, source in pairs)
        problems.add("error", LEFT_OUT, leaving, "", reasons)
        refused, elsewhere = rows[~rows["applied"]], rows[rows["applied"] & rows["message"].notna()]
        messages = (f"This correction was not applied. {message}" for message in refused["message"])
        problems.add("warning", "correction_not_applied", refused, "", messages)
        is_removed = elsewhere["site_id"].isin(self._removed)
        for code, where in (("correction_removes_site", is_removed), ("correction_of_older_edition", ~is_removed)):
            problems.add("warning", code, elsewhere[where], "", elsewhere["message"][where])
