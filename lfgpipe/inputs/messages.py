"""Formatting problems as lines, with an error that repeats on many rows as one message."""

import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from lfgpipe.core.problems import MOST_TOLD_APART, sentences, some_rows
from lfgpipe.inputs.tallies import Tally, held_by, held_by_each

MOST_VALUES = 10
_CELL = re.compile(r"'(.*?)' ")
_PARTICULARS = r"'[^']*'|[A-Z]{1,3}\d+|-?\d[\d,.]*"


def tonnage_remarks(tallies: Sequence[Tally], site_ids: pd.Series) -> dict[str, str]:
    """Site id → the sentence that ends its errors once it is left out."""
    held = held_by_each(tallies, site_ids)
    return {site: f" This leaves out {tonnage}." for site, tonnage in held.items() if tonnage.is_any}


def _values(messages: pd.Series) -> str:
    """A list of the faulty cell values, with which such messages begin."""
    counts = Counter(match[1] for match in map(_CELL.match, messages) if match)
    if len(counts) < 2:
        return ""
    shown = ", ".join(f"'{value}' ({count:,})" for value, count in counts.most_common(MOST_VALUES))
    more = f" and {len(counts) - MOST_VALUES:,} more" if len(counts) > MOST_VALUES else ""
    return f" The values are {shown}{more}."


def _as_one(rows: pd.DataFrame, tallies: Sequence[Tally]) -> str:
    first, ids = rows.iloc[0], rows["site_id"].dropna().drop_duplicates()
    place = [first["file"], *([f"column '{first['column']}'"] if pd.notna(first["column"]) else [])]
    is_across = len(rows["row"].unique()) == 1 and ids.empty  # years across the columns
    extent = f"{len(rows):,} cells" if is_across else f"{len(rows):,} rows ({some_rows(rows['row'])})"
    if len(ids) and (held := held_by(tallies, ids)).is_any:
        extent += f", of {len(ids):,} site{'s' if len(ids) > 1 else ''} with {held}"
    example = f"row {first['row']}" + (f", site '{first['site_id']}'" if pd.notna(first["site_id"]) else "")
    return f"{', '.join(place)}: {extent}. The first is {example}: {first['fault']}{_values(rows['message'])}"


def _is_one_fault(rows: pd.DataFrame) -> bool:
    """Whether to merge problems: there are many of one kind, or several with the same message."""
    return len(rows) > MOST_TOLD_APART or (len(rows) > 1 and rows["message"].nunique() == 1)


def grouped(problems: pd.DataFrame, tallies: Sequence[Tally]) -> list[str]:
    """As `sentences`, but problems that differ only in their row and values are merged."""
    problems = problems.sort_values(["file", "row"], kind="stable").reset_index(drop=True)
    remarks = tonnage_remarks(tallies, problems["site_id"][problems["severity"] == "error"].dropna().drop_duplicates())
    pairs = zip(problems["message"], problems["site_id"], strict=True)
    faults = pd.Series([message.removesuffix(remarks.get(site, "")) for message, site in pairs], dtype=object)
    kinds = problems.assign(fault=faults, form=faults.str.replace(_PARTICULARS, "", regex=True))
    placed = kinds[kinds["file"].notna() & kinds["row"].notna()]
    groups = placed.groupby(["severity", "code", "file", "column", "form"], dropna=False, sort=False)
    merged = [rows for _, rows in groups if _is_one_fault(rows)]

    single = problems.drop(index=[position for rows in merged for position in rows.index])
    lines = dict(zip(single.index, sentences(single), strict=True))
    lines |= {rows.index[0]: _as_one(rows, tallies) for rows in merged}
    return [lines[position] for position in sorted(lines)]
