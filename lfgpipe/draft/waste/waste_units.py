"""The unit of a column of waste, from its header, a column of units, the title or the size of its figures."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lfgpipe.core import units
from lfgpipe.core.text.unit_words import BARE_TON, Unit, parse_unit
from lfgpipe.draft import meanings as words
from lfgpipe.draft.entries import Choice, quoted
from lfgpipe.draft.table import Field, Table

_VOLUMES = ("m3", "yd3")
_PERIODS = ("day", "week", "month", "yr")
_MULTIPLES = ("10000000", "1000000", "100000", "10000", "1000")
# Our assumptions. They only choose between a guess and a question, or are offered as candidates.
_LEAST_MEDIAN_T = 50
_USUAL_T_PER_HEAD = (0.08, 0.8)
_DENSITIES_T_PER_M3 = (0.8, 1.0, 0.5)


def _phrases(text: str) -> Iterator[str]:
    """Each run of up to six words, and each ending of a word in a script without spaces."""
    tokens = re.findall(r"[^\s()\[\]（）,:;：_]+", text[:300])
    for start, token in enumerate(tokens):
        yield from (" ".join(tokens[start : start + length]) for length in range(1, 7))
        if ord(max(token)) >= 0x0E00:
            yield from (token[cut:] for cut in range(1, len(token)))


def _unit_of(phrase: str) -> Unit | None:
    """Parse a unit as the reader does, also accepting the periods that only the draft knows."""
    amount, _, per = unicodedata.normalize("NFKC", phrase).partition("/")
    if (unit := parse_unit(phrase)) or not per or " " in per or "/" in per:
        return unit
    unit, period = parse_unit(amount), stated_period(f"per {per}")
    return Unit(unit.multiple, f"{unit.quantity}/{period}") if unit and period else None


def _unit_phrase(*texts: str) -> tuple[str, Unit] | None:
    """The longest run of words that is a unit of mass or volume."""
    parsed = [(phrase, _unit_of(phrase)) for text in texts for phrase in _phrases(text)]
    masses = [(text, unit) for text, unit in parsed if unit and unit.quantity in (*units.UNITS["mass"], BARE_TON)]
    if masses:
        return max(masses, key=lambda found: len(found[0]))
    meanings = words.meanings(*texts)
    return ("", Unit(1, "t")) if "t" in meanings and "mt" not in meanings else None


def stated_unit(*texts: str) -> Unit | None:
    """The unit in a header's cells or in a title."""
    return found[1] if (found := _unit_phrase(*texts)) else None


def is_volume(field: Field) -> bool:
    unit = stated_unit(*field.stack)
    return unit is not None and unit.quantity in _VOLUMES


def stating_unit(fields: list[Field]) -> Field:
    """The column whose header gives the unit of them all, as a merged cell does."""
    return next((field for field in fields[::-1] if stated_unit(*field.stack)), fields[-1])


def stated_period(*texts: str) -> str | None:
    """Day, week, month or year. The shortest counts, as in 'tonnes a day, year 2020'."""
    meanings = words.meanings(*texts)
    return next((period for period in _PERIODS if period in meanings), None)


@dataclass
class Measure:
    """The unit of a column: quantity, period, multiplier and density."""

    quantity: str
    period: str | None = None
    multiple: float = 1
    density_t_per_m3: float | None = None

    @property
    def name(self) -> str:
        return self.quantity if self.period in (None, "yr") else f"{self.quantity}/{self.period}"

    @property
    def to_tonnes(self) -> float:
        return self.multiple * units.conversion("yearly mass", self.name, self.density_t_per_m3)[1]

    def keys(self) -> dict[str, Any]:
        """The unit as config keys."""
        keys: dict[str, Any] = {"unit": self.name}
        factor = float(f"{self.multiple:.9g}")
        keys |= {"factor": int(factor) if factor % 1 == 0 else factor} if factor != 1 else {}
        return keys | ({"density_t_per_m3": self.density_t_per_m3} if self.density_t_per_m3 else {})


def unit_column(table: Table) -> Field | None:
    """A column that gives each row's unit."""
    fields = (field for field in table.fields if field.means("unit") and field.is_text)
    return next((field for field in fields if any(map(stated_unit, field.distinct[:20]))), None)


def _statements(field: Field, table: Table) -> Iterator[tuple[tuple[str, ...], str]]:
    """Texts that may give the unit, the surest first, and where each stands."""
    yield field.stack, "its header"
    if (column := unit_column(table)) and len(column.distinct) == 1:
        yield (column.distinct[0],), f"the column {column.label}"
    for caption in table.captions:
        yield (caption,), f"the title {quoted(caption)}"


def _median(values: np.ndarray) -> float:
    positive = values[values > 0]
    return float(np.median(positive)) if len(positive) else np.nan


def _by_population(field: Field, table: Table) -> Choice | None:
    """Propose tonnes a year if the waste per head is then plausible. Kilograms a day would be similar."""
    people = next((f for f in table.fields if f.is_numeric and f.means("population") and not f.means("ratio")), None)
    if people is None:
        return None
    per_head = _median(field.numbers / np.where(people.numbers > 0, people.numbers, np.nan))
    if not _USUAL_T_PER_HEAD[0] <= per_head <= _USUAL_T_PER_HEAD[1]:
        return None
    return Choice(Measure("t"), f"no unit is stated; the median is {per_head:.2f} for each person in {people.label}")


def _unstated(field: Field, table: Table, period: str | None, is_flow: bool) -> list[Choice]:
    why = "no unit is stated"
    multiple = next((int(each) for each in _MULTIPLES if each in field.meanings), 1)
    if field.means("mt"):
        metric = Choice(Measure("t", period, multiple), "MT is a metric ton")
        return [metric, Choice(Measure("Mt", period), "MT is a million tonnes")]
    if multiple != 1:
        return [Choice(Measure("t", period, each), why) for each in (multiple, 1)]
    if period not in (None, "yr") or not is_flow:
        return [Choice(Measure(quantity, period), why) for quantity in ("t", "kg", "kt")]
    if likely := _by_population(field, table):
        return [likely, Choice(Measure("kg", "day"), why)]
    usual = [Measure("t"), Measure("t", "day"), Measure("kg", "day"), Measure("kt")]
    return [Choice(measure, why) for measure in usual]


def _readings(unit: Unit, period: str | None, country: str | None, why: str) -> list[Choice]:
    """The possible meanings of a stated unit."""
    if unit.quantity in _VOLUMES:
        why += "; the density is an example, so write the sites' own"
        return [Choice(Measure(unit.quantity, period, unit.multiple, each), why) for each in _DENSITIES_T_PER_M3]
    if unit.quantity != BARE_TON:
        return [Choice(Measure(unit.quantity, period, unit.multiple), why)]
    if country not in (None, "USA"):
        return [Choice(Measure("t", period, unit.multiple), f"{why}, and a ton is metric outside the United States")]
    quantities = ("short_ton", "t") if country else ("t", "short_ton")
    return [Choice(Measure(each, period, unit.multiple), f"{why}, but not which ton") for each in quantities]


def _periods(field: Field, table: Table, choice: Choice, is_split: bool) -> list[Choice]:
    """Candidate periods when none is stated: a year, unless the title or the small figures suggest another."""
    measure = choice.value
    if (hinted := stated_period(*table.captions)) not in (None, "yr"):
        periods, why = [hinted, "yr"], f"the title mentions a {hinted}"
    elif (median := _median(field.numbers) * measure.to_tonnes) < _LEAST_MEDIAN_T and not is_split:
        periods, why = ["yr", "day", "month"], f"no period is stated, and the median is only {median:,.3g} t"
    else:
        return [choice]
    return [Choice(replace(measure, period=period), why) for period in periods]


def _multiples(phrase: str, unit: Unit, texts: tuple[str, ...]) -> list[Unit]:
    """Candidate units, given that a multiplier apart from the unit may belong to it or be a code."""
    apart = words.meanings(*(text.replace(phrase, " ") if len(phrase) > 1 else text for text in texts))
    loose = [Unit(int(each), unit.name) for each in _MULTIPLES if each in apart and unit.multiple == 1]
    return [*loose, unit]


def measures(field: Field, table: Table, country: str | None, is_flow: bool, is_split: bool = False) -> list[Choice]:
    """The one measure of a column, or the candidates. `is_split` says that a row is a part of a site's year."""
    if field.native and not stated_unit(*field.stack[1:]):
        return [Choice(Measure("t"), "it has lfgpipe's own column name")]
    period = stated_period(*field.stack) if is_flow else None
    for texts, where in _statements(field, table):
        if not (found := _unit_phrase(*texts)):
            continue
        period = (found[1].name.partition("/")[2] or period) if is_flow else None
        if period not in (None, *_PERIODS):
            break
        why = f"the unit is in {where}"
        choices = [each for unit in _multiples(*found, texts) for each in _readings(unit, period, country, why)]
        if is_flow and not period:
            choices = [each for choice in choices for each in _periods(field, table, choice, is_split)]
        return choices
    return _unstated(field, table, period if period in _PERIODS else None, is_flow)
