"""Names of one site that are spelt differently from one year to the next."""

import difflib
import re

from lfgpipe.draft import words
from lfgpipe.draft.entries import COLUMNS, Choice, Draft, listed
from lfgpipe.draft.table import Field

# Our assumption: how alike two names must be to be offered as one.
_LEAST_LIKENESS = 0.85
_MOST_PAIRS = 200_000


def _words_of(name: str) -> list[str]:
    """Without what stands in brackets."""
    return words.normalised(re.sub(r"\(.*?\)", " ", name)).split()


def _are_alike(first: list[str], second: list[str]) -> bool:
    shorter, longer = sorted((first, second), key=len)
    if [word for word in first if word.isdigit()] != [word for word in second if word.isdigit()]:
        return False
    own = [word for word in shorter if len(word) > 3 and not words.meanings(word)]
    if own and set(shorter) <= set(longer):
        return True
    likeness = difflib.SequenceMatcher(None, "".join(first), "".join(second))
    return likeness.quick_ratio() >= _LEAST_LIKENESS and likeness.ratio() >= _LEAST_LIKENESS


def respelt(name: Field, year: Field) -> dict[str, str]:
    """An earlier spelling → the latest, for like names that never stand in the same year."""
    years: dict[str, set[float]] = {}
    for text, each in zip(name.raw, year.years, strict=True):
        years.setdefault(text, set()).add(each)
    every = set().union(*years.values())
    partial = sorted((text for text in years if years[text] != every), key=lambda text: -max(years[text]))
    if len(partial) ** 2 > 2 * _MOST_PAIRS:
        return {}
    parts = {text: _words_of(text) for text in partial}
    joins: dict[str, str] = {}
    for n, old in enumerate(partial):
        free = (new for new in partial[:n] if new not in joins and years[new].isdisjoint(years[old]))
        if new := next((new for new in free if _are_alike(parts[old], parts[new])), None):
            joins[old] = new
            years[new] |= years[old]
    return joins


def ask(draft: Draft, name: Field, year: Field, as_spelt: Choice) -> None:
    """An old spelling would go on taking waste beside the new one, so the question bears on the total."""
    if not (joins := respelt(name, year)):
        return
    pair = next(iter(joins.items()))
    text = (
        f"{len(joins):,} names look respelt between years, such as {listed(list(pair))}. "
        "Left apart, each is a site of its own. Join them?"
    )
    count = len(name.distinct) - len(joins)
    choices = [
        Choice({"column": name.reference, "values": joins}, f"yes: {count:,} sites; check each pair"),
        Choice(as_spelt.value, f"no: {as_spelt.why}"),
    ]
    draft.ask((*COLUMNS, "site_id"), text, choices)
