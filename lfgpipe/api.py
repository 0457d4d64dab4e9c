"""Projecting sites from Python, with the pipeline's checks, defaults and models but no files."""

import tempfile
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from lfgpipe.config.load import check_shapes, validated
from lfgpipe.config.roles import numbered
from lfgpipe.config.schema import OWN_DEFAULTS
from lfgpipe.core import schemas
from lfgpipe.core.arrays import arrow
from lfgpipe.core.arrays.pandas_2 import as_pandas_3
from lfgpipe.core.arrays.pandas_columns import TEXT, to_arrow
from lfgpipe.core.columns import INPUTS, SITES
from lfgpipe.core.errors import InputError, suggestion
from lfgpipe.core.parameter_tables import Row
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.complete import Assigned
from lfgpipe.inputs.files.cell_grid import from_arrow
from lfgpipe.inputs.input_tables import Opener
from lfgpipe.models import DEFAULT_MODEL, MODELS
from lfgpipe.results import conform
from lfgpipe.results.projected import assumed_steps, result_tables
from lfgpipe.results.projected.findings import problems_from
from lfgpipe.run import direct
from lfgpipe.run.settings import Resolved

# What `site_flows` takes from `site_comparison`
_METHANE_SHARES = ["site_id", "model", "methane_fraction"]
_FLOWS_IN_ORDER = "SELECT f.* FROM site_flows f JOIN positions USING (scenario, site_id, model, year) ORDER BY position"


@dataclass(frozen=True)
class _FlowInputs:
    """The tables from which the database view `site_flows` is calculated."""

    resolved: Resolved
    site_years: pd.DataFrame
    waste_history: pd.DataFrame
    gas_years: pd.DataFrame
    methane_shares: pa.Table

    def _tables(self) -> dict[str, pa.Table]:
        site_years = pa.Table.from_pandas(self.site_years, preserve_index=False)
        defaults: dict[str, list[Row]] = {
            "models": self.resolved.model_rows(),
            "run": [{"gwp": self.resolved.gwp.value}],
            # These two and `sites` only let the other views of the same file be declared.
            "technologies": self.resolved.tables.rows("technologies"),
            "pollutants": self.resolved.tables.rows("pollutants"),
        }
        return {name: pa.Table.from_pylist(table) for name, table in defaults.items()} | {
            "sites": schemas.SITES_TABLE.empty_table(),
            "site_years": site_years,
            "positions": site_years.append_column("position", pa.array(np.arange(len(site_years)))),
            "waste_history": pa.Table.from_pandas(self.waste_history, preserve_index=False),
            "gas_years": _joined(list(conform.conform(self.gas_years, schemas.GAS_YEARS)), schemas.GAS_YEARS),
            "site_comparison": self.methane_shares,
        }

    @as_pandas_3()
    def site_flows(self) -> pd.DataFrame:
        from lfgpipe.results import sql  # Imported late, because DuckDB is slow to import.

        with tempfile.TemporaryDirectory() as scratch, sql.connect(scratch=Path(scratch)) as connection:
            sql.attach(connection, self._tables())
            sql.create_views(connection)
            return connection.execute(_FLOWS_IN_ORDER).df()


@dataclass(frozen=True)
class Projection:
    """The result of `project`. Each attribute is the result table of the same name, as a DataFrame.

    A column's name ends in its unit: `_t` is tonnes, `_m3` cubic metres and `_fraction` a share from 0 to 1.

    Attributes:
        sites: One row for each site, with its completed columns. Sites that were left out are included.
        waste_history: The tonnes of wet waste that were deposited at each site in each year.
        parameters: Each value that a model used for a site, with its origin.
        site_years: The methane balance, in tonnes a year, for each scenario, site, model and year.
        problems: The warnings and notes, each with its code and its place in the inputs.
    """

    sites: pd.DataFrame
    waste_history: pd.DataFrame
    parameters: pd.DataFrame
    site_years: pd.DataFrame
    problems: pd.DataFrame
    _: KW_ONLY
    _cell_history: InitVar[pd.DataFrame | None] = None
    _flow_inputs: InitVar[_FlowInputs | None] = None
    _corrections: InitVar[pd.DataFrame | None] = None

    def __post_init__(
        self, cell_history: pd.DataFrame | None, flow_inputs: _FlowInputs | None, corrections: pd.DataFrame | None
    ) -> None:
        # These are no fields, so that programs which unpack the five tables keep working.
        vars(self).update(_cells=cell_history, _flows_from=flow_inputs, _corrected=corrections)

    @property
    def corrections(self) -> pd.DataFrame | None:
        """Each correction, and whether it was applied. Only a result that `project` returned has it."""
        corrections: pd.DataFrame | None = vars(self)["_corrected"]
        return corrections

    @property
    def cell_history(self) -> pd.DataFrame | None:
        """The tonnes of wet waste by cell and year. Only a result that `project` returned has it."""
        history: pd.DataFrame | None = vars(self)["_cells"]
        return history

    @cached_property
    def site_flows(self) -> pd.DataFrame:
        """Each row of `site_years` as volumes, flows, energy and emission reductions, calculated on first use.

        Returns:
            One row for each row of `site_years`, in the same order. Volumes are at each model's reference state.

        Raises:
            ValueError: If this object was not returned by `project`.
        """
        inputs: _FlowInputs | None = vars(self).get("_flows_from")
        if inputs is None:
            raise ValueError("Only a Projection that `lfgpipe.project` returned has site_flows.")
        return inputs.site_flows()


@dataclass
class _Outcome:
    """The completed sites, their problems, and the pieces of each projected table that was asked for."""

    resolved: Resolved
    assigned: Assigned
    problems: Problems
    pieces: dict[str, list[pa.Table]]
    corrections: pd.DataFrame

    def take(self, name: str) -> pd.DataFrame:
        """Remove a projected table from `pieces` and return it, so that memory holds only one copy."""
        return _joined(self.pieces.pop(name), schemas.PROJECTED[name]).to_pandas()

    def sites(self) -> pd.DataFrame:
        tables = (self.assigned.tables[name] for name in ("sites", "left_out"))
        pieces = [piece for table in tables for piece in conform.conform(table, schemas.SITES_TABLE)]
        return _joined(pieces, schemas.SITES_TABLE).to_pandas()

    def flow_inputs(self, site_years: pd.DataFrame, waste_history: pd.DataFrame) -> _FlowInputs:
        """Shallow copies cost no memory, and keep a caller's edits to the tables out of the flows."""
        shares = pa.concat_tables(self.pieces.pop("site_comparison"))
        tables = (site_years.copy(deep=False), waste_history.copy(deep=False), self.assigned.tables["gas"])
        return _FlowInputs(self.resolved, *tables, shares)


def _joined(pieces: list[pa.Table], schema: pa.Schema) -> pa.Table:
    """Concatenate the pieces. Text becomes large strings, which pandas takes over without a copy."""
    schema = pa.schema([field.with_type(pa.large_string()) if field.type == pa.string() else field for field in schema])
    return pa.concat_tables([piece.cast(schema) for piece in pieces]) if pieces else schema.empty_table()


def _from_pandas(table: pd.DataFrame) -> pa.Table:
    """A column of objects may mix numbers and words, so it is read as text. A named index is a column."""
    if table.index.name is not None and table.index.name not in table.columns:
        table = table.reset_index()
    columns = [to_arrow(column) if column.dtype in (object, TEXT) else pa.array(column) for _, column in table.items()]
    return pa.table(columns, names=[str(name) for name in table.columns])


def _source(name: str, table: pd.DataFrame) -> Opener:
    typed = _from_pandas(table)
    return name, lambda: [from_arrow(typed, delimiter=",")]


def _lists(sites: pd.DataFrame | Sequence[pd.DataFrame] | None) -> dict[str, pd.DataFrame | None]:
    """Role → the list of sites, or each of its editions."""
    if not isinstance(sites, Sequence):
        return {"sites": sites}
    if not sites or not all(isinstance(edition, pd.DataFrame) for edition in sites):
        raise InputError("sites: give a DataFrame, or a list with a DataFrame for each edition.")
    return {**numbered(sites)} if len(sites) > 1 else {"sites": sites[0]}


def _as_paths(given: Any) -> str | list[Any] | None:
    """The path or paths of an input that is given as files; None for a table."""
    if isinstance(given, list):
        return [each if isinstance(each, dict) else str(each) for each in given]
    return str(given) if isinstance(given, str | Path) else None


def _resolve(config: Mapping[str, Any]) -> Resolved:
    checked = validated({"sites": "sites", **config}, "arguments", MODELS).model_copy(update={"sites": ""})
    try:
        return Resolved.of(checked)
    except FileNotFoundError as fault:
        raise InputError(f"{fault.filename}: no such file. Correct one of: {', '.join(checked.files)}.") from None


def _rows_of(tables: list[pa.Table]) -> Iterator[Row]:
    return (row for table in tables for row in table.to_pylist())


def _add_problems(list_problems: list[Row], findings: list[pa.Table], sites: pd.DataFrame, problems: Problems) -> None:
    """Add the projection's problems: first for the whole list, then for single sites."""
    for problem in list_problems:
        problems.note(problem["severity"], problem["code"], None, problem["message"], column=problem["column"])
    if any(map(len, findings)):
        placed = _joined(findings, schemas.PROJECTED["findings"]).to_pandas().merge(sites[["site_id", "file", "row"]])
        for (severity, code, column), group in placed.groupby(["severity", "code", "column"]):
            problems.add(severity, code, group, column, group["message"])


def _run(given: Mapping[str, pd.DataFrame | None], config: Mapping[str, Any], wanted: Collection[str]) -> _Outcome:
    """Read, complete and project the given inputs. Of the projected tables, only the wanted ones are computed."""
    resolved = _resolve(config)
    sources = {name: _source(name, table) for name, table in given.items() if table is not None}
    inventory, assigned = direct.read_and_assign(resolved, sources)

    pieces: dict[str, list[pa.Table]] = {name: [] for name in (*wanted, "findings", "tallies")}
    types = {name: schemas.PROJECTED[name] for name in pieces}
    if "site_comparison" in types:
        types["site_comparison"] = pa.schema(map(types["site_comparison"].field, _METHANE_SHARES))
    settings = resolved.projection
    for block in direct.blocks(assigned, settings):
        for name, columns in result_tables.project(block, settings, pieces.keys()):
            pieces[name].append(arrow.to_table(columns, types[name]))
    list_problems = assumed_steps.problems_from(_rows_of(pieces.pop("dated_changes", [])), resolved.steps)
    list_problems += problems_from(_rows_of(pieces.pop("tallies")))
    _add_problems(list_problems, pieces.pop("findings"), assigned.tables["sites"], inventory.problems)
    corrections = list(conform.conform(inventory.corrections.table(), schemas.CORRECTIONS))
    return _Outcome(
        resolved, assigned, inventory.problems, pieces, _joined(corrections, schemas.CORRECTIONS).to_pandas()
    )


@as_pandas_3()
def project(
    sites: pd.DataFrame | Sequence[pd.DataFrame] | None,
    *,
    waste: pd.DataFrame | None = None,
    gas: pd.DataFrame | None = None,
    cells: pd.DataFrame | None = None,
    projects: pd.DataFrame | None = None,
    corrections: pd.DataFrame | None = None,
    **config: Any,
) -> Projection:
    """Project the methane of a list of landfills, a national series, or both.

    Tables have lfgpipe's own column names, each of which ends in its unit. Any input table may instead be the path
    of a file. A site with no tonnage is left out, and listed in `problems`.

    Args:
        sites: One row for each site, or a list with a table for each edition, which messages call `sites.1`,
            `sites.2` and so on. With None, `national_waste` is run alone, or else `country` on the IPCC's defaults.
        waste: The wet waste deposited, by site and year, in tonnes.
        gas: Metered gas recovery, by site and year.
        cells: One row for each cell of a site that is described in parts.
        projects: One row for each gas flaring or energy project.
        corrections: One row for each cell of `sites`, `waste` or `gas` to override, or each site to leave out.
        **config: Config keys, such as `models` or `years`, and further inputs, such as `reported_emissions`.

    Returns:
        The result tables. Methane is in tonnes a year.

    Raises:
        InputError: If an argument or an input is invalid. The error lists every fault that was found.
    """
    given = {**_lists(sites), "waste": waste, "gas": gas, "cells": cells, "projects": projects}
    given["corrections"] = corrections
    given |= {name: config.pop(name) for name in INPUTS if name in config}
    config |= {name: paths for name, value in given.items() if (paths := _as_paths(value))}
    given = {name: table for name, table in given.items() if name not in config}
    if sites is None and given.get("national_waste") is None:
        config.setdefault("national_waste", OWN_DEFAULTS)
    wanted = ("waste_history", "cell_history", "parameters", "site_years", "site_comparison", "dated_changes")
    outcome = _run(given, config, wanted)
    waste_history, parameters, site_years = map(outcome.take, ("waste_history", "parameters", "site_years"))
    return Projection(
        outcome.sites(),
        waste_history,
        parameters,
        site_years,
        outcome.problems.frame(),
        _cell_history=outcome.take("cell_history"),
        _flow_inputs=outcome.flow_inputs(site_years, waste_history),
        _corrections=outcome.corrections,
    )


@as_pandas_3()
def project_site(
    *,
    model: str | Sequence[str] = DEFAULT_MODEL,
    waste: Mapping[int, float] | None = None,
    years: tuple[int, int] = (1950, 2050),
    gwp: str | float = "AR5",
    flows: bool = False,
    **columns: Any,
) -> pd.DataFrame:
    """Project the methane of one landfill. The warnings of `project` are issued through the `warnings` module.

    Args:
        model: The id of a model, a list of ids, or "all".
        waste: Year → the wet waste deposited in that year, in tonnes. Without it, `columns` must give a tonnage.
        years: The first and the last year of the result, both included.
        gwp: The global warming potential of methane: a named set such as "AR5", or a number (t CO2e per t CH4).
        flows: Whether to add the columns of `Projection.site_flows`: volumes, flows, energy and emission reductions.
        **columns: The site's columns, such as `open_year` or `waste_in_place_t`. Each name ends in its unit.

    Returns:
        The site's rows of `site_years`, one for each model and year. Methane is in tonnes a year.

    Raises:
        InputError: If a column is unknown, a value is invalid, or the site has no tonnage.
    """
    if unknown := [name for name in columns if name not in SITES]:
        raise InputError(*(f"'{name}' is not a site column. {suggestion(name, SITES)}" for name in unknown))
    check_shapes(columns | {"waste": waste}, "arguments")
    site = {"site_id": "site"} | columns
    given = {"sites": pd.DataFrame([site])}
    if waste is not None:
        given["waste"] = pd.DataFrame(
            {"site_id": site["site_id"], "year": list(waste), "waste_t": list(waste.values())}
        )

    wanted = ("site_years", "waste_history", "site_comparison") if flows else ("site_years",)
    outcome = _run(given, {"models": model, "years": years, "gwp": gwp}, wanted)
    for message in outcome.problems.messages("warning"):
        warnings.warn(message, stacklevel=2)
    site_years = outcome.take("site_years")
    if not flows:
        return site_years
    site_flows = outcome.flow_inputs(site_years, outcome.take("waste_history")).site_flows()
    return site_years.join(site_flows.drop(columns=site_years.columns, errors="ignore"))
