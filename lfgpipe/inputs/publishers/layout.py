"""The definition of a published layout, and the context that its post-processing gets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from lfgpipe.config.read_options import ColumnMap
from lfgpipe.core.columns import Column
from lfgpipe.core.problems import Problems

Frames = dict[str, pd.DataFrame]
Sources = dict[str, ColumnMap]  # column → where it comes from
PLACE = ["site_id", "file", "row"]


@dataclass(frozen=True)
class Sheet:
    """The context of the sheet that a layout reads."""

    file: str  # as messages name it
    titles: dict[int, str]  # row number → the text of each row above the headers
    headers: dict[str, str]  # column → the header that it was read from
    mapped: frozenset[str]  # the columns whose header or value the config gives
    converted: frozenset[str]  # the columns that are converted from another unit
    gwps: Mapping[str, float]  # basis → methane's global warming potential


@dataclass(frozen=True)
class Layout:
    """A publisher's file format."""

    name: str
    table: str
    signature: tuple[str, ...]  # the headers that it is recognised by
    columns: Sources
    finish: Callable[[pd.DataFrame, Sheet, Problems], Frames]
    extra: dict[str, Column] = field(default_factory=dict)  # columns that only `finish` uses
    every_sheet: bool = False
    optional: tuple[str, ...] = ()  # columns in which an unreadable cell is unknown, with a warning
    # Columns that have no fixed header. It is given a function from a header to that column's distinct texts.
    find_columns: Callable[[Callable[[str], list[str]]], Sources] | None = None


def from_column(header: str, unit: str | None = None, **values: str | None) -> ColumnMap:
    """A source as the config's `read.<input>.columns` gives one."""
    return ColumnMap(column=header, unit=unit, values=dict(values))
