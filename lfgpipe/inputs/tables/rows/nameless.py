"""Rows with no id, which are no sites."""

import pandas as pd

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.arrays.pandas_columns import known, rows_where
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems, some_rows
from lfgpipe.inputs.tables.rows import site_years
from lfgpipe.inputs.tallies import Tonnage, tonnage_of


def are_set_aside(rows: pd.DataFrame, table: str, reading: ReadOptions) -> bool:
    """Whether the table has such rows. In any other table each of them is a fault of its own."""
    holds_sites = table == "sites" or (table == "waste" and reading.sum_rows)
    return holds_sites and "site_id" in rows and not known(rows, "site_id").all()


def without_nameless(rows: pd.DataFrame, reading: ReadOptions, problems: Problems) -> tuple[pd.DataFrame, Tonnage]:
    """(the rows that have an id, what the others hold).

    Such rows are ordinary in a table of deliveries, where some waste goes to no site. In a plain list they are a fault.
    """
    named = known(rows, "site_id")
    nameless = rows[~named]
    held, file = tonnage_of(nameless), nameless["file"].iloc[0]
    if not named.any():
        raise InputError(f"{file}, column '{problems.header(file, 'site_id')}': is empty in every row. Fill it in.")
    problems.forget(nameless)
    if held.rows == 1:
        message = f"is empty, so this row is no site. It holds {held}. Fill it in, or remove the row."
    else:
        message = (
            f"{held.rows:,} rows have no id and hold {held} ({some_rows(nameless['row'])}). They are no sites, and "
            "are not counted. If one belongs to a site, fill in its id, also below a merged cell."
        )
    is_ordinary = reading.sum_rows or site_years.year_column(rows[named]) is not None
    severity = "warning" if is_ordinary else "error"
    problems.note(severity, "rows_without_id", file, message, nameless["row"].iloc[0], "site_id")
    return rows_where(rows, named), held
