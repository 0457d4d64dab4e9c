"""lfgpipe export"""

from pathlib import Path

import pandas as pd

from lfgpipe.core.errors import InputError, suggestion
from lfgpipe.core.files import replacing
from lfgpipe.core.text.names import counted
from lfgpipe.outputs.calculation import workbook as calculation
from lfgpipe.outputs.crt import table_5a
from lfgpipe.outputs.crt.crt_workbook import FIRST_YEAR, write_crt_workbook
from lfgpipe.outputs.excel.sheets import MOST_SHEET_ROWS, Book
from lfgpipe.outputs.exports import write_csv
from lfgpipe.outputs.terminal.printing import result_folder, say
from lfgpipe.results import catalogue
from lfgpipe.results.folder.contents import is_published
from lfgpipe.results.reading import Results

TABLE_5A = "crt_5a"
CALCULATION = "calculation"


def _write_workbook(results: Results, rows: pd.DataFrame, tested: set[str], to: Path) -> int:
    """Returns the number of sheets."""
    if tested - {"country", "year"}:
        raise InputError("--where: a sheet holds the whole of table 5.A. Choose only by country and year.")
    rows = rows[rows["year"] >= FIRST_YEAR]
    if rows.empty:
        raise InputError(f"--where: the run has no such country and year from {FIRST_YEAR} to {results.year}.")
    if rows["country"].nunique() > 1:
        raise InputError(f"A workbook is for one country. Add, for example, --where country={rows['country'].iloc[0]}.")
    with replacing(to) as partial:
        write_crt_workbook(results, rows, partial)
    return int(rows["year"].nunique())


def _write_sheet(rows: pd.DataFrame, table: str, to: Path) -> int:
    """Returns the number of rows."""
    if len(rows) > MOST_SHEET_ROWS:
        raise InputError(f"{to}: a sheet holds {MOST_SHEET_ROWS:,} rows. Choose fewer with --where, or write a .csv.")
    with replacing(to) as partial, Book(partial) as book:
        book.table(table, rows, {name: name for name in rows})
    return len(rows)


def _tests(where: list[str], table: str, columns: list[str]) -> list[tuple[str, str]]:
    tests = [pair.partition("=")[::2] for pair in where]
    if unknown := [name for name, _ in tests if name not in columns]:
        raise InputError(*(f"--where: {table} has no column '{name}'. {suggestion(name, columns)}" for name in unknown))
    return tests


def _export_table_5a(results: Results, where: list[str], to: Path) -> tuple[int, str]:
    """Returns the count written, and "row" or "sheet"."""
    rows = table_5a.table(results)
    tests = _tests(where, TABLE_5A, list(rows))
    for name, value in tests:
        rows = rows[rows[name].astype(str) == value]
    if to.suffix.lower() == ".xlsx":
        return _write_workbook(results, rows, {name for name, _ in tests}, to), "sheet"
    with replacing(to) as partial:
        return write_csv(partial, list(rows), [rows]), "row"


def _export_stored(results: Results, table: str, where: list[str], to: Path) -> tuple[int, str]:
    """Returns the same as `_export_table_5a`."""
    connection = results.connection
    columns = connection.sql(f"FROM {table}").columns
    tests = _tests(where, table, columns)
    condition = " AND ".join(["true", *(f'"{name}"::VARCHAR = ?' for name, _ in tests)])
    chosen = connection.sql(f"FROM {table} WHERE {condition}", params=[value for _, value in tests])
    if to.suffix.lower() == ".xlsx":
        return _write_sheet(chosen.limit(MOST_SHEET_ROWS + 1).df(), table, to), "row"
    batches = (batch.to_pandas(integer_object_nulls=True) for batch in chosen.to_arrow_reader(50_000))
    with replacing(to) as partial:
        return write_csv(partial, columns, batches), "row"


def _export_calculation(results: Results, where: list[str], to: Path) -> tuple[int, str]:
    """Returns the count of one workbook."""
    if to.suffix.lower() != ".xlsx":
        raise InputError(f"{to}: the calculation is a workbook of formulas. Give --to a name that ends in .xlsx.")
    if any(not test.startswith("country=") for test in where):
        raise InputError("--where: the workbook holds a country's whole calculation. Choose only by country.")
    known = calculation.countries(results)
    country, *others = sorted({test.partition("=")[2] for test in where}) or known
    if others:
        raise InputError(f"A workbook is for one country. Choose one, for example with --where country={country}.")
    if country not in known:
        raise InputError(f"--where: the run has no country '{country}'. {suggestion(country, known)}")
    try:
        sheets = calculation.calculate(results, country)
    except calculation.CannotShowError as reason:
        raise InputError(" ".join(reason.args)) from None
    with replacing(to) as partial:
        calculation.write(results, sheets, partial)
    return 1, "workbook"


def export(table: str, folder: Path | None, to: Path | None, where: list[str]) -> None:
    """Write a table or view as CSV, or as a workbook. `where` holds tests of the form COLUMN=VALUE."""
    known = [*catalogue.TABLES, *catalogue.VIEWS, TABLE_5A, CALCULATION]
    if table not in known:
        raise InputError(f"'{table}' is not a result table. {suggestion(table, known)}")
    folder = result_folder(folder)
    usual_name = Path(f"{table}.xlsx" if table == CALCULATION else f"{table}.csv")
    to = to or usual_name
    if to.is_dir():
        to /= usual_name
    if is_published(to):
        raise InputError(f"{to}: this is one of a run's published results. Choose another --to.")
    with Results(folder) as results:
        special = {TABLE_5A: _export_table_5a, CALCULATION: _export_calculation}.get(table)
        count, noun = special(results, where, to) if special else _export_stored(results, table, where, to)
        first_year, last_year = results.config.years
    say(f"Wrote {counted(count, noun)} of {table} from {folder} to {to}")
    if not count and any(test.startswith("year=") for test in where):
        say(f"The run covers {first_year} to {last_year}. The config key `years` changes that.")
