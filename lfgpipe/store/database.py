"""The DuckDB file: a copy of the Parquet tables that refers to no other file, so that it can be moved."""

import glob
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lfgpipe.store import catalogue, sql


def build(path: Path, tables: Mapping[str, list[Path]], threads: int) -> None:
    with sql.connect(str(path), threads, path.with_name("scratch")) as connection:
        # Searching for the best way to pack measured values takes a third of the time and saves little.
        connection.execute("SET disabled_compression_methods = 'alp,alprd,fsst'")
        connection.execute("SET preserve_insertion_order = false")

        def load(names: list[str]) -> None:
            with connection.cursor() as cursor:
                cursor.execute("BEGIN")
                for name in names:
                    files = [glob.escape(str(file)) for file in tables[name]]
                    cursor.execute(f"CREATE TABLE {name} AS FROM read_parquet(?, hive_partitioning = false)", [files])
                cursor.execute("COMMIT")

        # The many small tables cannot use a second core, so they load beside the largest.
        with ThreadPoolExecutor(min(threads, 2)) as pool:
            list(pool.map(load, [["site_years"], [name for name in tables if name != "site_years"]]))
        connection.execute("BEGIN")
        sql.create_views(connection)
        notes = [(f"TABLE {name}", text) for name, text in catalogue.TABLES.items()]
        notes += [(f"VIEW {name}", text) for name, text in catalogue.VIEWS.items()]
        columns = connection.execute("SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal")
        notes += [(f'COLUMN {t}."{c}"', catalogue.meaning(t, c)) for t, c in columns.fetchall()]
        connection.execute(";".join(f"COMMENT ON {what} IS $${text}$$" for what, text in notes))
        connection.execute("COMMIT")
