"""The notices that the licences of the bundled data require. Every fact comes from data/sources.csv."""

import textwrap

from lfgpipe.core.parameter_tables import Row, read_rows
from lfgpipe.core.paths import DATA

_INTRODUCTION = (
    "lfgpipe's code is under the MIT licence in LICENSE. It bundles the following data of others, under their own "
    "licences. `make docs` writes this file from data/sources.csv, which also lists the data that need no notice."
)


def _sources() -> list[Row]:
    return read_rows(DATA / "sources.csv")


def attributions() -> list[Row]:
    """The sources whose licence asks for credit, its address and a statement of changes in whatever draws on them."""
    return [row for row in _sources() if row["licence_url"]]


def _credit(row: Row) -> str:
    licence = ", ".join(filter(None, [row["licence"], row["licence_url"]]))
    return " ".join(filter(None, [f"{row['source']}.", row["notice"], f"Licence: {licence}"]))


def acknowledgement() -> str:
    """The attributions as plain text, with a line for each."""
    return "\n".join(
        ["This file may draw on the following data, which lfgpipe bundles.", *map(_credit, attributions())]
    )


def package_licence(file: str) -> str:
    """The source of a bundled file, followed by the licence text of the package that it was taken from."""
    (row,) = (row for row in _sources() if file in row["files"].split())
    return f"{_credit(row)}\n\n" + (DATA / row["package_licence_file"]).read_text(encoding="utf-8")


def notice_file() -> str:
    """The text of NOTICE."""
    paragraphs = [[_INTRODUCTION]]
    for row in _sources():
        if row["licence_url"] or row["package_licence_file"]:
            paragraphs.append([", ".join(f"data/{file}" for file in row["files"].split()), _credit(row)])
        if row["package_licence_file"]:
            paragraphs[-1].append(f"Copyright and licence of {row['version']}: data/{row['package_licence_file']}")
    wrap = textwrap.TextWrapper(120, break_long_words=False, break_on_hyphens=False).fill
    return "\n\n".join("\n".join(map(wrap, lines)) for lines in paragraphs) + "\n"
