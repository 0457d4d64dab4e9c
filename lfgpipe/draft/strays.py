"""Rows that are of no site: totals, rows with no id, and plants that only their names give away."""

import numpy as np

from lfgpipe.base.frame import Array
from lfgpipe.draft import kinds, words
from lfgpipe.draft.entries import READ, Choice, Draft, listed
from lfgpipe.draft.measures import stated_unit, unit_column
from lfgpipe.draft.table import Field, Table
from lfgpipe.draft.tonnage import Tonnage

Filter = dict[str, list[str]]


def _is_sum_of_neighbours(figures: Array, row: int) -> bool:
    """Whether a figure is the sum of two or more rows just above it, or just below."""
    runs = (np.cumsum(figures[:row][::-1])[1:], np.cumsum(figures[row + 1 :])[1:])
    return figures[row] > 0 and any(np.isclose(run, figures[row], rtol=1e-3).any() for run in runs)


def _totals(field: Field, figures: Array) -> list[str]:
    """The texts that mark a total: the word alone, or with others in a row that adds up."""
    texts = [text for text in field.distinct[:20_000] if len(text) > 1 and "total" in words.meanings(text)]
    return [
        text
        for text in texts
        if words.is_only(text, "total") or _is_sum_of_neighbours(figures, int(field.rows_with([text]).argmax()))
    ]


def _with(drop: Filter, field: Field, texts: list[str]) -> Filter:
    return drop | {field.reference: [*drop.get(field.reference, []), *texts]}


def _looks_merged(key: Field, table: Table) -> bool:
    """Merged cells leave a site's later rows empty up to its id, and the id then never stands twice."""
    left = [field.filled[~key.filled].any() for field in table.fields[: key.position] if field.is_text]
    return not any(left) and len(key.distinct) == key.filled.sum() and bool(key.filled[0])


def _drop_totals(table: Table, tonnage: Tonnage) -> tuple[Table, Filter, list[str]]:
    drop: Filter = {}
    evidence = []
    for field in [field for field in table.fields if field.mostly(np.isnan(field.numbers), 1e-9)]:
        field = table.same(field)
        rows = field.rows_with(texts := _totals(field, tonnage.figures(table)))
        if rows.any() and not rows.all():
            drop = _with(drop, field, texts)
            evidence.append(f"Totals are left out: {tonnage.held(table, rows)}, marked {listed(texts)}.")
            table = table.where(~rows)
    return table, drop, evidence


def _doubts(table: Table, name: Field, tonnage: Tonnage, drop: Filter) -> tuple[str, list[Choice]] | None:
    """A question on further rows to leave out, with the answers."""
    if (units := unit_column(table)) and len({stated_unit(text) for text in units.distinct}) > 1:
        text = f"{units.label} has several units, and a column is read in one. Convert the rows, or keep which?"
        others = {unit: [each for each in units.distinct if each != unit] for unit in units.distinct[:6]}
        return text, [
            Choice(_with(drop, units, rest), f"leaves out {tonnage.held(table, units.rows_with(rest))}")
            for rest in others.values()
        ]
    plants = kinds.named_as_plants(name)
    if plants and len(plants) < len(name.distinct):
        held = tonnage.held(table, name.rows_with(plants))
        text = f"By their names, {listed(plants)} may be no landfills ({held}). Leave them out?"
        return text, [Choice(_with(drop, name, plants), "yes"), Choice(drop, "no")]
    return None


def propose(draft: Draft, table: Table, key: Field, name: Field, tonnage: Tonnage) -> Table:
    """Drop the rows that are of no site. Returns the others."""
    table, drop, evidence = _drop_totals(table, tonnage)
    key, question = table.same(key), None
    nameless = (key.raw == "").to_numpy()
    if nameless.any():
        drop = _with(drop, key, [""])
        evidence.append(f"Rows with nothing in {key.label} are left out: {tonnage.held(table, nameless)}.")
        if tonnage.figures(table)[nameless].sum() > 0 and _looks_merged(key, table):
            text = f"{evidence[-1]} If they are of the site above them, fill in its cells and draft again. Are they of no site?"
            question = text, [Choice(drop, "yes")]
        table = table.where(~nameless)
    if (*READ, "keep") not in draft.entries or unit_column(table):
        question = question or _doubts(table, table.same(name), tonnage, drop)
    draft.remarks += evidence
    if question:
        draft.ask((*READ, "drop"), *question)
    elif drop:
        draft.guess((*READ, "drop"), drop, " ".join(evidence))
    return table
