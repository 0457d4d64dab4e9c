"""Projecting sites from Python, with the pipeline's checks, defaults and models but no files."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa

from lfgpipe.base.columns import SITES
from lfgpipe.base.errors import InputError, suggestion
from lfgpipe.base.pandas_2 import as_pandas_3
from lfgpipe.config.load import check_shapes, validated
from lfgpipe.ingest.files.formats import from_arrow
from lfgpipe.ingest.inventory import Source
from lfgpipe.models import MODELS
from lfgpipe.projection import rows
from lfgpipe.projection.findings import problems_from
from lfgpipe.run import direct
from lfgpipe.run.settings import Resolved
from lfgpipe.store import arrow, frames, schemas


@dataclass(frozen=True)
class Projection:
    """The result tables of the same names, as DataFrames."""

    sites: pd.DataFrame
    waste_history: pd.DataFrame
    parameters: pd.DataFrame
    site_years: pd.DataFrame
    problems: pd.DataFrame


def _source(name: str, table: pd.DataFrame) -> Source:
    mixed = {column: "str" for column in table if table[column].dtype == object}
    typed = pa.Table.from_pandas(table.astype(mixed).rename(columns=str), preserve_index=table.index.name is not None)
    return name, lambda: [from_arrow(typed, delimiter=",")]


def _frame(tables: list[pa.Table], schema: pa.Schema) -> pd.DataFrame:
    return pa.concat_tables([schema.empty_table(), *(table.cast(schema) for table in tables)]).to_pandas()


@as_pandas_3()
def project(
    sites: pd.DataFrame,
    *,
    waste: pd.DataFrame | None = None,
    gas: pd.DataFrame | None = None,
    cells: pd.DataFrame | None = None,
    **config: Any,
) -> Projection:
    """Project tables in the native columns. Further arguments are config keys, such as `models` or `years`.

    Raises InputError with every fault. A site with no tonnage is left out and listed in `problems`.
    """
    given = {"sites": sites, "waste": waste, "gas": gas, "cells": cells}
    checked = validated({"sites": "sites", **config}, "arguments", MODELS).model_copy(update={"sites": ""})
    try:
        resolved = Resolved.of(checked)
    except FileNotFoundError as fault:
        raise InputError(f"{fault.filename}: no such file. Correct one of: {', '.join(checked.files)}.") from None
    sources = {name: _source(name, table) for name, table in given.items() if table is not None}
    inventory, assigned = direct.read_and_assign(resolved, sources)

    wanted = ("waste_history", "parameters", "site_years", "findings", "tallies")
    parts: dict[str, list[pa.Table]] = {name: [] for name in wanted}
    settings = resolved.projection
    for block in direct.blocks(assigned, settings):
        for name, columns in rows.project(block, settings):
            if name in parts:
                parts[name].append(arrow.to_table(columns, schemas.PROJECTED[name]))
    for problem in problems_from(row for table in parts.pop("tallies") for row in table.to_pylist()):
        inventory.problems.note(
            problem["severity"], problem["code"], None, problem["message"], column=problem["column"]
        )
    out = {name: _frame(each, schemas.PROJECTED[name]) for name, each in parts.items()}
    findings = out.pop("findings").merge(assigned.tables["sites"][["site_id", "file", "row"]])
    for (severity, code, column), theirs in findings.groupby(["severity", "code", "column"]):
        inventory.problems.add(severity, code, theirs, column, theirs["message"])
    listed = [t for name in ("sites", "left_out") for t in frames.conform(assigned.tables[name], schemas.SITES_TABLE)]
    return Projection(sites=_frame(listed, schemas.SITES_TABLE), problems=inventory.problems.frame(), **out)


@as_pandas_3()
def project_site(
    *,
    model: str | Sequence[str] = "ipcc_2006",
    waste: Mapping[int, float] | None = None,
    years: tuple[int, int] = (1950, 2050),
    gwp: str | float = "AR5",
    **columns: Any,
) -> pd.DataFrame:
    """The `site_years` of one site. Further arguments are its columns; `waste` maps years to tonnes.

    What `project` lists as warnings is raised through the `warnings` module.
    """
    if unknown := [name for name in columns if name not in SITES]:
        raise InputError(*(f"'{name}' is not a site column. {suggestion(name, SITES)}" for name in unknown))
    check_shapes(columns | {"waste": waste}, "arguments")
    site = {"site_id": "site"} | columns
    records = (
        None
        if waste is None
        else pd.DataFrame({"site_id": site["site_id"], "year": list(waste), "waste_t": list(waste.values())})
    )
    result = project(pd.DataFrame([site]), waste=records, models=model, years=years, gwp=gwp)
    for message in result.problems.loc[result.problems["severity"] == "warning", "message"]:
        warnings.warn(message, stacklevel=2)
    return result.site_years
