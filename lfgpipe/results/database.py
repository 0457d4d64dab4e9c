"""The DuckDB file: a copy of the Parquet tables that refers to no other file, so that it can be moved."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb

from lfgpipe.results import catalogue, packing, sql


def _execute_together(connection: duckdb.DuckDBPyConnection, statements: list[str]) -> None:
    """Execute the statements in one transaction on a separate cursor, so that threads can call this concurrently."""
    with connection.cursor() as cursor:
        cursor.execute(";".join(["BEGIN", *statements, "COMMIT"]))


def _load(connection: duckdb.DuckDBPyConnection, tables: Mapping[str, list[Path]], gwp: float, threads: int) -> None:
    scans = {name: sql.parquet_scan(files) for name, files in tables.items()}
    [(sites,)] = connection.execute(f"SELECT count(*) FROM {scans['sites']}").fetchall()
    largest = [packing.pack(scans.pop("site_years"), gwp, sites)]
    others = [f"CREATE TABLE {name} AS FROM {scan}" for name, scan in scans.items()]
    # The many small tables cannot use a second core, so they load beside the largest.
    with ThreadPoolExecutor(min(threads, 2)) as pool:
        for job in [pool.submit(_execute_together, connection, statements) for statements in (largest, others)]:
            job.result()


def _add_comments(connection: duckdb.DuckDBPyConnection) -> None:
    """Give every table, view and column its meaning from the catalogue."""
    views = {*catalogue.VIEWS, "site_years"}
    comments = {f"TABLE {packing.TABLE}": packing.MEANING}
    for name, meaning in (catalogue.TABLES | catalogue.VIEWS).items():
        comments[f"{'VIEW' if name in views else 'TABLE'} {name}"] = meaning
    listing = "SELECT schema_name, table_name, column_name FROM duckdb_columns() WHERE NOT internal"
    for schema, table, column in connection.execute(listing).fetchall():
        meaning = packing.MEANING if table == packing.NAME else catalogue.meaning(table, column)
        comments[f'COLUMN {schema}.{table}."{column}"'] = meaning
    connection.execute(";".join(f"COMMENT ON {what} IS {sql.literal(text)}" for what, text in comments.items()))


def build(path: Path, tables: Mapping[str, list[Path]], gwp: float, threads: int) -> None:
    """Write a new database from each table's Parquet files. `gwp` must be the value that their CO2e used."""
    with sql.connect(str(path), threads, path.with_name("scratch")) as connection:
        # Searching for the best way to pack measured values takes a third of the time and saves little.
        connection.execute("SET disabled_compression_methods = 'alp,alprd,fsst'")
        connection.execute("SET preserve_insertion_order = false")
        # Compressing each row group as soon as it is full saves memory, and the time to claim it.
        connection.execute("SET GLOBAL write_buffer_row_group_count = 1")
        connection.execute("SET enable_external_file_cache = false")
        # The file is written out once, at the end.
        connection.execute("SET checkpoint_threshold = '1TB'")
        _load(connection, tables, gwp, threads)
        connection.execute("BEGIN")
        connection.execute(packing.unpack(gwp))
        sql.create_views(connection)
        _add_comments(connection)
        connection.execute("COMMIT")
        # Closing would do this too, but would not report a full disk.
        connection.execute("CHECKPOINT")
