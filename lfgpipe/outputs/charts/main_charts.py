"""The main charts of a result. With several countries they show the sum."""

import numpy as np
import pandas as pd

from lfgpipe.outputs.charts import breakdown_charts, country_charts, explanations, outlines
from lfgpipe.outputs.charts.chart import (
    BLACK,
    BLUE,
    COLOURS,
    DASHES,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    Chart,
    Series,
    mass_unit,
    parity_lines,
)
from lfgpipe.outputs.html import observed_section
from lfgpipe.outputs.html.trust import last_data_year, series_outlook
from lfgpipe.outputs.wording.evidence_words import scored_efficiency
from lfgpipe.outputs.wording.run_words import INPUT_NAMES, scenario_titles
from lfgpipe.outputs.wording.vocabulary import vocabulary
from lfgpipe.results import sql
from lfgpipe.results.reading import Results

_SQL = sql.named("charts")
MOST_POINTS, MOST_REGIONS = 3000, 20


class Charts:
    """A method for each chart. A method returns None where the results have nothing to show."""

    def __init__(self, results: Results) -> None:
        self.results, self.year = results, results.year
        self.facts, self.words = results.facts, vocabulary(results.facts)
        totals = results.query(_SQL["totals"])
        is_baseline, is_headline = totals["scenario"] == "baseline", totals["model"] == results.headline
        self.baseline, self.headline = totals[is_baseline], totals[is_baseline & is_headline]
        self.scenarios = totals[is_headline & ~is_baseline]
        self.t_per_unit, self.unit = mass_unit(self.headline["ch4_generated_t"].max())
        self.y_label = f"{self.unit} CH4 a year"

    def _emitted(self, name: str, rows: pd.DataFrame, colour: str = BLUE, dash: str = "solid") -> Series:
        return Series("line", name, rows["year"], rows["ch4_emitted_t"] / self.t_per_unit, colour, dash)

    def national(self) -> Chart:
        """The headline's yearly emissions, with their range, the scenarios and any official figures."""
        series, titles = [], scenario_titles(self.results.config)
        if self.facts.only_country and len(band := self.results.query(_SQL["band"])):
            low, high = band["p2_5"] / self.t_per_unit, band["p97_5"] / self.t_per_unit
            series.append(Series("band", "95% range", band["year"], low, SKY, high=high))
        for i, (name, rows) in enumerate(self.scenarios.groupby("scenario")):
            series.append(self._emitted(titles[str(name)], rows, COLOURS[2 + i % 4], DASHES[1 + i % 3]))
        for i, second in enumerate(self.facts.second_figures):
            rows = self.baseline[self.baseline["model"] == second.model]
            series.append(self._emitted(f"Baseline ({second.model})", rows, GREY, DASHES[i % len(DASHES)]))
        series.append(self._emitted(f"Baseline ({self.results.headline})", self.headline))
        if self.facts.only_country and len(official := self.results.query(_SQL["official"])):
            figures = official["ch4_official_t"] / self.t_per_unit
            series.append(Series("points", "Official figures", official["year"], figures, BLACK, size=6))
        dated = last_data_year(self.results) or self.year
        then = "and then stand-ins take it" if self.results.config.stand_ins else "and no new site opens"
        caption = f"Years after {dated} are a projection: listed sites take waste until they close, {then}."
        caption = caption if dated < self.results.config.years[1] else ""
        if not self.facts.site_list:
            caption = series_outlook(self.results)
        elif self.facts.remainder_countries:
            caption += " Unlisted waste makes up the rest of the national series."
        if "assumed_step" in self.facts.problem_codes:
            caption += " An assumption makes a step in this series; see the warnings."
        return Chart("national", "Methane emitted", series, self.y_label, caption=caption)

    def fate(self) -> Chart:
        """What becomes of the generated methane in each year."""
        parts = (
            ("Emitted", "ch4_emitted_t", RED),
            ("Oxidised in the cover", "ch4_oxidised_t", ORANGE),
            ("Collected and burnt", "ch4_destroyed_t", BLUE),
        )
        series = [
            Series("stack", name, self.headline["year"], self.headline[q] / self.t_per_unit, colour)
            for name, q, colour in parts
        ]
        caption = "The layers add up to all the methane that is generated."
        return Chart("fate", "Where the methane goes", series, self.y_label, caption=caption)

    def _label(self, model: str) -> str:
        return f"{model} †" if self.facts.outside_domain[model] else model

    def models(self) -> Chart:
        """Generated and emitted methane under each model in the report year."""
        rows = self.baseline[self.baseline["year"] == self.year].sort_values(
            ["ch4_emitted_t", "model"], ascending=False
        )
        labels = [
            self._label(model) + (" (headline)" if model == self.results.headline else "") for model in rows["model"]
        ]
        series = [
            Series("bars", "Generated", labels, rows["ch4_generated_t"] / self.t_per_unit, SKY),
            Series("bars", "Emitted", labels, rows["ch4_emitted_t"] / self.t_per_unit, RED),
        ]
        any_outside = any(self.facts.outside_domain.values())
        caption = "† Used outside the country or climate that it was made for." if any_outside else ""
        return Chart(
            "models", f"The models in {self.year}", series, self.y_label, caption=caption, height=130 + 22 * len(rows)
        )

    def model_curves(self) -> Chart | None:
        """A panel for each model, because no palette keeps so many lines apart."""
        reference = self._emitted(self.results.headline, self.headline, GREY, "dot")
        panels = [
            Chart(str(model), self._label(str(model)), [reference, self._emitted(str(model), rows)], self.y_label)
            for model, rows in self.baseline.groupby("model")
        ]
        title = "Methane emitted under each model"
        caption = f"{self.y_label}, all on one scale. The dotted line is the headline, {self.results.headline}."
        return Chart("model_curves", title, [], caption=caption, panels=panels) if len(panels) > 1 else None

    def map(self) -> Chart | None:
        """The sites by their emissions in the report year, if any has coordinates."""
        sites = self.results.query(_SQL["map"], most=MOST_POINTS)
        if sites.empty:
            return None
        extent = _extent(sites)
        shown = sites["longitude"].between(*extent[:2]) & sites["latitude"].between(*extent[2:])
        size = 2.5 + 20 * np.sqrt(sites["ch4_emitted_t"] / max(sites["ch4_emitted_t"].max(), 1e-9))
        text = [f"{site.name}: {site.ch4_emitted_t:,.0f} t CH4 emitted" for site in sites.itertuples()]
        points = Series("points", "", sites["longitude"], sites["latitude"], RED, size=size, text=text)
        points.ids = list(sites["site_id"])
        caption = f"A larger circle emits more; the largest is {sites['ch4_emitted_t'].max():,.0f} t CH4."
        placed, modelled = sites["placed"].iloc[0], self.results.summary["sites"]["modelled"]
        for count, what in (
            (modelled - placed, "with no coordinates"),
            (placed - len(sites), "smaller ones"),
            ((~shown).sum(), "outside this view"),
        ):
            caption += f" Not shown: {count:,} {what}." if count else ""
        series, caption = [outlines.land(extent), points], f"{caption} Outlines: Natural Earth."
        return Chart("map", f"The sites in {self.year}", series, caption=caption, height=520, extent=extent)

    def regions(self) -> Chart | None:
        """The regions that emit most in the report year, if the list names any."""
        rows = self.results.query(_SQL["regions"])
        if rows["region"].isna().all():
            return None
        labels = rows["region"].fillna("No region") + ("" if self.facts.only_country else " (" + rows["country"] + ")")
        labels, values = list(labels[:MOST_REGIONS]), list(rows["ch4_emitted_t"][:MOST_REGIONS] / self.t_per_unit)
        rest = rows["ch4_emitted_t"][MOST_REGIONS:] / self.t_per_unit
        caption = f"The other {len(rest):,} regions emit {rest.sum():,.0f} {self.unit} together." if len(rest) else ""
        series, title = [Series("bars", "", labels, values, RED)], f"Emitted by region in {self.year}"
        return Chart("regions", title, series, self.y_label, caption=caption, height=110 + 22 * len(labels))

    def metered(self, model: str | None = None) -> Chart | None:
        """A model's predicted recovery against the meters; by default the headline's."""
        model = model or self.results.headline
        rows = self.results.query(_SQL["metered"], most=MOST_POINTS, model=model)
        if rows.empty:
            return None
        values, size = rows[["ch4_metered_t", "ch4_predicted_t"]].to_numpy(), 5 if len(rows) > 100 else 8
        points = Series("points", "A site's reading", values[:, 0], values[:, 1], size=size, text=list(rows["label"]))
        series = [points, *parity_lines(values.min(), values.max())]
        caption = (
            f"No prediction has seen its site's meter. The predictions assume {scored_efficiency(self.facts, model)}."
        )
        caption += f" A sample of {MOST_POINTS:,} readings." if len(rows) == MOST_POINTS else ""
        name = "metered" if model == self.results.headline else f"metered_{model}"
        labels = "Predicted, t CH4 a year", "Metered, t CH4 a year"
        return Chart(name, f"Recovery by {model} against the meters", series, *labels, caption, log=True, height=460)

    def variance(self) -> Chart | None:
        """Each input's share of the variance of the total, if it was simulated."""
        rows = self.results.query(_SQL["variance"])
        names = INPUT_NAMES
        if rows.empty or not self.facts.only_country:
            return None
        labels = [names[r.input] + (self.words["by_site"] if r.scope == "site" else "") for r in rows.itertuples()]
        series = [Series("bars", "", labels, rows["variance_fraction"] * 100, GREEN)]
        title, caption, height = "What makes the total uncertain", self.words["variance_caption"], 110 + 24 * len(rows)
        return Chart("variance", title, series, "% of the variance", caption=caption, height=height)

    def all(self) -> dict[str, Chart]:
        """Every chart that the results allow, by its name."""
        charts = (
            self.national(),
            self.fate(),
            breakdown_charts.waste_types(self.results),
            breakdown_charts.streams(self.results),
            *breakdown_charts.carbon(self.results),
            country_charts.world_map(self.results),
            self.models(),
            self.model_curves(),
            explanations.basis(self.results),
            explanations.between_models(self.results),
            *explanations.to_references(self.results),
            self.map(),
            self.regions(),
            self.metered(),
            observed_section.chart(self.results),
            self.variance(),
        )
        return {chart.name: chart for chart in charts if chart}


def _extent(sites: pd.DataFrame) -> list[float]:
    """The map's west, east, south and north, in degrees."""
    # A few distant islands would shrink the rest to a speck.
    trim = 0.02 if len(sites) >= 200 else 0
    extent = []
    for axis in ("longitude", "latitude"):
        low, high = sites[axis].quantile([trim, 1 - trim])
        near = sites[axis][sites[axis].between(low - (high - low) / 3, high + (high - low) / 3)]
        extent += [near.min() - 2, near.max() + 2]
    return extent
