"""summary.json: a run's headline figures, for the terminal and for other programs."""

from collections.abc import Callable, Mapping
from math import asinh, log
from pathlib import Path
from typing import Any

from lfgpipe.core.countries import defaults_accuracy
from lfgpipe.core.parameter_tables import Row
from lfgpipe.models.base import Model
from lfgpipe.results import improvements, sql
from lfgpipe.results.improvements import Basis, Stake
from lfgpipe.sites.waste_history.operating_years import OPENING_BY_WASTE_IN_PLACE

OFFICIAL_FROM_YEAR = 2005  # an older official figure says little of today's waste
_TABLES = (
    "national_totals",
    "models",
    "national_uncertainty",
    "run",
    "sites",
    "corrections",
    "waste_quality",
    "problems",
    "scenario_totals",
    "reported_shares",
    "observed_skill",
    "tier_totals",
    "national_series",
    "official_comparison",
    "waste_history",
    *improvements.TABLES,
)
_SINGLE_ROWS = ("sites", "first_record", "waste", "national_series", "official")
_SERIES_INPUTS = ("tonnage", "site_types", "composition", "climate", "oxidation", "recovery", "other_streams")
_ENDS = ("", "_p2_5", "_p97_5")


def _effect(stake: Stake, totals: list[Row]) -> float:
    """A stake as half the width of a range in logarithms."""
    emitted_t, low_t, high_t = (sum(row[f"ch4_emitted{end}_t"] or 0 for row in totals) for end in _ENDS)
    if not stake.ch4_t:
        return 0.0
    if stake.basis == Basis.COVERAGE:
        return -log(1 - stake.ch4_t / emitted_t) / 2
    if high_t > low_t > 0:
        return stake.ch4_t / (high_t - low_t) * log(high_t / low_t) / 2
    return asinh(stake.ch4_t / emitted_t / 2)


def _defaults_to_improve(stakes: list[Stake], summary: dict[str, Any]) -> list[Row]:
    """The released form of the ranking: the series' inputs that are still defaults, the doubted ones first."""
    totals = [row for row in summary["totals"] if row["model"] == summary["headline"]]
    rows: list[Row] = [
        {"input": stake.input, "effect": _effect(stake, totals), "doubted": stake.is_doubted}
        | ({"columns": list(stake.columns)} if stake.input == "tonnage" else {})
        for stake in stakes
        if stake.input in _SERIES_INPUTS and not stake.is_given and not stake.site_id
        if stake.columns or stake.input != "tonnage"
    ]
    return sorted(rows, key=lambda row: (not row["doubted"], -row["effect"]))


def _ipcc_defaults(records: Callable[..., list[Row]], summary: dict[str, Any], stakes: list[Stake]) -> dict[str, Any]:
    if not summary["national_series"]["default_rows"]:
        return {"emitted_fraction": 0.0, "to_report_year_t": 0.0, "to_improve": [], "accuracy": None}
    shares = records(sql.named("defaults")["shares"])[0]
    accuracy = defaults_accuracy() if shares["to_report_year_t"] else None
    return shares | {"to_improve": _defaults_to_improve(stakes, summary), "accuracy": accuracy}


def summarise(tables: Mapping[str, list[Path]], model: Model) -> tuple[dict[str, Any], list[Stake]]:
    """The figures of summary.json and the inputs to improve, from each table's Parquet files and the headline model."""
    with sql.connect() as connection:
        sql.attach(connection, {name: tables[name] for name in _TABLES})
        connection.execute(f"CREATE VIEW causes AS {sql.named('causes')['without_follow_ons']}")
        connection.execute(f"SET VARIABLE has_tiers = {model.has_tiers}")
        connection.execute(f"SET VARIABLE official_from_year = {OFFICIAL_FROM_YEAR}")
        by_waste = [origin.text for origin in OPENING_BY_WASTE_IN_PLACE]
        connection.execute("SET VARIABLE opening_by_waste_in_place = $1", [by_waste])
        rows = {name: list(sql.records(connection.execute(query))) for name, query in sql.named("summary").items()}
        summary = {**rows.pop("run")[0], **rows, **{name: rows[name][0] for name in _SINGLE_ROWS}}

        def records(statement: str, **values: Any) -> list[Row]:
            known = {"headline": summary["headline"], "year": summary["report_year"]} | values
            return list(sql.records(connection.execute(statement, sql.bound(statement, known))))

        estimated_t = (
            records(sql.named("defaults")["estimates"])[0]["waste_t"] if summary["national_series"]["rows"] else 0
        )
        summary["waste"]["national_estimate_fraction"] = estimated_t / (summary["waste"]["to_report_year_t"] or 1)
        stakes = improvements.rank(summary, model, records)
        summary["ipcc_defaults"] = _ipcc_defaults(records, summary, stakes)
        if not summary["sites"]["listed"]:
            outside = connection.execute(sql.named("defaults")["outside_domain"]).fetchall()
            summary["remainders_outside_domain"] = dict(outside)
    return summary | {"tier_note": "The tiers are lfgpipe's reading of the IPCC's definitions."}, stakes
