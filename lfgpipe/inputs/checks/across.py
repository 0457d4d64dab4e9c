"""The checks that every table must pass, alone and against the others."""

import pandas as pd

from lfgpipe.core.arrays.pandas_columns import any_known, column_of, ids_in, known, positions_in, rows_where, site_value
from lfgpipe.core.columns import BY_SITE, TONNAGE
from lfgpipe.core.problems import Problems, sentences
from lfgpipe.inputs.checks import consistency


def consistent(tables: dict[str, pd.DataFrame], undated_ok: set[str], problems: Problems) -> None:
    sites, cells, waste, gas = (tables[role] for role in ("sites", *BY_SITE))
    consistency.keys(sites, ["site_id"], ["site_id"], "sites", problems)
    consistency.keys(cells, ["site_id", "cell_id"], ["site_id", "cell_id"], "cells", problems)
    consistency.keys(waste, ["site_id", "year"], ["site_id", "cell_id", "year"], "waste", problems)
    if len(gas):
        dated = gas[known(gas, "year") | ~(gas["file"].isin(undated_ok) | known(gas, "date"))]
        consistency.keys(dated, ["site_id", "year"], ["site_id", "year", "month", "date"], "gas", problems)
    for role in BY_SITE:
        consistency.known_sites(tables[role], sites, problems)
    consistency.site_rows(sites, problems)
    if len(cells):
        life = {
            name: column_of(cells, name).fillna(site_value(cells, sites, name)) for name in ("open_year", "close_year")
        }
        consistency.site_rows(cells.assign(**life), problems)
    if len(waste):
        consistency.waste_rows(waste, sites, cells, problems)
    if len(gas):
        consistency.gas_rows(gas, sites, problems)
    consistency.keys(
        tables["reported_emissions"], ["reporting_id", "year"], ["reporting_id", "year"], "reported_emissions", problems
    )


def _without_tonnage(tables: dict[str, pd.DataFrame], problems: Problems) -> None:
    """Each site or cell needs a tonnage, and a site with cells has it in them."""
    sites, cells, waste = tables["sites"], tables["cells"], tables["waste"]
    filled = rows_where(waste, known(waste, "waste_t"))
    has_own, in_cells = any_known(sites, TONNAGE), ids_in(sites["site_id"], cells["site_id"])
    empty = ~(has_own | in_cells | ids_in(sites["site_id"], filled["site_id"]))
    if problems.has("error"):
        empty &= ~ids_in(sites["site_id"], problems.frame("error")["site_id"])
    message = "No tonnage, so no waste history. Give waste_in_place_t, annual_waste_t or rows in `waste`."
    problems.add("error", "no_tonnage", sites, "waste_in_place_t", message, where=empty)
    recorded = positions_in(cells, filled, ("site_id", "cell_id")) >= 0
    problems.add(
        "error", "empty_cell", cells, "waste_in_place_t", message, where=~(any_known(cells, TONNAGE) | recorded)
    )
    message = "This site has cells, whose waste is counted in place of the tonnage here."
    problems.add("warning", "tonnage_in_cells", sites, "waste_in_place_t", message, where=in_cells & has_own)


def tonnage(tables: dict[str, pd.DataFrame], problems: Problems) -> list[str]:
    """Check that each site has a tonnage. Returns fatal messages if no table has a tonnage column."""
    sites = tables["sites"]
    if any(name in sites for name in TONNAGE) or len(tables["waste"]) or len(tables["cells"]):
        _without_tonnage(tables, problems)
        return []
    message = (
        f"{sites['file'].iloc[0]}, column 'waste_in_place_t' or 'annual_waste_t': missing. Add one, "
        "map it under `read.sites.columns`, or give a `waste` table."
    )
    hints = problems.frame("warning")
    return [message, *sentences(hints[hints["code"] == "column_not_read"])]
