"""The titles of columns under one or several rows of headers, and the columns that a name refers to."""

import re
from dataclasses import dataclass
from functools import cached_property

from lfgpipe.core.text.names import plain
from lfgpipe.core.text.unit_words import parse_unit

JOINER = " / "


def is_blank(cell: str) -> bool:
    """Whether a header's cell is empty or holds only dashes."""
    return not cell.strip("-–—_. ")


def letter_of(position: int) -> str:
    """A column's letter in a spreadsheet: A for 0 and AA for 26."""
    before, last = divmod(position, 26)
    return (letter_of(before - 1) if before else "") + chr(ord("A") + last)


def position_of(letter: str) -> int | None:
    """The inverse of `letter_of`, for AB or $AB. None for any other text."""
    if not re.fullmatch(r"\$?[A-Z]{1,3}", letter):
        return None
    return sum((ord(each) - ord("A") + 1) * int(26**i) for i, each in enumerate(reversed(letter.lstrip("$")))) - 1


def _spread_groups(rows: list[list[str]]) -> list[list[str]]:
    """Copy a merged cell's text from its first column to the other columns that it spans."""
    spread = [list(row) for row in rows]
    for level, row in enumerate(spread[:-1]):
        has_subtitle = [any(c and not parse_unit(c) for c in column) for column in zip(*rows[level + 1 :], strict=True)]
        for position in range(1, len(row)):
            starts_group = any(above[position] for above in rows[: level + 1])
            if not starts_group and has_subtitle[position] and has_subtitle[position - 1]:
                row[position] = row[position - 1]
    return spread


def _in_order(parts: list[str], stack: tuple[str, ...]) -> bool:
    remaining = map(plain, stack)
    return all(plain(part) in remaining for part in parts)


@dataclass
class Titles:
    """The header cells above each column, from the top down."""

    stacks: list[tuple[str, ...]]

    @classmethod
    def of(cls, rows: list[list[str]]) -> "Titles":
        if len(rows) == 1:
            return cls([(cell,) if cell else () for cell in rows[0]])
        rows = _spread_groups([["" if is_blank(cell) else cell for cell in row] for row in rows])
        return cls([tuple(dict.fromkeys(filter(None, column))) for column in zip(*rows, strict=True)])

    def joined(self) -> list[str]:
        return [JOINER.join(stack) for stack in self.stacks]

    @cached_property
    def by_plain(self) -> dict[str, list[int]]:
        """A cell or a whole title, regardless of case and spacing → the columns under it."""
        index: dict[str, list[int]] = {}
        for position, stack in enumerate(self.stacks):
            for key in {*map(plain, stack), plain(JOINER.join(stack))}:
                index.setdefault(key, []).append(position)
        return index

    def named(self, name: str) -> list[int]:
        """The columns with this title, else with this cell, else with these cells joined by ' / '."""
        alike = self.by_plain.get(plain(name), [])
        whole = [i for i in alike if JOINER.join(self.stacks[i]) == name]
        if found := whole or [i for i in alike if name in self.stacks[i]] or alike:
            return found
        parts = name.split(JOINER)
        return [i for i, stack in enumerate(self.stacks) if len(parts) > 1 and _in_order(parts, stack)]

    def lettered(self, name: str) -> list[int]:
        """The column with this letter, if the table is so wide."""
        position = position_of(name)
        return [position] if position is not None and position < len(self.stacks) else []
