"""A file of Eurostat's `env_wasmun` or of the OECD's municipal waste, for `national_waste`."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from lfgpipe.config.read_options import ColumnMap, ReadOptions
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import TEXT
from lfgpipe.core.columns import INPUTS, STREAMS
from lfgpipe.core.countries import population
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import counted, plain
from lfgpipe.inputs.files.cell_grid import HEADER_SEARCH_ROWS, Grid
from lfgpipe.inputs.national.statistics import codes
from lfgpipe.inputs.national.statistics.observations import Observation, observations, rows_of
from lfgpipe.inputs.tables.headers.header import label
from lfgpipe.inputs.tables.parsing import numbers, values
from lfgpipe.inputs.tables.reader import FileContent, report_grid
from lfgpipe.inputs.tables.rows.body import totals_passed_over

# Beside `national_waste`, a file's content has this table: the `tonnes` of each `measure`, country and year.
STATISTICS = "statistics"
EUROSTAT, OECD = "Eurostat", "the OECD"
_SETTING = "read.national_waste"
_TO_EXPORT = {
    EUROSTAT: "Export env_wasmun with the operations DSP_L_OTH (landfill) and GEN (generated), in thousand tonnes.",
    OECD: "Export the municipal waste with the measures LANDFILL and MUNICIPAL (generated), in tonnes.",
}
_FIGURE = ["measure", "country", "year"]
_MOST_NAMED = 6
# The unit has a column of its own, so any letters after a figure are flags.
_FLAGS = re.compile(r"(?<=[\d:])\s+[a-z]*\s*([@|][A-Z])?$")


def _is_ordinary_table(grid: Grid, reading: ReadOptions) -> bool:
    """Whether the table has a native column of figures, or all the columns that the config maps."""
    cells = {plain(cell) for row in rows_of(grid, HEADER_SEARCH_ROWS) for cell in row} - {"country", "year"}
    mapped = {plain(title) for source in reading.columns.values() for title in source.references} - {"country", "year"}
    native = INPUTS["national_waste"].keys() - {"source"}
    return not cells.isdisjoint(map(plain, native)) or bool(mapped and mapped <= cells)


def _publisher(grid: Grid, reading: ReadOptions) -> str | None:
    for each in observations(grid, HEADER_SEARCH_ROWS):
        is_oecd = each.of("variable") and each.of("value")
        if each.of("area") and each.of("unit") and codes.year_in(each.of("time")) and (is_oecd or each.of("operation")):
            return None if _is_ordinary_table(grid, reading) else OECD if is_oecd else EUROSTAT
    # An export of nothing has only its headers.
    rows = [row for row in rows_of(grid, HEADER_SEARCH_ROWS) if any(row)]
    named = {name for cell in rows[0] for name in codes.dimensions_of(cell)} if len(rows) == 1 else set()
    return EUROSTAT if "operation" in named else OECD if "power" in named else None


def _some(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _MOST_NAMED} more" if len(distinct) > _MOST_NAMED else ""
    return "; ".join(name[:60] for name in distinct[:_MOST_NAMED]) + more


def _measure_cells(each: Observation) -> tuple[str, ...]:
    return each.of("operation") or each.of("variable")


def _unit(each: Observation, publisher: str, file: str) -> codes.Unit | None:
    """The unit with its multiple. The OECD's tonnes are thousands only by that column, so it must be there."""
    if not (unit := codes.unit_of(each.of("unit"))):
        return None
    multiple = codes.multiple_of(each.of("power"))
    if multiple is None and (each.of("power") or (publisher == OECD and unit == codes.Unit(1))):
        raise InputError(
            f"{file}, row {each.line}: the unit's multiple is missing or unknown, so the figure may be in tonnes or in "
            "thousands. Export the file again, with its column UNIT_MULT or PowerCode."
        )
    return unit._replace(tonnes=unit.tonnes * (multiple or 1))


def _figures(found: list[Observation], grid: Grid, publisher: str, decimal: str | None) -> tuple[Array, values.Cells]:
    """The figures as numbers, in their own units, and the cells with their faults."""
    text = pa.array([_FLAGS.sub("", each.text) for each in found], pa.large_string())
    typed = np.array([each.is_typed for each in found], dtype=bool)
    both = numbers.both_ways(text, typed)
    if publisher == EUROSTAT and not decimal and not both.evidence():
        # The German web page groups thousands with a point. The English one uses a comma, and the API no mark.
        is_german = any(codes.is_german(each.of("unit")) for each in found)
        decimal = "," if is_german else "." if grid.delimiter == "\t" or not (both.comma > both.point).any() else None
    cells = values.Cells(INPUTS["national_waste"]["waste_t"], text, typed, ColumnMap())
    return values.parse({"figure": cells}, grid.delimiter, decimal, _SETTING)["figure"], cells


def _report_faults(found: list[Observation], cells: values.Cells, file: str, problems: Problems) -> None:
    for faulty, code, remedy in cells.faults:
        for each in (found[i] for i in np.flatnonzero(faulty)):
            problems.note("error", code, file, f"'{each.text[:60]}' {remedy}", each.line, each.header)
    for line in sorted({each.line for each in found if each.is_shifted}):
        message = "This row has more fields than the header. Put quotes round any value that holds the delimiter."
        problems.note("error", "too_many_fields", file, message, line)


def _placed(found: list[Observation], file: str, problems: Problems) -> list[Observation]:
    """The observations of a known country and year. A cell with no digit, as in a footnote, is dropped silently."""
    placed, unknown = [], []
    for each in found:
        if codes.country_in(each.of("area")) and codes.year_in(each.of("time")):
            placed.append(each)
        elif each.text[0].isdecimal() and not codes.names_a_total(each.of("area")):
            unknown.append(each)
    if unknown:
        places = _some(" ".join((*each.of("area")[:1], *each.of("time")[:1])) for each in unknown)
        message = (
            f"The figures of {places} were not read, because the country or the year is unknown. To use them, write "
            "the country's three-letter code and the year's four digits."
        )
        problems.note("warning", "unknown_value", file, message, unknown[0].line)
    return placed


def _read_grid(
    found: list[Observation], grid: Grid, publisher: str, file: str, reading: ReadOptions, problems: Problems
) -> pd.DataFrame:
    """The landfilled, generated and treated waste among the grid's observations."""
    for each in (each for each in found[:1] if each.of("kind of waste")):
        raise InputError(
            f"{file}, row {each.line}: this table is divided by the kind of waste, so it is not the one on municipal "
            f"waste. {_TO_EXPORT[publisher]}"
        )
    wanted = [each for each in found if codes.measure_of(_measure_cells(each)) and codes.unit_of(each.of("unit"))]
    wanted = _placed(wanted, file, problems)
    figures, cells = _figures(wanted, grid, publisher, reading.decimal)
    _report_faults(wanted, cells, file, problems)
    units = [_unit(each, publisher, file) or codes.Unit(np.nan) for each in wanted]
    columns = {
        "measure": pd.array([codes.measure_of(_measure_cells(each)) for each in wanted], TEXT),
        "country": pd.array([codes.country_in(each.of("area")) for each in wanted], TEXT),
        "year": np.array([codes.year_in(each.of("time")) for each in wanted], float),
        "figure": figures,
        "unit_t": np.array([unit.tonnes for unit in units], float),
        "is_per_head": np.array([unit.is_per_head for unit in units], bool),
        "row": np.array([each.line for each in wanted], float),
    }
    return pd.DataFrame(columns).assign(file=file).astype({"file": TEXT}).dropna(subset="figure")


def _in_tonnes(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """One figure for each measure, country and year. A mass is preferred to a figure per head."""
    key = [*_FIGURE, "is_per_head", "unit_t"]
    rows = rows.drop_duplicates([*key, "figure"])
    repeats = rows[rows.duplicated(key)].drop_duplicates(["file", "row"])
    messages = (
        f"An earlier row gives another figure for the {row['measure']} waste of {row['country']} in {row['year']:.0f}. "
        "Remove one of them."
        for row in repeats.to_dict("records")
    )
    problems.add("error", "duplicate_key", repeats, "", messages)
    rows = rows.sort_values(key).drop_duplicates(_FIGURE).reset_index(drop=True)
    people = np.ones(len(rows))
    for country, of_country in rows[rows["is_per_head"]].groupby("country"):
        people[of_country.index] = population(str(country), of_country["year"])
    rows["tonnes"] = (rows.pop("figure") * rows.pop("unit_t") * people).round(3)
    return rows.dropna(subset="tonnes")


def _no_landfill_rows(found: list[Observation], name: str, publisher: str) -> InputError:
    landfill = [each for each in found if codes.measure_of(_measure_cells(each)) == codes.LANDFILLED]
    if not found:
        holds = "It has no rows under its headers."
    elif not landfill:
        holds = f"It has only {_some(cell for each in found for cell in _measure_cells(each)[-1:])}."
    elif any(codes.unit_of(each.of("unit")) for each in landfill):
        holds = "Its rows on landfill are empty, or of no single country."
    else:
        holds = f"Its rows on landfill are in {_some(cell for each in landfill for cell in each.of('unit')[-1:])}."
    return InputError(f"{name}: this table of {publisher} gives no landfilled waste. {holds} {_TO_EXPORT[publisher]}")


def read_statistics(grids: list[Grid], name: str, reading: ReadOptions, problems: Problems) -> FileContent | None:
    """Read the landfilled waste of every country in the file, or return None for another layout."""
    chosen = [grid for grid in grids if not reading.sheet or not grid.sheet or grid.is_called(reading.sheet)]
    known = [(grid, whose) for grid in chosen if reading.layout == "auto" and (whose := _publisher(grid, reading))]
    if not known:
        return None
    found, frames, publisher = [], [], known[0][1]
    for grid, whose in known:
        report_grid(grid, label(name, grid), problems)
        found += (of_grid := list(observations(grid)))
        frames.append(_read_grid(of_grid, grid, whose, label(name, grid), reading, problems))
    if totals := [area[0] for area in dict.fromkeys(each.of("area") for each in found) if codes.names_a_total(area)]:
        problems.note("info", "country_totals", name, totals_passed_over(totals))
    if reading.filter_headers:
        message = f"The row filter of `{_SETTING}` does not apply to the statistics. `country` chooses their rows."
        problems.note("warning", "filter_matches_nothing", name, message)

    rows = _in_tonnes(pd.concat(frames, ignore_index=True), problems).assign(source=name, publisher=publisher)
    landfilled = rows[rows["measure"] == codes.LANDFILLED].reset_index(drop=True)
    if landfilled.empty and not problems.has("error"):
        raise _no_landfill_rows(found, name, publisher)
    series = landfilled[["country", "year", "file", "row"]].assign(
        waste_t=landfilled["tonnes"], stream=STREAMS[0], is_statistic=1.0
    )
    account = (
        f"{name}: layout of {publisher}'s municipal waste; {counted(len(series), 'landfill figure')} of "
        f"{counted(series['country'].nunique(), 'area')}, {series['year'].min():.0f} to {series['year'].max():.0f}"
    )
    tables = {"national_waste": series.astype({"stream": TEXT}), STATISTICS: rows}
    return FileContent(tables, published=False, account=[account])
