"""The annex on uncertainty. Its table of ranges is that of the errors which the simulation applied."""

from collections.abc import Iterator

from lfgpipe.core.parameter_tables import Row
from lfgpipe.outputs.chapter.blocks import Block, Run, Table, capitalised
from lfgpipe.outputs.charts.chart import mass
from lfgpipe.outputs.html import trust
from lfgpipe.outputs.wording import headline_words
from lfgpipe.outputs.wording.evidence_words import trend_caveat
from lfgpipe.outputs.wording.run_words import INPUT_NAMES
from lfgpipe.results import sql

_CASES = {
    "recorded": "on record",
    "in_place": "from a total",
    "list": "all the listed sites",
    "series": "the national series",
    "series extrapolated": "the national series, extrapolated or default",
    "series measured": "the national series, measured",
    "series estimated": "the national series, estimated",
    "estimated": "estimated or projected",
    "extrapolated": "extrapolated",
    "fit": "scatter of the fit",
}
_YEARLY = ("waste_growth", "waste_drift", "waste_gap", "efficiency_drift", "report_drift")


def _ranges(run: Run) -> Table:
    names = INPUT_NAMES
    scopes = {"shared": "All at once", "site": "Each site"}
    rows = []
    for row in sorted(run.rows("uncertainty_terms"), key=lambda row: list(names).index(row["input"])):
        name, ends = names[row["input"]], "Any of the possible years"
        if row["case"]:
            name += ": " + (_CASES.get(row["case"]) or row["case"].replace(" ", ", ").replace("_", " "))
        if row["low"] is not None:
            ends = " to ".join(f"{row[end] - 1:+.0%}".replace("-", "−") for end in ("low", "high"))
            ends += " a year" if row["input"] in _YEARLY else ""
        rows.append((name, ends, scopes[row["scope"]], capitalised(row["source"])))
    return Table("The 95% ranges of the inputs", ("Input", "Range", "Drawn for", "Source"), rows, (1,))


def _result(run: Run, total: Row) -> str:
    central, low, high = (total[f"ch4_emitted{end}_t"] for end in ("", "_p2_5", "_p97_5"))
    text = f"The 95% range of the emission in {run.year} is {mass(low)} to {mass(high)}"
    text += f", or {low / central - 1:+.0%} to {high / central - 1:+.0%} of the estimate." if central else "."
    for row in run.results.records(sql.named("page")["trend"]):
        text += (
            f" From {row['from_year']} to {row['to_year']} the emission changed by a median {row['p50']:+.0%}, with "
            f"a 95% range of {row['p2_5']:+.0%} to {row['p97_5']:+.0%}. {trend_caveat(run.results.trend)}"
        )
    return text.replace(" -", " −").rstrip()


def _simulation(run: Run) -> Iterator[Block]:
    settings = run.config.uncertainty
    if not run.facts.has_range:
        yield "No uncertainty was worked out for this model in this run."
        return
    yield (
        f"The uncertainty was worked out by Monte Carlo simulation, the IPCC's Approach 2, with {settings.draws:,} "
        f"draws and the seed {settings.seed}. Each error is a factor that is log-normal on each side, through the "
        "ends of its 95% range. An error that is drawn for all at once does not average out in the total."
    )
    if run.model.fit:
        yield "The scatter of the model's fit stands for the errors of a site's tonnage and yield."
    yield _ranges(run)
    if country := run.facts.only_country:
        yield _result(run, run.facts.by_country[country])
    else:
        yield "Each country has its own range, in the report's table of countries. Their sum has none."
    yield f"The range does not cover {trust.beyond_range(run.results)}."


def blocks(run: Run) -> Iterator[Block]:
    yield from _simulation(run)
    if accuracy := run.facts.defaults_accuracy:
        yield f"{headline_words.defaults_accuracy(run.facts)} Source: {accuracy['source']}."
