"""The config's `keep` and `drop`: the values that match no row."""

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.errors import suggestion
from lfgpipe.inputs.tables.headers.header import Header
from lfgpipe.inputs.tables.rows import body


def unmatched(header: Header, rows: Array, reading: ReadOptions, setting: str) -> list[tuple[str, str]]:
    """(the column's header, a message) for each value that no row has."""
    found = []
    for how in ("keep", "drop"):
        for title, values in getattr(reading, how).items():
            texts = body.column_text(header, header.at(title)[0], rows).fill_null("").unique().to_pylist()
            present = {text.casefold() for text in texts}
            for value in (value for value in values if value.casefold() not in present):
                hint = suggestion(value, filter(None, texts)) if any(texts) else "The column is empty."
                found.append((title, f"'{value}' in `{setting}.{how}` matches no row. {hint}"))
    return found
