"""A drafted config: its guesses, each with its evidence, and its questions, each with its candidates."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lfgpipe.config.load import set_key

Key = tuple[str, ...]
READ = ("read", "sites")
COLUMNS = (*READ, "columns")


class Choice(NamedTuple):
    """A value for a key, and the evidence for it."""

    value: Any
    why: str = ""


@dataclass
class Entry:
    """One config key. It is a question if it has a `text`."""

    path: Key
    choices: list[Choice]
    text: str = ""
    is_needed: bool = True  # whether a run stops until the question is answered


@dataclass
class Draft:
    """The entries in the order in which they are written."""

    entries: dict[Key, Entry] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)  # on the rows that are left out

    def guess(self, path: Key, value: Any, why: str = "") -> None:
        self.entries[path] = Entry(path, [Choice(value, why)])

    def ask(self, path: Key, text: str, choices: list[Choice], is_needed: bool = True) -> None:
        """Add a question. The likeliest candidate comes first."""
        self.entries[path] = Entry(path, choices, text, is_needed)

    def settle(self, path: Key, text: str, choices: list[Choice]) -> None:
        """Add a guess if there is one candidate, and otherwise a question."""
        if len(choices) == 1:
            self.guess(path, *choices[0])
        else:
            self.ask(path, text, choices)

    @property
    def questions(self) -> list[Entry]:
        return [entry for entry in self.entries.values() if entry.text]

    @property
    def is_open(self) -> bool:
        """Whether a run would stop at a question."""
        return any(entry.is_needed for entry in self.questions)

    def likeliest(self) -> dict[str, Any]:
        """The config with the first candidate as the answer to each question that needs one."""
        content: dict[str, Any] = {}
        for path, entry in self.entries.items():
            if entry.is_needed and entry.choices:
                set_key(content, ".".join(path), entry.choices[0].value)
        return content


def quoted(text: str) -> str:
    """A user's text, shortened and quoted for a comment."""
    text = " ".join(text.split())
    return f"'{text if len(text) <= 70 else text[:69] + '…'}'"


def listed(texts: list[str], most: int = 4) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + more
