"""Detecting a web page, such as a sign-in form or an error notice, sent in place of a table."""

import codecs
import gzip
import io
import re
import zlib
from collections import Counter
from pathlib import Path

_HEAD_CHARACTERS = 1 << 16
_MAX_SKIPPED_CHARACTERS = 1 << 26
# Zip (and so xlsx and ods), xls, Parquet, GeoPackage and a shapefile
_BINARY_TABLES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"SQLi", b"\0\0\x27\x0a")
_BLANK = " \t\r\n\f\v\ufeff\0"
_PAGE_TAGS = "html|head|body|script|noscript|style|meta|link|title|iframe|frameset|form|div|table|center|h[1-6]"
_PAGE_MARKUP = re.compile(rf"<(!doctype\s|\?xml\s|\?php\s|({_PAGE_TAGS})(\s|/?>))", re.IGNORECASE)
# A header such as <id> is neither closed nor has attributes.
_ANY_MARKUP = re.compile(r"</[a-z][\w:-]*>|<(br|hr|p)\s*/?>|<[a-z][\w:-]*\s+[\w-]+=", re.IGNORECASE)


def _encoding(start: bytes) -> str:
    """Good enough to see markup, which is ASCII, in text of any encoding."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    zeros = tuple(byte == 0 for byte in start)
    unmarked: dict[tuple[bool, ...], str] = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    return unmarked.get(zeros, "utf-8")


def _head(text: io.TextIOWrapper) -> str:
    """The start of the text, after any white space and comments. Empty if there is nothing else."""
    head = ""
    for _ in range(_MAX_SKIPPED_CHARACTERS // _HEAD_CHARACTERS):
        more = text.read(_HEAD_CHARACTERS)
        head = (head + more).lstrip(_BLANK)
        while head.startswith("<!--") and "-->" in head:
            head = head.partition("-->")[2].lstrip(_BLANK)
        if head.startswith("<!--"):
            head = "<!--" + head[-2:]  # the comment's end may be split between two reads
        elif not more or len(head) >= _HEAD_CHARACTERS:
            return head
        if not more:
            break
    return ""


def _is_delimited(head: str) -> bool:
    """Whether the text is rows of fields under a header without markup."""
    lines = [line for line in head.splitlines() if line.strip()][:200]
    plain_lines = [line for line in lines if not _PAGE_MARKUP.search(line) and not _ANY_MARKUP.search(line)]
    for delimiter in ",;\t|":
        widths = Counter(line.count(delimiter) for line in lines if delimiter in line)
        first = next((line for line in lines if delimiter in line), None)
        if first in plain_lines and max(widths.values()) >= 2:
            return True
    return False


def is_web_page(path: Path) -> bool:
    """Whether a file is a web page, judged by content because some servers label everything as HTML."""
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    try:
        with gzip.open(path) if packed else path.open("rb") as stream:
            start = stream.read(4)
            if start.startswith(_BINARY_TABLES):
                return False
            stream.seek(0)
            head = _head(io.TextIOWrapper(stream, _encoding(start), errors="replace"))
    except (gzip.BadGzipFile, zlib.error, EOFError):
        return False  # the reader reports a damaged archive
    if not head or _PAGE_MARKUP.match(head):
        return True
    if head.startswith("{") and '"Feature' in head:
        return False  # GeoJSON, whose properties may hold markup
    has_markup = _PAGE_MARKUP.search(head) or (head.startswith("<") and _ANY_MARKUP.search(head))
    return bool(has_markup) and not _is_delimited(head)
