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

from lfgpipe.config.load import result_folder
from lfgpipe.config.schema import Config
from lfgpipe.core.countries import waste_defaults
from lfgpipe.core.errors import UserError
from lfgpipe.core.text.names import counted, printable
from lfgpipe.outputs.terminal.printing import amount, say, table
from lfgpipe.outputs.wording import headline_words, observed_words
from lfgpipe.outputs.wording.run_words import first_record_words, problem_extent, problem_heading, scenario_titles
from lfgpipe.run.launch.launcher import launch

MOST_COUNTRIES_IN_FULL = 3
_QUANTITIES = ("ch4_generated_t", "ch4_recovered_t", "ch4_emitted_t", "co2e_t")
_HEADINGS = ("generated (t)", "recovered (t)", "emitted (t)", "CO2e (t)")
# The problems whose message holds a name or a tonnage that bears on the whole total
TOLD_IN_FULL = (
    "waste_per_head", "rows_without_id", "filter_matches_nothing", "year_without_waste", "records_stop_early",
    "doubtful_default", "series_step", "plumes_near_no_site",
)  # fmt: skip


@contextmanager
def _progress(style: str, passed_through: bool) -> Iterator[Callable[[str, Counter[str]], None]]:
    """Snakemake's own output if it was given arguments, a status line on a terminal, and else nothing."""
    if passed_through and style != "quiet":
        yield lambda line, jobs: print(line, end="", file=sys.stderr)
    elif style == "text" and sys.stderr.isatty():
        with Console(stderr=True).status("Reading the config and fetching the inputs") as status:
            yield lambda line, jobs: status.update(
                f"Step {len(jobs)}: {next(reversed(jobs))} ({jobs.total()} jobs started)" if jobs else "Planning"
            )
    else:
        yield lambda line, jobs: None


def _largest_countries(summary: dict[str, Any]) -> None:
    rows = [row for row in summary["totals"] if row["model"] == summary["headline"]]
    largest = sorted(rows, key=lambda row: -row["ch4_emitted_t"])[: headline_words.MOST_COUNTRIES_ONE_BY_ONE]
    total = {quantity: sum(row[quantity] for row in rows) for quantity in _QUANTITIES}
    named = {f"All {len(rows)} countries": total} | {headline_words.country_name(r["country"]): r for r in largest}
    table(["", *_HEADINGS], ([name, *(amount(row[q]) for q in _QUANTITIES)] for name, row in named.items()))
    say(
        "",
        f"Headline: {amount(total['ch4_emitted_t'])} t CH4 emitted by {summary['headline']}. "
        f"These are the largest {len(largest)} countries; the table `national_totals` has them all.",
    )


def _totals(summary: dict[str, Any]) -> None:
    countries = headline_words.country_codes(summary)
    rows = [
        r for r in summary["totals"] if len(countries) <= MOST_COUNTRIES_IN_FULL or r["model"] == summary["headline"]
    ]

    def is_outside(row: dict[str, Any]) -> bool:
        if len(countries) > 1:
            return bool(row["sites_outside_domain"])
        return bool(headline_words.outside_domain(summary, row["model"]))

    table(
        ["", "model", *_HEADINGS],
        ([r["country"], r["model"] + " †" * is_outside(r), *(amount(r[q]) for q in _QUANTITIES)] for r in rows),
        left=(0, 1),
    )
    if any(map(is_outside, rows)):
        say("† used outside the country or climate it was made for")
    say("")
    for row in [row for row in rows if row["model"] == summary["headline"]][:MOST_COUNTRIES_IN_FULL]:
        low, high = row["ch4_emitted_p2_5_t"], row["ch4_emitted_p97_5_t"]
        spread = "" if low is None else f" (95% range {amount(low)} to {amount(high)})"
        say(f"Headline, {row['country']}: {amount(row['ch4_emitted_t'])} t CH4 emitted by {row['model']}{spread}")


def _starting_point(summary: dict[str, Any], config: Config) -> None:
    if caution := headline_words.starting_point(summary):
        say("", caution)
        if inputs := headline_words.improvements(summary):
            say("These inputs would improve it most:")
            say(*(f"  {rank}. {what}: {how}" for rank, (what, how) in enumerate(inputs, 1)))
            say(headline_words.where_to_improve(summary, has_file=not config.bundled_series))
        say("")


def _list(summary: dict[str, Any], config: Config) -> None:
    """The sites and their waste."""
    sites, waste = summary["sites"], summary["waste"]
    unlisted = "; unlisted waste is included" if sites["remainders"] else ""
    say(f"Sites: {sites['listed']:,} listed, {sites['modelled']:,} modelled, {sites['left_out']:,} left out{unlisted}")
    if config.country and not config.national_waste and waste_defaults(config.country):
        say("Waste on no list is not counted. `--set national_waste=ipcc` adds it, from the IPCC's defaults.")
    if sites["stand_ins"]:
        say(f"Stand-ins: {sites['stand_ins']:,} made-up sites take the future waste of sites that close")
    if sites["opening_year_assumed"] or sites["opening_year_derived"]:
        say(
            f"Opening year: assumed for {counted(sites['opening_year_assumed'], 'site')}, "
            f"derived for {sites['opening_year_derived']:,}"
        )
    first = summary["first_record"]
    if taken := first_record_words(first["survey_sites"], first["opening_sites"]):
        say(f"First record: taken {taken}")
    if sites["type_unknown"]:
        say(f"Site type: unknown for {counted(sites['type_unknown'], 'site')}, counted as uncategorised")
    cast, by_default = headline_words.listed_waste_shares(summary)
    say(
        f"Waste: {waste['estimated_fraction']:.0%} estimated ({waste['from_known_totals_fraction']:.0%} "
        f"{headline_words.known_totals_words(summary)}, {cast:.0%} extrapolated{by_default and ', '}{by_default})"
    )


def _problems(summary: dict[str, Any]) -> None:
    """A line for each kind of error or warning. One that names no site comes with its message."""
    for problem in summary["problems"]:
        extent = problem_extent(problem, headline_words.has_list(summary))
        if problem["code"] == "column_ignored":
            say(f"Not read: {', '.join(map(repr, problem['columns']))}")
        if problem["severity"] == "info":
            continue
        has_extent = bool(problem["sites"] or problem["columns"] or problem["milder_sites"])
        say(problem_heading(problem) + f": {extent}" * has_extent + f" [{problem['code']}]")
        if not problem["sites"] or (problem["code"] in TOLD_IN_FULL and problem["count"] > problem["sites"]):
            more = f" ({problem['count'] - 1:,} more like it.)" * (problem["count"] > 1)
            say(f"  {problem['example']}{more}")


def _print(summary: dict[str, Any], config: Config, out: Path, jobs: Counter[str]) -> None:
    say(
        f"{summary['name']}: methane (CH4) in {summary['report_year']}. "
        f"CO2e uses a global warming potential of {summary['gwp']:g} ({summary['gwp_basis']}).",
        "",
    )
    (_largest_countries if headline_words.has_many_countries(summary) else _totals)(summary)
    _starting_point(summary, config)
    if tiers := headline_words.tier_words(summary):
        say(f"Tier: {tiers}")
    if official := headline_words.official_words(summary):
        say(f"Official figures: {official}")
    if config.observed_emissions:
        say(f"Measured emissions: {observed_words.against_sources(summary)}")
    if headline_words.has_list(summary):
        _list(summary, config)
    elif waste := headline_words.series_waste_words(summary):
        say(f"Waste up to {summary['report_year']}: {waste}")
    for row in (row for row in summary["reported_shares"][:10] if row["ch4_emitted_t"]):
        say(
            f"Basis of {row['model']}, {row['country']}: {row['reported_fraction']:.0%} reported, "
            f"{row['spliced_fraction']:.0%} spliced to reports, {row['modelled_fraction']:.0%} modelled"
        )
    titles = scenario_titles(config)
    for row in summary["scenarios"][:10]:
        say(
            f"Scenario '{titles[row['scenario']]}', {row['country']}: "
            f"avoids {amount(row['cumulative_ch4_avoided_t'])} t CH4 by {row['to_year']}"
        )
    _problems(summary)
    files = ", ".join(
        name for name in ("report.html", "summary.xlsx", "lfg.duckdb", "parquet/") if (out / name).exists()
    )
    say(f"Results{'' if jobs else ' (already up to date)'}: {out} ({files})")
    say("The report and the table `problems` explain the warnings and assumptions.")


def run(
    load: Callable[[], Config], out: Path | None, cores: int | None, refresh: bool, arguments: list[str], style: str
) -> None:
    """`style` is text, quiet or json. The config is loaded here, so that its faults are printed in that style."""
    started = time.monotonic()

    def outcome(**facts: Any) -> None:
        if style == "json":
            print(json.dumps(facts | {"seconds": round(time.monotonic() - started, 2)}, indent=2))

    messages: list[str] = []
    try:
        config = load()
        out = result_folder(config, out)
        with _progress(style, bool(arguments)) as on_line:
            jobs = launch(config, out, cores, refresh, arguments, on_line, messages.append)
    except UserError as fault:
        outcome(exit_code=fault.exit_code, errors=fault.messages)
        raise
    for message in messages:
        print(printable(message), file=sys.stderr)
    if jobs is None:
        outcome(exit_code=0, errors=[], summary=None)
        return
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    outcome(exit_code=0, errors=[], messages=messages, out=str(out), jobs=jobs, summary=summary)
    if style == "text":
        _print(summary, config, out, jobs)
