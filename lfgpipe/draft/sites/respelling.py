"""Names of one site that are spelt differently from one year to the next."""

import difflib
import re

from lfgpipe.draft import meanings
from lfgpipe.draft.entries import COLUMNS, Choice, Draft, quoted
from lfgpipe.draft.table import Field

# Our assumption: how alike two names must be to be offered as one.
_MIN_SIMILARITY = 0.9
_MOST_NAMES = 600


def _distinctive_words(name: str) -> list[str]:
    """A name's words, without bracketed text, short words and generic words such as 'landfill'."""
    every = meanings.normalised(re.sub(r"\(.*?\)", " ", name)).split()
    return [word for word in every if word.isdigit() or (len(word) > 3 and not meanings.meanings(word))] or every


def _similarity(first: list[str], second: list[str]) -> float:
    """Similarity from 0 to 1. A name that only adds words to another gets exactly the threshold."""
    if not first or not second or list(filter(str.isdigit, first)) != list(filter(str.isdigit, second)):
        return 0
    matcher = difflib.SequenceMatcher(None, "".join(first), "".join(second))
    similarity = matcher.ratio() if matcher.quick_ratio() >= _MIN_SIMILARITY else 0
    is_part = set(first) <= set(second) or set(second) <= set(first)
    return max(similarity, _MIN_SIMILARITY * is_part)


def respelt(name: Field, year: Field) -> dict[str, str]:
    """Earlier spelling → latest spelling, for similar names that never appear in the same year."""
    years: dict[str, set[float]] = {}
    for text, each in zip(name.raw, year.years, strict=True):
        years.setdefault(text, set()).add(each)
    every = set().union(*years.values())
    partial = sorted((text for text in years if years[text] != every), key=lambda text: -max(years[text]))
    if len(partial) > _MOST_NAMES:
        return {}
    parts = {text: _distinctive_words(text) for text in partial}
    joins: dict[str, str] = {}
    for n, old in enumerate(partial):
        free = (new for new in partial[:n] if new not in joins and years[new].isdisjoint(years[old]))
        similarity, new = max(((_similarity(parts[old], parts[new]), new) for new in free), default=(0, ""))
        if similarity >= _MIN_SIMILARITY:
            joins[old] = new
            years[new] |= years[old]
    return joins


def ask(draft: Draft, name: Field, year: Field, as_spelt: Choice) -> None:
    """Ask whether to join respelt names. Left apart, both spellings would keep taking waste."""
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
