"""The summary that `lfgpipe run` prints."""

from lfgpipe.core.countries import waste_defaults
from lfgpipe.core.parameter_tables import Row
from lfgpipe.core.text.names import counted
from lfgpipe.outputs.terminal.printing import amount, say, table
from lfgpipe.outputs.wording import evidence_words, headline_words, observed_words, run_words
from lfgpipe.outputs.wording.vocabulary import vocabulary
from lfgpipe.results.facts import MOST_COUNTRIES_ONE_BY_ONE, SiteList
from lfgpipe.results.reading import Results

MOST_COUNTRIES_IN_FULL = 3
_QUANTITIES = ("ch4_generated_t", "ch4_recovered_t", "ch4_emitted_t", "co2e_t")
_HEADINGS = ("generated (t)", "recovered (t)", "emitted (t)", "CO2e (t)")
# The problems whose message holds a name or a tonnage that affects the whole total
_PRINTED_IN_FULL = (
    "waste_per_head", "rows_without_id", "filter_matches_nothing", "year_without_waste", "records_stop_early",
    "doubtful_default", "series_step", "plumes_near_no_site",
)  # fmt: skip
# The notes that say what the whole total rests on
_NOTES_PRINTED = ("statistics_used", "assumed_early_share", "early_share_not_assumed")


def _tonnes(value: float) -> str:
    return f"{amount(value)} t"


def _largest_countries(results: Results) -> None:
    rows, total = results.facts.by_country.values(), results.facts.total
    largest = sorted(rows, key=lambda row: -row["ch4_emitted_t"])[:MOST_COUNTRIES_ONE_BY_ONE]
    named = {f"All {len(rows)} countries": total} | {headline_words.country_name(r["country"]): r for r in largest}
    table(["", *_HEADINGS], ([name, *(amount(row[q]) for q in _QUANTITIES)] for name, row in named.items()))
    say(
        "",
        f"Headline: {amount(total['ch4_emitted_t'])} t CH4 emitted by {results.headline}. "
        f"These are the largest {len(largest)} countries; the table `national_totals` has them all.",
    )


def _totals(results: Results) -> None:
    facts, headline = results.facts, list(results.facts.by_country.values())
    rows = results.summary["totals"] if len(headline) <= MOST_COUNTRIES_IN_FULL else headline

    def mark(row: Row) -> str:
        outside = facts.outside_domain[row["model"]] if facts.only_country else row["sites_outside_domain"]
        return " †" if outside else ""

    cells = ([row["country"], row["model"] + mark(row), *(amount(row[q]) for q in _QUANTITIES)] for row in rows)
    table(["", "model", *_HEADINGS], cells, left=(0, 1))
    if any(map(mark, rows)):
        say("† used outside the country or climate it was made for")
    say("")
    for row in headline[:MOST_COUNTRIES_IN_FULL]:
        low, high = row["ch4_emitted_p2_5_t"], row["ch4_emitted_p97_5_t"]
        spread = "" if low is None else f" (95% range {amount(low)} to {amount(high)})"
        say(f"Headline, {row['country']}: {amount(row['ch4_emitted_t'])} t CH4 emitted by {row['model']}{spread}")


def _beside_headline(results: Results) -> None:
    facts = results.facts
    for second in facts.second_figures:
        rest = headline_words.second_figure_words(facts, second, _tonnes)
        say(f"Beside it: {amount(second.emitted_t)} t CH4 emitted by {second.model}{rest}")
    if facts.caution:
        say(f"Caution: {facts.caution}")


def _starting_point(results: Results) -> None:
    if caution := headline_words.starting_point(results.facts):
        say("", caution)
        if accuracy := headline_words.defaults_accuracy(results.facts):
            say(accuracy)
        if inputs := headline_words.improvements(results.facts):
            say("These inputs would improve it most:")
            say(*(f"  {rank}. {what}: {how}" for rank, (what, how) in enumerate(inputs, 1)))
            say(headline_words.where_to_improve(results.facts, has_file=not results.config.bundled_series))
        say("")


def _list(results: Results, sites: SiteList) -> None:
    """The listed sites and their waste."""
    facts, waste, config = results.facts, results.facts.waste, results.config
    unlisted = "; unlisted waste is included" if facts.covers_unlisted_waste else ""
    say(f"Sites: {sites.listed:,} listed, {sites.modelled:,} modelled, {sites.left_out:,} left out{unlisted}")
    if config.country and not config.national_waste and waste_defaults(config.country):
        say("Waste on no list is not counted. `--set national_waste=ipcc` adds it, from the IPCC's defaults.")
    if projects := run_words.missing_projects(config):
        say(projects)
    if stand_ins := facts.row_counts["stand_in"]:
        say(f"Stand-ins: {stand_ins:,} made-up sites take the future waste of sites that close")
    if sites.opening_year_assumed or sites.opening_year_derived:
        assumed = counted(sites.opening_year_assumed, "site")
        say(f"Opening year: assumed for {assumed}, derived for {sites.opening_year_derived:,}")
    if taken := run_words.first_record_words(sites.survey_sites, sites.opening_sites):
        say(f"First record: taken {taken}")
    if sites.type_unknown:
        say(f"Site type: unknown for {counted(sites.type_unknown, 'site')}, counted as uncategorised")
    say(
        f"Waste: {waste.estimated_fraction:.0%} estimated ({waste.from_known_totals_fraction:.0%} "
        f"{headline_words.known_totals_words(facts)}, {waste.cast_fraction:.0%} extrapolated"
        f"{headline_words.default_waste_words(facts, ', ')})"
    )


def _problems(results: Results) -> None:
    """A line for each kind of error or warning. A problem that names no site comes with its message."""
    for problem in results.summary["problems"]:
        if problem["code"] == "column_ignored":
            say(f"Not read: {', '.join(map(repr, problem['columns']))}")
        if problem["code"] in _NOTES_PRINTED:
            say(run_words.problem_example(problem))
        if problem["severity"] == "info":
            continue
        has_extent = problem["sites"] or problem["columns"] or problem["milder_sites"]
        extent = f": {run_words.problem_extent(problem, vocabulary(results.facts)['site'])}" if has_extent else ""
        say(f"{run_words.problem_heading(problem)}{extent} [{problem['code']}]")
        if not problem["sites"] or (problem["code"] in _PRINTED_IN_FULL and problem["count"] > problem["sites"]):
            say(f"  {run_words.problem_example(problem)}")


def print_summary(results: Results) -> None:
    """Print the totals, what they rest on, the scenarios and the warnings."""
    summary, facts = results.summary, results.facts
    say(
        f"{summary['name']}: methane (CH4) in {results.year}. "
        f"CO2e uses a global warming potential of {summary['gwp']:g} ({summary['gwp_basis']}).",
        "",
    )
    (_largest_countries if facts.has_many_countries else _totals)(results)
    _beside_headline(results)
    _starting_point(results)
    if tiers := headline_words.tier_words(facts):
        say(f"Tier: {tiers}")
    if official := evidence_words.against_official(facts):
        official += evidence_words.not_independent(facts)
        say(f"Official figures: {official} {headline_words.official_words(facts, results.headline)}".rstrip())
    if not facts.starting_point_fraction and (trend := evidence_words.assumed_trend(results.trend)):
        say(f"Trend: {trend}")
    if results.config.observed_emissions:
        say(f"Measured emissions: {observed_words.against_sources(summary)}")
    if facts.site_list:
        _list(results, facts.site_list)
    elif waste := headline_words.series_waste_words(facts):
        say(f"Waste up to {results.year}: {waste}")
    if caution := evidence_words.partial_coverage(facts):
        say(caution)
    if records := evidence_words.series_records(facts):
        say(records)
    for row in (row for row in summary.get("reported_shares", [])[:10] if row["ch4_emitted_t"]):
        say(
            f"Basis of {row['model']}, {row['country']}: {row['reported_fraction']:.0%} reported, "
            f"{row['spliced_fraction']:.0%} spliced to reports, {row['modelled_fraction']:.0%} modelled"
        )
    titles = run_words.scenario_titles(results.config)
    for row in summary["scenarios"][:10]:
        others = headline_words.avoided_by_others(facts, row["scenario"], row["country"], _tonnes)
        say(
            f"Scenario '{titles[row['scenario']]}', {row['country']}: "
            f"avoids {amount(row['cumulative_ch4_avoided_t'])} t CH4 by {row['to_year']}.{others}"
        )
    _problems(results)
