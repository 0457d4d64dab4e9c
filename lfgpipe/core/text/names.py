"""Normalising and sanitising text that users type."""

import hashlib
import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=1 << 14)
def plain(text: str) -> str:
    """Letters and digits only, with no case or accents: 'Site ID' and 'site_id' become the same."""
    decomposed = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return re.sub(r"[\W_]+", "", "".join(c for c in decomposed if not unicodedata.combining(c)))


def composed(text: str) -> str:
    """The text in Unicode NFC with ordinary spaces, so that texts that look the same compare equal."""
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def printable(text: str) -> str:
    """The text with terminal control characters replaced by spaces."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def file_stem(text: str) -> str:
    """A safe file name. If the text had to change, a hash suffix keeps the name unique."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", text)[:60]
    return safe if safe == text else f"{safe.strip('_')}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def counted(number: int, noun: str) -> str:
    """A number with its noun, in the plural unless it is 1."""
    return f"{number:,} {noun}{'' if int(number) == 1 else 's'}"
