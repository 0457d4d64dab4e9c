"""What the terminal and the report both say of a run. Everything here comes from summary.json alone."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from lfgpipe.core.parameter_tables import countries
from lfgpipe.outputs.charts.chart import percent
from lfgpipe.outputs.wording.site_words import joined

Summary: TypeAlias = Mapping[str, Any]
# Our own thresholds
MOST_CAST_FOR_TIER = 0.5  # the extrapolated share of the waste beyond which the tier of a list is doubted
STARTING_POINT_FRACTION = 0.25  # of the emissions, from the IPCC's default waste
MOST_COUNTRIES_ONE_BY_ONE = 10
MOST_INPUTS = 3
KINDS = {
    "site": "listed sites",
    "remainder": "unlisted waste",
    "reporter": "unlisted reporters",
    "stand_in": "stand-ins for sites that close",
}
TIERS = {
    1: "Tier 1 is first-order decay of waste whose tonnage is the IPCC's default.",
    2: "Tier 2 is first-order decay of the country's own tonnages, with a default decay rate or yield.",
    3: "Tier 3 has the country's own tonnages, and either a decay rate and a yield of its own, a model that was made "
    "for the country, or the site's own report.",
}
NO_TIER = "None. The 2006 IPCC Guidelines have tiers only for first-order decay, which this model is not stated to be."


class Improvement(NamedTuple):
    what: str
    how: str  # names of columns and keys are in backticks


_IMPROVEMENTS = {
    "tonnage": Improvement(
        "The waste that is landfilled each year", "`waste_t`; or {columns}, with `national` as the `basis`"
    ),
    "site_types": Improvement(
        "How the sites are run", "`managed_fraction`, `unmanaged_deep_fraction`, `unmanaged_shallow_fraction`"
    ),
    "composition": Improvement("What the waste is made of", "`food_fraction`, `paper_fraction` and so on"),
    "recovery": Improvement("The methane that is recovered, now taken as none", "`ch4_flared_t`, `ch4_for_energy_t`"),
    "climate": Improvement("The climate in which the waste lies", "`climate_zones`, under `countries` in the config"),
    "oxidation": Improvement("The oxidation in the cover", "`oxidation_fraction`"),
    "other_streams": Improvement("Sludge and industrial waste, now left out", "rows with `stream` and `waste_t`"),
}


def country_name(code: str) -> str:
    return str(countries().get(code, {}).get("name", code))


def country_codes(summary: Summary) -> list[str]:
    return list(dict.fromkeys(row["country"] for row in summary["totals"]))


def has_list(summary: Summary) -> bool:
    return bool(summary["sites"]["listed"])


def outside_domain(summary: Summary, model: str) -> int:
    """How many listed sites lie outside the model's domain or, with no list, how many parts of the national series."""
    listed = sum(row["sites_outside_domain"] for row in summary["totals"] if row["model"] == model)
    return int(listed + summary.get("remainders_outside_domain", {}).get(model, 0))


def has_many_countries(summary: Summary) -> bool:
    return len(country_codes(summary)) > MOST_COUNTRIES_ONE_BY_ONE


def default_waste_fraction(summary: Summary) -> float:
    """The share of all the waste up to the report year whose tonnage is the IPCC's default."""
    default_t = summary.get("ipcc_defaults", {}).get("to_report_year_t", 0)
    return float(default_t and default_t / summary["waste"]["to_report_year_t"])


def starting_point(summary: Summary) -> str:
    """The caution for a run that rests on the IPCC's default waste. It is empty for any other."""
    share = summary.get("ipcc_defaults", {}).get("emitted_fraction", 0)
    if share < STARTING_POINT_FRACTION:
        return ""
    codes = country_codes(summary)
    whose = f"the inventory of {country_name(codes[0])}" if len(codes) == 1 else "any country's inventory"
    extent = "It comes" if share > 0.995 else f"{percent(share)} of it comes"
    return f"This is a starting point, not {whose}. {extent} from population and the IPCC's default waste."


def improvements(summary: Summary) -> list[Improvement]:
    """The inputs that would improve a starting point most, the weightiest first."""
    found = []
    for row in summary["ipcc_defaults"]["to_improve"][:MOST_INPUTS] if starting_point(summary) else ():
        what, how = _IMPROVEMENTS[row["input"]]
        what += " (its default is doubtful here)" * row["doubted"]
        if row["input"] == "recovery" and has_list(summary):
            what += " beyond the listed sites"
        found.append(Improvement(what, how.format(columns=joined([f"`{name}`" for name in row.get("columns", ())]))))
    return found


def where_to_improve(summary: Summary, has_file: bool) -> str:
    """Where the columns of `improvements` are. `has_file` says whether the series is in a file of the user's."""
    if has_file:
        return "The columns are those of the file `national_waste`."
    codes = country_codes(summary)
    code = codes[0] if len(codes) == 1 else "ISO3"
    return f"`lfgpipe init DIR --country {code}` writes these columns to national_waste.csv, ready to edit."


def _tier_share(rows: list[dict[str, Any]], names_kinds: bool) -> str:
    """`rows` are those of one tier, a row for each kind of site."""
    share = percent(sum(row["emitted_fraction"] for row in rows))
    kinds = f" ({joined([KINDS[row['kind']] for row in rows])})" * names_kinds
    return f"{share} at Tier {rows[0]['tier']}{kinds}"


def tier_words(summary: Summary) -> str:
    """Which share of the report year's emissions is at which tier. It is empty if nothing is emitted."""
    rows = summary.get("tiers", [])
    if not rows:
        return ""
    if rows[0]["tier"] is None:
        return NO_TIER
    only_series = not has_list(summary) and {row["kind"] for row in rows} == {"remainder"}
    tiers = dict.fromkeys(row["tier"] for row in rows)
    shares = [_tier_share([row for row in rows if row["tier"] == tier], not only_series) for tier in tiers]
    text = f"The emissions are {joined(shares)}, by our reading of the IPCC's definitions."
    cast, _ = listed_waste_shares(summary)
    if has_list(summary) and max(tiers) > 1 and cast > MOST_CAST_FOR_TIER:
        text += f" But a tier above 1 needs records of the past waste, and {percent(cast)} of it is extrapolated."
    return text


def series_waste_words(summary: Summary) -> str:
    """What the waste of a run with no list rests on."""
    waste, default = summary["waste"], default_waste_fraction(summary)
    shares = {
        "comes from the national series": 1 - waste["extrapolated_fraction"],
        "comes from population and the IPCC's defaults": default,
        "is filled in before or after the years of the series": waste["extrapolated_fraction"] - default,
    }
    return joined([f"{percent(share)} {what}" for what, share in shares.items() if share > 1e-6])


def known_totals_words(summary: Summary) -> str:
    """What is said of the waste that has no yearly record of a site, but is not extrapolated."""
    return "spread from known totals" + " or taken from the national series" * bool(summary["sites"]["remainders"])


def listed_waste_shares(summary: Summary) -> tuple[float, str]:
    """The share of the waste that is cast from a rate, and a clause on any that is the IPCC's default instead."""
    default = default_waste_fraction(summary)
    cast = max(summary["waste"]["extrapolated_fraction"] - default, 0)
    return cast, f"another {percent(default)} from the IPCC's defaults" * bool(default)


def official_words(summary: Summary) -> str:
    """The error over several countries' official figures. It is empty for fewer than two."""
    official = summary.get("official", {"countries": 0})
    if official["countries"] < 2:
        return ""
    return (
        f"The median error of {summary['headline']} is {official['median_abs_error_fraction']:.1%} over "
        f"{official['countries']} countries, each in its latest official year since {official['from_year']}."
    )
