"""One edition of the list of sites, and which of several is the newest."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, known, num
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.tables.reader import FileContent

_TONNAGE_YEARS = ["waste_in_place_year", "annual_waste_year"]


@dataclass
class Edition:
    """The content of one file, and the problems of reading it."""

    content: FileContent
    problems: Problems

    @property
    def sites(self) -> pd.DataFrame:
        return self.content.tables["sites"]

    @property
    def file(self) -> str:
        return str(self.sites["file"].iloc[0])

    @cached_property
    def by_id(self) -> pd.DataFrame:
        """The first row of each id."""
        return self.sites.dropna(subset="site_id").drop_duplicates("site_id").set_index("site_id")

    @cached_property
    def dates(self) -> pd.DataFrame:
        """For each site, the years of its waste in place, its rate, its last record and its last reading."""
        dates = self.by_id.reindex(columns=_TONNAGE_YEARS)
        for table in ("waste", "gas"):
            rows = self.content.tables.get(table)
            dates[table] = np.nan if rows is None else column_of(rows, "year").groupby(rows["site_id"]).max()
        return dates.astype(float)

    @cached_property
    def year(self) -> float:
        """The latest year of a tonnage, or else of a reading. It is 0 for a list without dates."""
        of_tonnage = np.nanmax(self.dates.drop(columns="gas").to_numpy(), initial=0)
        return float(of_tonnage or np.nanmax(num(self.dates, "gas"), initial=0))

    @cached_property
    def year_by_country(self) -> pd.Series:
        """As `year`, for each country by itself, and NaN without dates. Sites with no country are under ""."""
        latest = self.dates.groupby(column_of(self.by_id, "country").astype(TEXT).fillna("")).max()
        return latest.drop(columns="gas").max(axis="columns").fillna(latest["gas"])


def _lead(one: Edition, other: Edition) -> float:
    """Above 0 if the dates make `one` the newer. The shared sites vote, so that one mistyped year does not decide."""
    by_latest_date = one.dates.max(axis="columns") - other.dates.max(axis="columns")
    votes = (np.nansum(np.sign(ahead.to_numpy())) for ahead in (by_latest_date, one.dates - other.dates))
    return float(next(filter(None, votes), one.year - other.year))


def is_extract(part: Edition, whole: Edition) -> bool:
    """Whether `whole` contains every value of `part`."""
    for table, rows in part.content.tables.items():
        others = whole.content.tables.get(table, rows[:0])
        key = ["site_id"] if table == "sites" else ["site_id", "year"]
        matched = rows[key].merge(others.drop_duplicates(key), how="left").set_axis(rows.index)
        for name in rows.columns.difference(["file", "row"]):
            if (known(rows, name) & (rows[name] != column_of(matched, name))).any():
                return False
    return True


def _recency(one: Edition, other: Edition) -> float:
    """As `_lead`. Where the dates do not tell, an edition is newer than a mere extract of it."""
    return _lead(one, other) or is_extract(other, one) - is_extract(one, other)


def newest_first(editions: list[Edition], problems: Problems) -> list[Edition]:
    """Where nothing in the files tells their order, the one that is named later is the newer."""
    wins = [sum(_recency(one, other) > 0 for other in editions if other is not one) for one in editions]
    ordered = [editions[i] for i in sorted(range(len(editions)), key=lambda i: (wins[i], i), reverse=True)]
    names = (f"{each.file} ({f'to {each.year:.0f}' if each.year else 'undated'})" for each in ordered)
    problems.note("info", "edition_order", None, f"The editions of `sites`, newest first: {', '.join(names)}.")
    for newer, older in pairwise(ordered):
        if not (_lead(newer, older) and older.year) and not is_extract(older, newer):
            message = (
                f"The dates do not show whether this or {older.file} is the newer edition, and this was taken to be. "
                "Give the years of the tonnages in both; with equal dates, name the newer one last."
            )
            problems.note("warning", "edition_order_unsure", newer.file, message)
    return ordered
