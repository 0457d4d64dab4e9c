"""Finding the columns of yearly waste and of waste in place."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.text.names import counted
from lfgpipe.draft import meanings as words
from lfgpipe.draft.entries import COLUMNS, READ, Choice, Draft, listed
from lfgpipe.draft.table import Field, Table
from lfgpipe.draft.waste import dating, part_columns, period_texts
from lfgpipe.draft.waste.waste_units import Measure, is_volume, measures, stated_period, stated_unit, stating_unit
from lfgpipe.draft.waste.year_groups import YearGroup, year_groups

_NO_WASTE = ("capacity", "remaining", "generated", "diverted", "population", "ratio", "measure")
_NO_AMOUNT = ("code", "serial", "latitude", "longitude", "east", "north", "date", "address", "type", "status")
_VERBS = ("landfilled", "received")
_MOST_COLUMNS = 6
_IF_STOCK = "A column of all the waste in place takes the key waste_in_place_t."
_STOCK_IN_YEARS = 5  # our assumption


def _is_amount(field: Field) -> bool:
    if field.native or not field.is_numeric or field.readings.percent.any() or field.means(*_NO_WASTE):
        return False
    if stated_unit(*field.stack):
        return True
    is_year = field.means("year", "opened", "ended") and field.mostly(~np.isnan(field.years))
    return not is_year and not field.means(*_NO_AMOUNT)


def _weight(field: Field) -> int:
    """A score for how likely a column is yearly waste, from its header."""
    has_unit = stated_unit(*field.stack) is not None
    says_flow = field.means(*_VERBS) or (has_unit and stated_period(*field.stack) is not None)
    return 4 * says_flow + 2 * (has_unit or field.means("amount")) + field.means("landfilled", "waste", "total")


def _sum_of_others(fields: list[Field]) -> Field | None:
    """The column called a total, if the others add up to it in nearly every row."""
    totals = (field for field in fields if field.means("total") and len(fields) > 2)
    return next((total for total in totals if part_columns.is_sum(total, fields)), None)


def _may_be_stock(field: Field, table: Table) -> bool:
    """Whether a column may be waste in place: 'to the end of 2022' may count from the opening or January."""
    unit = stated_unit(*field.stack)
    if (unit and "/" in unit.name) or stated_period(*field.stack) in ("day", "week"):
        return False
    if len(dating.years_in(*field.stack)) > 1 or any(map(period_texts.is_bounded, field.stack)):
        return field.means("stock") and period_texts.months_of(field) is not None
    if field.means("stock"):
        return False
    if field.means("until") or any(map(period_texts.names_a_day, field.stack)):
        return True
    titles = [text for text in table.captions if not period_texts.is_bounded(text)]
    in_titles = words.meanings(*titles)
    if stated_period(*field.stack) and not dating.years_in(*field.stack):
        return False
    has_stock = any(other.means("stock") for other in table.fields)
    return not has_stock and ("stock" in in_titles or ("until" in in_titles and not dating.years_in(*field.stack)))


def _caption_names_other(table: Table) -> bool:
    """Whether the title mentions a capacity, a stock or similar, and no incoming waste."""
    meanings = words.meanings(*table.captions, table.file_name)
    return not meanings.isdisjoint((*_NO_WASTE, "stock")) and meanings.isdisjoint(_VERBS)


@dataclass
class Tonnage:
    """The columns that could give the waste, the likeliest first."""

    flows: list[Field]
    groups: list[YearGroup]  # in place of flows
    stocks: list[Field]
    is_sure: bool  # that the first flow, or else the year columns, are a year's waste
    why: str
    sums: tuple[list[Field], ...] = ()  # columns that may be added; they are likelier than any one of the flows
    doubtful_sums: tuple[list[Field], ...] = ()  # less likely than any one
    either: tuple[Field, ...] = ()  # columns among both the flows and the stocks

    @property
    def dated_flows(self) -> list[Field]:
        """The columns whose headers may give the year."""
        if not self.sums:
            return self.flows
        firsts = [max(run, key=lambda field: dating.years_in(*field.stack)) for run in self.sums]
        return firsts + [field for field in self.flows if not any(field in run for run in self.sums)]

    @property
    def year_columns(self) -> list[Field]:
        return self.groups[0].fields if self.groups else []

    @property
    def fields(self) -> list[Field]:
        return self.year_columns or self.flows or [*self.dated_flows, *self.stocks]

    def figures(self, table: Table) -> Array:
        """Each row's waste, in the file's unit."""
        fields = self.year_columns or (self.sums[0] if self.sums else self.fields[:1])
        return np.nansum([np.zeros(len(table.rows)), *(table.same(field).numbers for field in fields)], axis=0)

    def held(self, table: Table, rows: Array) -> str:
        """The count and waste of the rows, for a message."""
        count, figures = counted(rows.sum(), "row"), self.figures(table)
        if not self.fields:
            return count
        where = "the columns of years" if self.year_columns else self.fields[0].label
        where = "the columns of waste" if self.sums else where
        return f"{count} with {figures[rows].sum():,.0f} of {where}"


def _is_total_beside_rate(field: Field, amounts: list[Field]) -> bool:
    """Whether 'total landfilled' is a stock: several times a yearly amount in the same unit."""
    unit = stated_unit(*field.stack)
    if not (unit and field.means("total") and field.means("landfilled")) or stated_period(*field.stack):
        return False
    yearly = [
        f
        for f in amounts
        if stated_period(*f.stack) == "yr" and stated_unit(*f.stack) in (unit, (unit.multiple, f"{unit.name}/yr"))
    ]
    return bool(yearly) and np.nansum(field.numbers) > _STOCK_IN_YEARS * np.nansum([f.numbers for f in yearly])


def _choose_flows(flows: list[Field], table: Table) -> tuple[list[Field], bool, str]:
    first, year = flows[0], dating.year_field(table)
    is_dated = bool(year or dating.years_in(*first.stack, *table.captions, table.file_name))
    if total := _sum_of_others(flows):
        first, candidates, why = total, [total], f"it is the sum of the {len(flows) - 1} other columns of waste"
    elif _weight(first) >= 4:
        # A column with a lower score is a candidate only if it has a unit.
        candidates = [field for field in flows if _weight(field) >= 4 or stated_unit(*field.stack)]
        why = "its header mentions incoming waste or a rate"
    else:
        candidates, why = flows, "it is the only amount of waste, and the table gives it a year"
    if stated_period(*first.stack) or first.means("received"):
        return candidates, len(candidates) == 1 and _weight(first) >= 2, why
    # 'Total deposited' may be all that a site ever took.
    may_be_stock = not is_dated or (first.means("total") and not year and not total)
    is_vague = _weight(first) < 2 or (_weight(first) < 4 and _caption_names_other(table))
    return candidates, len(candidates) == 1 and not may_be_stock and not is_vague, why


def _by_year(flows: list[Field], stocks: list[Field], table: Table) -> Tonnage | None:
    """The waste as a column for each year, unless another column says more plainly that it is the waste."""
    groups = sorted(year_groups(flows, table), key=lambda group: -_weight(group.fields[0]))
    if not groups:
        return None
    first = groups[0].fields[0]
    if _may_be_stock(first, table):
        latest = max(groups[0].fields, key=lambda field: dating.years_in(*field.stack))
        return Tonnage([], groups, [*stocks, latest], False, "a column for each year", either=(latest,))
    is_doubted = not first.means(*_VERBS) and _caption_names_other(table)
    if is_doubted and any(_weight(field) >= 4 and field not in groups[0].fields for field in flows):
        return None
    return Tonnage([], groups, stocks, len(groups) == 1 and not is_doubted, "a column for each year")


def _by_season(flows: list[Field], stocks: list[Field]) -> Tonnage | None:
    """The waste as a column for each month or quarter, or as the column that those add up to."""
    if not (runs := part_columns.by_season(flows)):
        return None
    others = [field for field in flows if not period_texts.months_of(field)]
    totals = [field for field in others if any(part_columns.is_sum(field, run) for run in runs)]
    candidates = [field for field in others if _weight(field) >= 2 and field not in totals]
    if len(runs) == 1 and totals and part_columns.months(runs[0]) == 12 and _weight(totals[0]) >= 2:
        return Tonnage([totals[0], *candidates], [], stocks, not candidates, "it is the sum of the parts of the year")
    is_named = any(_weight(field) >= 4 for field in runs[0])
    is_sure = len(runs) == 1 and not candidates and is_named and part_columns.months(runs[0]) <= 12
    return Tonnage(candidates, [], stocks, is_sure, "they are the parts of a year", tuple(runs))


def find(table: Table) -> Tonnage:
    """Sort the columns of figures by what their headers say."""
    amounts = [field for field in table.fields if _is_amount(field)]
    stocks = [field for field in amounts if field.means("stock") or _is_total_beside_rate(field, amounts)]
    stocks = [stock] if (stock := table.native("waste_in_place_t")) else stocks
    if native := table.native("annual_waste_t", "waste_t"):
        return Tonnage([native], [], stocks, True, "")
    flows = [field for field in amounts if not field.means("stock") and field not in stocks]
    flows += [field for field in stocks if not field.native and field.means("stock") and _may_be_stock(field, table)]
    if spread := _by_season(flows, stocks) or _by_year(flows, stocks, table):
        return spread
    named = [field for field in flows if _weight(field)]
    has_mass = any(stated_unit(*field.stack) and not is_volume(field) for field in named)
    named.sort(
        key=lambda field: (
            has_mass and is_volume(field),
            -_weight(field),
            -max(dating.years_in(*field.stack), default=0),
        )
    )
    if not named:
        return Tonnage([] if stocks else flows, [], stocks, False, "")
    candidates, is_sure, why = _choose_flows(named, table)
    either = tuple(field for field in candidates if _may_be_stock(field, table))
    runs = [] if either or _sum_of_others(named) else part_columns.by_kind(candidates, flows)
    sums = tuple(run for run in runs if part_columns.are_kinds(run))
    doubtful = tuple(run for run in runs if run not in sums)
    stocks = [*stocks, *(field for field in either if field not in stocks)]
    return Tonnage(candidates, [], stocks, is_sure and not sums and not either, why, sums, doubtful, either)


def _choice(fields: list[Field], context: "Context", measure: Measure, why: str) -> Choice:
    """One column, or the sum of several."""
    total = np.nansum([context.table.same(field).numbers for field in fields]) * measure.to_tonnes
    references = [field.reference for field in fields]
    value: dict[str, Any] = {"column": references if fields[1:] else references[0]} | measure.keys()
    label = f"The sum of {len(fields)} columns" if fields[1:] else fields[0].label
    if context.has_seasons and measure.period not in (None, "yr"):
        return Choice(value, f"{label} is a rate, so the rows of a year give their mean; {why}")
    return Choice(value, f"{label} gives {total:,.0f} t; {why}")


def _is_rate(field: Field, measure: Measure) -> bool:
    """Whether a column is a rate. 'Month of March' and 'year 2022' name a period and are not rates."""
    unit = stated_unit(*field.stack)
    is_named = period_texts.months_of(field) or dating.years_in(*field.stack)
    return measure.period in ("day", "week") or bool(unit and "/" in unit.name) or bool(measure.period and not is_named)


def _for_a_year(choice: Choice, period: period_texts.Period) -> list[Choice]:
    """Two choices for figures of another period: scaled to a year, or unchanged."""
    measure = replace(choice.value, period=None)
    scaled = replace(measure, multiple=measure.multiple * 12 / period.months)
    return [
        Choice(scaled, f"scaled to one year from {period.length}, as {period.source}"),
        Choice(measure, f"the figures are one whole year's; {choice.why}"),
    ]


@dataclass
class Context:
    """The context that the tonnage's candidates depend on."""

    table: Table
    country: str | None
    is_split: bool  # a site has several rows in a year
    has_seasons: bool  # those rows are months or quarters

    def yearly_measures(self, fields: list[Field]) -> list[Choice]:
        """The candidate conversions from a column, or a sum of columns, to yearly waste."""
        field = self.table.same(stating_unit(fields))
        months = part_columns.months(fields) if all(map(period_texts.months_of, fields)) and fields[1:] else 0
        period = (
            period_texts.Period(months, "the headers say so") if months else period_texts.period_of(field, self.table)
        )
        choices = []
        for choice in measures(field, self.table, self.country, True, self.is_split or bool(period)):
            measure, why = choice
            if months and _is_rate(field, measure):
                mean = replace(measure, multiple=measure.multiple / len(fields))
                choices.append(Choice(mean, f"{why}; the factor makes the sum of the rates their mean"))
            elif not period or _is_rate(field, measure):
                choices.append(choice)
            elif period.months == 12:
                choices.append(Choice(replace(measure, period=None), why))
            else:
                choices += _for_a_year(choice, period)
        return [each for n, each in enumerate(choices) if each.value not in [other.value for other in choices[:n]]]

    def flows(self, tonnage: Tonnage) -> list[Choice]:
        runs = [*tonnage.sums[:_MOST_COLUMNS], *([field] for field in tonnage.flows[:_MOST_COLUMNS])]
        runs += tonnage.doubtful_sums
        return [_choice(run, self, *each) for run in runs for each in self.yearly_measures(run)]

    def stocks(self, tonnage: Tonnage) -> list[Choice]:
        fields = [self.table.same(field) for field in tonnage.stocks[:_MOST_COLUMNS]]
        return [_choice([f], self, *each) for f in fields for each in measures(f, self.table, self.country, False)]


def _year_choices(group: YearGroup, context: Context) -> list[Choice]:
    fields, table = [context.table.same(field) for field in group.fields], context.table
    found = context.yearly_measures([stating_unit(fields)])
    if table.native("site_id") and not stated_unit(*stating_unit(fields).stack, *table.captions):
        found = [Choice(Measure("t"), "lfgpipe's own layout has tonnes in them")]
    total = np.nansum([field.numbers for field in fields])
    span = f"The {len(fields)} columns from {fields[0].label} to {fields[-1].label}"
    return [Choice(group.keys | m.keys(), f"{span} give {total * m.to_tonnes:,.0f} t; {why}") for m, why in found]


def _propose_year_columns(draft: Draft, tonnage: Tonnage, context: Context) -> None:
    path = (*COLUMNS, "waste_t")
    choices = [choice for group in tonnage.groups[:_MOST_COLUMNS] for choice in _year_choices(group, context)]
    if tonnage.is_sure:
        draft.settle(path, "In which unit are the columns of years, and is each a whole year's waste?", choices)
    else:
        text = (
            "Which columns of years are waste that a site took in? The title or headers also mention other quantities."
        )
        none = [Choice(None, "none; they stay unread")]
        draft.ask(path, text, none + choices if tonnage.either else choices + none)


def _propose_flow(draft: Draft, tonnage: Tonnage, context: Context) -> None:
    path, choices = (*COLUMNS, "annual_waste_t"), context.flows(tonnage)
    if tonnage.is_sure and len(choices) == 1:
        draft.guess(path, choices[0].value, "; ".join(filter(None, [choices[0].why, tonnage.why])))
    elif tonnage.either:
        text = f"Is {tonnage.either[0].label} one year's waste, or all the waste in place? Answer waste_in_place_t too."
        if context.has_seasons:
            text += " If it is a running total, `keep` only the rows of the year's last month."
        none = [Choice(None, "it is waste in place")]
        draft.ask(path, text, none + choices if len(tonnage.either) == len(tonnage.flows) else choices + none)
    elif tonnage.is_sure and tonnage.sums:
        draft.ask(
            path, "In which unit are the columns of the parts of the year, and do they make a whole one?", choices
        )
    elif tonnage.is_sure and period_texts.period_of(tonnage.flows[0], context.table):
        draft.ask(path, f"What period does {tonnage.flows[0].label} cover, and in which unit? {_IF_STOCK}", choices)
    elif tonnage.is_sure:
        draft.ask(path, f"In which unit is {tonnage.flows[0].label}?", choices)
    elif choices:
        text = "Which column or sum is the waste that a site takes in a year, and in which unit? " + _IF_STOCK
        draft.ask(path, text, choices)
    elif not tonnage.stocks:
        others = [field.header.titles[field.position] for field in context.table.fields if field.is_numeric]
        seen = f"The columns of figures are {listed(others, 8)}." if others else "No column holds figures."
        text = f"No column looks like waste taken in or in place; a capacity or waste generated is neither. {seen}"
        draft.ask(path, f"{text} Name one, or write null and give the waste in a table `waste`.", [])


def _propose_stock(draft: Draft, tonnage: Tonnage, context: Context) -> None:
    path, choices = (*COLUMNS, "waste_in_place_t"), context.stocks(tonnage)
    if tonnage.either:
        text = "Which column is all the waste in place, if any?"
        draft.ask(path, text, [*choices, Choice(None, "none; it is one year's waste")])
    elif len(choices) == 1:
        draft.guess(path, choices[0].value, f"{choices[0].why}; its header mentions accumulated waste")
    elif choices:
        is_needed = not (tonnage.flows or tonnage.sums or tonnage.year_columns)
        draft.ask(path, "Which column is all the waste in place, and in which unit?", choices, is_needed)


def _propose_decimal_mark(draft: Draft, tonnage: Tonnage, table: Table) -> None:
    """Propose the decimal mark for ambiguous figures such as 1.234, using the other columns."""
    parts = [field for run in tonnage.sums for field in run]
    fields = [table.same(field) for field in (*tonnage.year_columns, *parts, *tonnage.flows, *tonnage.stocks)]
    doubtful = [field for field in fields if field.readings.in_doubt().any() and not field.readings.evidence()]
    if not doubtful or any(field.readings.evidence() for field in fields if field in tonnage.year_columns):
        return
    example = doubtful[0].raw[doubtful[0].readings.in_doubt()].iloc[0]
    if table.header.grid.delimiter == "," and "," not in example:
        return
    evidence = {mark: field for field in fields for mark in field.readings.evidence()}
    marks = list(evidence) or ([",", "."] if table.header.grid.delimiter == ";" else [".", ","])
    choices = [
        Choice(mark, f"{example} is {'a fraction' if mark in example else 'a whole number'}")
        if len(evidence) != 1
        else Choice(mark, f"{evidence[mark].label} has this decimal mark")
        for mark in marks
    ]
    draft.settle((*READ, "decimal"), f"Which is the decimal mark? {doubtful[0].label} has {example}.", choices)


def propose(draft: Draft, tonnage: Tonnage, context: Context) -> None:
    """Map the waste, with its unit."""
    if tonnage.year_columns:
        _propose_year_columns(draft, tonnage, context)
    else:
        _propose_flow(draft, tonnage, context)
        if context.table.header.years:
            draft.guess((*COLUMNS, "waste_t"), None, "The columns that are headed by a year are not all waste taken in")
    _propose_stock(draft, tonnage, context)
    _propose_decimal_mark(draft, tonnage, context.table)
