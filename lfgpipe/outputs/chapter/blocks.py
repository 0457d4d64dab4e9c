"""The blocks of the annex, and the helpers that its sections share."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from lfgpipe.core.parameter_tables import ParameterTables, Row
from lfgpipe.models import MODELS
from lfgpipe.outputs.wording.vocabulary import vocabulary
from lfgpipe.results import sql
from lfgpipe.results.reading import Results

_SQL = sql.named("annex")
FIRST_REPORTED_YEAR = 1990


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: Collection[int] = ()  # the positions of the columns that are aligned right

    def __bool__(self) -> bool:
        return bool(self.rows)


@dataclass(frozen=True)
class Formulas:
    lines: Sequence[str]


Block: TypeAlias = str | Table | Formulas  # text is a paragraph; an empty block is left out


class Run:
    """The inputs of the annex. `model` supplies the headline's equation."""

    def __init__(self, results: Results, tables: ParameterTables) -> None:
        self.results, self.tables = results, tables
        self.summary, self.config, self.year = results.summary, results.config, results.year
        self.model = MODELS[self.config.headline.modelled_by.id]
        self.facts, self.words = results.facts, vocabulary(results.facts)

    def rows(self, query: str, **values: Any) -> list[Row]:
        """The rows of a query of annex.sql."""
        return self.results.records(_SQL[query], **values)

    @cached_property
    def parameters(self) -> dict[str, list[Row]]:
        """Each parameter of the headline → a row for each of its origins, the commonest first."""
        found: dict[str, list[Row]] = {}
        for row in self.rows("parameters"):
            found.setdefault(row["parameter"], []).append(row)
        return found

    @cached_property
    def parameters_by_case(self) -> list[Row]:
        """The decay rates by climate zone and the MCF by site type. The join would be too costly for a list."""
        return [] if self.facts.site_list else self.rows("parameters_by_case")

    @cached_property
    def balance(self) -> dict[int, Row]:
        """Year → the headline's methane, up to the report year."""
        return {row["year"]: row for row in self.rows("balance")}

    def shown_years(self, years: Collection[int]) -> list[int]:
        """The reported years, and every tenth year before them. A sum of many countries gets every fifth."""
        step = 5 if self.facts.has_many_countries else 1
        ends = (min(years, default=0), max(years, default=0))
        return [y for y in sorted(years) if y in ends or y % (step if y >= FIRST_REPORTED_YEAR else 10) == 0]


def capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def number(value: float) -> str:
    """Four significant digits, and a year or a large figure whole."""
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"


def span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys(map(number, (low, high))))


def amounts(tonnes: Sequence[float], per_t: float) -> list[str]:
    """A column of figures with as many decimals as its largest needs."""
    largest = max(tonnes, default=0) / per_t
    decimals = 0 if largest >= 1000 or not largest else 1 if largest >= 100 else 2
    return [f"{each / per_t:,.{decimals}f}" for each in tonnes]
