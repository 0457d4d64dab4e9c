"""The report's first screen: the figure to use, and the evidence for it.

To add a line of evidence, write a function from `Results` to a `Line` or None, and name it in `evidence`.
The thresholds are in `results/verdicts.py`.
"""

from dataclasses import dataclass
from typing import Any

from lfgpipe.core.columns import STREAMS
from lfgpipe.core.text.names import counted
from lfgpipe.outputs.charts.chart import mass, percent
from lfgpipe.outputs.html import observed_section
from lfgpipe.outputs.wording import evidence_words, headline_words, observed_words
from lfgpipe.outputs.wording.run_words import missing_projects, problem_example, problem_title
from lfgpipe.outputs.wording.site_words import joined
from lfgpipe.outputs.wording.vocabulary import vocabulary
from lfgpipe.results import sql, verdicts
from lfgpipe.results.facts import MOST_COUNTRIES_ONE_BY_ONE, RECENT_YEARS, Facts, SiteList
from lfgpipe.results.reading import Results
from lfgpipe.results.verdicts import (
    EXTRAPOLATED_FAIR,
    FEWEST_METERS,
    GAP_YR,
    LEFT_OUT,
    METER_ERROR,
    MODEL_SPREAD,
    MOST_FAR_REPORTS,
    NOT_REPORTED,
    OFFICIAL_GAP,
    OUTSIDE_DOMAIN,
    SHORTEST_TREND_YR,
    TREND_GAP,
    UNRECORDED_GOOD,
    UNSTATED,
    YEARS_MISSING,
    YEARS_PROJECTED,
    Verdict,
)

_SQL = sql.named("trust") | {"models": sql.named("page")["models"]}


@dataclass(frozen=True)
class Line:
    """One piece of evidence. `rule` states the thresholds behind the verdict."""

    topic: str
    verdict: Verdict
    text: str
    rule: str = ""


# The problems that can put the level or the shape of the whole series in doubt
SERIES_CODES = (
    "assumed_step", "dated_by_report_year", "suspect_unit", "looks_like_total", "modelled_tonnage",
    "short_series", "series_below_sites", "series_added_up", "composition_doubtful", "not_calibrated",
    "filter_matches_nothing", "year_without_waste", "recovery_above_generation", "series_step", "series_jumps",
    "doubtful_default",
)  # fmt: skip
SERIES_CODES_IF_NATIONAL = ("waste_per_head",)  # only in a row that names no site
MOST_MESSAGES, MOST_TITLES = 2, 2
_STREAM_NAMES = {"industrial": "industrial waste"}
TIER, TREND, WARNINGS, PROJECTION = "Tier", "Trend", "Warnings", "Projection"


def _reports(results: Results) -> Line | None:
    if not (shares := results.facts.reports) or not results.facts.total["ch4_emitted_t"]:
        return None
    text = (
        f"{percent(shares.reported)} was reported by {counted(shares.sites, 'site')}, {percent(shares.spliced)} is "
        f"spliced from other years and {percent(shares.modelled)} is modelled. A report is itself an estimate."
    )
    rule = (
        f"Good if at most {NOT_REPORTED.good:.0%} of the emissions is spliced or modelled, and fair up to "
        f"{NOT_REPORTED.fair:.0%}. Weak if over {MOST_FAR_REPORTS:.0%} of the reporters are far from the base model."
    )
    far = sum(p["sites"] for p in results.summary["problems"] if p["code"] == "report_far_from_model")
    if far > MOST_FAR_REPORTS * shares.sites > 0:
        text += f" At {counted(far, 'site')} it is so far from the model that its unit may be wrong."
        return Line("Sites' reports", "weak", text, rule)
    return Line("Sites' reports", NOT_REPORTED.verdict(1 - shares.reported), text, rule)


def _tiers(results: Results) -> Line | None:
    text = headline_words.tier_words(results.facts)
    return Line(TIER, "note", text, " ".join(headline_words.TIERS.values())) if text else None


def _with_series_records(line: Line, facts: Facts) -> Line:
    """Lower a verdict on the waste to that on the years that the national series records."""
    if not facts.series_records:
        return line
    rule = (
        f"{line.rule} A national series is good only if it records {1 - YEARS_MISSING.good:.0%} of the "
        f"{RECENT_YEARS} years up to the report year, with no gap over {GAP_YR.good:g} years. It is fair with "
        f"{1 - YEARS_MISSING.fair:.0%} of them and no gap over {GAP_YR.fair:g}."
    )
    verdict = verdicts.worst(line.verdict, verdicts.of_records(facts.series_records))
    return Line(line.topic, verdict, f"{line.text} {evidence_words.series_records(facts)}".rstrip(), rule)


_SERIES_RULE = (
    f"Good if at most {UNRECORDED_GOOD:.0%} of the waste is a default, is estimated or lies outside the years of the "
    f"national series, and fair up to {UNSTATED.fair:.0%}."
)


def _series_waste(results: Results) -> Line:
    if not results.facts.waste.to_report_year_t:
        return _waste_on_record(results)
    text = headline_words.series_waste_words(results.facts)
    line = Line("Waste data", UNSTATED.verdict(results.facts.waste.unstated_fraction), f"{text}.", _SERIES_RULE)
    return _with_series_records(line, results.facts)


def _waste_on_record(results: Results) -> Line:
    facts, waste = results.facts, results.facts.waste
    rule = (
        f"Good if at most {UNRECORDED_GOOD:.0%} of the waste lacks a yearly record. Fair if at most "
        f"{EXTRAPOLATED_FAIR:.0%} is extrapolated. Weak otherwise, or if the list's tonnages come from a model."
    )
    if not waste.to_report_year_t:
        return Line("Waste on record", "weak", f"No waste was deposited up to {results.year}.", rule)
    text = (
        f"{percent(1 - waste.estimated_fraction)} has a yearly record, "
        f"{percent(waste.from_known_totals_fraction)} is {headline_words.known_totals_words(facts)} and "
        f"{percent(waste.cast_fraction)} is extrapolated{headline_words.default_waste_words(facts)}."
    )
    if waste.national_estimate_fraction:
        text += f" The series' estimates, {percent(waste.national_estimate_fraction)}, are rated as extrapolated."
    verdict: Verdict = "fair" if waste.unstated_fraction <= EXTRAPOLATED_FAIR else "weak"
    if "modelled_tonnage" in facts.problem_codes:
        verdict, text = "weak", f"{text} The records are mostly estimates themselves."
    elif waste.estimated_fraction <= UNRECORDED_GOOD:
        return Line("Waste on record", "good", text, rule)  # the sites' records outweigh any series
    if facts.covers_unlisted_waste:  # the series gives the totals, so a list cannot lower their verdict
        verdict, rule = UNSTATED.verdict(waste.unstated_fraction), _SERIES_RULE
    return _with_series_records(Line("Waste on record", verdict, text, rule), facts)


def _series_coverage(results: Results) -> Line:
    rule = "Good if the series covers each whole country and has industrial waste and sludge, and otherwise fair."
    present = {row["stream"] for row in results.records(_SQL["streams"])}
    missing = [_STREAM_NAMES.get(name, name) for name in STREAMS[1:] if name not in present]
    text = "The national series has industrial waste and sludge too."
    if results.facts.is_submitted:
        missing, text = [], "The series is a submitted table 5.A, which includes industrial waste and sludge."
    elif missing:
        text = (
            f"The series has no separate rows for {joined(missing, 'or')}. Check that its tonnage includes such waste."
        )
    verdict: Verdict = "good" if results.facts.covers_unlisted_waste and not missing else "fair"
    return Line("Coverage", verdict, f"{evidence_words.partial_coverage(results.facts)} {text}".lstrip(), rule)


def _national_recovery(results: Results) -> Line | None:
    """Beside a list, the line is shown only if the series' recovery is carried into the report year."""
    if results.facts.site_list and not results.facts.recovery_carried(results.year):
        return None
    return Line("Recovery", "note", evidence_words.series_recovery(results.facts, results.year))


def _coverage(results: Results, sites: SiteList) -> Line:
    text = f"{sites.modelled:,} of {counted(sites.listed, 'listed site')} modelled, {sites.left_out:,} left out. "
    verdict = LEFT_OUT.verdict(sites.left_out / sites.listed)
    rule = (
        f"Good if at most {LEFT_OUT.good:.0%} of the sites are left out and a series covers each whole country, with "
        f"industrial waste and sludge. Fair if at most {LEFT_OUT.fair:.0%} are left out."
    )
    if results.facts.covers_unlisted_waste:
        of_series, unlisted_t = _series_coverage(results), results.records(_SQL["unlisted"])[0]["emitted_t"]
        verdict = verdicts.worst(verdict, of_series.verdict)
        text += f"Waste on no list is counted, and emits {mass(unlisted_t)}. {of_series.text}"
    else:
        verdict = verdicts.worst(verdict, "fair")
        text += evidence_words.partial_coverage(results.facts) or "Waste on no list is not counted."
    return Line("Coverage", verdict, text, rule)


def _against_meters(results: Results) -> Line:
    rule = (
        f"Good if the median error of the predicted recovery is at most {METER_ERROR.good:.0%}, at {FEWEST_METERS} "
        f"sites or more. Fair if it is at most {METER_ERROR.fair:.0%}."
    )
    skill = next((row for row in results.records(_SQL["skill"]) if row["model"] == results.headline), None)
    if not skill:
        return Line("Against meters", "unchecked", "There is no dated meter reading to score the model on.", rule)
    verdict = METER_ERROR.verdict(skill["error"])
    if verdict == "good" and skill["sites"] < FEWEST_METERS:
        verdict = "fair"
    text = (
        f"At {counted(skill['sites'], 'metered site')}, predicted recovery is off by a median "
        f"{percent(skill['error'])}, and is typically {skill['median_ratio']:.2f} times the reading. "
        f"The score assumes {evidence_words.scored_efficiency(results.facts, results.headline)}."
    )
    if results.facts.reports:
        verdict, text = "note", f"{text} That is the base model, without the reports."
    elif results.facts.follows_meters:
        text += " That scores the equation used where there is no meter."
    return Line("Against meters", verdict, text, rule)


def _against_observed(results: Results) -> Line | None:
    if not results.config.observed_emissions:
        return None
    is_far = observed_words.far_from_sources(results.summary)
    verdict: Verdict = "note" if not any(is_far) else "weak" if all(is_far) else "fair"
    text = observed_words.against_sources(results.summary)
    return Line("Against aircraft and satellites", verdict, text, observed_words.RULE)


def _against_official(results: Results) -> Line:
    topic, facts = "Against the official figure", results.facts
    rule = (
        f"Good if every official year is within {OFFICIAL_GAP.good:.0%}, the trend from the first to the last is "
        f"within {TREND_GAP.good:.0%}, and those years are {SHORTEST_TREND_YR} or more apart. Fair within "
        f"{OFFICIAL_GAP.fair:.0%} and {TREND_GAP.fair:.0%}, unless the trends are opposite. The worst country "
        f"decides, or the median one in a run of over {MOST_COUNTRIES_ONE_BY_ONE}. Official years outside the run's "
        "years are not compared. Agreement is no independent check where both rest on the same data or equation."
    )
    if not facts.agreements:
        return Line(topic, "unchecked", "No official total was given for the years of this run.", rule)
    verdict = verdicts.of_agreement(verdicts.deciding_agreement(facts))
    caveat = evidence_words.not_independent(facts)
    if caveat and verdict == "good":
        verdict = "note"
    return Line(topic, verdict, evidence_words.against_official(facts) + caveat, rule)


def _trend(results: Results) -> Line | None:
    """A starting point has a caution of its own."""
    if results.facts.starting_point_fraction or not (text := evidence_words.assumed_trend(results.trend)):
        return None
    rule = (
        "Not rated. The line names the waste history if most of it is estimated, and the assumed starts of gas "
        f"collection if the recovery that they add is over {verdicts.LEVEL_TREND:.0%} of the first year's emission."
    )
    return Line(TREND, "note", f"{text} {missing_projects(results.config)}".rstrip(), rule)


def _model_spread(results: Results) -> Line:
    topic, words = "Spread of the models", vocabulary(results.facts)
    rule = (
        f"Good if the highest total is at most {MODEL_SPREAD.good:g} times the lowest, and fair up to "
        f"{MODEL_SPREAD.fair:g} times. Beside the headline, a model counts only if it is within its domain "
        f"{words['half_of_the_sites']} or more."
    )
    emitted_t = results.facts.suited_models.values()
    if len(emitted_t) < 2:
        return Line(topic, "unchecked", f"No other model that suits {words['these_sites']} was run.", rule)
    low_t, high_t = min(emitted_t), max(emitted_t)
    text = f"{len(emitted_t)} models give from {mass(low_t)} to {mass(high_t)}."
    if others := len(results.facts.emitted_by_model) - len(emitted_t):
        text += f" That leaves out {counted(others, 'model')} made for other places."
    if not high_t:
        return Line(topic, "unchecked", text, rule)
    return Line(topic, MODEL_SPREAD.verdict(high_t / low_t) if low_t > 0 else "weak", text, rule)


def _domain(results: Results) -> Line | None:
    if not (outside := results.facts.outside_domain[results.headline]):
        return None
    made_for = results.records(_SQL["models"])[0]["made_for"] or "the sites it was fitted to"
    modelled, noun = results.facts.domain_count, vocabulary(results.facts)["site"] + "s"
    text = f"The model is used outside its domain ({made_for}) at {outside:,} of {modelled:,} {noun}."
    rule = f"Fair if at most {OUTSIDE_DOMAIN.fair:.0%} of the {noun} lie outside the model's countries or climates."
    return Line("Domain of the model", OUTSIDE_DOMAIN.verdict(outside / modelled), text, rule)


def _warnings(results: Results) -> Line:
    rule = (
        "Weak if a warning bears on the whole series, such as a step made by an assumption or a doubtful unit. "
        "Fair with other warnings, and good with none."
    )
    problems = results.summary["problems"]
    grave = [p for code in SERIES_CODES for p in problems if p["code"] == code and p["severity"] != "error"]
    grave += [p for p in problems if p["code"] in SERIES_CODES_IF_NATIONAL and p["count"] > p["sites"]]
    others = [p for p in problems if p["severity"] == "warning" and p not in grave]
    others.sort(key=lambda problem: -problem["sites"])
    if not grave and not others:
        return Line(WARNINGS, "good", "There are none.", rule)
    noun = vocabulary(results.facts)["site"]
    shown = [_message(p, noun) for p in grave[:MOST_MESSAGES]] or [_title(p, noun) for p in others[:MOST_TITLES]]
    if omitted := len(grave) + len(others) - len(shown):
        shown.append(f"See “Data quality” for {omitted} more.")
    return Line(WARNINGS, "weak" if grave else "fair", " ".join(shown), rule)


def _title(problem: dict[str, Any], noun: str) -> str:
    sites = f" at {counted(problem['sites'], noun)}" if problem["sites"] else ""
    return f"{problem_title(problem['code'])}{sites}."


def _message(problem: dict[str, Any], noun: str) -> str:
    """A message about a site makes sense only under its title, and one about the series stands alone."""
    return f"{_title(problem, noun)} {problem['example']}" if problem["sites"] else problem_example(problem)


def last_data_year(results: Results) -> int | None:
    """The last reported year in which most waste is on record or spread from a known total, or failing that any."""
    year: int | None = results.records(_SQL["last_data_year"])[0]["year"]
    return year


def series_outlook(results: Results) -> str:
    """How far a national series reaches, for a run with no list."""
    dated = results.records(_SQL["last_series_year"])[0]["year"]
    projected = evidence_words.projected_rows(results.facts)
    if dated is None and projected:
        return f"No inventory year has a national tonnage, so the waste follows the population.{projected}"
    if dated is None:
        return "No year has national figures. The waste follows the population, in future years too."
    later = " Later years are a projection." if dated < results.config.years[1] else ""
    return f"The national figures reach {dated}.{later}{projected}"


def _series_projection(results: Results) -> Line:
    dated, text = results.records(_SQL["last_series_year"])[0]["year"], series_outlook(results)
    if dated is None or dated >= results.year:
        return Line(PROJECTION, "note", text)
    rule = f"Fair if the report year is at most {YEARS_PROJECTED.fair:g} years after the national figures."
    return Line(PROJECTION, YEARS_PROJECTED.verdict(results.year - dated), text, rule)


def _projection(results: Results) -> Line:
    rule = (
        "The data reach the last year in which at most half of the waste is extrapolated. If the report year rests "
        f"on waste extrapolated beyond it, fair up to {YEARS_PROJECTED.fair:g} years on, and weak after that."
    )
    dated, last = last_data_year(results), results.config.years[1]
    if dated is None:
        return Line(PROJECTION, "weak", "None of the reported years has waste on record.", rule)
    text, projected = f"The waste data reach {dated}.", evidence_words.projected_rows(results.facts)
    if results.records(_SQL["extrapolated_since"], dated=dated)[0]["waste_t"]:
        text += f" Later years are a projection, and so is this figure for {results.year}.{projected}"
        return Line(PROJECTION, YEARS_PROJECTED.verdict(results.year - dated), text, rule)
    if dated < last:
        text += f" The years after it, to {last}, are a projection."
    return Line(PROJECTION, "note", text + projected, rule)


def evidence(results: Results) -> list[Line]:
    """The lines of evidence for the headline figure, in the order in which they are shown."""
    if sites := results.facts.site_list:
        data = [_waste_on_record(results), _coverage(results, sites), _against_meters(results)]
        projection = _projection(results)
    else:
        data = [_series_waste(results), _series_coverage(results)]
        projection = _series_projection(results)
    checks = (_national_recovery, _against_observed, _against_official, _trend, _model_spread, _domain, _warnings)
    lines = [_tiers(results), _reports(results), *data, *(check(results) for check in checks), projection]
    return [line for line in lines if line]


def advice(lines: list[Line]) -> str:
    """One sentence on how far to trust the figure. The weakest evidence decides."""
    weak, fair = (joined([f"“{line.topic}”" for line in lines if line.verdict == each]) for each in ("weak", "fair"))
    if weak:
        return f"Treat it as a rough estimate: the evidence is weak under {weak}."
    if any(line.verdict == "unchecked" for line in lines):
        return "Use it with care: no evidence is weak, but some checks could not be made."
    if fair:
        return f"Use it with care: the evidence is only fair under {fair}."
    return "It passes every check below."


def why_this_model(results: Results) -> str:
    """Why the headline is the figure to use, and whether the meters favour another model."""
    models = results.records(_SQL["models"])
    text = "It is the config's first model" if len(models) > 1 else "It is the only model that was run"
    if models[0]["made_for"] and not results.facts.outside_domain[results.headline]:
        text += f", and was made for {vocabulary(results.facts)['such_sites']} ({models[0]['made_for']})"
    skills = results.records(_SQL["skill"])
    if len(skills) < 2 or results.facts.reports or results.facts.follows_meters:
        return f"{text}."
    best = skills[0]
    caution = observed_section.meter_caution(results, best["model"])
    if best["model"] == results.headline:
        return f"{text}. No other model is closer to the meters.{'' if results.facts.caution else f' {caution}'}"
    title = results.facts.model_titles[best["model"]]
    return (
        f"{text}. Closest to the meters is “{title}”, which is off by a median {percent(best['error'])} "
        f"at {evidence_words.scored_efficiency(results.facts, best['model'])}, and gives "
        f"{mass(results.facts.emitted_by_model[best['model']])}. {caution}"
    )


def beyond_range(results: Results) -> str:
    """What the 95% range leaves out."""
    sites, facts = results.summary["sites"], results.facts
    extent = evidence_words.series_extent(facts)
    uncounted = ("waste on no list" if facts.site_list else "any waste") + (f" outside {extent}" if extent else "")
    omitted = {
        "the choice of model": True,
        "the assumed length of a site's life": sites["opening_year_assumed"],
        f"the {counted(sites['left_out'], 'site')} left out": sites["left_out"],
        uncounted: not facts.covers_unlisted_waste,
        vocabulary(facts)["missing_recovery"]: not (facts.series_recovery or facts.recovery_projected(results.year)),
        "the assumption that recovery goes on after its last record": facts.recovery_carried(results.year),
    }
    return joined([what for what, applies in omitted.items() if what and applies], "or")
