"""report.html: one file that needs no network."""

import json
import re
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape

from lfgpipe.core.parameter_tables import ParameterTables, bundled_rows
from lfgpipe.core.text.names import counted
from lfgpipe.gas.corrections.reports import SpliceRules
from lfgpipe.outputs import notices
from lfgpipe.outputs.chapter import annex
from lfgpipe.outputs.charts import explanations
from lfgpipe.outputs.charts.chart import COLOURS, DASHES, GREY, LAND, Chart, Series, mass, percent
from lfgpipe.outputs.charts.main_charts import Charts
from lfgpipe.outputs.charts.waterfall import signed
from lfgpipe.outputs.html import observed_section, totals, trust
from lfgpipe.outputs.html.site_table import site_table
from lfgpipe.outputs.wording import correction_words, evidence_words, headline_words, improvement_words, run_words
from lfgpipe.outputs.wording.vocabulary import vocabulary
from lfgpipe.results import sql
from lfgpipe.results.reading import Results

ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = ("format", "charts", "tooltips", "tables", "selection", "totals", "countries", "sites", "page")
_PALETTE = {"colours": COLOURS, "dashes": DASHES, "grey": GREY, "land": LAND}
_FOLLOW_CONTROLS = ("national", "fate", "models", "countries")  # the scripts give these charts their series
# A kind of row in `sites`, or a problem code → the assumptions that it rests on
_RESTS_ON = {
    "site": ("growth_per_yr", "max_fitted_growth"),
    "assumed_open_year": ("years_open", "growth_per_yr", "many_sites", "date_spread_fraction"),
    "assumed_collection_start": ("collection_earliest_year", "collection_lag_years"),
    "assumed_early_share": ("landfilled_fraction_in_1950",),
    "few_statistics_years": ("fewest_statistics_years",),
    "assumed_fire": ("fire_area_fraction",),
    "series_cast_back": ("growth_per_yr", "first_waste_year"),
}


def _plain(value: Any) -> Any:
    """Arrays as lists of short numbers, with null for NaN, and charts as objects."""
    if isinstance(value, Chart | Series):
        return {name: each for name, each in vars(value).items() if each is not None}
    array = np.asarray(value)
    if array.dtype.kind != "f":
        return array.tolist()
    return [None if x != x else float(f"{x:.5g}") for x in array.tolist()]


def _script_json(content: Any) -> Markup:
    """No `<` survives, so no text can end the script element."""
    text = json.dumps(content, default=_plain, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))


def _with_code(text: str) -> Markup:
    """Mark up text in backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _plotly() -> str:
    package = find_spec("plotly")
    assert package and package.origin
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _asset(name: str) -> Markup:
    return Markup((ASSETS / name).read_text(encoding="utf-8"))


def _assumptions_shown(results: Results) -> set[str]:
    """The names of the assumptions that this run rests on, and of those that the config sets."""
    causes = results.facts.problem_codes | {kind for kind, count in results.facts.row_counts.items() if count}
    used = {name for cause in causes for name in _RESTS_ON.get(cause, ())}
    if results.facts.report_models:
        used |= set(SpliceRules._fields)
    return {*used, *results.config.assumptions}


def _tables(results: Results) -> dict[str, list[dict[str, Any]]]:
    """The rows of each query of page.sql."""
    tables = {name: results.records(query) for name, query in sql.named("page").items()}
    shown = _assumptions_shown(results)
    tables["assumptions"] = [row for row in tables["assumptions"] if row["name"] in shown]
    return tables


def _data(results: Results, charts: dict[str, Chart], sites: dict[str, Any]) -> Markup:
    """What the scripts read."""
    shown = [replace(chart, series=[]) if name in _FOLLOW_CONTROLS else chart for name, chart in charts.items()]
    of_controls = {"totals": totals.totals(results), "countries": totals.countries(results)}
    return _script_json({"charts": shown, "sites": sites, "palette": _PALETTE, **of_controls})


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "mass": mass,
        "agreement_words": evidence_words.agreement_words,
        "count": "{:,.0f}".format,
        "percent": percent,
        "signed": signed,
        "with_code": _with_code,
        "measure_words": run_words.measure_words,
        "problem_heading": run_words.problem_heading,
        "problem_message": run_words.problem_message,
        "counted": counted,
        "problem_extent": run_words.problem_extent,
    }
    return environment.get_template("report.html")


def write_page(results: Results, out: Path, tables: ParameterTables | None = None) -> None:
    """Write report.html into `out`. `tables` has the run's `components`, by default the bundled ones."""
    tables = tables or ParameterTables({"components": bundled_rows("components")})
    charts, sites, evidence, facts = Charts(results).all(), site_table(results), trust.evidence(results), results.facts
    page = _template().render(
        summary=results.summary,
        record=results.record,
        config=results.config,
        facts=facts,
        words=vocabulary(facts),
        total=facts.total,
        why_this_model=trust.why_this_model(results),
        beyond_range=trust.beyond_range(results),
        evidence=evidence,
        advice=trust.advice(evidence),
        second_figure_words=partial(headline_words.second_figure_words, facts, mass=mass),
        starting_point=headline_words.starting_point(facts),
        defaults_accuracy=headline_words.defaults_accuracy(facts),
        improvements=improvement_words.described(results.improvements, results.summary),
        short_list=improvement_words.short_list,
        where_to_improve=improvement_words.where_to_improve(facts.only_country, results.config),
        name=headline_words.country_name(results.summary["name"]),
        official_error=headline_words.official_words(facts, results.headline),
        not_independent=evidence_words.not_independent(facts),
        trend_caveat=evidence_words.trend_caveat(results.trend),
        series_waste=headline_words.series_waste_words(facts),
        known_totals=headline_words.known_totals_words(facts),
        default_waste=headline_words.default_waste_words(facts),
        annex=annex(results, tables, evidence),
        scenario_titles=run_words.scenario_titles(results.config),
        defaults=run_words.default_rows(results.config),
        differences=explanations.from_headline(results),
        parts=explanations.parts_shown(results),
        attributions=notices.attributions(),
        outlines_licence=notices.package_licence("geo/outlines.json.gz"),
        observed=observed_section.section(results),
        scored_efficiency=partial(evidence_words.scored_efficiency, facts),
        kind_name=partial(headline_words.kind_name, facts),
        corrections=correction_words.listed(results),
        corrections_count=correction_words.count(results),
        charts=charts,
        sites=sites,
        **_tables(results),
        data=_data(results, charts, sites),
        style=_asset("report.css"),
        scripts=[Markup(_plotly()), *(_asset(f"scripts/{name}.js") for name in _SCRIPTS)],
    )
    (out / "report.html").write_text(page, encoding="utf-8", newline="\n")
