"""The database file, as other programs see it."""

import struct

import duckdb

from lfgpipe.store import sql


def test_a_new_database_has_the_storage_format_of_duckdb_1_0(tmp_path):
    with sql.connect(str(tmp_path / "new.duckdb")) as connection:
        connection.execute("CREATE TABLE years AS FROM range(2000, 2010)")
    # The header is a checksum, the word DUCK and the storage version, which is 64 for DuckDB 1.0.
    assert struct.unpack_from("<8x4sQ", (tmp_path / "new.duckdb").read_bytes()) == (b"DUCK", 64)


def test_a_database_in_the_newest_format_still_opens(tmp_path):
    with duckdb.connect(tmp_path / "latest.duckdb", config={"storage_compatibility_version": "latest"}) as connection:
        connection.execute("CREATE TABLE years AS FROM range(2000, 2010)")
    with sql.connect(str(tmp_path / "latest.duckdb")) as connection:
        assert connection.execute("SELECT count(*) FROM years").fetchone() == (10,)
