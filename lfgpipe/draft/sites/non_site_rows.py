"""Rows that are not sites: totals, rows with no id, and treatment plants detected by name."""

import numpy as np

from lfgpipe.core.arrays.frame import Array
from lfgpipe.draft import meanings
from lfgpipe.draft.entries import READ, Choice, Draft, listed
from lfgpipe.draft.sites import facility_type
from lfgpipe.draft.sites.hidden_totals import Sum
from lfgpipe.draft.table import Field, Table
from lfgpipe.draft.waste import period_texts
from lfgpipe.draft.waste.waste_columns import Tonnage
from lfgpipe.draft.waste.waste_units import stated_unit, unit_column

Filter = dict[str, list[str]]
_DROP = (*READ, "drop")


def _is_sum_of_neighbours(figures: Array, row: int) -> bool:
    """Whether a figure is the sum of two or more rows just above it, or just below."""
    runs = (np.cumsum(figures[:row][::-1])[1:], np.cumsum(figures[row + 1 :])[1:])
    return figures[row] > 0 and any(np.isclose(run, figures[row], rtol=1e-3).any() for run in runs)


def _totals(field: Field, figures: Array) -> list[str]:
    """The texts that mark a total: the word alone, or with others in a row that adds up."""
    texts = meanings.having("total", field.distinct)
    return [
        text
        for text in texts
        if meanings.is_only(text, "total") or _is_sum_of_neighbours(figures, int(field.rows_with([text]).argmax()))
    ]


def _with_texts(drop: Filter, field: Field, texts: list[str]) -> Filter:
    return drop | {field.reference: [*drop.get(field.reference, []), *texts]}


def _dropped(draft: Draft) -> Choice:
    return draft.entries[_DROP].choices[0] if _DROP in draft.entries else Choice({})


def _drop(draft: Draft, field: Field, texts: list[str], why: str) -> None:
    before = _dropped(draft)
    draft.guess(_DROP, _with_texts(before.value, field, texts), f"{before.why} {why}".strip())
    draft.remarks.append(why)


def _looks_merged(key: Field, table: Table) -> bool:
    """Whether the ids look like merged cells: later rows are empty up to the id, and no id repeats."""
    left = [field.filled[~key.filled].any() for field in table.fields[: key.position] if field.is_text]
    return not any(left) and len(key.distinct) == key.filled.sum() and bool(key.filled[0])


def _drop_marked(draft: Draft, table: Table, field: Field, texts: list[str], what: str, tonnage: Tonnage) -> Table:
    rows = field.rows_with(texts)
    if rows.all() or not rows.any():
        return table
    _drop(draft, field, texts, f"{what} are left out: {tonnage.held(table, rows)}, marked {listed(texts)}.")
    return table.where(~rows)


def drop_totals(draft: Draft, table: Table, tonnage: Tonnage) -> Table:
    """Drop the rows whose waste is in other rows too. Returns the others."""
    for field in [field for field in table.fields if (field.filled & np.isnan(field.numbers)).any()]:
        field = table.same(field)
        table = _drop_marked(
            draft, table, field, meanings.having("part", field.distinct), "Parts of other rows", tonnage
        )
        field = table.same(field)
        table = _drop_marked(draft, table, field, _totals(field, tonnage.figures(table)), "Totals", tonnage)
    return table


def drop_sums(draft: Draft, table: Table, sums: list[Sum], tonnage: Tonnage) -> Table:
    """Drop the rows that add up and are named as a whole. Returns the others."""
    for field, text, _ in (each for each in sums if each.is_sure):
        table = _drop_marked(draft, table, table.same(field), [text], "Sums of other rows", tonnage)
    return table


def _ask_too(draft: Draft, field: Field, texts: list[str], question: str, answers: tuple[str, str]) -> None:
    """Ask whether to drop these rows. It joins any other question on the rows to drop."""
    before = draft.entries.get(_DROP)
    choices = []
    for drop, why in before.choices if before and before.text else [Choice(_dropped(draft).value)]:
        choices.append(Choice(_with_texts(drop, field, texts), f"{why}; {answers[0]}".lstrip("; ")))
        choices.append(Choice(drop, f"{why}; {answers[1]}".lstrip("; ")))
    draft.ask(_DROP, f"{before.text if before else ''} {question}".strip(), choices)


def ask_sums(draft: Draft, table: Table, sums: list[Sum], tonnage: Tonnage) -> None:
    """Ask about rows that equal a sum of others but have no total label."""
    sums = [each for each in sums if table.same(each.field).rows_with([each.text]).any()]
    if not sums:
        return
    field = table.same(sums[0].field)
    texts = [each.text for each in sums if each.field.position == field.position]
    held = tonnage.held(table, field.rows_with(texts))
    question = f"{listed(texts)} in {field.label} equals the sum of other rows ({held}). Leave it out as a total?"
    _ask_too(draft, field, texts, question, ("yes, it is a total", "no, it is waste of its own"))


def ask_subsets(draft: Draft, table: Table, names: list[Field], tonnage: Tonnage) -> None:
    """Ask about a kind of waste that is said to be a part of another."""
    for field in (field for field in table.fields if field.is_text and field.means("waste") and field not in names):
        if (texts := meanings.having("subset", field.distinct)) and not (rows := field.rows_with(texts)).all():
            question = f"{listed(texts)} may be counted in other rows too ({tonnage.held(table, rows)}). Leave it out?"
            _ask_too(draft, field, texts, question, ("yes", "no, it is waste of its own"))


def ask_short_years(draft: Draft, table: Table, year: Field | None) -> None:
    """Ask about years whose rows cover only some months, where other years have more."""
    season = next((field for field in table.fields if field.means("season") and field is not year), None)
    if not year or not season or period_texts.months_short(season):
        return
    short = [
        text for text in year.distinct if period_texts.months_short(table.where(year.rows_with([text])).same(season))
    ]
    if short:
        question = f"By {season.label}, the rows of {listed(short)} are only part of a year. Leave them out?"
        _ask_too(draft, year, short, question, ("yes", "no, they are all the waste of that year"))


def _ask_units(draft: Draft, table: Table, tonnage: Tonnage) -> bool:
    units = unit_column(table)
    if not units or len({stated_unit(text) for text in units.distinct}) < 2:
        return False
    choices = []
    for unit in units.distinct[:6]:
        rest = [each for each in units.distinct if each != unit]
        why = f"keeps {listed([unit])}, and leaves out {tonnage.held(table, units.rows_with(rest))}"
        choices.append(Choice(_with_texts(_dropped(draft).value, units, rest), why))
    text = f"{units.label} has several units, and a column is read in one. Convert the rows in the file, or keep which?"
    draft.ask(_DROP, text, choices)
    return True


def _ask_plants(draft: Draft, table: Table, name: Field, tonnage: Tonnage) -> None:
    plants, drop = facility_type.named_as_plants(name), _dropped(draft).value
    if plants and len(plants) < len(name.distinct) and (*READ, "keep") not in draft.entries:
        held = tonnage.held(table, name.rows_with(plants))
        text = f"By their names, {listed(plants)} may not be landfills ({held}). Leave them out?"
        draft.ask(_DROP, text, [Choice(_with_texts(drop, name, plants), "yes"), Choice(drop, "no")])


def drop_others(draft: Draft, table: Table, key: Field, name: Field, tonnage: Tonnage) -> Table:
    """Drop the rows with no id, and ask about doubtful ones. Returns the rows with an id."""
    key = table.same(key)
    without_id = (key.raw == "").to_numpy()
    named = table.where(~without_id)
    if without_id.any():
        why = f"Rows with nothing in {key.label} are left out: {tonnage.held(table, without_id)}."
        _drop(draft, key, [""], why)
        if tonnage.figures(table)[without_id].sum() > 0 and _looks_merged(key, table):
            text = f"{why} If they belong to the site above them, fill in its cells and draft again. Leave them out?"
            draft.ask(_DROP, text, [Choice(_dropped(draft).value, "yes")])
            return named
    if not _ask_units(draft, named, tonnage) and key.native != "site_id":
        _ask_plants(draft, named, named.same(name), tonnage)
    return named
