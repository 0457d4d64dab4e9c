"""A draft as the text of a YAML file."""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from lfgpipe.config.questions import MARK
from lfgpipe.draft.entries import Draft, Entry, Key

_WIDTH = 118
_OPENING = [
    "# Drafted by `lfgpipe init --from`. The comment above a key is the evidence for it: correct what is wrong.",
    "# To answer a question, remove the # before one of the lines under it. The question itself may stay.",
]
# What YAML refuses, or takes for the end of a line
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff]")
_RESERVED = ("true", "false", "null", "yes", "no", "on", "off", "y", "n")


def _flow(value: Any) -> str:
    """A value on one line. Any text that is not a simple word is quoted."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_/]*", value) and value.lower() not in _RESERVED:
        return value
    return _UNSAFE.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False))


def _comment(text: str, indent: str) -> list[str]:
    return [f"{indent}# {line}" for line in textwrap.wrap(_UNSAFE.sub(" ", text), _WIDTH - len(indent))]


def _block(key: str, value: Any, indent: str) -> list[str]:
    """A mapping that is too long for a line has a line for each item."""
    line = f"{indent}{_flow(key)}: {_flow(value)}"
    if len(line) <= _WIDTH or not isinstance(value, dict):
        return [line]
    items = (line for name, item in value.items() for line in _block(name, item, indent + "  "))
    return [f"{indent}{_flow(key)}:", *items]


def _entry(entry: Entry, indent: str) -> list[str]:
    key = entry.path[-1]
    if not entry.text:
        return [*_comment(entry.choices[0].why, indent), *_block(key, entry.choices[0].value, indent)]
    if entry.is_needed:
        lines = [f"{indent}{key}: {_flow(MARK + entry.text)}"]
    else:
        lines = _comment(f"Optional. {entry.text}", indent)
    for value, why in entry.choices:
        lines.append(f"{indent}# {key}: {_flow(value)}" + (f"  # {_UNSAFE.sub(' ', why)}" if why else ""))
    return lines


def _section(entries: list[Entry], path: Key) -> Iterator[str]:
    """The keys of one level, and then its sections."""
    indent, depth = "  " * len(path), len(path)
    for entry in entries:
        if len(entry.path) == depth + 1:
            yield from _entry(entry, indent)
    for name in dict.fromkeys(entry.path[depth] for entry in entries if len(entry.path) > depth + 1):
        yield f"{indent}{name}:"
        yield from _section([entry for entry in entries if entry.path[depth] == name], (*path, name))


def as_yaml(draft: Draft) -> str:
    return "\n".join([*_OPENING, "", *_section(list(draft.entries.values()), ()), ""])
