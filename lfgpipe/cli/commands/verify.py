"""lfgpipe verify"""

import shutil
import tempfile
from pathlib import Path

import duckdb
import numpy as np

from lfgpipe.config.load import text_of, validated
from lfgpipe.config.schema import file_keys
from lfgpipe.core.errors import DIFFERENT, InputError, UserError
from lfgpipe.core.paths import sha256
from lfgpipe.models import MODELS
from lfgpipe.outputs.terminal.printing import say
from lfgpipe.results import catalogue, packing, sql
from lfgpipe.results.folder import contents as layout
from lfgpipe.results.migrations import missing_tables
from lfgpipe.results.reading import Results, table_files
from lfgpipe.run import run_record as records
from lfgpipe.run.launch.launcher import launch

_DATABASE = "lfg.duckdb"


def _against_record(folder: Path, record: layout.Record) -> list[str]:
    """Files that the record does not list are the user's, and are ignored."""
    found = []
    for name, digest in record["files"].items():
        if not (folder / name).is_file():
            found.append(f"{name}: missing")
        elif sha256(folder / name) != digest:
            found.append(f"{name}: changed since the run")
    return found


def _digest(connection: duckdb.DuckDBPyConnection, table: str) -> object:
    rows = connection.execute("SELECT count(*), sum(hash(t)) FROM query_table(?) t", [table]).fetchall()
    return connection.table(table).columns, rows


def _contents(database: Path) -> dict[str, object]:
    """For each table, its columns and a digest of its rows in any order; for each view, its definition."""
    with sql.connect(str(database), threads=2) as connection:
        views = connection.execute("SELECT view_name, sql FROM duckdb_views() WHERE NOT internal").fetchall()
        contents: dict[str, object] = dict(views)
        for (name,) in connection.execute("SELECT table_name FROM duckdb_tables()").fetchall():
            # The packed table counts by the rows that its view gives.
            shown = "site_years" if name == packing.NAME else name
            contents[shown] = _digest(connection, shown)
        return contents


def _against_database(folder: Path, again: Path, comparable_run: bool) -> list[str]:
    try:
        # A copy, because an open shell may hold the file's lock.
        published = _contents(Path(shutil.copyfile(folder / _DATABASE, again.parent / "published.duckdb")))
    except (OSError, duckdb.Error):
        return [f"{_DATABASE}: missing or damaged"]
    regenerated = _contents(again / _DATABASE)
    names = (name for name in sorted(published | regenerated) if comparable_run or name != "run")
    differing = (name for name in names if published.get(name) != regenerated.get(name))
    return [f"{_DATABASE}: {name} differs from the regenerated one" for name in differing]


def _environment(record: layout.Record) -> list[str]:
    notes = ["the code of lfgpipe differs"] if record["code_hash"] != records.code_hash() else []
    notes += [
        f"the bundled table {n} differs"
        for n, h in records.table_hashes().items()
        if record["table_hashes"].get(n) != h
    ]
    now, then = records.versions(), record["versions"]
    return notes + [
        f"{name} is {now.get(name, 'not installed')}, and was {then.get(name, 'not recorded')}"
        for name in now | then
        if now.get(name) != then.get(name)
    ]


def _against_older_format(folder: Path, again: Path, version: int) -> list[str]:
    """Compare the database with its Parquet files, and the totals with the regenerated ones. Files differ by format."""
    found = []
    try:
        contents = _contents(Path(shutil.copyfile(folder / _DATABASE, again.parent / "published.duckdb")))
    except (OSError, duckdb.Error):
        return [f"{_DATABASE}: missing or damaged"]
    with sql.connect() as connection:
        for name in sorted(catalogue.TABLES.keys() - missing_tables(version)):
            sql.attach(connection, {name: table_files(folder, name)})
            if contents.get(name) != _digest(connection, name):
                found.append(f"{_DATABASE}: {name} differs from its Parquet files")
    query = "SELECT model, ch4_emitted_t AS t FROM national_totals ORDER BY scenario, country, model, year"
    with Results(folder) as stored, Results(again) as regenerated:
        before, after = stored.query(query), regenerated.query(query)
    moved = (
        before["model"]
        if len(before) != len(after)
        else before["model"][~np.isclose(before["t"], after["t"], rtol=1e-9, atol=0)]
    )
    if len(moved):
        found.append(
            f"this lfgpipe gives other totals for {', '.join(moved.unique())}. An older one wrote these results, and "
            'only that can regenerate them. The manual\'s page "Upgrading" says what moved, '
            "and `lfgpipe diff` by how much."
        )
    return found


def _regenerate(folder: Path, record: layout.Record, cores: int | None, same_software: bool) -> list[str]:
    with tempfile.TemporaryDirectory(prefix="lfgpipe-verify-", ignore_cleanup_errors=True) as scratch:
        again = Path(scratch) / "results"
        try:
            config = validated(records.recorded_config(record, folder), str(folder / layout.RECORD), MODELS)
            copies = (folder / name for name in record.get("config_files", ()))
            launch(config.as_written(*(text_of(path) for path in copies if path.is_file())), again, cores)
        except InputError as fault:
            return ["the recorded config and inputs cannot be run:", *fault.messages]
        if record["format_version"] < layout.FORMAT_VERSION:
            return _against_older_format(folder, again, record["format_version"])
        new = layout.read_record(again)
        # These files record the version of the software.
        skipped = () if same_software else ("parquet/run.parquet", "report.html", "summary.xlsx")
        found = [
            f"{layout.RECORD}: the hash of {e['file']} is not that file's"
            for r, e in new["inputs"].items()
            if record["inputs"].get(r, {}).get("sha256") != e["sha256"]
        ]
        for name in sorted({*new["files"], *record["files"]} - {*skipped}):
            if not (folder / name).is_file() or new["files"].get(name) != sha256(folder / name):
                found.append(f"{name}: differs from the regenerated one")
        return found + _against_database(folder, again, same_software)


def verify(folder: Path, cores: int | None) -> None:
    """Compare a folder with its record and with a regeneration. Raises UserError with every difference."""
    record = layout.read_record(folder)
    found, notes = _against_record(folder, record), _environment(record)
    needed = {*file_keys(record["config"]).values(), *(entry["file"] for entry in record["inputs"].values())}
    if lost := sorted(name for name in needed if not (folder / name).is_file()):
        found.append(f"nothing can be regenerated without {', '.join(lost)}")
    else:
        found += _regenerate(folder, record, cores, not notes)
    notes = [f"Note: {note}." for note in notes]
    if found:
        error = UserError(f"{folder} does not verify:", *(f"  {line}" for line in found), *notes)
        error.exit_code = DIFFERENT
        raise error
    files = f"its {len(record['files'])} files and its database"
    if record["format_version"] < layout.FORMAT_VERSION:
        say(f"{folder} is verified: {files} are as written, and a regeneration gives the same national totals.", *notes)
    else:
        say(f"{folder} is verified: {files} match a regeneration from its record.", *notes)
