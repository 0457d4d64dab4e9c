"""lfgpipe run"""

import json
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console

from lfgpipe.base.errors import UserError
from lfgpipe.base.names import counted
from lfgpipe.commands.terminal import amount, say, table
from lfgpipe.config.schema import Config
from lfgpipe.report.words import first_record_words, problem_extent, problem_heading, scenario_titles
from lfgpipe.run.launcher import launch

MOST_COUNTRIES_IN_FULL = 3
# The problems whose message holds a name or a tonnage that bears on the whole total
TOLD_IN_FULL = (
    "waste_per_head", "rows_without_id", "filter_matches_nothing", "year_without_waste", "records_stop_early",
)  # fmt: skip


@contextmanager
def _progress(style: str, passed_through: bool) -> Iterator[Callable[[str, Counter[str]], None]]:
    """Snakemake's own output if it was given arguments, a status line on a terminal, and else nothing."""
    if passed_through and style != "quiet":
        yield lambda line, jobs: print(line, end="", file=sys.stderr)
    elif style == "text" and sys.stderr.isatty():
        with Console(stderr=True).status("Reading the config and fetching sources") as status:
            yield lambda line, jobs: status.update(
                f"Step {len(jobs)}: {next(reversed(jobs))} ({jobs.total()} jobs started)" if jobs else "Planning"
            )
    else:
        yield lambda line, jobs: None


def _totals(summary: dict[str, Any]) -> None:
    countries = list(dict.fromkeys(row["country"] for row in summary["totals"]))
    rows = [
        r for r in summary["totals"] if len(countries) <= MOST_COUNTRIES_IN_FULL or r["model"] == summary["headline"]
    ]
    quantities = ("ch4_generated_t", "ch4_recovered_t", "ch4_emitted_t", "co2e_t")
    table(
        ["", "model", "generated t", "recovered t", "emitted t", "CO2e t"],
        (
            [r["country"], r["model"] + " †" * bool(r["sites_outside_domain"]), *(amount(r[q]) for q in quantities)]
            for r in rows
        ),
        left=(0, 1),
    )
    if any(row["sites_outside_domain"] for row in rows):
        say("† used outside the country or climate it was made for")
    say("")
    for row in [row for row in rows if row["model"] == summary["headline"]][:MOST_COUNTRIES_IN_FULL]:
        low, high = row["ch4_emitted_p2_5_t"], row["ch4_emitted_p97_5_t"]
        spread = "" if low is None else f" (95% range {amount(low)} to {amount(high)})"
        say(f"Headline, {row['country']}: {amount(row['ch4_emitted_t'])} t CH4 emitted by {row['model']}{spread}")


def _print(summary: dict[str, Any], titles: dict[str, str], out: Path, jobs: Counter[str]) -> None:
    sites, waste = summary["sites"], summary["waste"]
    say(
        f"{summary['name']}: CH4 in {summary['report_year']}; CO2e at GWP {summary['gwp']:g} ({summary['gwp_basis']})",
        "",
    )
    _totals(summary)
    unlisted = "; unlisted waste is included" if sites["remainders"] else ""
    say(f"Sites: {sites['listed']:,} listed, {sites['modelled']:,} modelled, {sites['left_out']:,} left out{unlisted}")
    if sites["stand_ins"]:
        say(f"Stand-ins: {sites['stand_ins']:,} take the waste of sites that close")
    for row in (row for row in summary["reported_shares"][:10] if row["ch4_emitted_t"]):
        say(
            f"Basis of {row['model']}, {row['country']}: {row['reported_fraction']:.0%} reported, "
            f"{row['spliced_fraction']:.0%} spliced, {row['modelled_fraction']:.0%} modelled"
        )
    if sites["opening_year_assumed"] or sites["opening_year_derived"]:
        say(
            f"Opening year: assumed for {counted(sites['opening_year_assumed'], 'site')}, "
            f"derived for {sites['opening_year_derived']:,}"
        )
    first = summary["first_record"]
    if taken := first_record_words(first["survey_sites"], first["opening_sites"]):
        say(f"First record: taken {taken}")
    if sites["type_unknown"]:
        say(f"Site type: unknown for {sites['type_unknown']:,} sites, which count as uncategorised")
    say(
        f"Waste: {waste['estimated_fraction']:.0%} estimated ({waste['from_known_totals_fraction']:.0%} spread from "
        f"known totals, {waste['extrapolated_fraction']:.0%} cast from a rate)"
    )
    for row in summary["scenarios"][:10]:
        say(
            f"Scenario '{titles[row['scenario']]}', {row['country']}: "
            f"avoids {amount(row['cumulative_ch4_avoided_t'])} t CH4 by {row['to_year']}"
        )
    for problem in (p for p in summary["problems"] if p["severity"] != "info"):
        say(f"{problem_heading(problem)}: {problem_extent(problem)} [{problem['code']}]")
        if problem["code"] in TOLD_IN_FULL and problem["count"] > problem["sites"]:
            say(f"  {problem['example']}")
    files = ", ".join(
        name for name in ("report.html", "summary.xlsx", "lfg.duckdb", "parquet/") if (out / name).exists()
    )
    say(f"Results{'' if jobs else ' (already up to date)'}: {out} ({files}); the table `problems` has the details")


def run(
    load: Callable[[], Config], out: Path | None, cores: int | None, refresh: bool, arguments: list[str], style: str
) -> None:
    """`style` is text, quiet or json. The config is loaded here, so that its faults are printed in that style."""
    started = time.monotonic()

    def outcome(**facts: Any) -> None:
        if style == "json":
            print(json.dumps(facts | {"seconds": round(time.monotonic() - started, 2)}, indent=2))

    try:
        config = load()
        out = out or config.result_folder
        with _progress(style, bool(arguments)) as on_line:
            jobs = launch(config, out, cores, refresh, arguments, on_line)
    except UserError as fault:
        outcome(exit_code=fault.exit_code, errors=fault.messages)
        raise
    if jobs is None:
        outcome(exit_code=0, errors=[], summary=None)
        return
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    outcome(exit_code=0, errors=[], out=str(out), jobs=jobs, summary=summary)
    if style == "text":
        _print(summary, scenario_titles(config), out, jobs)
