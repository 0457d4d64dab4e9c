"""Dividing the assigned tables into shards, each named by a digest of its content."""

import hashlib
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.base.files import read_json, write_json
from lfgpipe.config.stages import ListFacts
from lfgpipe.store import arrow
from lfgpipe.store.shard_index import INDEX

_FACTS = "facts.json"
SMALL_SHARD, LARGEST_SHARD, ENOUGH_SHARDS = 700, 8000, 8
# A row number changes when a row is added above it, which must not rerun the shard.
_UNUSED = ("file", "row", "included", "ch4_emitted_t")


def shard_count(sites: int) -> int:
    """A power of two, so that it seldom changes: small shards until there are a few, then as large as is safe."""
    count = 1
    while sites / count > (SMALL_SHARD if count < ENOUGH_SHARDS else LARGEST_SHARD) and count < 1024:
        count *= 2
    return count


def _canonical(rows: pa.Table) -> pa.Table:
    """The same rows give the same table, whatever the rest of the list holds."""
    columns = {
        name: column.cast(pa.float64() if arrow.is_number(column.type) else pa.string())
        for name, column in sorted(zip(rows.column_names, rows.columns, strict=True))
        if column.null_count < len(rows)
    }
    return pa.table(columns).sort_by([(key, "ascending") for key in ("site_id", "cell_id", "year") if key in columns])


def split(tables: Mapping[str, pa.Table], facts: ListFacts, count: int | None, out: Path) -> None:
    count = count or shard_count(len(tables["sites"]))
    members = {}
    for name, rows in tables.items():
        ids = pc.dictionary_encode(rows["site_id"].cast(pa.string()).combine_chunks())
        of_id = np.array([zlib.crc32(i.encode()) % count for i in ids.dictionary.to_pylist()], dtype=int)
        number = of_id[ids.indices.to_numpy()]
        order = np.argsort(number, kind="stable")
        members[name] = np.split(order, np.searchsorted(number[order], np.arange(1, count)))
    used = {name: rows.drop_columns([c for c in _UNUSED if c in rows.column_names]) for name, rows in tables.items()}

    digests = []
    for n in (n for n in range(count) if len(members["sites"][n])):
        folder = out / "unnamed"
        folder.mkdir()
        write_json(folder / _FACTS, asdict(facts))
        for name, rows in used.items():
            if len(members[name][n]):
                table = _canonical(rows.take(members[name][n]))
                arrow.write(folder / f"{name}.parquet", table.schema, [table])
        content = b"".join(path.name.encode() + path.read_bytes() for path in sorted(folder.iterdir()))
        digests.append(hashlib.sha256(content).hexdigest()[:16])
        folder.rename(out / digests[-1])
    write_json(out / _FACTS, asdict(facts))
    write_json(out / INDEX, digests)


def read_facts(folder: Path) -> ListFacts:
    """From one shard, or from the folder that holds them all."""
    return ListFacts(**read_json(folder / _FACTS))


def read(folder: Path, name: str) -> pa.Table:
    path = folder / f"{name}.parquet"
    return arrow.read(path) if path.exists() else pa.table({})
