"""lfgpipe export"""

from pathlib import Path

from lfgpipe.base.errors import InputError, suggestion
from lfgpipe.base.files import replacing
from lfgpipe.commands.terminal import result_folder, say
from lfgpipe.report.exports import write_csv
from lfgpipe.store import catalogue
from lfgpipe.store.results import Results


def export(table: str, folder: Path | None, to: Path | None, where: list[str]) -> None:
    """Write a table or view as CSV. `where` holds tests of the form COLUMN=VALUE."""
    known = catalogue.TABLES | catalogue.VIEWS
    if table not in known:
        raise InputError(f"'{table}' is not a result table. {suggestion(table, known)}")
    folder = result_folder(folder)
    connection = Results(folder).connection
    columns = connection.sql(f"FROM {table}").columns
    tests = [pair.partition("=")[::2] for pair in where]
    if unknown := [name for name, _ in tests if name not in columns]:
        raise InputError(*(f"--where: {table} has no column '{name}'. {suggestion(name, columns)}" for name in unknown))
    condition = " AND ".join(["true", *(f'"{name}"::VARCHAR = ?' for name, _ in tests)])
    batches = connection.sql(f"FROM {table} WHERE {condition}", params=[value for _, value in tests]).to_arrow_reader(
        50_000
    )
    to = to or Path(f"{table}.csv")
    if to.is_dir():
        to /= f"{table}.csv"
    with replacing(to) as partial:
        rows = write_csv(partial, columns, (batch.to_pandas(integer_object_nulls=True) for batch in batches))
    say(f"Wrote {rows:,} rows of {table} from {folder} to {to}")
