"""The annex on the table `quality_checks`: what was compared, how many comparisons passed, and the failures."""

from collections.abc import Iterator

from lfgpipe.outputs.chapter.blocks import Block, Run, Table
from lfgpipe.results.quality_checks import CHECKS, QUERIES, figure_words, scope_words

MOST_FAILURES = 5  # shown for each check


def _title(name: str) -> str:
    figure = CHECKS[name].figure
    return figure[0].upper() + figure[1:]


def blocks(run: Run) -> Iterator[Block]:
    """Nothing for a result folder from before these checks."""
    counts = {row["name"]: row for row in run.results.records(QUERIES["counts"])}
    if not counts:
        return
    failures = run.results.records(QUERIES["failures"], most=MOST_FAILURES)
    outcome = "Each failure is a conflict between inputs, and has a warning." if failures else "All passed."
    yield (
        "The result tables were compared with the inputs and with each other, by code that is separate from the "
        f"calculation. The table quality_checks has the figures. {outcome}"
    )
    rows = [
        (_title(name), f"{counts[name]['compared']:,}", f"{counts[name]['passed']:,}")
        for name in CHECKS
        if name in counts
    ]
    yield Table("Figures that the result must reproduce", ("Figure", "Rows", "Passed"), rows, numbers=(1, 2))
    yield Table(
        f"Figures that were not reproduced: at most the {MOST_FAILURES} largest differences for each",
        ("Figure", "For", "Expected", "Found"),
        [
            (
                _title(row["name"]),
                scope_words(row),
                *(figure_words(row["name"], row[key]) for key in ("expected", "found")),
            )
            for row in failures
        ],
        numbers=(2, 3),
    )
