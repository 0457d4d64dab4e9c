"""The summary that `lfgpipe run` prints: the headline, the spread of the models, and what needs action."""

from collections.abc import Iterator
from statistics import median

from lfgpipe.core.parameter_tables import Row
from lfgpipe.core.text.names import counted
from lfgpipe.outputs.charts.chart import mass, percent
from lfgpipe.outputs.terminal.printing import amount, say
from lfgpipe.outputs.wording import (
    correction_words,
    evidence_words,
    headline_words,
    improvement_words,
    observed_words,
    run_words,
)
from lfgpipe.outputs.wording.vocabulary import vocabulary
from lfgpipe.results.facts import Facts
from lfgpipe.results.reading import Results

MOST_COUNTRIES_IN_FULL, MOST_COUNTRIES_NAMED = 3, 4
MOST_SCENARIOS = 3
MOST_PROBLEM_LINES = 3  # for the problems of single sites; the other kinds share the last line
# The problems whose message holds a name or a tonnage that affects the whole total
_PRINTED_IN_FULL = (
    "waste_per_head", "rows_without_id", "filter_matches_nothing", "year_without_waste", "records_stop_early",
    "doubtful_default", "series_step", "plumes_near_no_site",
)  # fmt: skip
# The notes that say what the whole total rests on
_NOTES_PRINTED = ("statistics_used", "assumed_early_share", "early_share_not_assumed")


def _tonnes(value: float) -> str:
    return f"{amount(value)} t"


def _range(row: Row) -> str:
    low, high = row["ch4_emitted_p2_5_t"], row["ch4_emitted_p97_5_t"]
    return "" if low is None else f" (95% range {amount(low)} to {amount(high)})"


def _headline(results: Results) -> Iterator[str]:
    facts, total, summary = results.facts, results.facts.total, results.summary
    rows = sorted(facts.by_country.values(), key=lambda row: -row["ch4_emitted_t"])
    place, spread = (facts.only_country, _range(rows[0])) if facts.only_country else (f"{len(rows)} countries", "")
    yield (
        f"Headline, {place}: {_tonnes(total['ch4_emitted_t'])} CH4 emitted in {results.year} "
        f"by {results.headline}{spread}"
    )
    yield (
        f"  {_tonnes(total['co2e_t'])} CO2e at a warming potential of {summary['gwp']:g} ({summary['gwp_basis']}); "
        f"{_tonnes(total['ch4_generated_t'])} CH4 generated, {_tonnes(total['ch4_recovered_t'])} recovered"
    )
    if len(rows) > MOST_COUNTRIES_IN_FULL:
        largest = (f"{headline_words.country_name(row['country'])} {mass(row['ch4_emitted_t'])}" for row in rows)
        yield f"  The largest: {', '.join(list(largest)[:MOST_COUNTRIES_NAMED])}"
    elif not facts.only_country:
        yield from (f"  {row['country']}: {_tonnes(row['ch4_emitted_t'])}{_range(row)}" for row in rows)
    for second in facts.second_figures:
        rest = headline_words.second_figure_words(facts, second, _tonnes)
        yield f"Beside it: {_tonnes(second.emitted_t)} CH4 emitted by {second.model}{rest}"


def _models(facts: Facts, headline: str) -> Iterator[str]:
    suited, others = facts.suited_models, len(facts.emitted_by_model) - len(facts.suited_models)
    low, *_, high = sorted([*suited, headline], key=suited.__getitem__)
    if len(suited) > 1:
        middle = f", median {mass(median(suited.values()))}" if len(suited) > 2 else ""
        yield f"Models: {len(suited)} give from {mass(suited[low])} ({low}) to {mass(suited[high])} ({high}){middle}"
    if others:
        tonnes = sorted(emitted_t for label, emitted_t in facts.emitted_by_model.items() if label not in suited)
        span = " to ".join(dict.fromkeys(map(mass, (tonnes[0], tonnes[-1]))))
        yield f"{' ' if len(suited) > 1 else 'Models:'} {others} more, made for other places: {span}"


def _cautions(results: Results) -> Iterator[str]:
    facts = results.facts
    if outside := facts.outside_domain[results.headline]:
        extent = f" at {outside:,} of {counted(facts.domain_count, vocabulary(facts)['site'])}"
        yield f"Caution: {results.headline} is used outside the country or climate it was made for{extent}."
    if facts.caution:
        yield f"Caution: {facts.caution}"
    yield headline_words.starting_point(facts)
    yield headline_words.defaults_accuracy(facts, is_short=True)
    if official := evidence_words.against_official(facts):
        # The caution of a model that official totals rest on says that already.
        official += "" if facts.caution and facts.shares_official_method else evidence_words.not_independent(facts)
        yield f"Official figures: {official} {headline_words.official_words(facts, results.headline)}".rstrip()
    if not facts.starting_point_fraction and (trend := evidence_words.assumed_trend(results.trend)):
        yield f"Trend: {trend}"
    if results.config.observed_emissions:
        yield f"Measured emissions: {observed_words.against_sources(results.summary)}"


def _data(results: Results) -> Iterator[str]:
    """What the figure rests on."""
    facts = results.facts
    if sites := facts.site_list:
        assumed = f"; {sites.opening_year_assumed:,} with an assumed opening year" if sites.opening_year_assumed else ""
        yield (
            f"Sites: {sites.listed:,} listed, {sites.modelled:,} modelled, {sites.left_out:,} left out{assumed}. "
            f"{facts.waste.estimated_fraction:.0%} of the waste is estimated."
        )
        if taken := run_words.first_record_words(sites.survey_sites, sites.opening_sites):
            yield f"First record: taken {taken}"
    elif facts.waste.default_fraction < 0.995 and (waste := headline_words.series_waste_words(facts)):
        yield f"Waste up to {results.year}: {waste}"
    if corrections := correction_words.count(results):
        yield f"Corrections: {corrections}"
    if shares := facts.reports:
        yield (
            f"Basis of {results.headline}: {percent(shares.reported)} reported, "
            f"{percent(shares.spliced)} spliced to reports, {percent(shares.modelled)} modelled"
        )
    yield evidence_words.partial_coverage(facts)
    yield evidence_words.series_records(facts)
    yield from (run_words.problem_example(p) for p in results.summary["problems"] if p["code"] in _NOTES_PRINTED)


def _scenarios(results: Results) -> Iterator[str]:
    """What each scenario avoids in all countries together."""
    titles, rows = run_words.scenario_titles(results.config), results.summary["scenarios"]
    names = list(dict.fromkeys(row["scenario"] for row in rows))
    for name in names[:MOST_SCENARIOS]:
        avoided_t = sum(row["cumulative_ch4_avoided_t"] for row in rows if row["scenario"] == name)
        others = headline_words.avoided_by_others(results.facts, name, None, _tonnes)
        effect = f"{'avoids' if avoided_t >= 0 else 'adds'} {_tonnes(abs(avoided_t))} CH4 by {rows[0]['to_year']}"
        yield f"Scenario '{titles[name]}' {effect}.{others}{run_words.uncounted_years(results.config, name)}"
    if more := len(names[MOST_SCENARIOS:]):
        yield f"The table `scenario_totals` has {counted(more, 'more scenario')}."


def _improvements(results: Results) -> Iterator[str]:
    facts, config = results.facts, results.config
    ranked = improvement_words.described(results.improvements, results.summary)
    if first := improvement_words.short_list(ranked):
        yield "Improve first, by the CH4 at stake:"
        yield from (f"  {n}. {each.what} ({each.amount(mass)}): {each.how}" for n, each in enumerate(first, 1))
    if facts.starting_point_fraction:
        yield f"  {improvement_words.where_to_improve(facts.only_country, config)}"
    for each in ranked:
        if each.stake.input == "uncovered_waste" and each not in first and not facts.remainder_countries:
            yield f"{each.what} is not counted. To add it, give {each.how}."
    yield run_words.missing_projects(config)


def _problems(results: Results) -> Iterator[str]:
    """Every kind of error and warning. One that bears on the whole total comes with its message."""
    problems, noun = results.summary["problems"], vocabulary(results.facts)["site"]
    yield from (f"Not read: {', '.join(map(repr, p['columns']))}" for p in problems if p["code"] == "column_ignored")
    of_sites = []
    for problem in (problem for problem in problems if problem["severity"] != "info"):
        if not problem["sites"] or (problem["code"] in _PRINTED_IN_FULL and problem["count"] > problem["sites"]):
            columns = f"; {run_words.problem_extent(problem | {'sites': 0}, noun)}" if problem["columns"] else ""
            message = run_words.problem_example(problem)
            yield f"{run_words.SEVERITIES[problem['severity']]}: {message} [{problem['code']}{columns}]"
        else:
            of_sites.append(problem)
    of_sites.sort(key=lambda problem: (problem["severity"] != "error", -problem["sites"]))
    in_full = MOST_PROBLEM_LINES if len(of_sites) <= MOST_PROBLEM_LINES else MOST_PROBLEM_LINES - 1
    for problem in of_sites[:in_full]:
        yield f"{run_words.problem_heading(problem)}: {run_words.problem_extent(problem, noun)} [{problem['code']}]"
    if rest := of_sites[in_full:]:
        kinds = (f"{p['code']} {p['sites']:,}{' (left out)' if p['severity'] == 'error' else ''}" for p in rest)
        yield f"More problems, with the number of {noun}s: {', '.join(kinds)}"


def print_summary(results: Results) -> None:
    """Print the headline, the spread of the models, and what needs action."""
    parts = (_cautions, _data, _scenarios, _improvements, _problems)
    lines = [*_headline(results), *_models(results.facts, results.headline)]
    say(*filter(None, [*lines, *(line for part in parts for line in part(results))]))
