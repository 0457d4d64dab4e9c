"""Dividing the assigned tables into shards, each named by a digest of its content."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.config.stages import ListFacts
from lfgpipe.core.arrays import arrow
from lfgpipe.core.arrays.frame import Array, positions
from lfgpipe.core.files import read_json, write_json
from lfgpipe.engine.block import COUNTRY_TABLES
from lfgpipe.run.shards import sharding
from lfgpipe.run.shards.shard_index import INDEX

_FACTS = "facts.json"
_ORDER = ("site_id", "cell_id", "country", "year")
_WHOLE_REGIONS = "whole_regions.json"
# A row number changes when a row is added above it, which must not rerun the shard.
_UNUSED = ("file", "row", "included", "ch4_emitted_t")


def _canonical(rows: pa.Table) -> pa.Table:
    """The same rows give the same table, whatever the rest of the list holds."""
    columns = {
        name: column.cast(pa.float64() if arrow.is_number(column.type) else pa.string())
        for name, column in sorted(zip(rows.column_names, rows.columns, strict=True))
        if column.null_count < len(rows)
    }
    return pa.table(columns).sort_by([(key, "ascending") for key in _ORDER if key in columns])


def _rows_by_shard(rows: pa.Table, site_ids: Array, shard_of_site: Array, count: int) -> list[Array]:
    """For each shard, the indices of its sites' rows in a table."""
    ids = pc.dictionary_encode(rows["site_id"].cast(pa.string()).combine_chunks())
    shard_of_id = shard_of_site[positions(ids.dictionary.to_numpy(zero_copy_only=False), site_ids)]
    shard = shard_of_id[ids.indices.to_numpy()]
    order = np.argsort(shard, kind="stable")
    return np.split(order, np.searchsorted(shard[order], np.arange(1, count)))


def _rows_of_countries(rows: pa.Table, countries: Array, shard_of_site: Array, count: int) -> list[Array]:
    """For each shard, the indices of the rows of a table that are for its sites' countries."""
    of_row = np.array(_text(rows, "country"), dtype=object)
    return [np.flatnonzero(positions(of_row, countries[shard_of_site == shard]) >= 0) for shard in range(count)]


def _write(tables: Mapping[str, pa.Table], facts: ListFacts, whole_regions: list[sharding.Region], out: Path) -> str:
    """Write one shard, and return the digest that names its folder."""
    folder = out / "unnamed"
    folder.mkdir()
    write_json(folder / _FACTS, asdict(facts))
    write_json(folder / _WHOLE_REGIONS, sorted(whole_regions))
    for name, rows in tables.items():
        table = _canonical(rows)
        arrow.write(folder / f"{name}.parquet", table.schema, [table])
    content = b"".join(path.name.encode() + path.read_bytes() for path in sorted(folder.iterdir()))
    digest = hashlib.sha256(content).hexdigest()[:16]
    folder.rename(out / digest)
    return digest


def _text(rows: pa.Table, name: str) -> list[str]:
    if name not in rows.column_names or rows[name].null_count == len(rows):
        return [""] * len(rows)
    return list(rows[name].cast(pa.string()).fill_null("").to_pylist())


def split(tables: Mapping[str, pa.Table], facts: ListFacts, count: int | None, out: Path) -> None:
    """Write the shards, and the list of them. A shard that gets no site is left out."""
    sites = tables["sites"]
    count = count or sharding.shard_count(len(sites))
    site_ids = _text(sites, "site_id")
    regions = list(zip(_text(sites, "country"), _text(sites, "region"), strict=True))
    placement = sharding.place(site_ids, regions, count)
    known = np.array(site_ids, dtype=object)
    countries = np.array(_text(sites, "country"), dtype=object)
    members = {
        name: _rows_of_countries(rows, countries, placement.shard, count)
        if name in COUNTRY_TABLES
        else _rows_by_shard(rows, known, placement.shard, count)
        for name, rows in tables.items()
    }
    used = {name: rows.drop_columns([c for c in _UNUSED if c in rows.column_names]) for name, rows in tables.items()}

    digests = []
    for number in np.unique(placement.shard).tolist():
        own = {name: rows.take(members[name][number]) for name, rows in used.items() if len(members[name][number])}
        whole_regions = [region for region, shard in placement.whole_regions.items() if shard == number]
        digests.append(_write(own, facts, whole_regions, out))
    write_json(out / _FACTS, asdict(facts))
    write_json(out / INDEX, digests)


def read_whole_regions(folder: Path) -> set[sharding.Region]:
    """Each (country, region) of a shard that has no site in any other."""
    return {(country, region) for country, region in read_json(folder / _WHOLE_REGIONS)}


def read_facts(folder: Path) -> ListFacts:
    """From one shard, or from the folder that holds them all."""
    return ListFacts(**read_json(folder / _FACTS))


def read(folder: Path, name: str) -> pa.Table:
    """One table of a shard, which is empty if its sites have no such rows."""
    path = folder / f"{name}.parquet"
    return arrow.read(path) if path.exists() else pa.table({})
