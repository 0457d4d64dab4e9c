"""The units that a file states: in a row of units, which is applied, and in titles, which are checked."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from lfgpipe.config.read_options import ColumnMap, ReadOptions
from lfgpipe.core import units
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.columns import INPUTS, Column
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.core.text import vocabulary
from lfgpipe.core.text.country_names import country_of
from lfgpipe.core.text.names import plain
from lfgpipe.core.text.unit_words import (
    BARE_TON,
    MASSES,
    OF_WASTE,
    PERCENT,
    Unit,
    has_multiplier,
    mass_within,
    parse_unit,
    unit_in,
)
from lfgpipe.inputs.tables.headers.header import Header
from lfgpipe.inputs.tables.headers.span import filled_cells, is_code, is_label, is_numbering, is_units
from lfgpipe.inputs.tables.parsing import percentages
from lfgpipe.inputs.tables.parsing.values import missing_words
from lfgpipe.inputs.tables.parsing.years import year_and_rest
from lfgpipe.inputs.tables.rows import body

_SHORT_TON_COUNTRIES = {"USA", "PRI", "GUM", "VIR", "ASM", "MNP"}
_US_UNITS = {"short_ton", "ft", "yd3", "acre", *units.STANDARD_FT3_UNITS}
_MOST_UNITS = 12  # a column with more distinct cells is not a column of units


@dataclass
class _Amount:
    """A column of numbers that is read."""

    key: str  # its native name, or '#3' for waste in wide form
    column: Column
    position: int
    source: ColumnMap


def _amounts(header: Header) -> Iterator[_Amount]:
    for name in header.found:
        if header.known[name].kind in ("number", "whole"):
            for key, position in header.parts(name).items():
                yield _Amount(key, header.known[name], position, header.source(key))
    for position in (*header.years, *header.site_columns):
        yield _Amount(f"#{position}", INPUTS["waste"]["waste_t"], position, header.source(f"#{position}"))


def _unit_text(unit: Unit) -> str:
    return unit.name if unit.multiple == 1 else f"{unit.multiple:.0f} {unit.name}"


def _scale(column: Column, source: ColumnMap) -> tuple[float, float]:
    """(zero, factor) of a source's conversion."""
    zero, factor = units.conversion(column.dimension, source.unit, source.density_t_per_m3) if source.unit else (0, 1)
    return zero, factor * (source.factor or 1)


def _agree(column: Column, one: ColumnMap, other: ColumnMap) -> bool:
    return all(
        math.isclose(a, b, rel_tol=1e-3) for a, b in zip(_scale(column, one), _scale(column, other), strict=True)
    )


@dataclass
class _Sheet:
    """One header, with the context that its warnings need."""

    header: Header
    file: str
    setting: str
    reading: ReadOptions
    problems: Problems
    applied_titles: set[str] = field(default_factory=set)

    def _ton_is_metric(self) -> bool:
        """A ton is metric if the country is known, and neither the country nor any other unit is American."""
        header = self.header
        columns = (header.grid.columns[i][header.index + 1 :] for i in header.found.get("country", ()))
        names = [name for column in columns for name in column.unique().drop_null().to_pylist()]
        names += [self.reading.run.country or "", str(header.source("country").value or "")]
        countries = set(filter(None, map(country_of, names)))
        others = {unit.quantity for stack in header.names.stacks for unit in map(unit_in, stack) if unit}
        return bool(countries) and not countries & _SHORT_TON_COUNTRIES and not others & _US_UNITS

    def _source_in(self, unit: Unit, amount: _Amount) -> ColumnMap:
        """The column's source with this unit in place of the config's. Raises ValueError if it does not fit."""
        if unit.quantity == BARE_TON and self._ton_is_metric():
            unit = Unit(unit.multiple, unit.name.replace(BARE_TON, "t"))
        source = amount.source.model_copy(update={"unit": _unit_text(unit), "factor": None})
        source.check_for(amount.column)
        return source

    def _key(self, amount: _Amount) -> str:
        return f"`{self.setting}.columns.{amount.column.name}.unit`"

    def _warn(self, code: str, amount: _Amount, message: str) -> None:
        line, title = self.header.grid.lines[self.header.index], self.header.titles[amount.position]
        self.problems.note("warning", code, self.file, message, line, title)

    def _fits(self, unit: Unit, amount: _Amount) -> bool:
        """Whether the column is read in this unit. A period that only the config gives is no disagreement."""
        own = parse_unit(amount.source.unit or "")
        if own and "/" not in unit.name and "/" in own.name:
            unit = Unit(unit.multiple, unit.name + own.name.removeprefix(own.quantity))
        if own and unit.quantity == BARE_TON and own.quantity in ("t", "short_ton"):
            unit = Unit(unit.multiple, unit.name.replace(BARE_TON, own.quantity))
        try:
            return _agree(amount.column, self._source_in(unit, amount), amount.source)
        except ValueError:
            return False

    def compare(self, amount: _Amount, text: str, unit: Unit) -> None:
        """Warn if the column is not read in the unit that the file states."""
        if not self._fits(unit, amount):
            self._warn_of_conflict(amount, f"The file says '{text}'")

    def _warn_of_conflict(self, amount: _Amount, evidence: str) -> None:
        source = amount.source
        used = " × ".join(filter(None, (source.unit, f"{source.factor:g}" if source.factor else None)))
        how = f"as the config says ({used})" if used else f"as {amount.column.name}, unconverted"
        own = self.reading.columns.get(amount.column.name)
        how = f"in {used}" if used and not (own and (own.unit or own.factor)) else how
        message = f"{evidence}, but the column was read {how}. If the file is right, set {self._key(amount)}."
        self._warn("unit_at_odds", amount, message)

    def apply(self, amount: _Amount, text: str, unit: Unit | None) -> None:
        """Read the column in the unit that the file states. Raises ValueError if the unit does not fit."""
        if unit is None:
            raise ValueError(f"the unit '{text}' is not understood.")
        source = self.header.sources[amount.key] = self._source_in(unit, amount)
        is_native = plain(amount.column.name) in map(plain, self.header.names.stacks[amount.position])
        if is_native and not _agree(amount.column, source, amount.source):
            message = f"The name and the unit '{text}' under it disagree, and the numbers were converted from the unit."
            self._warn("unit_at_odds", amount, f"{message} Set {self._key(amount)} to the one that is right.")
        elif amount.position in self.header.years:
            self._report_title(amount, text, _scale(amount.column, source)[1])

    def _report_title(self, amount: _Amount, text: str, factor: float) -> None:
        """Warn once of each title or caption that changes the figures. A row of units under the years is no title."""
        is_row_of_units = any(text == self.header.names.stacks[position][-1] for position in self.header.years)
        if factor != 1 and not is_row_of_units and text not in self.applied_titles:
            self.applied_titles.add(text)
            message = f"The columns of years were multiplied by {factor:,.10g}, because of the title '{text}'."
            self._warn("unit_from_title", amount, f"{message} Set {self._key(amount)} to confirm or correct that.")

    def check_footnote(self, note: str, amounts: list[_Amount]) -> None:
        """Warn if a note under the table names a unit in which a tonnage is not read."""
        if unit := mass_within(note):
            tonnages = (amount for amount in amounts if amount.column.dimension not in ("flow", "emission"))
            if odd := next((amount for amount in tonnages if not self._fits(unit, amount)), None):
                self.compare(odd, note[:200], unit)

    def _units_in(self, position: int, rows: Array) -> dict[str, Unit | None]:
        """Text → unit for each distinct cell of a column of units. Empty for any other column."""
        header = self.header
        texts = body.column_text(header, position, rows).unique().drop_null()[: _MOST_UNITS + 1].to_pylist()
        found = {text: parse_unit(text) for text in texts if text.lower() not in missing_words()}
        are_units = [unit is not None and unit.quantity in (*OF_WASTE, *_US_UNITS) for unit in found.values()]
        if vocabulary.meaning_of(header.titles[position], "units", "unit"):
            return found if any(are_units) else {}
        # T may be a flag, and KG a country.
        are_codes = all(len(text) < 3 and text.isupper() for text in found)
        return found if all(are_units) and not are_codes else {}

    def check_column(self, position: int, rows: Array, amounts: list[_Amount]) -> None:
        """Warn of an unread column that gives another unit. Raises InputError if it gives several to a column."""
        found, title = self._units_in(position, rows), self.header.titles[position]
        beside = [amount for amount in amounts if amount.position == position - 1]
        for amount in beside or amounts:
            if not (odd := [text for text, unit in found.items() if not (unit and self._fits(unit, amount))]):
                continue
            listed = ", ".join(f"'{text[:30]}'" for text in found)
            if len(set(found.values())) > 1 and (beside or vocabulary.meaning_of(title, "units", "unit")):
                raise InputError(
                    f"{self.file}, {self.header.rows}, column '{title}': the unit differs from row to row ({listed}), "
                    f"but a column is read in one. Convert the figures in the file, or choose the rows of one unit "
                    f"with `{self.setting}.keep` and set {self._key(amount)}. If these are the units of a column that "
                    "is not read, remove them."
                )
            self._warn_of_conflict(amount, f"The column '{title}' says '{odd[0]}'")
            return

    def _cells_over(self, amount: _Amount) -> tuple[list[str], list[str]]:
        """(the header cells that state a column's unit, the cells under its name that might)."""
        header, names = self.header, {plain(name) for name in (*amount.source.references, amount.column.name)}
        certain: list[str] = []
        possible: list[str] = []
        is_named = False
        for row in map(header.grid.row, range(header.first, header.index + 1) if header.first < header.index else ()):
            cell = filled_cells(row).get(amount.position)
            if not cell or is_numbering(row):
                continue
            if parse_unit(cell) and (is_named or is_units(row) or plain(cell) not in names):
                certain.append(cell)
            elif plain(cell) in names or (amount.key[0] == "#" and year_and_rest(cell, buddhist=True)):
                is_named = True
            elif is_units(row) and not is_code(cell) and cell != header.names.stacks[amount.position][0]:
                certain.append(cell)
            elif is_named and not is_code(cell) and not is_label(cell):
                starts_as_unit = parse_unit(re.split(r"[ /]", cell)[0]) and not cell.startswith(("in ", "In "))
                (certain if starts_as_unit else possible).append(cell)
        return certain, possible

    def _titled_unit(self, amount: _Amount) -> tuple[str, Unit] | None:
        """The unit in the lowest title that has one. A column of a site is titled by its name."""
        stack = () if amount.position in self.header.site_columns else self.header.names.stacks[amount.position]
        return next(((cell, unit) for cell in stack[::-1] if (unit := unit_in(cell)) and len(cell) > 1), None)

    def _caption_unit(self, amount: _Amount) -> tuple[str, Unit] | None:
        """The unit of mass that a line above the header gives for the whole table."""
        if amount.column.dimension not in ("mass", "yearly mass"):
            return None
        stated = ((line, unit_in(line)) for line in reversed(self.header.lines_above().values()))
        return next(((line, unit) for line, unit in stated if unit and unit.quantity in MASSES), None)

    def apply_or_compare(self, amount: _Amount) -> None:
        """Apply or check the unit stated for one column. Raises ValueError if a required unit does not fit."""
        certain, possible = self._cells_over(amount)
        if not certain and (text := self.header.wide_units.get(amount.position)):
            certain = [text]
        is_set = bool(amount.source.unit or amount.source.factor)
        if not amount.column.dimension:
            if not is_set and (scaled := next(filter(has_multiplier, certain + possible), None)):
                key = f"`{self.setting}.columns.{amount.column.name}.factor`"
                self._warn("unit_at_odds", amount, f"'{scaled}' was not applied. If it is a multiplier, set {key}.")
        elif certain and not is_set:
            self.apply(amount, certain[-1], unit_in(certain[-1]))
        elif certain and (unit := unit_in(certain[-1])):
            self.compare(amount, certain[-1], unit)
        elif not is_set and percentages.holds_percentages(self.header, amount.key):
            self.header.sources[amount.key] = self._source_in(PERCENT, amount)
        elif titled := self._titled_unit(amount) or self._caption_unit(amount):
            self.compare(amount, *titled)
        elif possible and not is_set:
            message = f"'{possible[-1]}' under this header is not a known unit, so the numbers were read unconverted."
            self._warn("unit_not_understood", amount, f"{message} If it is a unit, set {self._key(amount)}.")


def apply_stated_units(header: Header, file: str, setting: str, reading: ReadOptions, problems: Problems) -> None:
    """Give the header's sources the units of its row of units. Raises InputError for those that cannot be applied."""
    if header.layout:
        return
    sheet = _Sheet(header, file, setting, reading, problems)
    faults: dict[tuple[str, str], str] = {}
    for amount in _amounts(header):
        try:
            sheet.apply_or_compare(amount)
        except ValueError as fault:
            place = f"{file}, {header.rows}, column '{header.titles[amount.position]}'"
            faults.setdefault(
                (amount.column.name, str(fault)),
                f"{place}: {fault} The unit is set as `{setting}.columns.{amount.column.name}.unit`.",
            )
    if faults:
        raise InputError(*faults.values())
    for name in header.found:
        if len({key in header.sources for key in header.parts(name)}) > 1:
            raise InputError(
                f"{file}, {header.rows}, column '{header.title(name)}': only some of these columns have a unit. "
                f"Give each its own, or set one for all as `{setting}.columns.{name}.unit`."
            )


def check_units_beside(
    header: Header, rows: Array, filtered: Array, file: str, setting: str, reading: ReadOptions, problems: Problems
) -> None:
    """Compare the units in which tonnages and flows are read with those in unread columns and in footnotes."""
    first_after = max(rows.max(initial=header.index), filtered.max(initial=0)) + 1
    notes = [" ".join(filter(None, header.grid.row(i))) for i in range(first_after, len(header.grid.lines))[:50]]
    unused = header.unused()
    if header.layout or not (unused or notes):
        return
    sheet = _Sheet(header, file, setting, reading, problems)
    dimensions = ("mass", "yearly mass", "flow", "emission")
    amounts = [amount for amount in _amounts(header) if amount.column.dimension in dimensions]
    for position in unused:
        sheet.check_column(position, rows, amounts)
    for note in notes:
        sheet.check_footnote(note, amounts)
