"""The roles of a config's files.

A role identifies one file. Several files under one key, such as editions of the list, are `sites.1`, `sites.2` and so
on. A lookup table's role is its config key, such as `read.sites.columns.country.lookup.file`. One that a single file
names is `read.sites.2.columns.country.lookup.file`. A sidecar file has a role like `sites+dbf`.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import TypeVar

T = TypeVar("T")
# The config keys that may name several files
SEVERAL_FILES = ("sites", "national_waste", "official_totals", "observed_emissions")


def numbered(files: Sequence[T], key: str = "sites") -> dict[str, T]:
    """Role → file, numbered from 1 in the order given."""
    return {f"{key}.{number}": file for number, file in enumerate(files, 1)}


def is_edition(role: str) -> bool:
    return role.startswith("sites.")


def key_of(role: str) -> str:
    """The config key that names the file."""
    key = role.partition(".")[0]
    return key if key in SEVERAL_FILES else role


def lookup_role(table: str, column: str) -> str:
    return f"read.{table}.columns.{column}.lookup.file"


def lookup_of(role: str, column: str, roles: Collection[str]) -> str:
    """The role of the table in which a file's column is looked up: the file's own, else its input's."""
    own = lookup_role(role, column)
    return own if own in roles else lookup_role(key_of(role), column)


def owner_of(role: str) -> str:
    """The file or input whose options name a lookup table. Any other role is unchanged."""
    return role.removeprefix("read.").partition(".columns.")[0]


def is_lookup(role: str) -> bool:
    return role.startswith("read.")


def sidecar_role(role: str, ending: str) -> str:
    return f"{role}+{ending}"


def main_role(role: str) -> str:
    """The role of a sidecar's main file; any other role is unchanged."""
    return role.partition("+")[0]


def input_of(role: str) -> str:
    """The config key whose content the file is part of: `sites` for an edition, its sidecar or a lookup of it."""
    return role.split(".")[1] if is_lookup(role) else key_of(main_role(role))


def told_apart(names: Mapping[str, str], sheets: Mapping[str, str | None]) -> dict[str, str]:
    """Role → the file's name in messages. Files of one key with the same name and sheet get their position appended."""
    looks = {role: (key_of(role), name, sheets[role]) for role, name in names.items()}
    files, alike = Counter(map(key_of, names)), Counter(looks.values())
    return {
        role: f"{name} ({role.partition('.')[2]} of {files[key_of(role)]})" if alike[looks[role]] > 1 else name
        for role, name in names.items()
    }
