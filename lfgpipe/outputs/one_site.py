"""One site's year table, graph and parameters."""

from dataclasses import dataclass

import pandas as pd

from lfgpipe.core.errors import InputError, nearest, suggestion
from lfgpipe.outputs.charts.chart import BLACK, BLUE, RED, Chart, Series
from lfgpipe.outputs.html import observed_section
from lfgpipe.results import sql
from lfgpipe.results.reading import Results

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
    "ch4_generated_t": "Generated (t CH4)",
}
HANDBOOK_COLUMNS = 10


@dataclass
class Site:
    """What `lfgpipe site` shows. `years` has the columns of `HEADINGS`."""

    title: str
    subtitle: str
    model: str
    years: pd.DataFrame
    parameters: pd.DataFrame
    notes: list[str]
    chart: Chart
    overpasses: pd.DataFrame
    measured: list[Series]  # those of the chart's series that show the emission and its measurements


def _identity(results: Results, site_id: str) -> pd.Series:
    rows = results.query(_SQL["site"], id=site_id)
    if rows.empty:
        named = results.query(_SQL["by_name"], id=site_id)
        close = [f"'{r.site_id}' ({r.name})" for r in named.itertuples()]
        close = close or [f"'{c}'" for c in [nearest(site_id, results.query(_SQL["ids"])["site_id"])] if c]
        raise InputError(
            f"No site '{site_id}' in these results. "
            + (f"Did you mean {' or '.join(close)}?" if close else "The report and the table `sites` list the ids.")
        )
    if not rows["included"].iloc[0]:
        reasons = results.query(_SQL["reasons"], id=site_id)
        raise InputError(f"Site '{site_id}' was left out: {' '.join(reasons['message'])}")
    return rows.iloc[0]


def _check_known(results: Results, model: str, scenario: str) -> None:
    for what, name, known in (
        ("model", model, [run.label for run in results.config.models]),
        ("scenario", scenario, ["baseline", *results.config.scenarios]),
    ):
        if name not in known:
            raise InputError(f"The {what} '{name}' is not in these results. {suggestion(name, known)}")


def _years(results: Results, selection: dict[str, str], open_year: int) -> pd.DataFrame:
    """The year table from the site's opening on. `selection` holds the queries' `id`, `model` and `scenario`."""
    # The meter is restated at the model's reference state and methane share, as the curves are.
    years = results.query(_SQL["years"], **selection)
    if years.empty:
        raise InputError(
            f"These results keep no site years of {selection['model']} in {selection['scenario']}. "
            "Run with `keep_site_years: all`. A scenario also needs its default, `models: all`."
        )
    return years.loc[years["year"] >= min(open_year, years["year"].max()), list(HEADINGS)]


def _notes(results: Results, selection: dict[str, str]) -> list[str]:
    suits = results.query(_SQL["technologies"], **selection)
    notes = [f"The recovered flow suits a {r.technology} between {r.first} and {r.last}." for r in suits.itertuples()]
    notes += observed_section.site_notes(results, selection)
    problems = results.query(_SQL["problems"], **selection)
    notes += [f"{r.severity}: {r.message}" for r in problems.itertuples()]
    if results.query(_SQL["outside_domain"], **selection).iloc[0, 0]:
        notes.append(f"warning: {selection['model']} was not made for this country or climate.")
    return notes


def _curves(years: pd.DataFrame) -> list[Series]:
    """Generated, recovered and metered landfill gas, in m³/h."""
    metered = years.dropna(subset="metered_m3_per_h")
    series = [
        Series("line", "Generated", years["year"], years["lfg_generated_m3_per_h"], RED),
        Series("line", "Recovered", years["year"], years["lfg_recovered_m3_per_h"], BLUE, "dash"),
    ]
    if len(metered):
        series.append(Series("points", "Metered", metered["year"], metered["metered_m3_per_h"], BLACK))
    return series


def read(results: Results, site_id: str, model: str | None, scenario: str) -> Site:
    """One site under a model, by default the headline. Raises InputError for what the results do not hold."""
    site, model = _identity(results, site_id), model or results.headline
    _check_known(results, model, scenario)
    selection = {"id": site_id, "model": model, "scenario": scenario}
    spread_yr = site[["open_year_spread_yr", "close_year_spread_yr"]].dropna().sum()
    years = _years(results, selection, site["open_year"] - spread_yr)
    parameters = results.query(_SQL["parameters"], **selection)
    parameters["value"] = parameters["value"].where(parameters["text"].isna())
    title = f"{site['name']} ({site_id})" if pd.notna(site["name"]) else f"Site {site_id}"
    subtitle = f"Model {model}, scenario {scenario}, {site['climate_zone']}, {site['site_type']} site"
    if site["is_remainder"]:  # its row holds only the first of its climate zones
        subtitle = f"Model {model}, scenario {scenario}, waste of the national series that no listed site holds"
    chart = Chart("site", title[:70], _curves(years), "Landfill gas, m³/h", caption=subtitle)
    overpasses = observed_section.site_overpasses(results, site_id)
    if measured := observed_section.site_series(results, selection, years, overpasses):
        chart.series += measured
        chart.caption += (
            ". Emitted and measured methane is shown as the gas that holds it; a bar is one standard deviation."
        )
    return Site(title, subtitle, model, years, parameters, _notes(results, selection), chart, overpasses, measured)
