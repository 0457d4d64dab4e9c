"""The columns that describe a site: its name, region, years, status and type."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.core.columns import INPUTS
from lfgpipe.draft import meanings as words
from lfgpipe.draft.entries import COLUMNS, Choice, Draft, listed
from lfgpipe.draft.sites import facility_type
from lfgpipe.draft.table import Field, Table, is_constant

_MOST_UNREADABLE = 50


def propose_column(
    draft: Draft, name: str, field: Field, key: pd.Series, why: str, values: Mapping[str, str | None] | None = None
) -> None:
    """Map a column, unless the rows of one site disagree in it."""
    source: Any = {"column": field.reference, "values": dict(values)} if values else field.reference
    translated = field.cells.map(lambda text: (values or {}).get(text, text) or "")
    if is_constant(translated, key):
        draft.guess((*COLUMNS, name), source, why)
    elif field.position in field.header.found.get(name, ()):
        draft.guess((*COLUMNS, name), None, f"{field.label} differs between the rows of one site, so it is not read")
    else:
        text = f"{field.label} is not read, as it differs between the rows of one site. To read it, make them agree."
        draft.ask((*COLUMNS, name), text, [Choice(source)], is_needed=False)


def _status_of(text: str) -> str | None:
    meanings = words.meanings(text)
    return next((status for status in ("closed", "open") if status in meanings), None)


def _statuses(field: Field) -> dict[str, str | None]:
    """Text → status. Empty unless most of the column's cells say open or closed."""
    if not field.is_text or len(field.distinct) > 20 or field.means("name", "type", "operator", "address"):
        return {}
    statuses = {text: _status_of(text) for text in field.distinct}
    is_status = field.means("status", "state") or all(statuses.values())
    return statuses if is_status and field.mostly(field.rows_with([t for t in statuses if statuses[t]]), 0.5) else {}


def _year_fields(table: Table, name: str, meaning: str) -> list[Field]:
    if native := table.native(name):
        return [native]
    others = {"opened", "ended", "measure", "amount", "stock", "paperwork"} - {meaning}
    fields = [field for field in table.fields if field.means(meaning) and not field.means(*others)]
    return [field for field in fields if not field.native and field.mostly(~np.isnan(field.years), 0.5)]


def _propose_year(draft: Draft, table: Table, key: pd.Series, name: str, meaning: str) -> None:
    fields = _year_fields(table, name, meaning)
    if len(fields) > 1:
        choices = [Choice(field.reference) for field in fields]
        draft.ask((*COLUMNS, name), f"Several columns could be {name}. Which is?", [*choices, Choice(None, "none")])
    elif fields:
        field, column = fields[0], INPUTS["sites"][name]
        is_year = ~np.isnan(field.years) | ((field.numbers >= column.low) & (field.numbers <= column.high))
        odd = list(field.cells[field.filled & ~is_year].unique())[:_MOST_UNREADABLE]
        why = f"{field.label} says so and holds years" + (f". Taken as unknown: {listed(odd)}" if odd else "")
        propose_column(draft, name, field, key, why, dict.fromkeys(odd))


def _propose_region(draft: Draft, table: Table, key: pd.Series) -> None:
    fields = [f for f in table.fields if f.means("region") and f.is_text and not f.means("origin", "town", "operator")]
    fields = [field for field in fields if not _statuses(field) and not field.means("type", "status")]
    if fields:
        field = max(fields, key=lambda field: (field.native == "region", field.means("state")))
        propose_column(draft, "region", field, key, f"{field.label} holds {listed(field.distinct, 3)}")


def propose(draft: Draft, table: Table, names: list[Field], key: pd.Series) -> None:
    """Map the descriptive columns. `names` are the id column and the name column, in that order."""
    site_id, name = draft.entries[(*COLUMNS, "site_id")], names[-1]
    if name.is_text and not site_id.text and site_id.choices[0].value != name.reference:
        propose_column(draft, "name", name, key, f"{name.label} holds {listed(name.distinct, 2)}")
    _propose_region(draft, table, key)
    _propose_year(draft, table, key, "open_year", "opened")
    _propose_year(draft, table, key, "close_year", "ended")
    if status := next((field for field in table.fields if _statuses(field) and field not in names), None):
        propose_column(draft, "status", status, key, f"{status.label} says open or closed", _statuses(status))
    if typed := facility_type.site_types(table, names):
        why = f"{typed[0].label} names kinds of landfill. A controlled dump counts as unmanaged, and null is unknown"
        propose_column(draft, "site_type", typed[0], key, why, typed[1])
    else:
        facility_type.ask_site_type(draft)


def leave_unread(draft: Draft, table: Table) -> None:
    """Unmap columns that have a native name but hold something else, which the reader would take."""
    for name in ("status", "site_type", "region", "name", "country"):
        entry = draft.entries.get((*COLUMNS, name))
        if name in table.header.found and not (entry and entry.is_needed):
            field = table.fields[table.header.found[name][0]]
            if field.filled.any() and (name in ("status", "site_type") or not field.native):
                why = f"{field.label} is not read: {listed(field.distinct, 3)} is not a known {name}"
                draft.guess((*COLUMNS, name), None, why)
