"""One site's year table, graph and parameters."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from lfgpipe.base.errors import InputError, nearest, suggestion
from lfgpipe.report.chart import BLACK, BLUE, RED, Chart, Series
from lfgpipe.report.sheets import Book
from lfgpipe.store import sql
from lfgpipe.store.results import Results

_SQL = sql.named("one_site")
# The first columns are table 2-1 of the LFG Energy Project Development Handbook, in tonnes.
HEADINGS = {
    "year": "Year",
    "waste_t": "Disposal (t/yr)",
    "waste_in_place_t": "In place (t)",
    "lfg_generated_cfm": "LFG gen. (cfm)",
    "lfg_generated_m3_per_h": "LFG gen. (m³/h)",
    "collection_efficiency": "Collected (%)",
    "lfg_recovered_cfm": "LFG rec. (cfm)",
    "lfg_recovered_m3_per_h": "LFG rec. (m³/h)",
    "power_mw": "Power (MW)",
    "ch4_emitted_t": "Emitted (t CH4)",
    "metered_m3_per_h": "Metered (m³/h)",
    "recovered_mmbtu_per_h": "Heat (mmBtu/h)",
    "direct_use_mj_per_h": "Direct use (MJ/h)",
    "baseline_lfg_m3_per_h": "Baseline (m³/h)",
    "co2e_reduction_t": "Reduction (t CO2e)",
}
HANDBOOK_COLUMNS = 10


@dataclass
class Site:
    title: str
    subtitle: str
    model: str
    years: pd.DataFrame
    parameters: pd.DataFrame
    notes: list[str]
    chart: Chart


def _identity(results: Results, site_id: str) -> pd.Series:
    rows = results.query(_SQL["site"], id=site_id)
    if rows.empty:
        named = results.query(_SQL["by_name"], id=site_id)
        close = [f"'{r.site_id}' ({r.name})" for r in named.itertuples()]
        close = close or [f"'{c}'" for c in [nearest(site_id, results.query(_SQL["ids"])["site_id"])] if c]
        raise InputError(
            f"No site '{site_id}' in these results. "
            + (f"Did you mean {' or '.join(close)}?" if close else "The table `sites` lists the ids.")
        )
    if not rows["included"].iloc[0]:
        reasons = results.query(_SQL["reasons"], id=site_id)
        raise InputError(f"Site '{site_id}' was left out: {' '.join(reasons['message'])}")
    return rows.iloc[0]


def read(results: Results, site_id: str, model: str | None, scenario: str) -> Site:
    site, model = _identity(results, site_id), model or results.headline
    for what, name, known in (
        ("model", model, [run.label for run in results.config.models]),
        ("scenario", scenario, ["baseline", *results.config.scenarios]),
    ):
        if name not in known:
            raise InputError(f"The {what} '{name}' is not in these results. {suggestion(name, known)}")
    this = {"id": site_id, "model": model, "scenario": scenario}
    # The meter is restated at the model's reference state and methane share, as the curves are.
    years = results.query(_SQL["years"], **this)
    if years.empty:
        raise InputError(
            f"These results keep no site years of {model} in {scenario}. Run with `keep_site_years: all`, "
            "and `models: all` in the scenario."
        )
    years = years.loc[years["year"] >= min(site["open_year"], years["year"].max()), list(HEADINGS)]
    parameters = results.query(_SQL["parameters"], **this)
    parameters["value"] = parameters["value"].where(parameters["text"].isna())
    suits = results.query(_SQL["technologies"], **this)
    notes = [f"The recovered flow suits a {r.technology} between {r.first} and {r.last}." for r in suits.itertuples()]
    problems = results.query(_SQL["problems"], id=site_id)
    notes += [f"{r.severity}: {r.message}" for r in problems.itertuples()]
    if results.query(_SQL["outside_domain"], **this).iloc[0, 0]:
        notes.append(f"warning: {model} was not made for this country or climate.")

    metered = years.dropna(subset="metered_m3_per_h")
    series = [
        Series("line", "Generated", years["year"], years["lfg_generated_m3_per_h"], RED),
        Series("line", "Recovered", years["year"], years["lfg_recovered_m3_per_h"], BLUE, "dash"),
    ]
    series += [Series("points", "Metered", metered["year"], metered["metered_m3_per_h"], BLACK)] * bool(len(metered))
    title = f"{site['name']} ({site_id})" if pd.notna(site["name"]) else f"Site {site_id}"
    subtitle = f"Model {model}, scenario {scenario}, {site['climate_zone']}, {site['site_type']} site"
    return Site(
        title,
        subtitle,
        model,
        years,
        parameters,
        notes,
        Chart("site", title[:70], series, "Landfill gas, m³/h", caption=subtitle),
    )


def write_workbook(site: Site, path: Path) -> None:
    book, top = Book(path), 3
    with book.file:
        sheet = book.table("Table", site.years, HEADINGS, top)
        sheet.write_string(0, 0, site.title, book.bold)
        sheet.write_string(1, 0, site.subtitle)
        graph = book.file.add_chart({"type": "scatter", "subtype": "straight"})
        dot = {
            "line": {"none": True},
            "marker": {"type": "circle", "size": 7, "fill": {"color": BLACK}, "border": {"none": True}},
        }
        for name, column, style in (
            ("Generated", "lfg_generated_m3_per_h", {"line": {"color": RED}}),
            ("Recovered", "lfg_recovered_m3_per_h", {"line": {"color": BLUE, "dash_type": "dash"}}),
            ("Metered", "metered_m3_per_h", dot),
        ):
            x, y = (["Table", top + 1, i, top + len(site.years), i] for i in (0, list(HEADINGS).index(column)))
            graph.add_series({"name": name, "categories": x, "values": y} | style)
        # A chart's title that looks like a formula is taken for one, so it starts with our words.
        graph.set_title({"name": f"Landfill gas: {site.title.replace('!', '')}"})
        graph.set_x_axis(
            {"num_format": "0", "min": int(site.years["year"].min()), "max": int(site.years["year"].max())}
        )
        graph.set_y_axis({"name": "m³/h", "num_format": "#,##0"})
        graph.set_legend({"position": "bottom"})
        page = book.file.add_chartsheet("Graph")
        page.set_chart(graph)
        page.set_landscape()
        book.table("Parameters", site.parameters)
        if site.notes:
            book.table("Notes", pd.DataFrame({"note": site.notes}))
