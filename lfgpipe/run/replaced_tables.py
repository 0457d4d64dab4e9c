"""The parameter tables of a run: the bundled rows, with the config's replacements checked and applied."""

import math
import re
from collections.abc import Mapping
from itertools import dropwhile
from pathlib import Path

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.config.schema import Config
from lfgpipe.config.value_checks import size_fault
from lfgpipe.core.columns import FIRST_YEAR, FRACTIONS, LAST_YEAR, ROUNDING, SITES
from lfgpipe.core.errors import InputError, suggestion
from lfgpipe.core.origins import FROM_CONFIG
from lfgpipe.core.parameter_tables import KEYS, TEXT_COLUMNS, ParameterTables, Row, bundled_rows, countries
from lfgpipe.core.text.names import plain
from lfgpipe.models import MODELS

# Tables that accept rows with new keys.
OPEN = ("composition", "pollutants", "gwp", "technologies", "calibration")
_PARAMETERS = SITES | {column.name: column for model in MODELS.values() for column in model.parameters}
# The limits of the rows of `model_defaults` that no config can set as a parameter
_MODEL_CONSTANTS = {
    "fire_loss": (0, 1),
    "oxidation_by_cover": (0, 1),
    "covered_above_fraction": (0, 1),
    "prior_log_sd": (0.01, 10),
    "one_reading_factor": (1.01, 1000),
}
# (table, *the row's key) → the limits of a row that differs from the rest of its table
_SINGLE_ROWS: dict[tuple[str, ...], tuple[float, float]] = {
    ("calibration", "fit", "scatter"): (0.0, 10.0),  # the standard deviation of a logarithm
    ("collection", "default", "highest_metered"): (0.01, 1.0),  # a divisor
}
_FITS = {model.fit.table: model.fit for model in MODELS.values() if model.fit}
_ASSUMPTIONS = {
    "years_open": (1, 200),
    "longest_years_open": (1, 200),
    "years_since_closure": (0, 100),
    "last_resort_data_year": (1900, 2200),
    "first_waste_year": (FIRST_YEAR, LAST_YEAR),
    "landfilled_fraction_in_1950": (0, 1),
    "growth_per_yr": (-0.5, 0.5),
    "max_fitted_growth": (0, 0.5),
    "collection_earliest_year": (FIRST_YEAR, LAST_YEAR),
    "highest_overlap_ratio": (1, 1e9),
    "low_report_fraction": (0, 1),
    "lowest_report_fraction": (0, 1),
    "report_fading_years": (1, 1e9),
    "project_flow_fading_years": (1, 1e9),
    "many_sites": (1, 1e9),
    "date_spread_fraction": (0, 1),
    "fire_area_fraction": (0, 1),
    "fire_severity": (1, 3),
    "least_unrecorded_fraction": (0, 1),
    "seasonal_swing_c": (0, 40),
    "meter_ch4_density_kg_per_m3": (0.6, 0.75),
}


def _limits(table: str, row: Row, column: str) -> tuple[float, float]:
    """The least and the greatest value that a config may put in one cell."""
    if limits := _SINGLE_ROWS.get((table, *(row[key] for key in KEYS[table]))):
        return limits
    if table == "gwp":
        return 1e-3, 1000
    if table == "calibration" or column == "temperature_c":
        return -1e9, 1e9
    if table == "assumptions":
        return _ASSUMPTIONS.get(row["name"], (0, 1e9))
    if table == "model_defaults":
        known = _PARAMETERS.get(row["parameter"])
        return (known.low, known.high) if known else _MODEL_CONSTANTS.get(row["parameter"], (0, 1e9))
    if table == "uncertainty":
        return (0.01, 1) if column == "low" else (1, 100)
    if table == "gas_conventions" or column == "region":
        return (1, 5) if column == "region" else (1e-3, 1e9)
    unbounded = row.get("factor") == "full_depth_m" or row.get("property") == "ch4_m3_per_dry_t"
    is_share = table in ("mcf", "composition", "collection", "components") and not unbounded
    return 0, 1 if is_share else math.inf if table == "technologies" else 1e9


def _row_faults(table: str, row: Row, numeric: list[str]) -> list[str]:
    """The error messages for a row. The row's numbers are converted from text to floats in place."""
    faults = []
    for column in numeric:
        low, high = _limits(table, row, column)
        given = row[column]
        try:
            # A decimal comma is taken where it cannot be a thousands separator.
            is_ambiguous = re.fullmatch(r"[1-9]\d{0,2},\d{3}", str(given))
            row[column] = float(given if is_ambiguous else str(given).replace(",", "."))
        except ValueError:
            row[column] = math.nan
        if not low <= row[column] <= high:
            faults.append(f"column '{column}': cannot be '{given}'. Give {low:g} to {high:g}, with a decimal point.")
        elif math.isfinite(row[column]) and (fault := size_fault(row[column])):
            faults.append(f"column '{column}': cannot be '{given}'. {fault}")
    if table == "composition" and sum(row.get(name, 0) for name in FRACTIONS) > 1 + ROUNDING:
        faults.append("column 'food_fraction': the shares add up to more than 100%. Lower them.")
    if table == "pollutants" and row["co_disposal"] not in ("any", "yes", "no", "caa", "any_3_1", "no_3_1_from_1992"):
        faults.append("column 'co_disposal': write any, yes or no.")
    return faults


def _read_cells(table: str, path: Path, file: str, columns: list[str]) -> list[tuple[int, Row]]:
    """Each row of a config's file with its line number, as text in the bundled table's columns."""
    from lfgpipe.inputs.files.formats import open_file

    grids = open_file(path, file, ReadOptions(), f"tables.{table}")
    lines = [(grid.lines[i], grid.row(i)) for grid in grids[:1] for i in range(len(grid.lines)) if any(grid.row(i))]
    native = {plain(column): column for column in columns}
    lines = list(dropwhile(lambda line: not native.keys() & map(plain, line[1]), lines))
    titles = [native.get(plain(title), title) for title in lines[0][1]] if lines else []
    if missing := [column for column in columns if column not in titles and column not in TEXT_COLUMNS]:
        raise InputError(f"{file}, row 1, column '{missing[0]}': missing. The table needs {', '.join(columns)}.")
    by_title = [(line, dict(zip(titles, cells, strict=True))) for line, cells in lines[1:]]
    return [(line, {column: given.get(column, "") for column in columns}) for line, given in by_title]


def read_replacement(table: str, path: Path, file: str) -> list[Row]:
    """The checked rows of a config's file, which messages call `file`. Raises InputError with every fault."""
    bundled = bundled_rows(table)
    numeric = [column for column in bundled[0] if column not in (*KEYS[table], *TEXT_COLUMNS)]
    known = [" / ".join(row[key] for key in KEYS[table]) for row in bundled]
    if table == "composition":
        known += countries()
    rows: dict[str, Row] = {}
    faults = []
    for line, row in _read_cells(table, path, file, [column for column in bundled[0] if column != "mark"]):
        if table != "calibration":
            row.update(source=f"config table: {row['source'] or file}", mark="config")
        key = " / ".join(row[column] for column in KEYS[table])
        found = _row_faults(table, row, numeric)
        if key in rows:
            found.append(f"column '{KEYS[table][0]}': '{key}' appears twice. Keep one.")
        if key not in known and (table not in OPEN or table == "composition"):
            found.append(f"column '{KEYS[table][0]}': no row '{key}' to replace. {suggestion(key, known)}")
        faults += [f"{file}, row {line}, {fault}" for fault in found]
        rows[key] = row
    if table in _FITS:
        faults += [f"{file}: {fault}" for fault in _FITS[table].check_table(list(rows.values()))]
    if faults:
        raise InputError(*faults)
    return list(rows.values())


def _set_values(rows: list[Row], table: str, column: str, values: Mapping[str, float]) -> list[str]:
    """Apply the config's shorthand for one number of a row. Returns the error messages."""
    faults = []
    name_column = KEYS[table][0]
    for name, value in values.items():
        matches = [row for row in rows if row[name_column].casefold() == name.casefold()]
        if not matches:
            faults.append(f"config, key '{table}.{name}': unknown. {suggestion(name, [r[name_column] for r in rows])}")
        for row in matches:
            row.update({column: value, "source": FROM_CONFIG.source, "mark": "config"})
            faults += [f"config, key '{table}.{name}', {fault}" for fault in _row_faults(table, row, [column])]
    return faults


def _apply_files(tables: dict[str, list[Row]], files: Mapping[str, Path]) -> list[str]:
    """A file's rows replace the bundled ones of the same key; a fit replaces its whole table. Returns the faults."""
    faults = []
    for name, bundled in tables.items():
        if path := files.get(name if name in _FITS else f"tables.{name}"):
            try:
                given = read_replacement(name, path, path.name)
            except InputError as fault:
                faults += fault.messages
                continue
            kept = [] if name in _FITS else bundled
            tables[name] = list({tuple(row[key] for key in KEYS[name]): row for row in (*kept, *given)}.values())
    return faults


def _apply_shorthands(tables: dict[str, list[Row]], config: Config) -> list[str]:
    """The config keys that set single values of a table. Returns the faults."""
    faults = _set_values(tables["assumptions"], "assumptions", "value", config.assumptions)
    faults += _set_values(tables["pollutants"], "pollutants", "concentration_ppmv", config.pollutants)
    if (efficiency := config.ipcc_collection_efficiency) is not None:
        row = next(row for row in tables["collection"] if row["scheme"] == "ipcc")
        row.update(value=efficiency, source="config: ipcc_collection_efficiency", mark="config")
    return faults


def _config_faults(config: Config, tables: ParameterTables) -> list[str]:
    """The config errors that can be found only with the parameter tables."""
    faults = []
    bases = [row["basis"] for row in tables.rows("gwp")]
    if isinstance(config.gwp, str) and config.gwp not in bases:
        faults.append(f"config, key 'gwp': '{config.gwp}' is unknown. Give {', '.join(bases)} or a number.")
    for choice in config.models:
        found = MODELS[choice.modelled_by.id].faults(tables, choice.modelled_by.parameters)
        faults += [f"config, model '{choice.label}': {fault}" for fault in found]
    return faults


def resolve_tables(config: Config, files: Mapping[str, Path]) -> ParameterTables:
    """`files` holds the local path for each role that the config names. Raises InputError with every fault."""
    rows = {name: bundled_rows(name) for name in KEYS}
    faults = _apply_files(rows, files)
    faults += _apply_shorthands(rows, config)
    tables = ParameterTables(rows)
    faults += _config_faults(config, tables)
    if faults:
        raise InputError(*faults)
    return tables
