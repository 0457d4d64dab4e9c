"""report.html: one file that needs no network."""

import json
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup

from lfgpipe.report.chart import BLACK, BLUE, GREY, LAND, RED, mass
from lfgpipe.report.charts import Charts
from lfgpipe.report.site_table import site_table
from lfgpipe.store.results import Results

ASSETS = Path(__file__).with_name("assets")
_QUERIES = {
    "models": """
        SELECT model, title, source, made_for, sum(ch4_emitted_t) AS emitted, sum(ch4_generated_t) AS generated,
            any_value(peak) AS peak_year, bool_or(sites_outside_domain > 0) AS outside,
            any_value(median_abs_error_fraction) AS error, any_value(median_ratio) AS ratio
        FROM national_totals JOIN models USING (model) LEFT JOIN model_skill USING (model)
        JOIN (SELECT model, arg_max(peak_year, peak_ch4_generated_t) AS peak FROM model_summary WHERE scenario = 'baseline' GROUP BY 1) USING (model)
        WHERE scenario = 'baseline' AND year = $year GROUP BY model, title, source, made_for, position ORDER BY position""",
    "largest": """
        SELECT site_id, name, region, ch4_emitted_t, ch4_recovered_t FROM (FROM site_comparison WHERE model = $headline)
        JOIN sites USING (site_id) WHERE kind = 'site' ORDER BY ch4_emitted_t DESC, site_id LIMIT 10""",
    "unlisted": """
        SELECT sum(ch4_emitted_t) AS emitted FROM site_comparison
        WHERE model = $headline AND site_id LIKE 'remainder:%' HAVING count(*) > 0""",
    "official": "FROM official_comparison WHERE model = $headline QUALIFY row_number() OVER (PARTITION BY country ORDER BY abs(year - $year), year) = 1 ORDER BY country",
    "reported": "FROM reported_comparison WHERE model = $headline ORDER BY abs(year - $year), year LIMIT 1",
    "skill": "FROM model_skill WHERE model = $headline",
    "trend": "FROM trend_uncertainty WHERE scenario = 'baseline' AND model = $headline AND quantity LIKE '%fraction' AND p50 IS NOT NULL AND from_year < to_year",
    "best_sites": """
        SELECT * FROM (FROM scenario_sites WHERE model = $headline AND rank_by_avoided <= 5) JOIN sites USING (site_id)
        QUALIFY row_number() OVER (PARTITION BY scenario ORDER BY rank_by_avoided, site_id) <= 5 ORDER BY scenario, rank_by_avoided, site_id""",
    "narrowing": """
        SELECT site_id, name, input, variance_fraction FROM uncertainty_sites JOIN sites USING (site_id)
        WHERE model = $headline ORDER BY variance_fraction DESC, site_id LIMIT 5""",
    "assumptions": "FROM assumptions",
}
# problem code → the assumptions that those sites rest on
_RESTS_ON = {
    "assumed_open_year": ("years_open", "growth_per_yr"),
    "assumed_collection_start": ("collection_earliest_year", "collection_lag_years"),
    "assumed_fire": ("fire_area_fraction",),
}


def _plain(value: Any) -> Any:
    """Arrays as lists of short numbers, with null for NaN."""
    array = np.asarray(value)
    if array.dtype.kind != "f":
        return array.tolist()
    return [None if x != x else float(f"{x:.5g}") for x in array.tolist()]


def _script_json(content: Any) -> Markup:
    """No `<` survives, so no text can end the script element."""
    text = json.dumps(content, default=_plain, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))


def _records(rows: pd.DataFrame) -> list[dict[str, Any]]:
    return rows.astype(object).where(rows.notna(), None).to_dict("records")


def _plotly() -> str:
    package = find_spec("plotly")
    assert package and package.origin
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def write_page(results: Results, out: Path) -> None:
    charts, sites = Charts(results).all(), site_table(results)
    tables = {name: _records(results.query(query)) for name, query in _QUERIES.items()}
    codes = {problem["code"] for problem in results.summary["problems"]}
    used = {name for code, names in _RESTS_ON.items() if code in codes for name in names} | {
        "growth_per_yr",
        "max_fitted_growth",
    }
    tables["assumptions"] = [
        row for row in tables["assumptions"] if row["name"] in used | results.config["assumptions"].keys()
    ]
    headline = [row for row in results.summary["totals"] if row["model"] == results.headline]
    total = {
        key: sum(row[key] for row in headline)
        for key in ("ch4_generated_t", "ch4_recovered_t", "ch4_oxidised_t", "ch4_emitted_t", "co2e_t")
    }

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {
        "mass": mass,
        "count": "{:,.0f}".format,
        "percent": lambda x: f"{x:.0%}" if abs(x) >= 0.095 or x == 0 else f"{x:.1%}",
    }
    colours = {"blue": BLUE, "red": RED, "grey": GREY, "black": BLACK, "land": LAND}
    page = environment.get_template("report.html").render(
        summary=results.summary,
        record=results.record,
        config=results.config,
        headline=headline,
        total=total,
        charts=charts,
        sites=sites,
        **tables,
        data=_script_json(
            {"charts": [asdict(chart) for chart in charts.values()], "sites": sites, "colours": colours}
        ),
        style=Markup((ASSETS / "report.css").read_text(encoding="utf-8")),
        scripts=[
            Markup(_plotly()),
            *(Markup((ASSETS / n).read_text(encoding="utf-8")) for n in ("charts.js", "sites.js")),
        ],
    )
    (out / "report.html").write_text(page, encoding="utf-8")
