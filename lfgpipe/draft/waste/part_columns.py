"""Columns that are parts of a year's waste: its months or quarters, or its kinds."""

import numpy as np

from lfgpipe.draft.table import Field
from lfgpipe.draft.waste import dating, period_texts
from lfgpipe.draft.waste.waste_units import stated_period, stated_unit


def _share_a_unit(fields: list[Field]) -> bool:
    return len({stated_unit(*field.stack) for field in fields} - {None}) <= 1


def months(fields: list[Field]) -> int:
    """How many months the columns cover between them."""
    return sum(period_texts.months_of(field) or 0 for field in fields)


def by_season(flows: list[Field]) -> list[list[Field]]:
    """The columns of months, quarters or halves of each year, the latest year first."""
    runs: dict[tuple[int | None, ...], list[Field]] = {}
    parts = [field for field in flows if period_texts.months_of(field)]
    is_one_year = months(parts) == 12 and len(dating.years_in(*(cell for f in parts for cell in f.stack))) <= 1
    for field in parts:
        key = () if is_one_year else (*dating.years_in(*field.stack), period_texts.months_of(field))
        runs.setdefault(key, []).append(field)
    whole = [run for run in runs.values() if len(run) > 1 and _share_a_unit(run)]
    return sorted(whole, key=lambda run: dating.years_in(*run[0].stack), reverse=True)


def by_kind(candidates: list[Field], flows: list[Field]) -> list[list[Field]]:
    """Columns of one year and unit that could be kinds of waste. Waste received and waste landfilled are not."""
    streams = [field for field in flows if field.means("stream")] if candidates[0].means("stream") else []
    year = dating.years_in(*candidates[0].stack)
    parts = [f for f in flows if (f in candidates or f in streams) and dating.years_in(*f.stack) in (year, [])]
    verbs = {verb for field in parts for verb in ("received", "landfilled") if field.means(verb)}
    rates = {stated_period(*field.stack) for field in parts if stated_unit(*field.stack) or field in candidates}
    if len(parts) < 2 or len(verbs) > 1 or len(rates) > 1 or not _share_a_unit(parts):
        return []
    return [] if any(field.means("part") or is_sum(field, parts) for field in parts) else [parts]


def are_kinds(fields: list[Field]) -> bool:
    """Whether the columns are kinds of waste. Two may be versions of one figure, unless both name a kind."""
    return len(fields) > 2 or all(field.means("stream") for field in fields)


def is_sum(total: Field, fields: list[Field]) -> bool:
    """Whether the other columns add up to this one in nearly every row."""
    parts = np.nansum([field.numbers for field in fields if field is not total], axis=0)
    return total.mostly(np.isclose(parts, total.numbers, rtol=0.01, atol=1), 0.95)
