"""Finding the cells that a correction is for, and their new content."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from lfgpipe.config.read_options import AS_NAMED
from lfgpipe.core.columns import INPUTS, SITES
from lfgpipe.core.errors import shortened, suggestion
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.checks.repeats import is_flow
from lfgpipe.inputs.corrections.correction import Correction, NotAppliedError, Written
from lfgpipe.inputs.corrections.meaning import Meaning, same_text
from lfgpipe.inputs.corrections.sheet import DATED, Cell, Sheet
from lfgpipe.inputs.tables.headers.header import whole_of

_SITE_COLUMNS = {plain(name): name for name in SITES if name != "site_id"}
_MOST_SHOWN = 3


class Edit(NamedTuple):
    """New content for one cell."""

    sheet: Sheet
    cell: Cell
    written: Written


class Filling(NamedTuple):
    """A value for a column of which the list has no cell. It is set once the list is read."""

    sheet: Sheet
    name: str
    value: Any


class _Target(NamedTuple):
    """The cells that a correction may mean, with `column` taken as a header or as a native name."""

    sheet: Sheet
    cells: list[Cell]
    is_native: bool

    @property
    def is_blank(self) -> bool:
        return all(self.sheet.written(cell).text is None for cell in self.cells)

    def meaning(self, cell: Cell) -> Meaning:
        return self.sheet.meaning(cell.key, self.is_native)

    def is_converted(self, cell: Cell) -> bool:
        return self.is_native and self.sheet.meaning(cell.key).conversion != (0, 1)

    def holds(self, cell: Cell, old: Written) -> bool:
        written, converted = self.sheet.written(cell), self.is_converted(cell)
        if old.text is None:
            return self.sheet.meaning(cell.key).is_empty(written)
        # The file's own text under a native name would leave the unit of the new value in doubt.
        as_in_file = not converted and same_text(old, written)
        return as_in_file or self.meaning(cell).gives(old, self.sheet.value(cell), converted)

    def matching(self, old: Written) -> "_Target":
        cells = [cell for cell in self.cells if self.holds(cell, old)]
        # A site has a value if any of its rows gives one.
        is_given = old.text is None and len(cells) < len(self.cells) and not self.sheet.is_figure(self.cells[0])
        return self._replace(cells=[] if is_given else cells)

    def shown(self, cell: Cell) -> str:
        text, value = self.sheet.written(cell).text, self.sheet.value(cell)
        words = f"{self.sheet.place(cell)} {f'holds {shortened(text, 60)!r}' if text else 'is empty'}"
        if self.is_converted(cell) and pd.notna(value):
            words += f" {self.sheet.meaning(cell.key).unit}, which is {value:.10g} {self.meaning(cell).unit}"
        return words


def _targets(correction: Correction, sheet: Sheet, year: float | None) -> list[_Target]:
    keys = sheet.under_header(correction.column), sheet.of_name(correction.column, correction.year is not None)
    if keys[0] and "%" in correction.column:  # But for its sign, such a header may be a native name.
        keys = keys[0], []
    cells = ([cell for cell in sheet.cells(correction.site_id, each) if year in (None, cell.year)] for each in keys)
    return [_Target(sheet, each, is_native) for each, is_native in zip(cells, (False, True), strict=True) if each]


def _other_value(correction: Correction, target: _Target) -> NotAppliedError:
    old = f"the old value '{shortened(correction.old.text, 60)}'" if correction.old.text else "an empty cell"
    held = "; ".join(map(target.shown, target.cells[:_MOST_SHOWN]))
    remedy = "If the publisher has revised it, remove the correction or renew its old value."
    if target.is_converted(first := target.cells[0]):
        title = target.sheet.header.titles[first.position]
        remedy += f" For values as they stand in the file, write '{title}' as the column."
    return NotAppliedError("old_value_differs", f"It expects {old}, but {held}. {remedy}")


def _one_meaning(correction: Correction, targets: list[_Target]) -> _Target:
    """A header may be a native name too. If the two differ in their unit or their cells, the old value must decide."""
    if targets[0].is_native and "+" in (key := targets[0].cells[0].key):
        message = f"It is the sum of {targets[0].sheet.header.title(whole_of(key))}. Name one of these headers."
        raise NotAppliedError("several_cells", message)
    matching = [found for target in targets if (found := target.matching(correction.old)).cells]
    if not matching:
        raise _other_value(correction, targets[0])
    own, native = matching[0], matching[-1]
    first = native.cells[0]
    meaning = native.meaning(first)
    has_unit = meaning.with_own_unit(correction.new)[0] != meaning or (correction.new.text or "%").endswith("%")
    if len(matching) > 1 and own.cells != native.cells:
        message = f"'{correction.column}' is the header of one column and lfgpipe's name for another."
        raise NotAppliedError("several_cells", f"{message} Name the column by its letter, such as $C.")
    if len(matching) > 1 and native.is_converted(first) and not has_unit:
        message = (
            f"'{correction.column}' is lfgpipe's column in {meaning.unit}, and also a header of {own.sheet.file} in "
            f"{own.meaning(first).unit}. Write its unit after the new value."
        )
        raise NotAppliedError("unit_in_doubt", message)
    return own


def _refuse_several(target: _Target) -> None:
    """Rows that repeat a site's description are corrected together, and so are a publisher's copies of a figure."""
    sheet, cells = target.sheet, target.cells
    are_addends = not sheet.header.layout and (is_flow(sheet.column(cells[0].key).name) or sheet.table == "gas")
    years = {cell.year for cell in cells if sheet.is_figure(cell)}
    if len(years) > 1 or len({cell.position for cell in cells}) > 1 or (are_addends and len(cells) > 1):
        remedy = "Give the year." if len(years) > 1 else "Name one column by its header, or edit the file."
        places = "; ".join(map(sheet.place, cells[:_MOST_SHOWN]))
        raise NotAppliedError("several_cells", f"{len(cells):,} cells hold the old value: {places}. {remedy}")


def _edits(correction: Correction, target: _Target) -> list[Edit]:
    """Also notes in the correction how its values were read."""
    sheet, key = target.sheet, target.cells[0].key
    meaning, in_file = target.meaning(target.cells[0]), sheet.meaning(key)
    _refuse_several(target)
    value = meaning.new_value(correction, set() if target.is_native else sheet.marks)
    written = in_file.as_cell(value) if target.is_native or meaning.is_amount else correction.new
    if written is None:
        message = f"`read.{sheet.table}.columns` would translate the new value. Name the file's header and its word."
        raise NotAppliedError("unit_in_doubt", message)
    correction.name, correction.unit = sheet.column(key).name, meaning.unit
    correction.value = None if meaning.column.is_text or sheet.is_projected(key) else value
    correction.record_year = target.cells[0].year if sheet.is_figure(target.cells[0]) else correction.year
    return [Edit(sheet, cell, written) for cell in target.cells]


def _refuse_outranked(correction: Correction, edit: Edit, higher: Sequence[Sheet]) -> None:
    """A file that takes precedence may give the same record under another header."""
    name, year = edit.sheet.column(edit.cell.key).name, edit.cell.year
    for sheet in higher if year else ():
        cells = sheet.cells(correction.site_id, sheet.of_name(name, is_dated=False))
        if filled := [cell for cell in cells if cell.year == year and pd.notna(sheet.value(cell))]:
            held = _Target(sheet, filled, False).shown(filled[0])
            raise NotAppliedError("old_value_differs", f"Another figure is used for {year:.0f}: {held}. Correct that.")


def _in_older_editions(correction: Correction, first: Edit, older: Sequence[Sheet]) -> list[Edit]:
    """An older edition that repeats the figure would bring it back, so it is corrected there too."""
    if not first.sheet.is_figure(first.cell):
        return []
    record, value = first.sheet.record(first.cell), first.sheet.meaning(first.cell.key).parse(first.written, ".")[0]
    edits = []
    for sheet in older:
        keys = sheet.of_name(first.cell.key if first.cell.key.isidentifier() else "waste_t", is_dated=False)
        keys = sheet.under_header(correction.column) if "+" in first.cell.key else keys
        for cell in sheet.cells(correction.site_id, keys):
            if sheet.record(cell) == record and (written := sheet.meaning(cell.key).as_cell(value)):
                edits.append(Edit(sheet, cell, written))
    return edits


def _not_found(correction: Correction, sheets: Sequence[Sheet]) -> NotAppliedError:
    column, year = correction.column, correction.year
    name = _SITE_COLUMNS.get(plain(column))
    undated = [cell for sheet in sheets for target in _targets(correction, sheet, None) for cell in target.cells]
    years = sorted({cell.year for cell in undated if cell.year})
    if years and year:
        given = " to ".join(dict.fromkeys(f"{each:.0f}" for each in (years[0], years[-1])))
        message = f"The site has no record of '{column}' for {year:.0f}; its records are of {given}."
        return NotAppliedError("no_record", f"{message} Correct the year, or add the record to `waste` or `gas`.")
    if year and (table := next((each for each in ("gas", "waste") if name in INPUTS[each]), None)):
        message = (
            f"No record of the site has '{column}'. Give the value in `{table}`, in a column {name} of the site's "
            f"row of {year:.0f}. With `year` empty, the correction would set the site's own value, for all years."
        )
        return NotAppliedError("no_record", message)
    if year and (undated or (name and not any(name in pair for pair in DATED))):
        return NotAppliedError("no_record", f"The site's '{column}' has no year. Leave `year` empty.")
    if plain(column) == plain("site_id") or any(
        set(sheet.header.names.named(column)) & set(sheet.header.found.get("site_id", ())) for sheet in sheets
    ):
        return NotAppliedError("unknown_column", "An id cannot be corrected. Remove the correction.")
    if name or plain(column) in map(plain, (*INPUTS["waste"], *INPUTS["gas"])):
        message = f"The site has no cell for '{column}'. Name the file's header, or add a record to `waste` or `gas`."
        return NotAppliedError("no_record", message)
    if any(sheet.header.names.named(column) for sheet in sheets):
        return NotAppliedError("unknown_column", f"The column '{column}' is not read, so it changes no result.")
    titles = [sheet.header.titles[position] for sheet in sheets for position in sheet.positions.values()]
    hint = suggestion(column, dict.fromkeys([*titles, *SITES, "waste_t", "included"]))
    return NotAppliedError("unknown_column", f"'{column}' is no header and none of lfgpipe's columns. {hint}")


def find(correction: Correction, records: Sequence[Sheet], lists: Sequence[Sheet]) -> list[Edit] | Filling:
    """`records` are the files of waste and gas, and `lists` the editions, newest first.

    The file that takes precedence for the cell must hold the old value. Raises NotAppliedError if it does not.
    """
    records, lists = ([sheet for sheet in each if correction.site_id in sheet.rows_of] for each in (records, lists))
    if not lists:
        raise NotAppliedError("unknown_site", "The list has no such site, or a filter leaves it out. Check the id.")
    name = _SITE_COLUMNS.get(plain(correction.column))
    sheets = [*records, *lists] if correction.year else [lists[0], *(() if name else records)]
    candidates = [targets for sheet in sheets if (targets := _targets(correction, sheet, correction.year))]
    if correction.year and correction.old.text:  # Where a newer file leaves a year empty, an older one's is used.
        candidates = [targets for targets in candidates if not targets[0].is_blank] or candidates
    if candidates:
        edits = _edits(correction, _one_meaning(correction, candidates[0]))
        if edits[0].sheet not in lists:
            return edits
        rank = lists.index(edits[0].sheet)
        _refuse_outranked(correction, edits[0], [*records, *lists[:rank]])
        return edits + _in_older_editions(correction, edits[0], lists[rank + 1 :])
    if name and not correction.year and not any(name in pair for pair in DATED):
        meaning = Meaning(SITES[name], AS_NAMED)
        value = meaning.new_value(correction, set())
        correction.name, correction.unit, correction.value = name, meaning.unit, None if SITES[name].is_text else value
        return Filling(lists[0], name, value)
    raise _not_found(correction, [*records, *lists])
