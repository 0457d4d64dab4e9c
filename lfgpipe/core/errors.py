"""The errors that a user can act on, and the exit code of each."""

import difflib
from collections.abc import Iterable

FAILED = 1
BAD_INPUT = 2
BUSY = 3
NO_DOWNLOAD = 4
DIFFERENT = 5
INTERRUPTED = 130


class UserError(Exception):
    """One or more messages that are shown as they are, with no traceback."""

    exit_code = FAILED

    def __init__(self, *messages: str) -> None:
        super().__init__("\n".join(messages))
        self.messages = list(messages)


class InputError(UserError, ValueError):
    """An input, argument or config that cannot be used. It is a subclass of ValueError.

    Attributes:
        messages: One message for each fault, with the file, row, column and remedy where they apply.
    """

    exit_code = BAD_INPUT


class BusyError(UserError):
    exit_code = BUSY


class DownloadError(UserError):
    exit_code = NO_DOWNLOAD


def shortened(text: str, limit: int = 200) -> str:
    """The start of a text that is too long to quote in a message."""
    return text if len(text) <= limit else text[:limit] + "…"


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name most like the word, if it is at least `cutoff` alike (0 to 1)."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=cutoff)
    return by_lower[close[0]] if close else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, else the list."""
    names = list(known)
    if match := nearest(word, names):
        return f"Did you mean '{match}'?"
    return f"Use one of: {', '.join(names[:40])}{', …' if len(names) > 40 else ''}."
