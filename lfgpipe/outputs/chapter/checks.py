"""The annex on the checks that were made, and what they found."""

from collections.abc import Iterator
from textwrap import shorten

from lfgpipe.outputs.chapter.blocks import Block, Run, Table
from lfgpipe.outputs.html.trust import PROJECTION, TIER, TREND, WARNINGS, Line
from lfgpipe.outputs.wording.run_words import problem_extent, problem_heading

_NO_CHECKS = (TIER, TREND, WARNINGS, PROJECTION)  # lines of evidence that other parts of the annex cover


def blocks(run: Run, evidence: list[Line]) -> Iterator[Block]:
    subjects = {
        "the type and range of every given value": run.results.record["inputs"],
        "each site's figures against each other": run.facts.row_counts["site"],
        "the national series for its length, its steps and doubtful defaults": run.facts.row_counts["remainder"],
        "its recovery against the generation": run.facts.series_recovery,
    }
    problems = run.summary["problems"]
    outcome = "The findings are in the table below." if problems else "They found nothing."
    yield f"Automatic checks covered {'; '.join(text for text, data in subjects.items() if data)}. {outcome}"
    noun = run.words["site"]
    rows = [(problem_heading(row), problem_extent(row, noun), shorten(row["example"], 300)) for row in problems]
    yield Table("Findings", ("Finding", "Concerns", "Example"), rows)
    yield "The result was then judged by lfgpipe's own thresholds. These checks do not replace an expert review."
    rows = [(line.topic, line.verdict.capitalize(), line.text) for line in evidence if line.topic not in _NO_CHECKS]
    yield Table("Checks of the result", ("Check", "Verdict", "What it found"), rows)
