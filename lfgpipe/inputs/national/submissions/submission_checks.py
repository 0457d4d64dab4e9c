"""Checks of a submission against the run's other files."""

from collections.abc import Mapping

import pandas as pd

from lfgpipe.config.roles import key_of
from lfgpipe.core.arrays.pandas_columns import TEXT, any_known, column_of, num
from lfgpipe.core.columns import BY_COUNTRY, SERIES_TONNAGE, UNKNOWN_COUNTRY
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import counted
from lfgpipe.inputs.national.submissions.submission_reader import SUBMITTED
from lfgpipe.inputs.tables.reader import FileContent

# Our own threshold, which affects only a warning. A full submission goes back to 1990.
FEW_YEARS = 25
_ADD_YEARS = "Name the workbooks of all the years, or their zip."


def check_countries(tables: Mapping[str, pd.DataFrame], country: str | None, problems: Problems) -> None:
    """Refuse a table of another country, which would be added to the run's series or match nothing."""
    own = {*column_of(tables["sites"], "country").dropna(), *filter(None, [country])}
    for role in BY_COUNTRY:
        rows = tables[role]
        is_foreign = (num(rows, "is_submitted") == 1) & ~rows["country"].isin(own).to_numpy()
        if own and is_foreign.any():
            foreign = rows[is_foreign].drop_duplicates("country")
            run_country = "has no country" if own == {UNKNOWN_COUNTRY} else f"is of {', '.join(sorted(own)[:5])}"
            messages = (
                f"This table 5.A is of {code}, and the run {run_country}. "
                "Correct `country`, or name that country's table."
                for code in foreign["country"]
            )
            problems.add("error", "other_country", foreign, "country", messages)
            return
        own |= set(rows["country"])


def _submitted(contents: Mapping[str, FileContent], series: pd.DataFrame) -> pd.DataFrame:
    """The submitted rows that are in the series, with the country that the run gave them."""
    files = [
        c.tables[SUBMITTED] for r, c in contents.items() if key_of(r) == "national_waste" and SUBMITTED in c.tables
    ]
    rows = pd.concat(files).drop(columns="country")
    countries = series[["file", "row", "country"]].drop_duplicates(["file", "row"])
    return rows.merge(countries.astype({"file": TEXT, "row": float}))


def _report_few_years(series: pd.DataFrame, first_waste_year: int, problems: Problems) -> None:
    for _, rows in series[any_known(series, SERIES_TONNAGE)].groupby("country"):
        years, submitted = rows["year"].unique(), rows[num(rows, "is_submitted") == 1]
        if len(years) >= FEW_YEARS or submitted.empty:
            continue
        last = int(years.max())
        span = last - int(min(first_waste_year, years.min())) + 1
        share = f"all the methane of {last}" if len(years) == 1 else "the methane of the waste that was not recorded"
        message = (
            f"The waste of {counted(len(years), 'year')} is on record, and that of the other {span - len(years)} "
            f"up to {last} is not. So {share} rests on filling in, and no recovery is taken off before "
            f"{years.min():.0f}. {_ADD_YEARS}"
        )
        problems.add("warning", "few_submitted_years", submitted.head(1), "", message)


def review(
    contents: Mapping[str, FileContent], series: pd.DataFrame, first_waste_year: int, problems: Problems
) -> pd.DataFrame:
    """Warn of gaps in the submitted rows, and return the series without placeholder zeros.

    A 0 for IE, NA or an empty cell ends a category's waste. If the category never has waste, it would pass for NO.
    """
    if not (num(series, "is_submitted") == 1).any():
        return series
    _report_few_years(series, first_waste_year, problems)
    has_waste = (num(series, "waste_t") > 0) | any_known(series, ("landfilled_fraction",))
    in_use = pd.MultiIndex.from_frame(series.loc[has_waste, ["country", "site_type"]])
    rows = _submitted(contents, series)
    idle = rows[~pd.MultiIndex.from_frame(rows[["country", "site_type"]]).isin(in_use)]

    emitting = idle[idle["ch4_emitted_t"] > 0].drop_duplicates(["country", "site_type"], keep="last")
    messages = (
        f"These landfills ({row['site_type']}) emit {row['ch4_emitted_t']:,.0f} t in {row['year']:.0f}, but no year "
        f"gives them any waste, so the run lacks that methane. {_ADD_YEARS} Or add a file with their earlier waste."
        for row in emitting.to_dict("records")
    )
    problems.add("warning", "emission_without_waste", emitting, "waste", messages)

    is_placeholder = (idle["waste_key"].fillna("NO") != "NO") | (idle["ch4_emitted_t"] > 0)
    is_placeholder &= idle["country"].isin(series.loc[has_waste, "country"])  # else no series would be left
    recovers = idle[["ch4_flared_t", "ch4_for_energy_t", "ch4_recovered_t"]].sum(axis=1) > 0
    key = ["file", "row", "site_type"]
    placeholders = pd.MultiIndex.from_frame(idle.loc[is_placeholder & ~recovers, key])
    return series[~pd.MultiIndex.from_frame(series[key]).isin(placeholders)].reset_index(drop=True)
