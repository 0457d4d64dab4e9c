"""Read and check the inputs, complete each site, and divide the sites into shards."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa

from lfgpipe.config.stages import PreparationSettings
from lfgpipe.core import schemas
from lfgpipe.core.arrays import arrow
from lfgpipe.core.arrays.pandas_columns import TEXT
from lfgpipe.core.columns import BY_SITE
from lfgpipe.coverage.complete import Assigned, assign
from lfgpipe.coverage.model_based import complete_by_models
from lfgpipe.engine.block import SHARD_TABLES
from lfgpipe.evaluation.observed.comparison import observed_tables
from lfgpipe.inputs.inventory import file_sources, ingest
from lfgpipe.results import conform
from lfgpipe.run.shards import shard_files
from lfgpipe.sites.waste_history.history import ORIGINS, RECORDED


def _write(out: Path, name: str, schema: pa.Schema, *parts: pd.DataFrame) -> None:
    arrow.write(out / f"{name}.parquet", schema, (table for rows in parts for table in conform.conform(rows, schema)))


def _records(waste: pd.DataFrame) -> pd.DataFrame:
    """The rows of `waste` that give a tonnage, with the columns of `waste_records`."""
    rows = waste.reindex(columns=["site_id", "cell_id", "year", "waste_t", "waste_t_origin"]).dropna(subset="waste_t")
    return rows.assign(cell=rows["cell_id"], origin=rows["waste_t_origin"].astype(TEXT).fillna(ORIGINS[RECORDED]))


def _input_rows(tables: dict[str, pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Where the rows of each table that describes sites stand, with the columns of `input_rows`."""
    for name, rows in tables.items():
        found = rows.reindex(columns=["site_id", "cell_id", "year", "file", "row"]).dropna(subset=["site_id", "file"])
        yield found.assign(input=name, cell=found["cell_id"]).drop_duplicates()


def _complete(inputs: Path, settings: PreparationSettings, out: Path) -> Assigned:
    """Also writes the tables that need no projection."""
    files = {role: (inputs / file, Path(file).name) for role, file in settings.files.items()}
    read = ingest(file_sources(files, settings.ingest.read, settings.ingest.country), settings.ingest)
    _write(out, "official", schemas.REFERENCES["official"], read.tables["official_totals"])
    _write(out, "national_series", schemas.NATIONAL_SERIES, read.tables["national_waste"])
    _write(out, "waste_records", schemas.WASTE_RECORDS, _records(read.tables["waste"]))
    corrections = read.corrections.table()
    _write(out, "corrections", schemas.CORRECTIONS, corrections)
    of_sites = list(_input_rows({name: read.tables[name] for name in (*BY_SITE, "projects")}))
    of_sites += _input_rows({"corrections": corrections[corrections["applied"].astype(bool)]})
    assigned = assign(read.tables, settings.sites, read.problems)
    complete_by_models(assigned, settings.series, settings.stand_ins, settings.ingest.strict, read.problems)
    for name, rows in observed_tables(read.tables["observed_emissions"], assigned, settings, read.problems).items():
        _write(out, name, schemas.OBSERVED[name], rows)
    _write(out, "sites", schemas.SITES_TABLE, assigned.tables["sites"], assigned.tables["left_out"])
    _write(out, "projected_series", schemas.PROJECTED_SERIES, assigned.tables["projected_series"])
    _write(out, "gas_years", schemas.GAS_YEARS, assigned.tables["gas"])
    _write(out, "found", schemas.PROBLEMS, read.problems.frame())
    _write(out, "reported", schemas.REFERENCES["reported"], assigned.tables["reported"])
    matches = assigned.tables["reported"][["site_id", "reporting_id"]].drop_duplicates()
    reports = read.tables["reported_emissions"].merge(matches, on="reporting_id")
    _write(out, "input_rows", schemas.INPUT_ROWS, *of_sites, *_input_rows({"reported_emissions": reports}))
    # A report that belongs to no site goes into no shard.
    assigned.tables["reported"] = assigned.tables["reported"].dropna(subset="site_id")
    return assigned


def run(inputs: Path, settings: PreparationSettings, out: Path) -> None:
    """Write the tables that need no projection, and a folder for each shard."""
    assigned = _complete(inputs, settings, out)
    tables = {name: pa.Table.from_pandas(assigned.tables.pop(name), preserve_index=False) for name in SHARD_TABLES}
    shard_files.split(tables, assigned.facts, settings.shards, out)
