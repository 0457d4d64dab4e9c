"""Choosing the site id, and deciding whether a site's rows are added up."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.core.text.names import counted
from lfgpipe.draft import meanings
from lfgpipe.draft.entries import COLUMNS, READ, Choice, Draft, listed
from lfgpipe.draft.sites import facility_type, respelling
from lfgpipe.draft.table import Field, Table, is_constant, joined
from lfgpipe.draft.waste.waste_units import stated_unit

_PLACES = ("town", "region", "country")
_OF_OTHERS = ("origin", "operator", "type", "status", "address", "year", "date", "amount", "capacity", "unit", "ratio")
_MOST_YEARS = 100
_ID = (*COLUMNS, "site_id")


def _name_weight(field: Field) -> int:
    """A score for how likely a column is the site's name. A place name scores 0."""
    own = field.meanings
    if not field.is_text or field.means(*_OF_OTHERS, *_PLACES, "code", "opened", "ended", "latitude", "longitude"):
        return 0
    if "site" in own:
        return 4 + ("name" in own) * 2 - ("waste" in own and "name" not in own)
    sample = field.distinct[:50]
    if 2 * sum(
        facility_type.kind_of(text) is not None and not meanings.is_only(text, *facility_type.KINDS) for text in sample
    ) > len(sample):
        return 3
    return 2 * ("name" in own and "waste" not in own)


def name_field(table: Table) -> Field | None:
    """The column with the sites' names."""
    best = max(table.fields, key=lambda field: (_name_weight(field), len(field.distinct)))
    return table.native("name") or (best if _name_weight(best) else None)


def _is_site_code(field: Field, name: Field | None) -> bool:
    if not field.means("code") or field.means(*_OF_OTHERS, *_PLACES, "serial", "waste", "measure", "population"):
        return False
    is_of_site = field.means("site") or any(meanings.is_only(cell, "code") for cell in field.stack)
    if name is None or not is_of_site:
        return is_of_site and bool(field.filled.any())
    if not field.filled[name.filled].all():
        return False
    names_of_code = name.cells[name.filled].groupby(field.raw[name.filled]).nunique()
    return bool((names_of_code == 1).mean() >= 0.8)


def _is_row_number(code: Field, name: Field | None, table: Table) -> bool:
    """Whether a code is unique to each row although sites repeat by year, origin or kind of waste."""
    if name is None or code.means("site") or code.raw.duplicated().any():
        return False
    again = joined(name, *place_fields(table)).duplicated(keep=False)
    splitters = [f for f in table.fields if f.means("year", "origin", "season") and not f.means("opened", "ended")]
    return again.mean() > 0.5 and any(not is_constant(field.cells, name.raw) for field in splitters)


def key_field(table: Table) -> Field | None:
    """The column of the sites' codes, else of their names."""
    name = name_field(table)
    codes = [f for f in table.fields if _is_site_code(f, name) and not _is_row_number(f, name, table)]
    return table.native("site_id") or max(codes, key=lambda field: field.means("site"), default=name)


def place_fields(table: Table) -> list[Field]:
    """The columns that name a place which is not said to be an origin, the finest first."""
    fields = [f for f in table.fields if f.means(*_PLACES) and f.is_text and not f.means(*_OF_OTHERS)]
    return sorted(fields, key=lambda field: (-len(field.distinct), not field.means("town")))


@dataclass
class Identity:
    """The columns that make the id, in the rows that are read."""

    fields: list[Field]
    year: Field | None

    @property
    def key(self) -> pd.Series:
        return joined(*self.fields)

    @property
    def site_year(self) -> pd.Series:
        return self.key + "\n" + self.year.years.astype(str) if self.year else self.key

    @property
    def repeats(self) -> pd.Series:
        """Which rows share their site and year with another."""
        return self.site_year.duplicated(keep=False)

    def choice(self, why: str) -> Choice:
        references: Any = [field.reference for field in self.fields]
        return Choice(
            references if len(references) > 1 else references[0], f"{counted(self.key.nunique(), 'site')}; {why}"
        )


def _has_namesakes(name: Field, place: Field, table: Table) -> str:
    """The evidence that one name in two places is two sites; empty if there is none."""
    for field in table.fields:
        if field.means("latitude", "north", "opened") and not is_constant(field.cells, name.raw):
            return f"rows with one name differ in {field.label}"
    counts = place.raw.groupby(name.raw).nunique()
    shared = list(counts.index[counts > 1])
    if all(meanings.is_only(text, "site", *facility_type.KINDS) for text in shared):
        return f"{listed(shared)} is a generic name"
    return f"{place.label} is said to be the site's own place" if place.means("site") else ""


def _lists_origins(name: Field, whole: Table, year: Field | None) -> bool:
    """Whether the file has a row for each place, whether or not the place sends its waste to a named site."""
    unnamed = ~whole.same(name).filled
    places = place_fields(whole)
    each_once = joined(*places, *([whole.same(year)] if year else [])).duplicated().mean() < 0.01
    return bool(each_once and unnamed.mean() > 0.1 and places[0].filled[unnamed].all())


def _by_name(name: Field, year: Field | None, table: Table, whole: Table) -> list[tuple[Identity, str]]:
    """Candidate ids: the name alone or with a place. Both, the likelier first, if the evidence is unclear."""
    alone = Identity([name], year)
    places = [field for field in place_fields(table) if field.filled.all() and field is not name]
    varying = [field for field in places if not is_constant(field.cells, name.raw)]
    if not varying:
        return [(alone, f"{name.label} names the site")]
    placed = Identity([varying[0], name], year)
    if evidence := _has_namesakes(name, varying[0], table):
        return [(placed, f"{name.label} is not enough, as {evidence}")]
    if _lists_origins(name, whole, year):
        return [(alone, f"{name.label} names the site that receives the waste of each {varying[0].label}")]
    both = [
        (alone, f"{varying[0].label} is where the waste comes from"),
        (placed, f"{varying[0].label} is where the site is, and sites share names"),
    ]
    return both if alone.repeats.mean() > 0.5 else both[::-1]


def ask_key(draft: Draft, table: Table, year: Field | None) -> Identity:
    """Ask for the id column, when no header names the site."""
    fields = [field for field in table.fields if field.is_text or field.means("code", "serial")] or table.fields[:1]
    fields = sorted(fields, key=lambda f: (not f.is_text, not f.filled.all(), -len(f.distinct), not f.means("town")))[
        :6
    ]
    choices = [Identity([field], year).choice(f"such as {listed(field.distinct[:2])}") for field in fields]
    draft.ask(_ID, "Which column tells one site from another?", choices)
    return Identity(fields[:1], year)


def propose_id(draft: Draft, key: Field, year: Field | None, table: Table, whole: Table) -> list[Identity]:
    """Map the id. Returns the candidates, the likeliest first. `whole` is the table before rows were left out."""
    if key.native == "site_id" or key.means("code"):
        candidates = [(Identity([key], year), f"{key.label} is the site's code")]
    else:
        candidates = _by_name(key, year, table, whole)
    choices = [identity.choice(why) for identity, why in candidates]
    draft.settle(_ID, f"One {key.label} appears with several places. Is it one site or several?", choices)
    if year and len(choices) == 1 and len(candidates[0][0].fields) == 1 and not key.means("code"):
        respelling.ask(draft, key, year, choices[0])
    return [identity for identity, _ in candidates]


def season_field(table: Table, identity: Identity) -> Field | None:
    """The column of months, quarters or days that splits a site's year."""
    fields = (field for field in table.fields if field.means("season", "date") and not field.means("paperwork"))
    return next((field for field in fields if not is_constant(field.cells, identity.site_year)), None)


def _holds_other_years(field: Field, identity: Identity) -> bool:
    """Whether a column that was not taken for the year may be it, and differs between rows that would be added."""
    if len(field.distinct) > _MOST_YEARS or stated_unit(*field.stack):
        return False
    if field.meanings:
        may_be_year = not identity.year and field.means("year") and not field.means("amount", "waste")
    else:
        may_be_year = field.is_numeric and field.mostly(~np.isnan(field.years), 1)
    return may_be_year and not is_constant(field.cells, identity.site_year)


def propose_sum(draft: Draft, identity: Identity, table: Table, figures: np.ndarray) -> None:
    """Add the rows of a site and year if a column says what parts they are."""
    repeats, path = identity.repeats, (*READ, "sum_rows")
    if not repeats.any():
        return
    group = identity.site_year
    parts = [f for f in table.fields if f.means("origin", "season", "date", "waste", *_PLACES)]
    parts = [f for f in parts if (f.is_text or f.means("code", "season")) and not is_constant(f.cells, group)]
    parts.sort(key=lambda field: (not field.means("origin"), -len(field.distinct)))
    count = f"{repeats.sum():,} rows share their site{' and year' if identity.year else ''} with another"
    positive = repeats.to_numpy() & (figures > 0)
    copies = (group + "\n" + figures.astype(str))[positive].duplicated(keep=False)
    if len(copies) and copies.mean() > 0.8 and not season_field(table, identity):
        text = (
            f"{count}, and most of them repeat its tonnage. If that is the site's whole, remove the copies. Add them?"
        )
        draft.ask(path, text, [Choice(False, "no"), Choice(True, "yes, each row is a part")])
    elif years := [f for f in table.fields if _holds_other_years(f, identity)]:
        text = f"{count}, and {years[0].label} may hold years. If so, map it to annual_waste_year. Add the rows?"
        draft.ask(path, text, [Choice(False, "no"), Choice(True, "yes, they are parts of one year")])
    elif parts:
        draft.guess(path, True, f"{count}, and differ in {parts[0].label}")
    else:
        text = f"{count}, such as {listed([identity.fields[-1].raw[repeats].iloc[0]])}. Is each a part of its waste?"
        draft.ask(path, text, [Choice(True, "yes, add them"), Choice(False, "no; a run then lists them")])
