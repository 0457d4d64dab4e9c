"""Rows with no id, which are not counted as sites."""

import pandas as pd

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.arrays.pandas_columns import known, rows_where
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems, some_rows
from lfgpipe.inputs.tables.rows import site_years
from lfgpipe.inputs.tallies import Tonnage, tonnage_of


def are_set_aside(rows: pd.DataFrame, table: str, reading: ReadOptions) -> bool:
    """Whether the table has rows without an id to set aside. In other tables each such row is an error."""
    holds_sites = table == "sites" or (table == "waste" and reading.sum_rows)
    return holds_sites and "site_id" in rows and not known(rows, "site_id").all()


def drop_rows(rows: pd.DataFrame, reading: ReadOptions, problems: Problems) -> tuple[pd.DataFrame, Tonnage]:
    """(the rows that have an id, the tonnage of the others).

    Such rows are ordinary in a table of deliveries, where some waste goes to no site. In a plain list they are a fault.
    """
    named = known(rows, "site_id")
    without_id = rows[~named]
    held, file = tonnage_of(without_id), without_id["file"].iloc[0]
    if not named.any():
        raise InputError(f"{file}, column '{problems.header(file, 'site_id')}': is empty in every row. Fill it in.")
    problems.forget(without_id)
    if held.rows == 1:
        message = f"is empty, so this row is not a site. It holds {held}. Fill it in, or remove the row."
    else:
        message = (
            f"{held.rows:,} rows have no id and hold {held} ({some_rows(without_id['row'])}). They are not sites, and "
            "are not counted. If one belongs to a site, fill in its id, also below a merged cell."
        )
    is_ordinary = reading.sum_rows or site_years.year_column(rows[named]) is not None
    severity = "warning" if is_ordinary else "error"
    problems.note(severity, "rows_without_id", file, message, without_id["row"].iloc[0], "site_id")
    return rows_where(rows, named), held
