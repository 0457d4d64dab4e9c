"""The roles of a config's files.

Each of several editions of the list has its own: `sites.1`, `sites.2` and so on. That of a lookup table is its config
key, such as `read.sites.columns.country.lookup.file`. A file that belongs beside another has a role like `sites+dbf`.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TypeVar

T = TypeVar("T")


def by_edition(editions: Sequence[T]) -> dict[str, T]:
    """Role → edition, numbered from 1 in the order given."""
    return {f"sites.{number}": edition for number, edition in enumerate(editions, 1)}


def is_edition(role: str) -> bool:
    return role.startswith("sites.")


def key_of(role: str) -> str:
    """The config key that names the file."""
    return "sites" if is_edition(role) else role


def lookup_role(table: str, column: str) -> str:
    return f"read.{table}.columns.{column}.lookup.file"


def is_lookup(role: str) -> bool:
    return role.startswith("read.")


def sidecar_role(role: str, ending: str) -> str:
    return f"{role}+{ending}"


def main_role(role: str) -> str:
    """That of the file which the config names, for one that only stands beside it."""
    return role.partition("+")[0]


def input_of(role: str) -> str:
    """The config key whose content the file is part of: `sites` for an edition, its sidecar or a lookup of it."""
    return role.split(".")[1] if is_lookup(role) else key_of(main_role(role))


def told_apart(names: Mapping[str, str]) -> dict[str, str]:
    """Role → what messages call its file. Editions that share a name get their place in `sites` beside it."""
    counts = Counter(name for role, name in names.items() if is_edition(role))
    return {
        role: f"{name} ({role.partition('.')[2]} of {counts.total()})"
        if is_edition(role) and counts[name] > 1
        else name
        for role, name in names.items()
    }
