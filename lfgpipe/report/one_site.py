"""One site's year table, graph and parameters."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from lfgpipe.errors import InputError, nearest, way_out
from lfgpipe.report.chart import BLACK, BLUE, RED, Chart, Series
from lfgpipe.report.sheets import Book
from lfgpipe.store.results import Results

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
_THIS = "site_id = $id AND model = $model AND scenario = $scenario"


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
    rows = results.query("FROM sites WHERE site_id = $id", id=site_id)
    if rows.empty:
        named = results.query(
            "SELECT site_id, name FROM sites WHERE contains(lower(name), lower($id)) LIMIT 5", id=site_id
        )
        close = [f"'{r.site_id}' ({r.name})" for r in named.itertuples()]
        close = close or [
            f"'{c}'"
            for c in [nearest(site_id, results.query("SELECT site_id FROM sites LIMIT 20000")["site_id"])]
            if c
        ]
        raise InputError(
            f"No site '{site_id}' in these results. "
            + (f"Did you mean {' or '.join(close)}?" if close else "The table `sites` lists the ids.")
        )
    if not rows["included"].iloc[0]:
        reasons = results.query(
            "SELECT message FROM problems WHERE site_id = $id AND severity = 'error'", id=site_id
        )
        raise InputError(f"Site '{site_id}' was left out: {' '.join(reasons['message'])}")
    return rows.iloc[0]


def read(results: Results, site_id: str, model: str | None, scenario: str) -> Site:
    site, model = _identity(results, site_id), model or results.headline
    for what, name, known in (
        ("model", model, [run["label"] for run in results.config["models"]]),
        ("scenario", scenario, ["baseline", *results.config["scenarios"]]),
    ):
        if name not in known:
            raise InputError(f"The {what} '{name}' is not in these results. {way_out(name, known)}")
    this = {"id": site_id, "model": model, "scenario": scenario}
    # The meter is restated at the model's reference state and methane share, as the curves are.
    years = results.query(
        "SELECT f.*, g.ch4_recovered_t * 1000 / ch4_density_kg_per_m3 / hours_per_yr / methane_fraction AS metered_m3_per_h "
        f"FROM (FROM site_flows WHERE {_THIS}) f JOIN models USING (model) JOIN site_comparison USING (site_id, model) "
        "LEFT JOIN gas_years g ON g.site_id = f.site_id AND g.year = f.year ORDER BY f.year",
        **this,
    )
    if years.empty:
        raise InputError(
            f"These results keep no site years of {model} in {scenario}. Run with `keep_site_years: all`, and `models: all` in the scenario."
        )
    years = years.loc[years["year"] >= min(site["open_year"], years["year"].max()), list(HEADINGS)]
    parameters = results.query(
        "SELECT parameter, value, origin FROM parameters WHERE site_id = $id AND model IN ($model, 'site') ORDER BY model = 'site', parameter",
        **this,
    )
    suits = results.query(
        f"SELECT technology, min(year) AS first, max(year) AS last FROM site_technologies WHERE {_THIS} GROUP BY 1 ORDER BY 2, 1",
        **this,
    )
    notes = [
        f"The recovered flow suits a {r.technology} between {r.first} and {r.last}."
        for r in suits.itertuples()
    ]
    problems = results.query("FROM problems WHERE site_id = $id", id=site_id)
    notes += [f"{r.severity}: {r.message}" for r in problems.itertuples()]
    if results.query(
        "SELECT outside_domain FROM site_comparison WHERE site_id = $id AND model = $model", **this
    ).iloc[0, 0]:
        notes.append(f"warning: {model} was not made for this country or climate.")

    metered = years.dropna(subset="metered_m3_per_h")
    series = [
        Series("line", "Generated", years["year"], years["lfg_generated_m3_per_h"], RED),
        Series("line", "Recovered", years["year"], years["lfg_recovered_m3_per_h"], BLUE, "dash"),
    ]
    series += [Series("points", "Metered", metered["year"], metered["metered_m3_per_h"], BLACK)] * bool(
        len(metered)
    )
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
            x, y = (
                ["Table", top + 1, i, top + len(site.years), i] for i in (0, list(HEADINGS).index(column))
            )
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
