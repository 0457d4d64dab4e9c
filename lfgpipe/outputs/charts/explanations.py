"""The charts that say why totals differ, and what a total that follows the sites' reports rests on."""

from typing import Any

from lfgpipe.core.text.names import counted
from lfgpipe.outputs.charts.chart import BLUE, GREY, SKY, Chart, Series, mass_unit
from lfgpipe.outputs.charts.waterfall import waterfall
from lfgpipe.outputs.wording.vocabulary import vocabulary
from lfgpipe.results import sql
from lfgpipe.results.facts import Facts
from lfgpipe.results.reading import Results

_SQL = sql.named("explanations")
_REFERENCES = {"official": "official figure", "reported": "sites' reports"}


def from_headline(results: Results) -> list[dict[str, Any]]:
    """For each other model, the steps from the headline's emission to its own."""
    return results.records(_SQL["from_headline"])


def parts_shown(results: Results) -> dict[str, str]:
    """The column of each part → its title. The reports are a part only where a model follows them."""
    recovery = vocabulary(results.facts)["recovery_step"]
    titles = {"yield_t": "Yield of a tonne", "timing_t": "Timing", "recovery_t": recovery, "oxidation_t": "Oxidation"}
    return titles | ({"reports_t": "Sites' own reports"} if results.facts.report_models else {})


def between_models(results: Results) -> Chart | None:
    """From the headline to another model: preferably one within its domain, then the closest to the meters."""
    others = from_headline(results)
    if not others:
        return None
    base = results.config.headline.modelled_by.label
    other = min(others, key=lambda row: (row["model"] == base, row["outside"], round(row["error"] or 0, 2)))
    parts = [(title, other[name]) for name, title in parts_shown(results).items()]
    caption = (
        "Yield is all the methane that the waste will ever give, and timing the share of it that comes in this year. "
        f"“{other['model']}” stands for: {results.facts.model_titles[other['model']]}."
    )
    title = f"From “{results.headline}” to “{other['model']}” in {results.year}"
    return waterfall("model_difference", title, (results.headline, other["from_t"]), parts, other["model"], caption)


def _to_reference(name: str, row: dict[str, Any], model: str, facts: Facts) -> Chart:
    what = _REFERENCES[row["reference"]]
    parts = [("Choice of equation", -row["equation_t"]), ("The rest", -row["rest_t"])]
    caption = "The choice of equation is what changes if each metered site's generation comes from its meter (HH-8). "
    if row["sites_reporting"]:
        parts.insert(0, ("Coverage", -row["coverage_t"]))
        caption += (
            f"It and the rest are at the {counted(row['sites_reporting'], 'listed site')} with a report. Coverage is "
            "the difference in what is counted beside those."
        )
    else:
        caption += "With no reports by site, a difference in coverage cannot be told apart, and is in the rest."
    years = " to ".join(map(str, sorted({row["first_year"], row["last_year"]})))
    title = f"From “{model}” to the {what} for {years}"
    title += "" if facts.only_country else f", in {row['countries']} of {len(facts.by_country)} countries"
    start = (model, row["ch4_emitted_t"])
    return waterfall(name, title, start, parts, what.capitalize(), caption)


def to_references(results: Results) -> list[Chart]:
    """From the first model with an equation to the official figure and to the sum of the reports, if there are any.

    A headline that follows the reports differs from them only by coverage, so it gets only the official figure.
    """
    if not results.facts.site_list:
        return []  # all the difference would be "the rest"
    first = next(
        (model.label for model in results.config.models if model.label not in results.facts.report_models), None
    )
    rows = results.records(_SQL["to_references"], model=first)
    charts = [_to_reference(f"{row['reference']}_difference", row, str(first), results.facts) for row in rows]
    if first != results.headline:
        rows = results.records(_SQL["to_references"], model=results.headline)
        official = (row for row in rows if row["reference"] == "official")
        charts += [_to_reference("headline_difference", row, results.headline, results.facts) for row in official]
    return charts


def basis(results: Results) -> Chart | None:
    """The series of the first model that follows the reports, by what it rests on."""
    if not (model := next(iter(results.facts.report_models), None)):
        return None
    rows = results.records(_SQL["shares"], model=model)
    t_per_unit, unit = mass_unit(max(row["ch4_emitted_t"] for row in rows))
    layers = (
        ("Reported", "ch4_reported_t", BLUE),
        ("Spliced", "ch4_spliced_t", SKY),
        ("Modelled", "ch4_by_model_t", GREY),
    )
    years = [row["year"] for row in rows]
    series = [Series("stack", name, years, [row[q] / t_per_unit for row in rows], colour) for name, q, colour in layers]
    caption = "A spliced year is one without a report at a site that has some. It is joined to them."
    return Chart("basis", f"What the model “{model}” rests on", series, f"{unit} CH4 a year", caption=caption)
