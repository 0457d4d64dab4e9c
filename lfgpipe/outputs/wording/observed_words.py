"""Sentences on the headline model against measured emissions."""

from typing import Any

from lfgpipe.core.text.names import counted
from lfgpipe.outputs.charts.chart import percent

MOST_SOURCES = 3
FEWEST_SITES, FAR_FACTOR = 10, 2  # our thresholds for the line of evidence
RULE = (
    f"Only a source with {FEWEST_SITES} sites or more is judged. Weak if the median ratio to each is beyond a factor "
    f"of {FAR_FACTOR}, and fair if that to some is. Agreement is only noted, because such measurements are rough."
)


def _against_source(row: dict[str, Any]) -> str:
    constant = row["constant_error_fraction"]
    beside = "" if constant is None else f" (a constant guess: {percent(constant)})"
    return (
        f"{row['median_ratio']:.2f} times “{row['source']}” at {counted(row['sites'], 'site')}, "
        f"with a median error of {percent(row['median_abs_error_fraction'])}{beside}"
    )


def against_sources(summary: dict[str, Any]) -> str:
    """The headline model against the sources with the most sites."""
    if not (rows := summary.get("observed")):
        return "No measured rate above zero belongs to a listed site, so no model could be scored."
    more = len(rows) - MOST_SOURCES
    text = f"The model typically gives {'; '.join(map(_against_source, rows[:MOST_SOURCES]))}."
    return f"{text} The table observed_skill has {counted(more, 'more source')}." if more > 0 else text


def far_from_sources(summary: dict[str, Any]) -> list[bool]:
    """For each source with enough sites to judge by, whether the headline model is far from it."""
    judged = (row for row in summary.get("observed", ()) if row["sites"] >= FEWEST_SITES)
    return [not 1 / FAR_FACTOR <= row["median_ratio"] <= FAR_FACTOR for row in judged]
