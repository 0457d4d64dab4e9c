"""Finding runs of blank lines in delimited text, without a step of Python for each line."""

import io
import re
from collections.abc import Iterator

_BLOCK_CHARACTERS = 1 << 16
_BLANK = " \t\r\n\xa0,;|"


def line_count(text: str) -> int:
    """The number of line ends, of any of the three kinds."""
    return text.count("\n") + (text.count("\r") - text.count("\r\n") if "\r" in text else 0)


def _pieces(block: str, blank: str) -> Iterator[tuple[str, bool]]:
    if block[-1] in "\r\n" and not block[:80].strip(blank) and not block.translate(dict.fromkeys(map(ord, blank))):
        yield block, True
        return
    line_end, character = "\n" if "\n" in block else "\r", f"[{re.escape(blank)}]"
    # A short run is not worth finding. Some programs write an empty field as "".
    pattern = f'{line_end}(?=(?:{character}|""){{8}}){character}*+(?:""{character}++)*+'
    done = 0
    for run in re.finditer(pattern, line_end + block):
        start, end = run.start(), run.start() + max(run[0].rfind("\n"), run[0].rfind("\r"))
        if end > start:
            yield block[done:start], False
            yield block[start:end], True
            done = end
    yield block[done:], False


def blocks(stream: io.TextIOWrapper, delimiter: str) -> Iterator[Iterator[tuple[str, bool]]]:
    """Each block of the text as (whole lines, whether they hold only white space and delimiters)."""
    while block := stream.read(_BLOCK_CHARACTERS) + stream.readline():
        yield _pieces(block, _BLANK + delimiter)
