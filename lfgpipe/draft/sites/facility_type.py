"""The type of each facility: which rows are landfills, and how each is managed."""

import numpy as np
import pyarrow as pa

from lfgpipe.config.read_options import AS_NAMED
from lfgpipe.core.columns import INPUTS
from lfgpipe.draft import meanings as words
from lfgpipe.draft.entries import COLUMNS, READ, Choice, Draft, listed
from lfgpipe.draft.table import Field, Table
from lfgpipe.draft.waste.waste_columns import Tonnage
from lfgpipe.inputs.tables.parsing import values

# In order of precedence: an 'inert landfill' is inert.
KINDS = ("inert", "semi_aerobic", "unmanaged", "managed", "landfill", "plant", "other")
_SITE_TYPES = ("semi_aerobic", "unmanaged", "managed")
_LANDFILLS = (*_SITE_TYPES, "landfill")
_PLACES = ("town", "region", "address", "country")
_KEEP = (*READ, "keep")
_MOST_KINDS = 100
# Our assumption: unknown kinds of facility with less of the waste than this are left out without a question.
_SMALL_SHARE = 0.01


def kind_of(text: str) -> str | None:
    """The kind of facility that a text names. None if it names none, or both a landfill and a plant."""
    meanings = words.meanings(text)
    if {"plant", "landfill"} <= meanings and meanings.isdisjoint(("inert", *_SITE_TYPES)):
        return None
    return next((kind for kind in KINDS if kind in meanings), "landfill" if "landfilled" in meanings else None)


def _of_kind(field: Field, *kinds: str | None) -> list[str]:
    return [text for text in field.distinct if kind_of(text) in kinds]


def _gives_kind(field: Field) -> bool:
    """Whether a column gives the kind of facility, by its header or by most of its cells."""
    if not field.is_text or len(field.distinct) > _MOST_KINDS or field.means("operator", "origin", "measure"):
        return False
    if (field.means(*_PLACES) or {"site", "name"} <= field.meanings) and not field.means("type"):
        return False
    if field.means("waste") and not field.means("site", "landfilled"):
        # 'Non-hazardous' and 'inert' are kinds of waste too.
        return bool(_of_kind(field, "landfill", "unmanaged"))
    if field.means("type"):
        return bool(_of_kind(field, *_LANDFILLS, "plant"))
    return bool(_of_kind(field, *_LANDFILLS)) and field.mostly(~field.rows_with(_of_kind(field, None)))


def _kind_fields(table: Table, names: list[Field]) -> list[Field]:
    taken = {field.position for field in names}
    return [field for field in table.fields if field.position not in taken and _gives_kind(field)]


def _left_out(field: Field, texts: list[str], table: Table, tonnage: Tonnage) -> str:
    figures = tonnage.figures(table)
    largest = sorted(texts, key=lambda text: -figures[field.rows_with([text])].sum())
    each = [f"{listed([text])} ({figures[field.rows_with([text])].sum():,.0f})" for text in largest[:15]]
    more = f" and {len(largest) - 15} more" if len(largest) > 15 else ""
    return f"{tonnage.held(table, field.rows_with(texts))}: {', '.join(each)}{more}"


def _ask_without_landfills(draft: Draft, field: Field, table: Table, tonnage: Tonnage) -> None:
    """Ask about a column that names plants but no recognisable landfill."""
    plants = _of_kind(field, "plant", "inert")
    others = [text for text in field.raw.unique() if text not in plants]
    choices = [Choice({field.reference: others}, "yes")] if others else []
    choices.append(Choice({}, "no, all are landfills"))
    text = f"By {field.label}, some rows may not be landfills: {_left_out(field, plants, table, tonnage)}."
    draft.ask(_KEEP, f"{text} Leave them out?", choices)


def _unknown_kinds(field: Field, table: Table, tonnage: Tonnage) -> list[str]:
    """The texts that name no known kind, if their rows hold a significant share of the waste."""
    unknown = [text for text in field.raw.unique() if kind_of(text) is None]
    figures = tonnage.figures(table)
    return unknown if figures[field.rows_with(unknown)].sum() >= _SMALL_SHARE * figures.sum() else []


def propose_filter(draft: Draft, table: Table, names: list[Field], tonnage: Tonnage) -> Table:
    """Keep the landfills and dumps, if the table has other facilities. Returns the rows that are kept."""
    fields = _kind_fields(table, names)
    if fields and not any(_of_kind(field, *_LANDFILLS) for field in fields):
        _ask_without_landfills(draft, fields[0], table, tonnage)
        return table
    sure: dict[str, list[str]] = {}
    wide: dict[str, list[str]] = {}
    evidence, doubts = [], []
    for field in fields:
        field = table.same(field)
        if not _of_kind(field, "plant", "inert") or not (landfills := _of_kind(field, *_LANDFILLS)):
            continue
        unknown = _unknown_kinds(field, table, tonnage)
        sure[field.reference], wide[field.reference] = landfills, landfills + unknown
        doubts += [_left_out(field, unknown, table, tonnage)] if unknown else []
        others = _left_out(field, [text for text in field.raw.unique() if text not in landfills], table, tonnage)
        evidence.append(f"By {field.label}, other kinds of facility are left out: {others}.")
        table = table.where(field.rows_with(landfills + unknown))
    if doubts:
        choices = [Choice(wide, "yes"), Choice(sure, f"no. {' '.join(evidence)}")]
        draft.ask(_KEEP, f"Are these rows of landfills or dumps? {'; '.join(doubts)}.", choices)
    elif sure:
        draft.guess(_KEEP, sure, " ".join(evidence))
        draft.remarks += evidence
    return table


def _quantities(field: Field) -> list[str]:
    """In a column that says what each row counts, the texts for waste landfilled and then for waste received."""
    if not field.is_text or not 1 < len(field.distinct) <= _MOST_KINDS or field.means("site", "operator", *_PLACES):
        return []
    flows = list(dict.fromkeys(words.having("landfilled", field.distinct) + words.having("received", field.distinct)))
    others = ("received", "capacity", "remaining", "stock", "generated", "diverted", "population")
    named = [text for text in field.distinct if text in flows or not words.meanings(text).isdisjoint(others)]
    return flows if len(named) > 1 and field.mostly(field.rows_with(named), 0.5) else []


def ask_quantity(draft: Draft, table: Table, names: list[Field], tonnage: Tonnage) -> Table:
    """Ask which rows are the waste, in a table with a row for each quantity. Returns the likeliest rows."""
    taken = {field.position for field in names}
    field = next((field for field in table.fields if field.position not in taken and _quantities(field)), None)
    if field is None:
        return table
    earlier, flows = draft.entries[_KEEP].choices if _KEEP in draft.entries else [Choice({})], _quantities(field)
    choices = [
        Choice(keep | {field.reference: [text]}, f"{tonnage.held(table, field.rows_with([text]))}. {why}".strip())
        for text in flows
        for keep, why in earlier
    ]
    draft.ask(_KEEP, f"By {field.label}, the rows count different things. Which is the waste landfilled?", choices)
    return table.where(field.rows_with(flows[:1]))


def named_as_plants(name: Field) -> list[str]:
    """The names that mention sorting, composting or similar, and no landfill."""
    plants = (text for text in words.having("plant", name.distinct) if kind_of(text) == "plant")
    return [text for text in plants if "landfilled" not in words.meanings(text)]


def _types_of(field: Field) -> dict[str, str | None]:
    """Each text's site type: as the reader understands it, else by its words."""
    cells = values.Cells(INPUTS["sites"]["site_type"], pa.array(field.distinct, pa.large_string()), None, AS_NAMED)
    understood = values.parse({"site_type": cells}, "", None, "")["site_type"]
    by_words = (kind if kind in _SITE_TYPES else None for kind in map(kind_of, field.distinct))
    return {
        text: own if isinstance(own, str) else guessed
        for text, own, guessed in zip(field.distinct, understood, by_words, strict=True)
    }


def site_types(table: Table, names: list[Field]) -> tuple[Field, dict[str, str | None]] | None:
    """The column that types the most rows, and the site type of each of its texts."""
    native = table.native("site_type")
    typed = [(field, _types_of(field)) for field in ([native] if native else _kind_fields(table, names))]
    counts = [field.rows_with([text for text in types if types[text]]).sum() for field, types in typed]
    return typed[int(np.argmax(counts))] if any(counts) else None


def ask_site_type(draft: Draft) -> None:
    choices = [Choice({"value": "managed"}, "all are engineered"), Choice({"value": "unmanaged"}, "all are dumps")]
    text = "No column says how each site is run, so a run takes the default. Are all of one type?"
    draft.ask((*COLUMNS, "site_type"), text, choices, is_needed=False)
