"""Gather every table as Parquet, load the database, and write the summary and the record."""

import json
from pathlib import Path

import pyarrow as pa

from lfgpipe.base.files import link_or_copy
from lfgpipe.steps import HASHES, Job
from lfgpipe.store import arrow, catalogue, database
from lfgpipe.store.folder import RECORD
from lfgpipe.store.summary import summarise

SHARDED = ("project", "weigh")


def _own_tables(job: Job) -> dict[str, pa.Table]:
    record = job.settings["record"]
    report_year = json.loads((job.folder("assign") / "facts.json").read_text())["report_year"]
    run = {"format_version": record["format_version"], "name": record["config"]["name"], "report_year": report_year}
    run |= {key: job.settings[key] for key in ("gwp_basis", "gwp")} | {
        k: record[k] for k in ("lfgpipe_version", "code_hash")
    }
    texts = {key: record[key] for key in ("config", "table_hashes", "versions")}
    texts["input_hashes"] = {entry["file"]: entry["sha256"] for entry in record["inputs"].values()}
    run |= {key: json.dumps(value, ensure_ascii=False) for key, value in texts.items()}
    pollutants = [
        row | {"hap": bool(row["hap"]), "voc": bool(row["voc"])} for row in job.settings["tables"]["pollutants"]
    ]
    rows = job.settings["tables"] | {"run": [run], "pollutants": pollutants}
    return {name: pa.Table.from_pylist(each) for name, each in rows.items()}


def run(job: Job) -> None:
    tables: dict[str, list[Path]] = {name: [] for name in catalogue.TABLES}
    hashes = {}
    for rule, folders in job.inputs.items():
        for number, folder in enumerate(folders):
            for file, digest in json.loads((folder / HASHES).read_text()).items():
                if (name := file.removesuffix(".parquet")) in tables:
                    place = f"parquet/{name}/part-{number:04}.parquet" if rule in SHARDED else f"parquet/{file}"
                    link_or_copy(folder / file, job.out / place)
                    tables[name].append(job.out / place)
                    hashes[place] = digest
    for name, table in _own_tables(job).items():
        tables[name] = [job.out / "parquet" / f"{name}.parquet"]
        arrow.write(tables[name][0], table.schema, [table])
    database.build(job.out / "lfg.duckdb", tables, job.threads)
    for file, content in (("summary.json", summarise(tables)), (RECORD, job.settings["record"] | {"files": hashes})):
        (job.out / file).write_text(json.dumps(content, indent=2, ensure_ascii=False), encoding="utf-8")
