"""The database file, as other programs see it."""

import struct

import duckdb
import numpy as np
import pyarrow as pa
import pytest

from lfgpipe.core.arrays import arrow
from lfgpipe.core.schemas import PROJECTED
from lfgpipe.gas.solve import Balance
from lfgpipe.results import packing, sql

GWP = 27.9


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


def usual_site_years(count=400):
    generated = np.random.default_rng(1).uniform(0, 1e4, count)
    recovered = generated * np.resize([0, 0.75, 0.6, 1], count)
    destroyed, oxidised = recovered * 0.99, (generated - recovered) * 0.1
    emitted = (generated - recovered - oxidised) + (recovered - destroyed)
    tonnes = Balance(generated, recovered, destroyed, oxidised, emitted)._asdict()
    keys = {"scenario": "baseline", "site_id": np.resize(["O'Brien", "b"], count), "model": "m", "year": range(count)}
    return keys | tonnes | {"co2e_t": tonnes["ch4_emitted_t"] * GWP, "ch4_modelled_t": generated}


def pack(connection, folder, columns, sites=1):
    """Returns the rows that went in."""
    table = arrow.to_table(columns, PROJECTED["site_years"])
    arrow.write(folder / "rows.parquet", table.schema, [table])
    connection.execute(packing.pack(sql.parquet_scan([folder / "rows.parquet"]), GWP, sites))
    connection.execute(packing.unpack(GWP))
    return table.cast(PROJECTED["site_years"])


@pytest.mark.parametrize("count", [0, 400])
def test_site_years_come_back_to_the_last_bit_even_where_no_formula_holds(tmp_path, count):
    columns, random = usual_site_years(count), np.random.default_rng(2)
    for name in [name for name in columns if name.endswith("_t")]:
        usual = columns[name]
        choices = [usual, np.nextafter(usual, np.inf), random.uniform(0, 1e4, count), 0, np.nan]
        columns[name] = np.choose(random.choice(5, count, p=[0.6, 0.1, 0.1, 0.1, 0.1]), choices)
    with sql.connect(str(tmp_path / "lfg.duckdb")) as connection:
        rows = pack(connection, tmp_path, columns)
    with sql.connect(str(tmp_path / "lfg.duckdb")) as connection:
        assert connection.sql("FROM site_years ORDER BY year").to_arrow_table().equals(rows)
        assert not connection.execute("FROM site_years WHERE site_id = 'not a site'").fetchall()


def test_no_enum_is_empty_because_duckdb_1_0_cannot_open_such_a_file(tmp_path):
    with sql.connect() as connection:
        pack(connection, tmp_path, usual_site_years(0))
        kinds = connection.execute("SELECT data_type FROM duckdb_columns() WHERE data_type LIKE 'ENUM%'").fetchall()
    assert kinds == [("ENUM('')",)] * 3


def test_the_ids_of_a_very_long_list_are_no_enum_and_read_the_same(tmp_path):
    with sql.connect() as connection:
        rows = pack(connection, tmp_path, usual_site_years(), sites=1_000_000)
        enums = connection.execute("SELECT column_name FROM duckdb_columns() WHERE data_type LIKE 'ENUM%' ORDER BY 1")
        assert enums.fetchall() == [("model",), ("scenario",)]
        assert connection.sql("FROM site_years ORDER BY year").to_arrow_table().equals(rows)


def test_a_usual_balance_is_stored_with_no_exceptions(tmp_path):
    with sql.connect() as connection:
        pack(connection, tmp_path, usual_site_years())
        assert connection.execute(f"SELECT count(COLUMNS('_exception')) FROM {packing.TABLE}").fetchone() == (0,) * 5


def test_a_path_is_never_taken_for_a_pattern_or_a_column(tmp_path):
    for number, name in enumerate(["it's [a] k=v", "it's a k=v"]):
        (tmp_path / name).mkdir()
        table = pa.table({"number": [number]})
        arrow.write(tmp_path / name / "rows.parquet", table.schema, [table])
    with sql.connect() as connection:
        sql.attach(connection, {"found": tmp_path / "it's [a] k=v" / "rows.parquet"})
        assert connection.execute("FROM found").fetchall() == [(0,)]
