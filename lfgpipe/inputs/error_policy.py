"""Which errors stop the run, and which only exclude a site."""

import pandas as pd

from lfgpipe.core.arrays.pandas_columns import ids_in, rows_where
from lfgpipe.core.columns import BY_SITE
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems, sentences
from lfgpipe.inputs.corrections.applying import LEFT_OUT
from lfgpipe.inputs.messages import grouped, tonnage_remarks
from lfgpipe.inputs.tallies import Tally


def _fatal(errors: pd.DataFrame, strict: bool | None, published: set[str], sites: pd.DataFrame) -> pd.DataFrame:
    """The errors that stop the run. The others leave their site out."""
    errors = errors[errors["code"] != LEFT_OUT]
    if strict:
        return errors
    lenient = errors["file"].isin(published) | (errors["code"] == "no_tonnage") | (strict is False)
    confined = errors["site_id"].notna() | errors["file"].isin(sites["file"].unique())
    # One setting fixes every ambiguous number, so these are not errors of one site.
    return errors[~(lenient & confined) | (errors["code"] == "ambiguous_number")]


def _one_message_per_cell(errors: pd.DataFrame) -> pd.DataFrame:
    """Keep a cell's first error only: an unreadable year is also reported as missing."""
    follows = errors["code"].isin(["missing_key", "missing_value"]) & errors.duplicated(["file", "row", "column"])
    return errors[~follows]


def _unread_columns(errors: pd.DataFrame, unreadable: list[str], problems: Problems) -> list[str]:
    """The warnings on the columns that were left unread in the faulty files, since those may be the cause."""
    unread = problems.frame("warning").query("code == 'column_not_understood'")
    return sentences(unread if unreadable else unread[unread["file"].isin(errors["file"])])


def leave_out_or_stop(
    tables: dict[str, pd.DataFrame],
    unreadable: list[str],
    strict: bool | None,
    published: set[str],
    tallies: list[Tally],
    problems: Problems,
) -> None:
    """Raises InputError unless each error is confined to a site. Such sites are marked, and lose their other rows."""
    sites = tables["sites"]
    errors = _one_message_per_cell(problems.frame("error"))
    fatal = _fatal(errors, strict, published, sites)
    if unreadable or len(fatal):
        raise InputError(*unreadable, *grouped(fatal, tallies), *_unread_columns(fatal, unreadable, problems))
    sites["included"] = ~ids_in(sites["site_id"], errors["site_id"])
    if not sites["included"].any():
        causes = [*grouped(errors, tallies), *_unread_columns(errors, unreadable, problems)]
        raise InputError(f"{sites['file'].iloc[0]}: no site can be modelled.", *causes)
    problems.add_to_errors(tonnage_remarks(tallies, sites["site_id"][~sites["included"]]))
    sites = tables["sites"] = sites.drop_duplicates("site_id").reset_index(drop=True)
    usable_ids = sites["site_id"][sites["included"]]
    for role in BY_SITE:
        tables[role] = rows_where(tables[role], ids_in(tables[role]["site_id"], usable_ids))
