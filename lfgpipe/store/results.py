"""Reading a result folder by its Parquet files, so that a shell that holds the database does not matter."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lfgpipe.base.errors import InputError
from lfgpipe.config.schema import Config
from lfgpipe.store import catalogue, sql
from lfgpipe.store.folder import read_record, whole_run
from lfgpipe.store.migrations import added_columns

if TYPE_CHECKING:
    import pandas as pd


def table_files(folder: Path, name: str) -> list[Path]:
    single = folder / "parquet" / f"{name}.parquet"
    return [single] if single.exists() else sorted((folder / "parquet" / name).glob("*.parquet"))


class Results:
    def __init__(self, folder: Path) -> None:
        self.folder = whole_run(folder)
        self.record = read_record(self.folder)
        self.summary = json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))
        self.config = Config.model_validate(self.record["config"])
        self.headline, self.year = self.summary["headline"], self.summary["report_year"]
        self.connection = sql.connect()
        for name in catalogue.TABLES:
            if not (files := table_files(self.folder, name)):
                raise InputError(f"{folder}: the table {name} is missing from parquet/. Run the inventory again.")
            self._attach(name, files)
        sql.create_views(self.connection)

    def _attach(self, table: str, files: list[Path]) -> None:
        added = added_columns(table, int(self.record["format_version"]))
        sql.attach(self.connection, {f"stored_{table}" if added else table: files})
        if added:
            columns = ", ".join(f'{value} AS "{name}"' for name, value in added.items())
            self.connection.execute(f"CREATE VIEW {table} AS SELECT *, {columns} FROM stored_{table}")

    def query(self, statement: str, **values: Any) -> "pd.DataFrame":
        """Values are bound by name; `$headline` and `$year` need none."""
        bound = {
            n: v for n, v in ({"headline": self.headline, "year": self.year} | values).items() if f"${n}" in statement
        }
        return self.connection.execute(statement, bound).df()
