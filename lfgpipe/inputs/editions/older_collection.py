"""The years in which older editions say that a site had, or did not have, a gas system."""

import pandas as pd

from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, known, num, site_value
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.editions.edition import Edition


def dated_answers(edition: Edition, rows: pd.DataFrame) -> pd.DataFrame:
    """The answers to `has_collection` in some rows of an edition's sites, each with the year that it describes."""
    year = column_of(rows, "country").astype(TEXT).fillna("").map(edition.year_by_country).astype(float)
    answers = rows[["site_id", "file", "row"]].assign(has_collection=num(rows, "has_collection"), year=year)
    return answers[known(answers, "has_collection") & known(answers, "year")]


def bound_start(sites: pd.DataFrame, answers: pd.DataFrame, problems: Problems) -> None:
    """Give each site the last year in which an older edition shows no system, and the first after it that shows one."""
    if answers.empty:
        return
    has_system = answers["has_collection"] == 1
    sites["last_year_without_collection"] = sites["site_id"].map(answers[~has_system].groupby("site_id")["year"].max())
    without = site_value(answers, sites, "last_year_without_collection")
    is_overruled = has_system & (answers["year"] < without)
    first_with = answers[has_system & ~is_overruled].groupby("site_id")["year"].min()
    sites["first_year_with_collection"] = sites["site_id"].map(first_with)
    messages = (
        f"This edition shows a gas system, but a newer one shows none in {year:.0f}. The answer was not used. If there "
        "was an earlier system, give its efficiencies in `gas`."
        for year in without[is_overruled]
    )
    problems.add("warning", "edition_at_odds", answers, "has_collection", messages, where=is_overruled)
