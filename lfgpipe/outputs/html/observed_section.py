"""The report's section on measured emissions, its chart, and a site's measured points."""

from itertools import cycle, groupby
from typing import Any

import pandas as pd

from lfgpipe.core.units import T_PER_YR_IN_KG_PER_H
from lfgpipe.models import MODELS
from lfgpipe.outputs.charts.chart import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Chart,
    Series,
    mass,
    parity_lines,
    percent,
)
from lfgpipe.results import sql
from lfgpipe.results.reading import Results

_SQL = sql.named("observed")
MOST_POINTS, MOST_OVERPASSES, MOST_ROWS = 3000, 20_000, 10
_SITE_COLOURS = (GREEN, ORANGE, PURPLE, SKY, "#6A3D9A", "#8C510A", GREY)  # none is that of a site's meter or gas


def meter_caution(results: Results, label: str) -> str:
    """The caution that follows the statement that a model is closest to the meters."""
    model = MODELS.get(next(choice.modelled_by.id for choice in results.config.models if choice.label == label))
    return (model.caution if model else "") or "Meters test recovery, not emission."


def chart(results: Results) -> Chart | None:
    """The headline model against each site's measured mean."""
    if not results.config.observed_emissions or (rows := results.query(_SQL["points"], most=MOST_POINTS)).empty:
        return None
    sources = sorted(rows.groupby("source"), key=lambda pair: -len(pair[1]))
    series = [
        Series("points", source, of["ch4_observed_t"], of["ch4_emitted_t"], colour, size=6, text=list(of["name"]))
        for (source, of), colour in zip(sources, cycle((BLUE, ORANGE, GREEN, RED, PURPLE, BLACK, GREY)))
    ]
    values = rows[["ch4_observed_t", "ch4_emitted_t"]].to_numpy()
    series += parity_lines(values.min(), values.max())
    caption = "A point is one site's mean by one source, against the model in the same years. A zero is not shown."
    caption += f" A sample of {MOST_POINTS:,} points." if len(rows) == MOST_POINTS else ""
    title = f"Emissions by {results.headline} against measurements"
    labels = "Modelled, t CH4 a year", "Measured, t CH4 a year"
    return Chart("observed", title, series, *labels, caption, log=True, height=500)


def section(results: Results) -> dict[str, Any] | None:
    """What the page's section shows; None for a run without measured emissions."""
    if not results.config.observed_emissions:
        return None
    ranges = {row["source"]: row for row in results.records(_SQL["ranges"])}
    by_source = groupby(results.records(_SQL["skill"]), lambda row: row["source"])
    return {
        "sources": [{"name": name, "scores": list(rows), "range": ranges.get(name)} for name, rows in by_source],
        "outside": results.records(_SQL["outside"], most=MOST_ROWS),
        "places": results.records(_SQL["places"], most=MOST_ROWS),
        "files": results.records(_SQL["rows"]),
        "doubtful_sites": results.records(_SQL["doubtful"])[0]["sites"],
    }


def site_points(overpasses: pd.DataFrame, per_t: float = 1) -> list[Series]:
    """One site's complete overpasses by source, with one standard deviation, in tonnes a year times `per_t`."""
    factor = T_PER_YR_IN_KG_PER_H * per_t
    return [
        Series(
            "points",
            source,
            # A curve's value for a year stands at the year's number, which is therefore its middle.
            rows["decimal_year"].to_numpy() - 0.5,
            rows["ch4_kg_per_h"].to_numpy() * factor,
            colour,
            size=7,
            error=rows["ch4_uncertainty_kg_per_h"].fillna(0).to_numpy() * factor,
        )
        for (source, rows), colour in zip(overpasses[overpasses["complete"]].groupby("source"), cycle(_SITE_COLOURS))
    ]


def points_of_detailed(results: Results) -> dict[str, list[Series]]:
    """Site → its points, for the sites of the table `detailed`."""
    if not results.config.observed_emissions:
        return {}
    rows = results.query(_SQL["of_detailed"], most=MOST_OVERPASSES)
    return {site_id: site_points(overpasses) for site_id, overpasses in rows.groupby("site_id")}


def site_overpasses(results: Results, site_id: str) -> pd.DataFrame:
    return results.query(_SQL["of_site"], id=site_id).drop(columns="site_id")


def site_series(
    results: Results, selection: dict[str, str], years: pd.DataFrame, overpasses: pd.DataFrame
) -> list[Series]:
    """For a graph of landfill gas: the emission and its measurements, each as the gas that holds that methane."""
    if not overpasses["complete"].any():
        return []
    per_t = results.records(_SQL["gas_per_t"], **selection)[0]["m3_per_h"]
    emitted = Series("line", "Emitted", years["year"], years["ch4_emitted_t"] * per_t, GREY, "dashdot")
    return [emitted, *site_points(overpasses, per_t)]


def site_notes(results: Results, selection: dict[str, str]) -> list[str]:
    """A sentence or two for each source that measured the site."""
    notes = []
    for row in results.records(_SQL["site_means"], **selection):
        years = "-".join(map(str, sorted({row["from_year"], row["to_year"]})))
        error = row["ch4_observed_uncertainty_t"]
        text = f"Measured by “{row['source']}” in {years}: {mass(row['ch4_observed_t'])}"
        text += (
            f"{f' ± {mass(error)}' if error else ''} CH4 a year, against {mass(row['ch4_emitted_t'])} in the baseline."
        )
        text += f" Both are for the {row['sites']} sites that share its reporting id." if row["sites"] > 1 else ""
        if row["implied_efficiency"] is not None:
            text += f" With the meter, that implies {percent(row['implied_efficiency'])} collected."
        notes.append(text)
    return notes
