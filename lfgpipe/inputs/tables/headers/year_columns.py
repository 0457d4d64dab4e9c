"""Deciding whether year columns hold waste, from their titles and the sites' other tonnages."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.arrays.pandas_columns import num
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.core.text import vocabulary
from lfgpipe.core.text.unit_words import MASSES, has_multiplier, parse_unit, unit_in
from lfgpipe.inputs.tables.headers.header import Header
from lfgpipe.inputs.tables.headers.span import filled_cells, is_code, is_label, is_number
from lfgpipe.inputs.tables.parsing import years

_TITLE_ROWS = 3
# Our assumption: two figures for the same waste conflict if one is over twice the other.
_CONFLICT_FACTOR = 2
_OTHER_UNIT = r"(?i)[$€£¥₹%]|\b@titles:other_unit\b|@titles:cubic"


@dataclass
class _Group:
    """Adjacent year columns, with their titles."""

    positions: list[int]
    titles: list[str]  # directly above these columns
    captions: list[str]  # higher or further left, such as the table's title


def _is_title(cell: str) -> bool:
    return not (is_number(cell) or is_code(cell) or is_label(cell) or years.year_in_header(cell, buddhist=True))


def _own_titles(header: Header, position: int) -> list[str]:
    """The words over one column, in the header and in the row above it."""
    above = filled_cells(header.grid.row(header.first - 1)).get(position, "") if header.first else ""
    beside_year = ((years.year_and_rest(cell, buddhist=True) or (0, cell))[1] for cell in header.names.stacks[position])
    return [cell for cell in (above, *beside_year) if cell and _is_title(cell)]


def _captions(header: Header, position: int) -> list[str]:
    """From each row above the header, nearest first, the last cell at or to the left of a column."""
    rows = (header.grid.row(i)[: position + 1] for i in range(header.first)[::-1][:_TITLE_ROWS])
    return [cells[-1] for row in rows if (cells := list(filter(_is_title, filled_cells(row).values())))]


def _groups(header: Header) -> list[_Group]:
    """Group the year columns. A gap, a repeated year or a new title ends a group. Titles may be centred."""
    groups: list[_Group] = []
    for position, year in header.years.items():
        titles, last = _own_titles(header, position), groups[-1] if groups else None
        follows = last and position == last.positions[-1] + 1 and year not in map(header.years.get, last.positions)
        if last and follows and (not last.titles or set(titles) <= set(last.titles)):
            last.positions.append(position)
            last.titles = last.titles or titles
        else:
            groups.append(_Group([position], titles, []))
    for group in groups:
        group.captions = [] if any(map(_names_waste, group.titles)) else _captions(header, group.positions[-1])
    return groups


def _is_mass(title: str) -> bool:
    return (unit := unit_in(title)) is not None and unit.quantity in MASSES


def _has_other_unit(title: str) -> bool:
    return not _is_mass(title) and bool(unit_in(title) or vocabulary.regex(_OTHER_UNIT).search(title))


def _ends_in_other_unit(caption: str) -> bool:
    bracketed = re.findall(r"[(\[（]([^)\]）]+)", caption)
    return not _is_mass(caption) and bool(unit_in(caption) or any(map(vocabulary.regex(_OTHER_UNIT).search, bracketed)))


def _names_other(title: str) -> bool:
    return vocabulary.occurs_in(title, "titles", "capacity", "remaining", "stock", "population", "ratio", "measure")


def _names_waste(title: str) -> bool:
    return vocabulary.occurs_in(title, "titles", "waste", "landfilled", "received")


def _title_against_waste(group: _Group) -> str | None:
    """The title that shows that a group is not tonnage."""
    signs = [title for title in group.titles if _has_other_unit(title) or _names_other(title)]
    if not any(map(_is_mass, group.titles)):
        # A caption is a sentence, in which a stray % or 'fees' shows nothing.
        signs += [caption for caption in group.captions if _ends_in_other_unit(caption)]
    return next(iter(signs), None)


def _ambiguous_title(group: _Group) -> str | None:
    """A title that leaves unclear whether a group is tonnage, or in what unit."""
    doubts = [title for title in (*group.titles, *group.captions) if has_multiplier(title) and not unit_in(title)]
    if not any(map(_names_waste, group.titles)):
        doubts += [title for title in group.titles if not parse_unit(title)]
        doubts += [caption for caption in group.captions if _names_other(caption) or _has_other_unit(caption)]
    return next(iter(doubts), None)


def _span(header: Header, positions: list[int]) -> str:
    first, last = min(header.years[i] for i in positions), max(header.years[i] for i in positions)
    return f"The column of {first}" if first == last else f"The columns of {first} to {last}"


def _to_leave_unread(setting: str) -> str:
    return (
        f"If they are not waste taken, write `waste_t: null` under `{setting}.columns`; if they are, `waste_t: {{}}`."
    )


def _report_year_like(header: Header, file: str, setting: str, reading: ReadOptions, problems: Problems) -> None:
    filters = {i for title in reading.filter_headers for i in header.at(title)}
    unread = [i for i in header.unused() if i not in filters and i not in header.not_waste]
    if header.years and header.source("waste_t").references:
        # The config has chosen among the groups, so only a header that gives no one year is in doubt.
        unread = [i for i in unread if not any(years.year_and_rest(cell, True) for cell in header.names.stacks[i])]
    if titles := [header.titles[i] for i in unread if any(map(years.is_year_like, header.names.stacks[i][-2:]))]:
        listed = ", ".join(f"'{title}'" for title in titles[:6]) + (
            f" and {len(titles) - 6} more" if titles[6:] else ""
        )
        message = (
            f"Headers that look like years were not read: {listed}. If they hold waste, head each by one year, "
            f"or give the words beside the year as `{setting}.columns.waste_t`."
        )
        problems.note("warning", "year_column_not_read", file, message, header.grid.lines[header.index])


def _unread_message(header: Header, group: _Group, sign: str, setting: str) -> str:
    return (
        f"{_span(header, group.positions)} under '{sign}' cannot be taken for tonnes of waste, and went unread. "
        f"Under `{setting}.columns`, write `waste_t: null` if that is right, or else give `waste_t` a `unit`."
    )


def _judge_groups(header: Header, file: str, setting: str, is_mapped: bool, problems: Problems) -> list[str]:
    """Remove the groups that are not waste from `header.years`. Returns a message for each."""
    groups, messages = _groups(header), []
    signs = [_title_against_waste(group) for group in groups]
    is_overruled = is_mapped and (all(signs) or bool(header.source("waste_t").references))
    for group, sign in zip(groups, signs, strict=True):
        if sign and not is_overruled:
            messages.append(_unread_message(header, group, sign, setting))
            header.not_waste += group.positions
            continue
        # A caption about a limit or another quantity may give a unit that is not the waste's.
        is_aside = any(_names_other(text) or vocabulary.occurs_in(text, "titles", "limit") for text in group.captions)
        if stated := next(filter(unit_in, (*group.titles[::-1], *([] if is_aside else group.captions))), None):
            header.wide_units |= dict.fromkeys(group.positions, stated)
        if not is_mapped and (doubt := _ambiguous_title(group)):
            message = f"{_span(header, group.positions)} under '{doubt}' counted as waste. {_to_leave_unread(setting)}"
            problems.note("warning", "year_columns_in_doubt", file, message, header.grid.lines[header.index])
    header.years = {position: year for position, year in header.years.items() if position not in header.not_waste}
    return messages


def judge_titles(header: Header, table: str, file: str, reading: ReadOptions, problems: Problems) -> None:
    """Leave unread the columns of years whose title shows that they are not waste, unless the config maps them."""
    if header.layout or table not in ("sites", "waste") or header.source("waste_t").unread:
        return
    setting, line = f"read.{table}", header.grid.lines[header.index]
    messages = _judge_groups(header, file, setting, "waste_t" in reading.columns, problems) if header.years else []
    if messages and header.missing(table):
        raise InputError(*(f"{file}, {header.rows}: {message}" for message in messages))
    for message in messages:
        problems.note("warning", "year_columns_not_waste", file, message, line)
    _report_year_like(header, file, setting, reading, problems)


def _conflict(frame: pd.DataFrame, header: Header) -> str | None:
    """How the records contradict the other tonnages of most of the sites that have both."""
    records = frame[[f"#{position}" for position in header.years]].to_numpy()
    of_column = np.array(list(header.years.values()))
    rate_year = np.nan_to_num(num(frame, "annual_waste_year"), nan=of_column.max())
    record = records[np.arange(len(frame)), abs(of_column - rate_year[:, None]).argmin(axis=1)]
    rate, stock = num(frame, "annual_waste_t"), num(frame, "waste_in_place_t")
    compared = (record > 0) & (rate > 0)
    odd = compared & ((record > _CONFLICT_FACTOR * rate) | (rate > _CONFLICT_FACTOR * record))
    if 2 * odd.sum() > compared.sum():
        return f"are over {_CONFLICT_FACTOR} times off annual_waste_t at {odd.sum():,} of {compared.sum():,} sites"
    total = np.nansum(np.where(of_column > num(frame, "waste_in_place_year")[:, None], 0, records), axis=1)
    compared = (total > 0) & (stock > 0)
    odd = compared & (total > 1.1 * stock)
    if 2 * odd.sum() > compared.sum():
        return f"add up to more than waste_in_place_t at {odd.sum():,} of {compared.sum():,} sites"
    return None


def judge_figures(frame: pd.DataFrame, header: Header, file: str, reading: ReadOptions, problems: Problems) -> None:
    """Warn if the columns of years in a list contradict its other tonnages."""
    has_others = "annual_waste_t" in frame or "waste_in_place_t" in frame
    if header.years and has_others and "waste_t" not in reading.columns and (conflict := _conflict(frame, header)):
        message = f"The columns of years were read as waste, but {conflict}. {_to_leave_unread('read.sites')}"
        problems.note("warning", "year_columns_in_doubt", file, message, header.grid.lines[header.index])
