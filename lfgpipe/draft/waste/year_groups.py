"""Runs of columns that hold one quantity for several years."""

from typing import NamedTuple

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.text.unit_words import parse_unit
from lfgpipe.draft.table import Field, Table
from lfgpipe.inputs.tables.headers.header import as_header
from lfgpipe.inputs.tables.parsing.years import year_and_rest


class YearGroup(NamedTuple):
    fields: list[Field]
    keys: dict[str, str]  # what `columns.waste_t` needs for the reader to take these columns and no others


def _read_as_years(table: Table, keys: dict[str, str]) -> list[int]:
    header, reading = table.header, ReadOptions.model_validate({"columns": {"waste_t": keys}})
    return list(as_header(header.grid, header.first, header.index, "sites", reading).years)


def _merged_into(
    shared: tuple[str, ...], field: Field, by_words: dict[tuple[str, ...], list[Field]]
) -> tuple[str, ...]:
    """The key of the run that a column joins. A merged unit cell appears only under the run's first year."""
    for others, fields in by_words.items():
        if others and others[:-1] == shared and parse_unit(others[-1]) and fields[-1].position == field.position - 1:
            return others
    return shared


def year_groups(amounts: list[Field], table: Table) -> list[YearGroup]:
    """Groups of columns that differ only in their year, and that the config can select for the reader."""
    by_words: dict[tuple[str, ...], list[Field]] = {}
    for field in amounts:
        parts = [year_and_rest(cell, buddhist=True) for cell in field.stack]
        if any(parts):
            rest = (part[1] if part else cell for part, cell in zip(parts, field.stack, strict=True))
            shared = tuple(filter(None, rest))
            by_words.setdefault(shared if shared in by_words else _merged_into(shared, field, by_words), []).append(
                field
            )
    every = [field for fields in by_words.values() for field in fields]
    if every and [field.position for field in every] == list(table.header.years):
        is_one_run = len(set(table.header.years.values())) == len(every)
        if is_one_run:
            return [YearGroup(every, {})]
    groups = []
    for shared, fields in by_words.items():
        ways = ({"column": title} for title in (*shared, " / ".join(shared)) if title and len(fields) > 1)
        positions = [field.position for field in fields]
        if keys := next((keys for keys in ways if _read_as_years(table, keys) == positions), None):
            groups.append(YearGroup(fields, keys))
    return groups
