"""The checks of a run's results against its inputs and against each other. The SQL files hold the comparisons."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import duckdb
import pyarrow as pa

from lfgpipe.core.arrays import arrow
from lfgpipe.core.errors import UserError
from lfgpipe.core.parameter_tables import Row
from lfgpipe.core.schemas import PROBLEMS, QUALITY_CHECKS
from lfgpipe.core.text.names import counted
from lfgpipe.models.base import Model
from lfgpipe.results import sql

QUERIES = sql.named("quality_checks")
# The published tables that the checks read, by the step that writes them
OF_INPUTS = ("sites", "national_series", "projected_series", "gas_years", "waste_records")
OF_SHARDS = ("waste_history", "parameters", "site_years", "site_comparison")
OF_TOTALS = (
    "models", "problems", "national_totals", "regional_totals", "climate_totals", "category_totals",
    "category_activity", "stream_totals", "waste_type_totals", "waste_totals",
)  # fmt: skip


class Check(NamedTuple):
    """What a check compares, and the unit of its figures, which is empty for a share or a factor."""

    figure: str
    unit: str = " t"


CHECKS = {
    "series_waste": Check("the series' waste"),
    "series_stream": Check("the series' waste by stream"),
    "series_site_type": Check("the series' waste by disposal type"),
    "series_mcf": Check("the series' methane correction factor", ""),
    "series_composition": Check("the series' composition", ""),
    "series_oxidation": Check("the series' oxidation", ""),
    "series_recovery": Check("the series' recovered methane"),
    "series_flared": Check("the series' flared methane"),
    "series_for_energy": Check("the series' methane used for energy"),
    "waste_in_place": Check("the sites' waste in place"),
    "yearly_rate": Check("the sites' yearly rate"),
    "yearly_records": Check("the sum of the sites' yearly records"),
    "meters": Check("the metered recovery at each site"),
    "meters_in_total": Check("the metered recovery as a floor under the country's"),
    "carbon": Check("the deposited carbon as a ceiling on the methane to date"),
    "sum_of_waste": Check("the national waste as the sum of its parts"),
    "sum_of_sites": Check("the national total as the sum of its parts"),
    "sum_of_regions": Check("the national total as the sum of the regions"),
    "sum_of_climate_zones": Check("the national total as the sum of the climate zones"),
    "sum_of_categories": Check("the national total as the sum of the disposal categories"),
    "sum_of_streams": Check("the national total as the sum of the streams"),
    "sum_of_waste_types": Check("the national total as the sum of the waste types"),
}


def scope_words(row: Row) -> str:
    """The place, year, model and subject of one comparison."""
    return ", ".join(str(row[key]) for key in ("country", "region", "year", "model", "subject") if row[key])


def figure_words(name: str, value: float | None) -> str:
    """A figure of the named check, with its unit."""
    if value is None:
        return "none"
    return (f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.5g}") + CHECKS[name].unit


def _comparison_words(row: Row) -> str:
    expected, found = (figure_words(row["name"], row[key]) for key in ("expected", "found"))
    basis = f", as the mean over {row['basis_t']:,.0f} t" if row["basis_t"] else ""
    return f"{scope_words(row)}: expected {expected}, found {found}{basis}"


def _warning(conflict: Row) -> Row:
    """The row of `problems` for one check and country."""
    first, last = conflict["first_year"], conflict["last_year"]
    extent = f" at {counted(conflict['sites'], 'site')}" if conflict["sites"] else ""
    if first:
        extent += f" in {first}" if first == last else f" in {conflict['years']} years from {first} to {last}"
    message = (
        f"The result does not reproduce {CHECKS[conflict['name']].figure}{extent}. The largest difference is for "
        f"{_comparison_words(conflict['largest'])}. Check the inputs against each other; the table quality_checks "
        "lists every difference."
    )
    return {"severity": "warning", "code": "figure_not_met", "message": message}


def _refuse_broken_invariants(connection: duckdb.DuckDBPyConnection) -> None:
    messages = [
        f"The check {row['name']}, of {CHECKS[row['name']].figure}, failed in {counted(row['count'], 'comparison')}. "
        f"The largest difference is for {_comparison_words(row['largest'])}."
        for row in sql.records(connection.execute(QUERIES["broken"]))
    ]
    if messages:
        raise UserError(
            *messages,
            "That is a fault in lfgpipe, not in your inputs. Nothing was published, and any earlier results are "
            "unchanged. Please report it with the config and the inputs.",
        )


def _compare(connection: duckdb.DuckDBPyConnection, headline: Model, follows_meters: bool) -> None:
    """Fill the table `compared`."""

    def has_rows(table: str) -> bool:
        return bool(connection.execute(f"SELECT 1 FROM {table} LIMIT 1").fetchall())

    applies = {
        "start": True,
        "sums": True,
        "site_waste": has_rows("listed_sites"),
        "meters": follows_meters and has_rows("gas_years"),
        # Such a model moves waste between years, or adds gas that comes from no waste.
        "carbon": not (headline.even_fill or headline.site_term),
    }
    scripts = [QUERIES[name] for name in applies if applies[name]]
    for script in [*scripts, *(sql.named("series_checks").values() if has_rows("national_series") else ())]:
        connection.execute(script)


def write(tables: Mapping[str, sql.Relation], headline: Model, follows_meters: bool, out: Path) -> None:
    """Write `quality_checks` to `out`, and `problems` with a warning for each conflict between inputs that has none.

    Args:
        tables: The result tables of `OF_INPUTS`, `OF_SHARDS` and `OF_TOTALS`.
        headline: The model whose equation the headline runs.
        follows_meters: False under `recovery: efficiency`.
        out: The folder of the totals. Its `problems.parquet` is replaced only if there is a new warning.

    Raises:
        UserError: If an invariant is broken.
    """
    with sql.connect(scratch=out / "scratch") as connection:
        connection.execute("SET enable_external_file_cache = false")
        sql.attach(connection, tables)
        _compare(connection, headline, follows_meters)
        _refuse_broken_invariants(connection)
        checks = connection.sql(QUERIES["published"]).to_arrow_table().cast(QUALITY_CHECKS)
        arrow.write(out / "quality_checks.parquet", QUALITY_CHECKS, [checks])
        if not (warnings := [_warning(row) for row in sql.records(connection.execute(QUERIES["conflicts"]))]):
            return
        sql.attach(connection, {"warnings": pa.Table.from_pylist(warnings, PROBLEMS)})
        with connection.sql(QUERIES["with_warnings"]).to_arrow_reader(arrow.ROW_GROUP) as batches:
            arrow.write(out / "problems.new", batches.schema, (pa.table(batch) for batch in batches))
    (out / "problems.new").replace(out / "problems.parquet")
