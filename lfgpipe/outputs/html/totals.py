"""The national totals that the page's controls choose from."""

from typing import Any

from lfgpipe.core.columns import BASELINE
from lfgpipe.core.countries import population
from lfgpipe.core.text.country_names import other_names
from lfgpipe.outputs.charts import country_charts
from lfgpipe.outputs.wording.run_words import scenario_titles, uncounted_years
from lfgpipe.results import sql
from lfgpipe.results.reading import Results

_SQL = sql.named("page_totals")
MOST_COUNTRY_SERIES = 4500  # of 100 years each, they take about 4 MB


def _exact(values: list[float | None]) -> list[float | None] | None:
    """Ten digits keep every whole tonne. A series with no value is None."""
    if all(value is None for value in values):
        return None
    return [value and float(f"{value:.10g}") for value in values]


def _series(results: Results, query: str, **values: Any) -> list[dict[str, Any]]:
    rows = results.records(_SQL[query], **values)
    return [{name: _exact(each) if isinstance(each, list) else each for name, each in row.items()} for row in rows]


def totals(results: Results) -> dict[str, Any]:
    """For each scenario and model, the yearly tonnes of methane in all the run's countries together."""
    facts, (first, last) = results.facts, results.config.years
    return {
        "years": list(range(first, last + 1)),
        "reportYear": results.year,
        "gwp": results.summary["gwp"],
        "models": [[model.label, bool(facts.outside_domain[model.label])] for model in results.config.models],
        "besideHeadline": [second.model for second in facts.second_figures],
        "scenarios": [[BASELINE, "Baseline"], *scenario_titles(results.config).items()],
        "uncountedYears": [[name, uncounted_years(results.config, name)] for name in results.config.scenarios],
        "runs": _series(results, "runs", has_range=bool(facts.only_country)),
        "official": results.records(_SQL["official"]) if facts.only_country else [],
    }


def countries(results: Results) -> dict[str, Any] | None:
    """Each country's yearly emissions, under as many scenarios and models as fit. None for a run of one country."""
    if results.facts.only_country:
        return None
    first, last = results.config.years
    rows = country_charts.country_rows(results)
    shapes = country_charts.shapes() if results.facts.has_many_countries else {}
    doubts = country_charts.doubts(results)
    return {
        "rows": [
            {
                "code": row["country"],
                "name": row["name"],
                "otherNames": other_names(row["country"]),
                "people": population(row["country"], range(first, last + 1)),
                "officialYear": row["official_year"],
                "official": row["ch4_official_t"],
                "doubt": doubts.get(row["country"], ""),
            }
            for row in rows
        ],
        "runs": _series(results, "countries", most=max(MOST_COUNTRY_SERIES // len(rows), 1)),
        "shapes": list(shapes.items()),
        "classes": country_charts.CLASSES,
    }
