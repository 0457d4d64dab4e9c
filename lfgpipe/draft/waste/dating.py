"""The year of the tonnage: from a column, a header, the title or the file's name."""

import datetime
import re

import numpy as np

from lfgpipe.core.text import vocabulary
from lfgpipe.draft import meanings
from lfgpipe.draft.entries import COLUMNS, Choice, Draft, quoted
from lfgpipe.draft.table import Field, Table
from lfgpipe.inputs.tables.parsing.years import BUDDHIST_OFFSET, ERAS, is_buddhist, parse_year

_OTHER_YEARS = ("opened", "ended", "paperwork", "capacity", "remaining", "measure")
_FEW_YEARS = 5
_YEAR = re.compile(r"(?<![\d.,])((?:19|20)\d\d)([-/–](?:\d{4}|\d\d)(?![-/\d]))?(?!\d)")
_OF_ERA = rf"(@draft:{','.join(ERAS)}\s*(?:\d{{1,4}}|@draft:first_year))|@draft:before_era(\s*25\d\d)"


def _years_of_era(text: str) -> set[int]:
    """The years of the Japanese, Taiwanese or Thai calendar in a text, as Gregorian years."""
    years = (parse_year("".join(groups)) for groups in vocabulary.regex(_OF_ERA).findall(text))
    return {year - BUDDHIST_OFFSET if is_buddhist(year) else year for year in years if year}


def years_in(*texts: str) -> list[int]:
    """The years that the texts name. A fiscal year is one, and a span of years is two."""
    years = {year for text in texts for year in _years_of_era(text)}
    for start, end in (found for text in texts for found in _YEAR.findall(text)):
        years.add(int(start))
        if end and not parse_year(start + end):
            last = int(start[: 5 - len(end)] + end[1:])
            years.add(last if len(end) == 5 else max(last, int(start)))
    return sorted(year for year in years if year <= datetime.date.today().year)


def _holds_years_of_data(field: Field) -> bool:
    """Whether a column dates the data rather than an event. Data years are few, or evenly represented."""
    years, counts = np.unique(field.years[~np.isnan(field.years)], return_counts=True)
    if not field.mostly(~np.isnan(field.years), 0.9):
        return False
    if meanings.is_only(field.stack[0], "year", "season"):
        return True
    is_even = years[-1] - years[0] < len(years) and counts.min() >= 0.3 * counts.max()
    return bool(field.filled.mean() >= 0.9 and (years[-1] - years[0] <= _FEW_YEARS or is_even))


def year_field(table: Table) -> Field | None:
    """The column that gives each row's year, or else a column of dates."""
    if native := table.native("annual_waste_year", "year"):
        return native
    fields = [f for f in table.fields if not f.native and not f.means(*_OTHER_YEARS)]
    fields = [f for f in fields if f.means("year") and not f.means("amount")] + [
        f for f in fields if f.means("date", "season")
    ]
    return next((field for field in fields if _holds_years_of_data(field)), None)


def _stated(fields: list[Field], table: Table) -> list[Choice]:
    """The years in the nearest text that has any."""
    if len({tuple(years_in(*field.stack)) for field in fields}) > 1:
        dated = ((year, field) for field in fields for year in years_in(*field.stack))
        return [Choice({"value": year}, f"if the waste is that of {field.label}") for year, field in dated]
    texts = [*((cell, "The header") for cell in fields[0].stack), *((text, "The title") for text in table.captions)]
    for text, where in (*texts, (table.file_name, "The file's name")):
        if years := years_in(text):
            return [Choice({"value": year}, f"{where} {quoted(text)} has this year") for year in reversed(years)]
    return []


def propose(draft: Draft, name: str, fields: list[Field], table: Table, year: Field | None) -> None:
    """Give the native column `name` the year of the amount that one of `fields` holds."""
    path, text = (*COLUMNS, name), f"Which year does {fields[0].label if len(fields) == 1 else 'the waste'} cover?"
    if own := table.native(name) or year:
        known = own.years[~np.isnan(own.years)]
        span = " to ".join(dict.fromkeys(f"{each:.0f}" for each in (min(known, default=0), max(known, default=0))))
        draft.guess(path, own.reference, f"{own.label} holds the year of each row: {span}")
    elif choices := _stated(fields, table):
        draft.settle(path, text, choices)
    else:
        example = Choice({"value": datetime.date.today().year - 1}, "an example")
        draft.ask(path, f"{text} The file does not say, so a run assumes one.", [example], is_needed=False)
