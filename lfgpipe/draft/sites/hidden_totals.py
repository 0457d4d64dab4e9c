"""Detecting unlabelled totals: rows that equal the sum of other rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.parameter_tables import countries
from lfgpipe.draft import meanings
from lfgpipe.draft.table import Field, Table, joined
from lfgpipe.draft.waste import period_texts


class Sum(NamedTuple):
    """A cell text that marks total rows."""

    field: Field
    text: str
    is_sure: bool


def _parts(figures: Array, group: pd.Series) -> Array:
    """For each row that equals the sum of the others in its group, their number; otherwise 0."""
    rows = pd.DataFrame({"figure": figures, "count": figures > 0})
    total, count = rows.groupby(group.to_numpy()).transform("sum").to_numpy(dtype=float).T
    return np.where((figures > 0) & np.isclose(total - figures, figures, rtol=1e-3), count - 1, 0)


def _names_a_whole(text: str) -> bool:
    """Whether a text is a country, a word such as 'national', or a year beside its months."""
    if meanings.is_only(text, "overall", "total", "yr", "year", "country") or period_texts.months_in(text) == 12:
        return True
    return meanings.normalised(text) in {meanings.normalised(row["name"]) for row in countries().values()}


def _marked(field: Field, parts: Array, figures: Array) -> Iterator[tuple[str, Array]]:
    """Each text of a row that is a sum, with the count of parts for each of its rows that has waste."""
    for text in field.raw[(parts > 1) & field.filled].value_counts().index[:50]:
        yield text, parts[field.rows_with([text]) & (figures > 0)]


def _is_unlike_a_site(table: Table, label: Field, text: str) -> bool:
    """Whether a text names a country or region, or its rows lack what every other row has."""
    rows = label.rows_with([text])
    has_gaps = any(field.filled[~rows].all() and not field.filled[rows].any() for field in table.fields)
    return has_gaps or any(term.stem == meanings.normalised(text) for term in meanings.terms_in(text, "places"))


def _of_sites(table: Table, label: Field, group: pd.Series, figures: Array) -> Iterator[Sum]:
    """Totals over several sites. A sum of only two rows is often chance, so it needs more evidence."""
    for text, parts in _marked(label, _parts(figures, group), figures):
        if _names_a_whole(text):
            yield Sum(label, text, bool(parts.all()))
        elif (parts > 0).mean() >= 0.5 and (parts.max() > 2 or _is_unlike_a_site(table, label, text)):
            yield Sum(label, text, False)


def _of_one_site(table: Table, group: pd.Series, figures: Array, ids: list[Field]) -> Iterator[Sum]:
    """Totals of one site's rows. An unknown label must mark the sum at half of the sites with several rows."""
    parts = _parts(figures, group)
    if not (parts > 1).any():
        return
    split = group[group.duplicated()].nunique()
    for field in (field for field in table.fields if field not in ids and (field.is_text or field.means("season"))):
        for text, own in _marked(field, parts, figures):
            if _names_a_whole(text) and (own > 0).mean() >= 0.5:
                yield Sum(field, text, bool(own.all()))
            elif own.all() and 2 * len(own) >= split and (len(own) > 1 or own.max() > 2):
                yield Sum(field, text, False)


def is_accounted_for(with_totals: Array, figures: Array) -> bool:
    """Whether one row that was dropped as a total equals all the rest, so that no other total hides among them."""
    return len(with_totals) > len(figures) and bool(np.isclose(with_totals.max(), figures.sum(), rtol=1e-3))


def find(table: Table, key: Field, name: Field, year: Field | None, figures: Array) -> list[Sum]:
    """The totals of the list, of a region and of a site, in each year."""
    years = [year] if year else []
    one_group = pd.Series([""] * len(figures), dtype=object)
    regions = [field for field in table.fields if field.means("region") and field.is_text and field is not name][:1]
    seasons = [field for field in table.fields if field.means("season")][:1]
    groupings = dict.fromkeys(tuple(years + more) for more in ([], regions, seasons))
    label = name if name.filled.all() else key
    found = [s for by in groupings for s in _of_sites(table, label, joined(*by) if by else one_group, figures)]
    found += _of_one_site(table, joined(key, *years), figures, [key, name, *years])
    return list({(each.field.position, each.text): each for each in found[::-1]}.values())[::-1]
