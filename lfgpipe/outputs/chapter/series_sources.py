"""The annex's table of what each figure of the national series rests on, and where it comes from."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import PurePosixPath

from lfgpipe.core.columns import DEFAULT_BASIS, NATIONAL, STREAMS
from lfgpipe.core.parameter_tables import Row
from lfgpipe.outputs.chapter.blocks import Block, Run, Table, capitalised, span
from lfgpipe.outputs.wording.evidence_words import projected_rows
from lfgpipe.outputs.wording.run_words import key_words

_FIGURES = {
    "waste": "Waste",
    "driver": "Population or driver",
    "site_types": "Disposal types",
    "composition": "Composition",
    "mcf": "Methane correction factor",
    "oxidation": "Oxidation",
    "recovery": "Recovery",
}
_BASES = {NATIONAL: "National figures", DEFAULT_BASIS: "Default rows"}
MOST_ROWS = 200


def _spans(years: set[int]) -> str:
    """Such as "1990 to 1995, 2000"."""
    runs = ([year for _, year in run] for _, run in groupby(enumerate(sorted(years)), lambda pair: pair[1] - pair[0]))
    return ", ".join(span(run[0], run[-1]) for run in runs)


def _source(row: Row) -> str:
    if row["is_supplied"]:
        return capitalised(row["file"])
    return str(row["source"] or f"Not stated in {PurePosixPath(row['file']).name}")


def _subject(row: Row, names_country: bool) -> str:
    stream = row["stream"] if row["stream"] != STREAMS[0] else None
    site_type = key_words(row["site_type"]).lower() if row["site_type"] else None
    parts = (_FIGURES[row["figure"]], stream, site_type, row["region"], row["country"] if names_country else None)
    return ", ".join(filter(None, parts))


def blocks(run: Run) -> Iterator[Block]:
    """The countries that have only the IPCC's defaults are left to the table of those."""
    found = run.rows("series_sources")
    years: dict[str, dict[tuple[str, str], set[int]]] = {}
    countries = {row["country"] for row in found if not row["is_supplied"]}
    found.sort(key=lambda row: (row["country"], list(_FIGURES).index(row["figure"]), row["stream"] != STREAMS[0]))
    for row in (row for row in found if row["country"] in countries):
        basis = _BASES.get(row["basis"] or NATIONAL) or capitalised(row["basis"])
        of_subject = years.setdefault(_subject(row, not run.facts.only_country), {})
        of_subject.setdefault((basis, _source(row)), set()).update(row["years"])
    rows = [
        (subject, _spans(of_source), basis, source)
        for subject, of_subject in years.items()
        for (basis, source), of_source in sorted(of_subject.items(), key=lambda pair: min(pair[1]))
    ]
    yield Table("What the national series rests on", ("Figure", "Years", "Basis", "Source"), rows[:MOST_ROWS])
    if len(rows) > MOST_ROWS:
        yield f"The tables national_series and projected_series have the other {len(rows) - MOST_ROWS:,} lines."
    if projected := projected_rows(run.facts):
        yield f"{projected.lstrip()} They change no earlier year, and do not enter table 5.A."
