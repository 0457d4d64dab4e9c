"""summary.json: a run's headline figures, for the terminal and for other programs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import duckdb

from lfgpipe.core.columns import CATEGORIES, DUMPS
from lfgpipe.core.countries import defaults_accuracy
from lfgpipe.results import default_inputs, sql
from lfgpipe.sites.waste_history.operating_years import OPENING_BY_WASTE_IN_PLACE

OFFICIAL_FROM_YEAR = 2005  # an older official figure says little of today's waste
_TABLES = (
    "national_totals",
    "models",
    "national_uncertainty",
    "run",
    "sites",
    "waste_quality",
    "problems",
    "scenario_totals",
    "reported_shares",
    "observed_skill",
    "tier_totals",
    "national_series",
    "official_comparison",
)
_TABLES_FOR_DEFAULTS = ("waste_history", "category_totals", "parameters", "uncertainty_inputs")
_SINGLE_ROWS = ("sites", "first_record", "waste", "national_series", "official")


def _ipcc_defaults(connection: duckdb.DuckDBPyConnection, summary: dict[str, Any]) -> dict[str, Any]:
    queries, dumps = sql.named("defaults"), [CATEGORIES[site_type] for site_type in DUMPS]
    known = {"headline": summary["headline"], "year": summary["report_year"], "dumps": dumps}

    def fetch(name: str) -> list[dict[str, Any]]:
        values = {key: value for key, value in known.items() if f"${key}" in queries[name]}
        return list(sql.records(connection.execute(queries[name], values)))

    shares = fetch("shares")[0]
    ranked = default_inputs.to_improve(fetch, summary, shares.pop("outside_dumps_fraction"))
    return shares | {"to_improve": ranked, "accuracy": defaults_accuracy() if shares["to_report_year_t"] else None}


def summarise(tables: Mapping[str, list[Path]], has_tiers: bool) -> dict[str, Any]:
    """The content of summary.json, from each table's Parquet files. `has_tiers` is of the headline model."""
    with sql.connect() as connection:
        sql.attach(connection, {name: tables[name] for name in _TABLES})
        connection.execute(f"CREATE VIEW causes AS {sql.named('causes')['without_follow_ons']}")
        connection.execute(f"SET VARIABLE has_tiers = {has_tiers}")
        connection.execute(f"SET VARIABLE official_from_year = {OFFICIAL_FROM_YEAR}")
        by_waste = [origin.text for origin in OPENING_BY_WASTE_IN_PLACE]
        connection.execute("SET VARIABLE opening_by_waste_in_place = $1", [by_waste])
        rows = {name: list(sql.records(connection.execute(query))) for name, query in sql.named("summary").items()}
        summary = {**rows.pop("run")[0], **rows, **{name: rows[name][0] for name in _SINGLE_ROWS}}
        summary["ipcc_defaults"] = {
            "emitted_fraction": 0.0,
            "to_report_year_t": 0.0,
            "to_improve": [],
            "accuracy": None,
        }
        if summary["national_series"]["default_rows"]:
            sql.attach(connection, {name: tables[name] for name in _TABLES_FOR_DEFAULTS})
            summary["ipcc_defaults"] = _ipcc_defaults(connection, summary)
        if not summary["sites"]["listed"]:
            sql.attach(connection, {"site_comparison": tables["site_comparison"]})
            outside = connection.execute(sql.named("defaults")["outside_domain"]).fetchall()
            summary["remainders_outside_domain"] = dict(outside)
    return summary | {"tier_note": "The tiers are lfgpipe's reading of the IPCC's definitions."}
