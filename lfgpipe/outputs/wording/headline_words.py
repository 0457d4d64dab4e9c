"""Sentences that the terminal, the report and the workbook share."""

from collections.abc import Callable

from lfgpipe.core.parameter_tables import countries
from lfgpipe.outputs.charts.chart import percent
from lfgpipe.outputs.wording.site_words import joined
from lfgpipe.outputs.wording.vocabulary import vocabulary
from lfgpipe.results.facts import Facts, SecondFigure

MOST_CAST_FOR_TIER = 0.5  # our threshold for the extrapolated share of the waste, above which a list's tier is doubted
_KINDS = {"site": "listed sites", "reporter": "unlisted reporters", "stand_in": "stand-ins for sites that close"}
TIERS = {
    1: "Tier 1 is first-order decay of waste whose tonnage is the IPCC's default.",
    2: "Tier 2 is first-order decay of the country's own tonnages, with a default decay rate or yield.",
    3: "Tier 3 has the country's own tonnages, and a decay rate and a yield that were given or fitted to its "
    "measured gas, or the landfill's own report. A model's defaults do not count, even if it was made for the country.",
}
_ASSUMED_TIER_DOUBT = " But a tier above 1 needs records of the past waste, and {} of it is assumed or extrapolated."
NO_TIER = "None. The 2006 IPCC Guidelines have tiers only for first-order decay, which this model is not stated to be."


def country_name(code: str) -> str:
    return str(countries().get(code, {}).get("name", code))


def kind_name(facts: Facts, kind: str) -> str:
    """A kind of row in `sites`, in words."""
    return (_KINDS | {"remainder": vocabulary(facts)["remainder"]})[kind]


def second_figure_words(facts: Facts, second: SecondFigure, mass: Callable[[float], str]) -> str:
    """What follows the emission of a model beside the headline: its range or extent, and its ratio to the headline."""
    text = "" if facts.only_country else f" in the {len(facts.by_country)} countries together"
    row = second.by_country.get(facts.only_country or "")
    if row and row["ch4_emitted_p2_5_t"] is not None:
        text = f" (95% range {mass(row['ch4_emitted_p2_5_t'])} to {mass(row['ch4_emitted_p97_5_t'])})"
    headline_t = facts.total["ch4_emitted_t"]
    return f"{text}, {second.emitted_t / headline_t:.2f} times the headline" if headline_t else text


def avoided_by_others(facts: Facts, scenario: str, country: str | None, mass: Callable[[float], str]) -> str:
    """What the models beside the headline avoid in a scenario, in one country or in all. Empty if there is none."""
    parts = []
    for second in facts.second_figures:
        rows = (row for row in second.avoided if row["scenario"] == scenario and country in (None, row["country"]))
        avoided_t = sum(row["cumulative_ch4_avoided_t"] for row in rows)
        parts.append(f" Under {second.model} it {'avoids' if avoided_t >= 0 else 'adds'} {mass(abs(avoided_t))}.")
    return "".join(parts)


def starting_point(facts: Facts) -> str:
    """The caution for a run that rests on the IPCC's default waste. Empty for any other run."""
    if not (share := facts.starting_point_fraction):
        return ""
    whose = f"the inventory of {country_name(facts.only_country)}" if facts.only_country else "any country's inventory"
    extent = "It comes" if share > 0.995 else f"{percent(share)} of it comes"
    return f"This is a starting point, not {whose}. {extent} from population and the IPCC's default waste."


def defaults_accuracy(facts: Facts, is_short: bool = False) -> str:
    """How far results from the defaults have been from official totals. Empty unless the run is a starting point."""
    if not (row := facts.defaults_accuracy):
        return ""
    if is_short:
        return (
            f"In {row['countries']} countries, {row['model']} on defaults missed the official total by a median "
            f"{row['median_abs_error_fraction']:.0%}. Its 95% range held it in only {row['within_range_fraction']:.0%}."
        )
    return (
        f"In {row['countries']} countries, results from the defaults alone ({row['model']}) missed the official total "
        f"by a median {row['median_abs_error_fraction']:.0%}. Eight in ten were {row['ratio_p10']:.1f} to "
        f"{row['ratio_p90']:.1f} times that total. The 95% range understates this error: it held the official total "
        f"in only {row['within_range_fraction']:.0%} of those countries."
    )


def tier_words(facts: Facts) -> str:
    """The share of the report year's emissions at each tier. Empty if nothing is emitted."""
    tiers = list(dict.fromkeys(row["tier"] for row in facts.tiers))
    if not tiers or tiers[0] is None:
        return NO_TIER if tiers else ""
    only_series = facts.row_counts["remainder"] == sum(facts.row_counts.values())
    shares = []
    for tier in tiers:
        rows = [row for row in facts.tiers if row["tier"] == tier]
        kinds = "" if only_series else f" ({joined([kind_name(facts, row['kind']) for row in rows])})"
        shares.append(f"{percent(sum(row['emitted_fraction'] for row in rows))} at Tier {tier}{kinds}")
    text = f"The emissions are {joined(shares)}, by our reading of the IPCC's definitions."
    if max(tiers) > 1 and facts.waste.cast_fraction > MOST_CAST_FOR_TIER:
        doubt = _ASSUMED_TIER_DOUBT if "assumed_early_share" in facts.problem_codes else vocabulary(facts)["tier_doubt"]
        text += doubt.format(percent(facts.waste.cast_fraction))
    return text


def series_waste_words(facts: Facts) -> str:
    """The basis of the waste of a run with no list."""
    shares = {
        "comes from the national series": 1 - facts.waste.unstated_fraction,
        "comes from the country's estimates": facts.waste.national_estimate_fraction,
        "comes from population and the IPCC's defaults": facts.waste.default_fraction,
        "is filled in before or after the years of the series": facts.waste.cast_fraction,
    }
    return joined([f"{percent(share)} {what}" for what, share in shares.items() if share > 1e-6])


def known_totals_words(facts: Facts) -> str:
    """The basis of the waste that has no yearly record of a site, but is not extrapolated."""
    return "spread from known totals" + (" or taken from the national series" if facts.remainder_countries else "")


def default_waste_words(facts: Facts, link: str = ", with ") -> str:
    """The clause on the IPCC's default waste that follows the extrapolated share. Empty if there is none."""
    share = facts.waste.default_fraction
    return f"{link}another {percent(share)} from the IPCC's defaults" if share else ""


def official_words(facts: Facts, model: str) -> str:
    """The error over several countries' official figures. Empty for fewer than two countries."""
    if not (official := facts.official):
        return ""
    return (
        f"The median error of {model} is {official['median_abs_error_fraction']:.1%} over "
        f"{official['countries']} countries, each in its latest official year since {official['from_year']}."
    )
