"""The open questions of a drafted config. A question is the value of its key until it is answered."""

from collections.abc import Iterator, Mapping
from typing import Any

from lfgpipe.core.errors import InputError

MARK = "QUESTION: "


def is_question(value: Any) -> bool:
    return isinstance(value, str) and value.startswith(MARK)


def _open_questions(section: Mapping[Any, Any], path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    for key, value in section.items():
        if is_question(value):
            yield (*path, str(key)), value.removeprefix(MARK)
        elif isinstance(value, Mapping):
            yield from _open_questions(value, (*path, str(key)))


def refuse_open_questions(content: Mapping[str, Any], source: str, lines: Mapping[tuple[str, ...], int]) -> None:
    """Raises InputError with every question that has no answer. `lines` gives the line of each key."""
    messages = []
    for path, question in _open_questions(content, ()):
        line = f", line {lines[path]}" if path in lines else ""
        messages.append(
            f"{source}{line}, key '{'.'.join(path)}': a question is open. {question} "
            "Remove the # before one of the lines under it, or write your own answer in its place."
        )
    if messages:
        raise InputError(*messages)
