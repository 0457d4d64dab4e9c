"""Names of one site that are spelt differently from one year to the next."""

import difflib
import re

from lfgpipe.draft import meanings
from lfgpipe.draft.entries import COLUMNS, Choice, Draft, quoted
from lfgpipe.draft.table import Field

# Our assumption: how alike two names must be to be offered as one.
_LEAST_LIKENESS = 0.9
_MOST_NAMES = 600


def _own_words(name: str) -> list[str]:
    """Without what stands in brackets, and without short words and those such as 'landfill'."""
    every = meanings.normalised(re.sub(r"\(.*?\)", " ", name)).split()
    return [word for word in every if word.isdigit() or (len(word) > 3 and not meanings.meanings(word))] or every


def _likeness(first: list[str], second: list[str]) -> float:
    """From 0 to 1. A name that only adds words to another is just alike enough."""
    if not first or not second or list(filter(str.isdigit, first)) != list(filter(str.isdigit, second)):
        return 0
    matcher = difflib.SequenceMatcher(None, "".join(first), "".join(second))
    likeness = matcher.ratio() if matcher.quick_ratio() >= _LEAST_LIKENESS else 0
    is_part = set(first) <= set(second) or set(second) <= set(first)
    return max(likeness, _LEAST_LIKENESS * is_part)


def respelt(name: Field, year: Field) -> dict[str, str]:
    """An earlier spelling → the latest, for like names that never stand in the same year."""
    years: dict[str, set[float]] = {}
    for text, each in zip(name.raw, year.years, strict=True):
        years.setdefault(text, set()).add(each)
    every = set().union(*years.values())
    partial = sorted((text for text in years if years[text] != every), key=lambda text: -max(years[text]))
    if len(partial) > _MOST_NAMES:
        return {}
    parts = {text: _own_words(text) for text in partial}
    joins: dict[str, str] = {}
    for n, old in enumerate(partial):
        free = (new for new in partial[:n] if new not in joins and years[new].isdisjoint(years[old]))
        likeness, new = max(((_likeness(parts[old], parts[new]), new) for new in free), default=(0, ""))
        if likeness >= _LEAST_LIKENESS:
            joins[old] = new
            years[new] |= years[old]
    return joins


def ask(draft: Draft, name: Field, year: Field, as_spelt: Choice) -> None:
    """An old spelling would go on taking waste beside the new one, so the question bears on the total."""
    if not (joins := respelt(name, year)):
        return
    pair = next(iter(joins.items()))
    text = (
        f"{len(joins):,} names look respelt between years, such as {quoted(pair[0])} and {quoted(pair[1])}. "
        "Left apart, each is a site of its own. Join them?"
    )
    count = len(name.distinct) - len(joins)
    choices = [
        Choice({"column": name.reference, "values": joins}, f"yes: {count:,} sites; check each pair"),
        Choice(as_spelt.value, f"no: {as_spelt.why}"),
    ]
    draft.ask((*COLUMNS, "site_id"), text, choices)
