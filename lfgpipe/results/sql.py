"""Running the SQL files. The only text of a user's that is put into a statement is a path, by `literal`."""

import glob
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import duckdb
import pyarrow as pa

from lfgpipe.core import units
from lfgpipe.core.arrays import arrow
from lfgpipe.core.parameter_tables import bundled_path, read_rows

_FILES = Path(__file__).with_name("queries")
_CONSTANTS = {
    "m3_per_ft3": units.M3_PER_FT3,
    "mj_per_mmbtu": units.MJ_PER_MMBTU,
    "ch4_g_per_mol": units.CH4_G_PER_MOL,
    "co2_per_ch4": units.CO2_G_PER_MOL / units.CH4_G_PER_MOL,
}
# A new database file is written so that this release of DuckDB, and every later one, opens it.
OLDEST_READER = "v1.0.0"
# A view → the kinds of row in `sites` that it holds. Queries read these views, and do not test `kind`.
SITE_VIEWS = {
    "listed_sites": ("site",),
    "single_sites": ("site", "reporter"),  # each is one real landfill
    "remainders": ("remainder",),
    "existing_sites": ("site", "reporter", "remainder"),  # all but the stand-ins
}
Relation: TypeAlias = pa.Table | Path | Sequence[Path]


def connect(database: str = ":memory:", threads: int = 1, scratch: Path | None = None) -> duckdb.DuckDBPyConnection:
    """One thread unless told otherwise: with more, the last bits of a sum differ from run to run."""
    settings: dict[str, Any] = {"threads": threads, "memory_limit": "900MB", "autoinstall_known_extensions": False}
    settings["storage_compatibility_version"] = OLDEST_READER
    if scratch:
        settings["temp_directory"] = str(scratch)
    connection = duckdb.connect(database, config=settings)
    connection.execute("SET enable_progress_bar = false")
    return connection


def literal(text: str) -> str:
    """Text as an SQL string. Only the quote is special in one; a backslash is not."""
    return "'" + text.replace("'", "''") + "'"


def parquet_scan(paths: Sequence[Path]) -> str:
    """SQL for the rows of exactly these files."""
    # DuckDB would take * or [ in a folder's name for a pattern, and a=b for a column.
    patterns = ", ".join(literal(glob.escape(str(path))) for path in paths)
    return f"read_parquet([{patterns}], hive_partitioning = false)"


def attach(connection: duckdb.DuckDBPyConnection, sources: Mapping[str, Relation]) -> None:
    """Make each source a view of that name. No file is held open between queries."""
    for name, source in sources.items():
        if isinstance(source, pa.Table):
            connection.register(name, source)
        else:
            paths = [source] if isinstance(source, Path) else source
            connection.execute(f"CREATE OR REPLACE VIEW {name} AS FROM {parquet_scan(paths)}")
    if "sites" in sources:
        create_site_views(connection)


def create_site_views(connection: duckdb.DuckDBPyConnection) -> None:
    """Create the views of `SITE_VIEWS`, for this connection alone."""
    for name, kinds in SITE_VIEWS.items():
        connection.execute(
            f"CREATE OR REPLACE TEMP VIEW {name} AS FROM sites WHERE kind IN ({', '.join(map(literal, kinds))})"
        )


def records(executed: duckdb.DuckDBPyConnection) -> Iterator[dict[str, Any]]:
    """The rows of the connection's last statement as dictionaries, with None for null."""
    names = [column[0] for column in executed.description]
    while rows := executed.fetchmany(10_000):
        yield from (dict(zip(names, row, strict=True)) for row in rows)


def bound(statement: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values that a statement names."""
    return {name: value for name, value in values.items() if f"${name}" in statement}


def named(file: str) -> dict[str, str]:
    """The queries of a file in which each follows a line `-- name: NAME`."""
    parts = re.split(r"^-- name: (\w+)\n", (_FILES / f"{file}.sql").read_text(encoding="utf-8"), flags=re.MULTILINE)
    return {name: query.strip().removesuffix(";") for name, query in zip(parts[1::2], parts[2::2], strict=True)}


def create_views(connection: duckdb.DuckDBPyConnection) -> None:
    """Create the views of `catalogue.VIEWS` over the result tables."""
    constants = {name: f"{value!r}::DOUBLE" for name, value in _CONSTANTS.items()}
    sets = (f"WHEN '{row['model']}' THEN '{row['pollutant_set']}'" for row in read_rows(bundled_path("pollutant_sets")))
    constants["pollutant_set"] = f"CASE model_id {' '.join(sets)} END"
    connection.execute((_FILES / "views.sql").read_text(encoding="utf-8").format(**constants))


def _write_tables(connection: duckdb.DuckDBPyConnection, out: Path) -> None:
    for (name,) in connection.execute("SELECT table_name FROM duckdb_tables() WHERE NOT temporary").fetchall():
        with connection.table(name).to_arrow_reader(arrow.ROW_GROUP) as batches:
            arrow.write(out / f"{name}.parquet", batches.schema, (pa.table(batch) for batch in batches))


def run(script: str, sources: Mapping[str, Relation], out: Path, **variables: float) -> duckdb.DuckDBPyConnection:
    """Run a file, and write each table that it makes to `out` as Parquet. The caller closes the connection."""
    connection = connect(scratch=out / "scratch")
    try:
        attach(connection, sources)
        for name, value in variables.items():
            connection.execute(f"SET VARIABLE {name} = {float(value)!r}::DOUBLE")
        connection.execute((_FILES / f"{script}.sql").read_text(encoding="utf-8"))
        _write_tables(connection, out)
    except BaseException:
        connection.close()
        raise
    return connection
