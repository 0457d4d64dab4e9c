"""Gather every table as Parquet, load the database, and write the summary and the record."""

import copy
import json
from pathlib import Path

import pyarrow as pa

from lfgpipe.config.schema import Config
from lfgpipe.config.stages import Gwp
from lfgpipe.core.arrays import arrow
from lfgpipe.core.files import link_or_copy, write_json
from lfgpipe.core.parameter_tables import ParameterTables, Row
from lfgpipe.core.paths import sha256
from lfgpipe.models import MODELS
from lfgpipe.outputs.wording.improvement_words import described
from lfgpipe.results import catalogue, database
from lfgpipe.results.folder import manifest
from lfgpipe.results.folder.contents import DATABASE, RECORD, SUMMARY, Record
from lfgpipe.results.reading import table_files
from lfgpipe.results.summary import summarise
from lfgpipe.run.shards import shard_files


def _with_downloads(record: Record, inputs: Path) -> Record:
    """The record with the hashes of the files that were downloaded during the run."""
    record = copy.deepcopy(record)
    for entry in record["inputs"].values():
        entry["sha256"] = entry["sha256"] or sha256(inputs / entry["file"])
    return record


def _run_row(record: Record, gwp: Gwp, report_year: int) -> Row:
    texts = {
        "config": record["config"],
        "table_hashes": record["table_hashes"],
        "versions": record["versions"],
        "input_hashes": {entry["file"]: entry["sha256"] for entry in record["inputs"].values()},
    }
    return {
        "format_version": record["format_version"],
        "name": record["config"]["name"],
        "report_year": report_year,
        "gwp_basis": gwp.basis,
        "gwp": gwp.value,
        "lfgpipe_version": record["lfgpipe_version"],
        "code_hash": record["code_hash"],
    } | {key: json.dumps(value, ensure_ascii=False) for key, value in texts.items()}


def _gather(projected: list[Path], others: list[Path], out: Path) -> dict[str, str]:
    """Bring the jobs' result tables into `parquet/`. Returns each file's hash by its path."""
    places = [(folder, "parquet/{}.parquet") for folder in others]
    places += [(folder, f"parquet/{{}}/part-{number:04}.parquet") for number, folder in enumerate(projected)]
    files = {}
    for folder, place in places:
        for name, digest in (manifest.read(folder) or {}).items():
            if (table := name.removesuffix(".parquet")) in catalogue.TABLES:
                link_or_copy(folder / name, out / place.format(table))
                files[place.format(table)] = digest
    return files


def _write_own_tables(tables: ParameterTables, run_row: Row, out: Path) -> None:
    """Write the result tables that no earlier job makes: the bundled ones that were used, and `run`."""
    own = tables.as_rows() | {"run": [run_row]}
    own["pollutants"] = [row | {"hap": bool(row["hap"]), "voc": bool(row["voc"])} for row in own["pollutants"]]
    for name, rows in own.items():
        table = pa.Table.from_pylist([{key: row[key] for key in row if key != "mark"} for row in rows])
        arrow.write(out / "parquet" / f"{name}.parquet", table.schema, [table])


def run(
    inputs: Path,
    sites: Path,
    projected: list[Path],
    totals: Path,
    ranges: Path,
    record: Record,
    config_copies: dict[str, str],
    gwp: Gwp,
    tables: ParameterTables,
    threads: int,
    out: Path,
) -> None:
    """Each path is the output of an earlier rule. `out` becomes a result folder with no report, exports or inputs."""
    record = _with_downloads(record, inputs)
    record["files"] = _gather(projected, [sites, totals, ranges], out)
    manifest.add(out, record["files"])  # so that these files are not hashed again
    _write_own_tables(tables, _run_row(record, gwp, shard_files.read_facts(sites).report_year), out)

    files = {name: table_files(out, name) for name in catalogue.TABLES}
    database.build(out / DATABASE, files, gwp.value, threads)
    model = MODELS[Config.model_validate(record["config"]).headline.modelled_by.id]
    summary, stakes = summarise(files, model)
    write_json(out / SUMMARY, summary | {"improvements": [each.as_json() for each in described(stakes, summary)]})
    write_json(out / RECORD, record)
    for name, text in config_copies.items():
        (out / name).parent.mkdir(exist_ok=True)
        (out / name).write_bytes(text.encode())
