"""Reading a result folder by its Parquet files, so that a shell that holds the database does not matter."""

import re
from collections.abc import Iterable
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from lfgpipe.config.schema import Config
from lfgpipe.core.errors import InputError
from lfgpipe.core.files import read_json
from lfgpipe.models import MODELS
from lfgpipe.results import catalogue, sql
from lfgpipe.results.facts import Facts, read_facts
from lfgpipe.results.folder.contents import SUMMARY, read_record, whole_run
from lfgpipe.results.improvements import Stake, rank
from lfgpipe.results.migrations import added_columns, missing_tables
from lfgpipe.results.trend import Trend, read_trend

if TYPE_CHECKING:
    import pandas as pd


def table_files(folder: Path, name: str) -> list[Path]:
    """A table's Parquet files in a result folder: one, or one for each shard, or none if it is missing."""
    single = folder / "parquet" / f"{name}.parquet"
    if name not in catalogue.SHARDED:
        return [single] if single.exists() else []
    # Not every Parquet file there: a copy that the user made of a part would count twice.
    return sorted((folder / "parquet" / name).glob("part-[0-9][0-9][0-9][0-9].parquet"))


class Results(AbstractContextManager["Results"]):
    """The record, the summary and the tables of a result folder. Use it in a `with` statement, or `close` it."""

    def __init__(self, folder: Path) -> None:
        self.folder = whole_run(folder)
        self.record = read_record(self.folder)
        try:
            self.summary = read_json(self.folder / SUMMARY)
            self.headline, self.year = self.summary["headline"], self.summary["report_year"]
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise InputError(f"{self.folder / SUMMARY}: missing or damaged. Run the inventory again.") from None
        self.config = Config.model_validate(self.record["config"])
        # Attaching all tables takes longer than most queries, so each waits until it is needed.
        missing = missing_tables(int(self.record["format_version"]))
        self._unattached = {name: table_files(self.folder, name) for name in catalogue.TABLES if name not in missing}
        for name, files in self._unattached.items():
            if not files:
                raise InputError(f"{folder}: the table {name} is missing from parquet/. Run the inventory again.")
        self._has_views = False
        self._connection = sql.connect()
        sql.attach(self._connection, {name: schema.empty_table() for name, schema in missing.items()})

    def close(self) -> None:
        self._connection.close()

    def __exit__(self, *failure: object) -> None:
        self.close()

    @cached_property
    def facts(self) -> Facts:
        return read_facts(self.summary, self.config, self.records)

    @cached_property
    def trend(self) -> Trend | None:
        return read_trend(self.facts, self.config, self.year, self.records)

    @cached_property
    def improvements(self) -> list[Stake]:
        """The inputs to improve, ranked. They are worked out for an older folder, whose summary lacks them."""
        if "improvements" not in self.summary:
            return rank(self.summary, MODELS.get(self.config.headline.modelled_by.id), self.records)
        return [Stake(*(row[name] for name in Stake._fields)) for row in self.summary["improvements"]]

    @property
    def connection(self) -> duckdb.DuckDBPyConnection:
        """A connection that knows every table and view."""
        if not self._has_views:
            self._attach(catalogue.TABLES)
            sql.create_views(self._connection)
            self._has_views = True
        return self._connection

    def _attach(self, tables: Iterable[str]) -> None:
        """A table of an older format gets the columns that were added since."""
        for table in self._unattached.keys() & tables:
            added = added_columns(table, int(self.record["format_version"]))
            sql.attach(self._connection, {f"stored_{table}" if added else table: self._unattached.pop(table)})
            if added:
                columns = ", ".join(f'{value} AS "{name}"' for name, value in added.items())
                self._connection.execute(f"CREATE VIEW {table} AS SELECT *, {columns} FROM stored_{table}")
                if table == "sites":
                    sql.create_site_views(self._connection)

    def register(self, name: str, rows: "pd.DataFrame") -> None:
        """Let later statements read these rows as a table."""
        self._connection.register(name, rows)

    def execute(self, statement: str, **values: Any) -> duckdb.DuckDBPyConnection:
        """Run a statement, ready for its rows to be fetched.

        Values are bound by name; `$headline` and `$year` need none.
        """
        words = set(re.findall(r"\w+", statement.lower()))
        self._attach(words | {"sites"} if words & sql.SITE_VIEWS.keys() else words)
        connection = self.connection if words & catalogue.VIEWS.keys() else self._connection
        known = {"headline": self.headline, "year": self.year} | values
        return connection.execute(statement, sql.bound(statement, known))

    def query(self, statement: str, **values: Any) -> "pd.DataFrame":
        """The rows of `execute` as a data frame."""
        return self.execute(statement, **values).df()

    def records(self, statement: str, **values: Any) -> list[dict[str, Any]]:
        """The rows of `execute` as dictionaries, with None for null."""
        return list(sql.records(self.execute(statement, **values)))
