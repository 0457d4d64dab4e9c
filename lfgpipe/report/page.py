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
from lfgpipe.report.charts import INPUT_NAMES, Charts
from lfgpipe.report.site_table import site_table
from lfgpipe.store import sql
from lfgpipe.store.results import Results

ASSETS = Path(__file__).with_name("assets")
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
    tables = {name: _records(results.query(query)) for name, query in sql.named("page").items()}
    codes = {problem["code"] for problem in results.summary["problems"]}
    used = {name for code, names in _RESTS_ON.items() if code in codes for name in names} | {
        "growth_per_yr",
        "max_fitted_growth",
    }
    tables["assumptions"] = [
        row for row in tables["assumptions"] if row["name"] in used | results.config.assumptions.keys()
    ]
    headline = [row for row in results.summary["totals"] if row["model"] == results.headline]
    total = {
        key: sum(row[key] for row in headline)
        for key in ("ch4_generated_t", "ch4_recovered_t", "ch4_oxidised_t", "ch4_emitted_t", "co2e_t")
    }

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ASSETS), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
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
        input_names=INPUT_NAMES,
        charts=charts,
        sites=sites,
        **tables,
        data=_script_json({"charts": [asdict(chart) for chart in charts.values()], "sites": sites, "colours": colours}),
        style=Markup((ASSETS / "report.css").read_text(encoding="utf-8")),
        scripts=[
            Markup(_plotly()),
            *(Markup((ASSETS / n).read_text(encoding="utf-8")) for n in ("charts.js", "sites.js")),
        ],
    )
    (out / "report.html").write_text(page, encoding="utf-8")
