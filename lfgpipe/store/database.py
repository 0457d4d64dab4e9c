"""The DuckDB file: a copy of the Parquet tables that refers to no other file, so that it can be moved."""

from collections.abc import Mapping
from pathlib import Path

from lfgpipe.store import catalogue, sql


def build(path: Path, tables: Mapping[str, list[Path]], threads: int) -> None:
    with sql.connect(str(path), threads, path.with_name("scratch")) as connection:
        # Searching for the best way to pack measured values takes a third of the time and saves little.
        connection.execute("SET disabled_compression_methods = 'alp,alprd,fsst'")
        connection.execute("BEGIN")
        for name, files in tables.items():
            # Small tables keep their order; large ones load faster without.
            connection.execute(f"SET preserve_insertion_order = {len(files) == 1}")
            connection.execute(
                f"CREATE TABLE {name} AS FROM read_parquet(?)", [[str(file) for file in files]]
            )
        sql.create_views(connection)
        notes = [(f"TABLE {name}", text) for name, text in catalogue.TABLES.items()]
        notes += [(f"VIEW {name}", text) for name, text in catalogue.VIEWS.items()]
        columns = connection.execute(
            "SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal"
        )
        notes += [(f'COLUMN {t}."{c}"', catalogue.meaning(t, c)) for t, c in columns.fetchall()]
        connection.execute(";".join(f"COMMENT ON {what} IS $${text}$$" for what, text in notes))
        connection.execute("COMMIT")
