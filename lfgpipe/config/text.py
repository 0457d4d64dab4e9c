"""Checks that a config's text can be written to a file, and that its paths and web addresses are well formed."""

import re
import sys
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import urlsplit

from lfgpipe.config.schema import file_keys

# The longest name and path that file systems take. Linux counts bytes, and the other systems count characters.
_MAX_NAME, _MAX_PATH = 255, 4095
_SURROGATE = re.compile("[\ud800-\udfff]")
_NOT_UTF_8 = "the path is not UTF-8 text. Rename the file or folder whose name is in another encoding."
_HALF_A_CHARACTER = (
    "the text holds half of a character, such as \\ud83d alone, or a byte that is not UTF-8. "
    "Write the character itself, or remove it."
)

# (the keys that lead to a value, the error message)
Fault = tuple[tuple[str, ...], str]


def is_url(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def join_surrogates(value: Any) -> Any:
    """A copy with each surrogate pair as one character. JSON writers escape an emoji as a pair, which YAML keeps."""
    if isinstance(value, str) and _SURROGATE.search(value):
        return value.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
    if isinstance(value, Mapping):
        return {join_surrogates(key): join_surrogates(each) for key, each in value.items()}
    return [join_surrogates(each) for each in value] if isinstance(value, list) else value


def _address_fault(url: str) -> str | None:
    """Why a URL is malformed, or None. The reason never quotes the URL, which may hold a password."""
    if re.search("[\0-\x1f\x7f-\x9f\ud800-\udfff]", url):
        return "it holds a line break or another control character"
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna").decode()
    except ValueError:
        host = ""
    if not re.fullmatch(r"[\w:][\w.:%-]*", host):
        return "its host name is missing or malformed"
    try:
        _ = parts.port
    except ValueError:
        return "its port is not a number up to 65535"
    return None


def path_fault(path: str) -> str | None:
    """The error message for a malformed path. None for a well-formed path, whether or not it exists."""
    if "\0" in path:
        return "the path holds a NUL character. In YAML, write a path with backslashes in single quotes."
    if _SURROGATE.search(path):
        return _NOT_UTF_8
    lengths = [len(part.encode() if sys.platform == "linux" else part) for part in re.split(r"[/\\]", path)]
    if max(lengths) > _MAX_NAME or sum(lengths) + len(lengths) > _MAX_PATH:
        return f"the path is too long. Shorten each name to {_MAX_NAME} bytes, and the whole path to {_MAX_PATH:,}."
    return None


def location_fault(location: str) -> str | None:
    """As `path_fault`, for a path or a web address."""
    if not is_url(location):
        return path_fault(location)
    reason = _address_fault(location)
    return reason and f"not a valid web address: {reason}. Write one such as https://example.org/sites.csv."


def _texts(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each piece of text in a config, keys included, with the keys that lead to it."""
    if isinstance(value, str):
        yield path, value
    elif isinstance(value, Mapping | list | tuple):
        for key, each in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield path, str(key)
            yield from _texts(each, (*path, str(key)))


def text_faults(content: Mapping[str, Any]) -> list[Fault]:
    """The faults of a config that is not yet validated, and whose surrogate pairs are joined."""
    locations = file_keys(content)
    faults = {role: location_fault(location) for role, location in locations.items()}
    if isinstance(out := content.get("out"), str):
        locations["out"] = out
        unknown_home = "`~` names no known home folder. Write the full path." if out.startswith("~") else None
        faults["out"] = path_fault(out) or unknown_home
    broken = (path for path, text in _texts(content, ()) if _SURROGATE.search(text) and text not in locations.values())
    return [
        *((tuple(role.split(".")), fault) for role, fault in faults.items() if fault),
        *((path, _HALF_A_CHARACTER) for path in broken),
    ]
