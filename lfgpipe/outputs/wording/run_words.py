"""Scenarios, defaults, errors and problems in words. The result tables keep the keys and codes."""

from collections.abc import Mapping
from typing import Any

from lfgpipe.config.scenario_schema import Measure
from lfgpipe.config.schema import WITH_DOWNLOAD, Config
from lfgpipe.core.columns import FRACTIONS, SITES
from lfgpipe.core.text.names import counted
from lfgpipe.outputs.wording.site_words import exact_percent, filter_words, joined, value_words

# An input of `uncertainty_terms` → its name, in the order of the annex
INPUT_NAMES = {
    "waste": "Tonnage",
    "waste_drift": "Drift of the recorded waste",
    "waste_gap": "Waste between records",
    "extrapolated_waste": "Extrapolated waste",
    "waste_growth": "Growth of estimated waste",
    "potential": "Methane potential",
    "doc": "Degradable carbon",
    "methane_fraction": "Methane share",
    "docf": "Share that decomposes",
    "mcf": "Methane correction factor",
    "k": "Decay rate",
    "oxidation": "Oxidation",
    "collection_efficiency": "Collection efficiency",
    "meter": "Meters",
    "national_recovery": "National recovery",
    "efficiency_drift": "Drift of efficiency",
    "report": "Reported emissions",
    "report_drift": "Drift of the reports",
    "date": "Unknown dates",
}
SEVERITIES = {"error": "Left out", "warning": "Warning", "info": "Note"}
# The problems that stand at a site's row in the list, although their column is one of its readings or projects
OF_WHOLE_SITE = ("meter_exceeds_model", "project_exceeds_model", "project_above_recovery")
# The codes that do not read well as they are
_PROBLEMS = {
    "assumed_close_year": "Closing year assumed",
    "assumed_collection_start": "Start of gas collection assumed",
    "assumed_data_year": "Year of a tonnage assumed",
    "assumed_early_share": "Landfilled share before the statistics assumed",
    "assumed_fire": "Extent of fires assumed",
    "assumed_gwp_basis": "Warming potential of the reports assumed",
    "assumed_methane_share": "Methane share of a reading assumed",
    "assumed_open_year": "Opening year assumed or derived",
    "assumed_step": "A step in the series comes from an assumption",
    "beyond_capacity": "More waste than the design capacity",
    "climate_borrowed": "Climate taken from other sites",
    "collection_at_odds": "Facts on gas collection disagree",
    "column_not_understood": "A column was left unread, because its values are not understood",
    "correction_not_applied": "A correction was not applied",
    "correction_removes_site": "A corrected site no longer passes the filter",
    "correction_of_older_edition": "A correction reaches only an older edition",
    "countries_by_number": "Countries were read by the UN's numbers",
    "country_totals": "Totals of several countries were passed over",
    "dated_by_report_year": "Tonnages dated by the report year",
    "doubtful_default": "A default of the IPCC is doubtful here",
    "doubtful_plume_match": "A measured plume may belong to another site",
    "driver_gap": "The driver ends long before the first record",
    "early_share_not_assumed": "The years before the statistics follow another file",
    "early_share_over_100": "The first statistic is above the generated waste",
    "edited_default": "An edited default is used beside the statistics",
    "emission_without_waste": "A submitted category emits but has no waste",
    "factor_filled": "An empty factor of the national series is filled in",
    "factor_not_used": "A factor of the national series is not used",
    "far_from_country": "Coordinates outside the country",
    "few_statistics_years": "The statistics cover few years",
    "few_submitted_years": "The submission covers few years",
    "figure_not_met": "The result does not reproduce a stated figure",
    "figure_not_given": "A submitted figure is withheld or not estimated",
    "first_record_opening": "First record taken as the opening",
    "first_record_survey": "Records taken as a survey of older sites",
    "flags_read": "Figures have statistical flags",
    "gwp_basis": "Warming potential of the reports",
    "half_coordinates": "Only one coordinate",
    "idle_reading_holds": "A reading of zero holds for later years",
    "inferred_collection_start": "Start of gas collection inferred",
    "key_read_as_zero": "A notation key was read as 0",
    "left_out_by_correction": "By a correction",
    "looks_like_total": "A row looks like a total",
    "mcf_outranks_type": "Default methane correction factor overrules the disposal type",
    "measure_skips_remainder": "A measure skips the national series",
    "measure_skips_stand_ins": "A measure skips the stand-ins",
    "meter_exceeds_model": "Meter shows more gas than the model",
    "modelled_tonnage": "Tonnages come from a model",
    "no_activity": "No waste in any year",
    "observed_id_unknown": "Measurements name a site that is not listed",
    "observed_repeats": "Measurements look like copies of others",
    "observed_rows": "Measurements matched to sites",
    "observed_years_assumed": "Years of the measurements assumed",
    "override_not_used": "A given parameter is not used",
    "part_year": "Records cover part of a year",
    "plumes_near_no_site": "Waste plumes near no listed site",
    "project_above_recovery": "Projects take more gas than is recovered",
    "project_exceeds_model": "Projects take more gas than the model gives",
    "rate_at_odds": "Yearly tonnage and waste in place disagree",
    "records_at_odds": "Yearly records and waste in place disagree",
    "recovery_above_generation": "National recovery is above generation",
    "recovery_carried_forward": "National recovery is carried beyond its last year",
    "factor_not_met": "A national mean cannot be met beside its parts' own values",
    "estimates_gave_way": "Extrapolated waste was lowered to fit the series",
    "recovery_below_sites": "National recovery is less than that of its parts",
    "remainder_climate": "The climate of the series' waste is borrowed",
    "report_far_from_model": "Reports are far from the model",
    "records_respelt": "Records go on under another spelling",
    "records_stop_early": "Records stop before the other sites'",
    "reported_matches": "Reporters matched to sites",
    "rows_without_id": "Rows with no id",
    "may_be_forecast": "Rows that may be forecasts count as records",
    "projection_not_used": "Projected figures are not used",
    "projection_without_stream": "Other streams are added to projected rows that name none",
    "report_year_projected": "The report year is a projected year",
    "series_below_sites": "National waste is less than that of its parts",
    "series_cast_back": "Waste before the first record is filled in",
    "series_continued": "National waste carried beyond its last year",
    "series_jumps": "The national series jumps",
    "series_step": "A step where the IPCC's defaults meet other figures",
    "shares_under_100": "The disposal types add up to less than 100%",
    "short_series": "National waste covers few years",
    "sign_flipped": "A coordinate seems to have the wrong sign",
    "similar_id": "Ids differ only in case, spacing or accents",
    "recovery_not_by_stream": "Recovery is shared over all the streams",
    "recovery_without_type": "No landfill of the stated type can take the recovery",
    "types_held_back": "Disposal types of later rows are applied to earlier totals",
    "types_replace_totals": "Rows by disposal type take over from rows with no type",
    "regions_replace_totals": "Rows by region take over from the country's rows",
    "type_starts_late": "A disposal type has no waste before its first row",
    "type_left_out": "Rows by disposal type leave out a type of the earlier years",
    "sites_lack_type": "Sites of unknown type were given a type of the national series",
    "site_moves": "A site's place differs between years",
    "stand_ins": "Stand-ins take the waste of sites that close",
    "statistics_lack_country": "The statistics lack a country",
    "statistics_per_head": "The statistics are per head",
    "statistics_used": "The waste is from published statistics",
    "statistics_without_recovery": "The statistics leave out recovery",
    "statistics_without_site_types": "The statistics leave out the disposal types",
    "stream_as_municipal": "Sludge or industrial waste counts as municipal",
    "stream_continued": "A stream is continued after its last record",
    "streams_replace_totals": "Rows by stream take over from rows with no stream",
    "sum_at_odds": "A submitted sum differs from its parts",
    "sum_without_parts": "A submitted sum has no parts",
    "takes_national_recovery": "Sites take a share of the national recovery",
    "tonnage_beside_streams": "Other streams are added to the site's tonnage",
    "type_below_sites": "Listed sites hold more than their type's share of the series",
    "waste_per_head": "Unusual waste per head",
}


def key_words(key: str) -> str:
    """`capture_and_divert` is "Capture and divert"."""
    words = " ".join(key.replace("_", " ").split()) or key
    return words[0].upper() + words[1:]


def missing_projects(config: Config) -> str:
    """What a project file would add, where the config would have downloaded one with its list. Else empty."""
    if config.projects != WITH_DOWNLOAD or not config.sites:
        return ""
    return (
        "No project file was read. `--set projects=FILE`, or `--set projects=lmop` to download EPA's, would date the "
        "start of gas collection, which shapes past emissions and the trend, and split flared from used gas."
    )


def first_record_words(survey_sites: int, opening_sites: int) -> str:
    """How the first yearly records were interpreted. Empty if no opening year depends on them."""
    taken = {"the start of a survey": survey_sites, "the opening": opening_sites}
    return " and ".join(f"as {what} at {counted(count, 'site')}" for what, count in taken.items() if count)


def scenario_titles(config: Config) -> dict[str, str]:
    """Each scenario's key → its title. Scenarios that would share a title are told apart by their keys."""
    titles = {key: (scenario.title or "").strip() or key_words(key) for key, scenario in config.scenarios.items()}
    taken = list(titles.values())
    return {key: title if taken.count(title) == 1 else f"{title} ({key})" for key, title in titles.items()}


def uncounted_years(config: Config, scenario: str) -> str:
    """What a scenario's cumulative saving leaves out, if a measure starts before the run's years. Else empty."""
    starts_earlier = any(measure.from_year < config.years[0] for measure in config.scenarios[scenario].measures)
    return f" That leaves out the years before {config.years[0]}, the first of this run." if starts_earlier else ""


def _action(measure: Measure) -> str:
    if measure.kind == "collection":
        return f"at least {exact_percent(measure.efficiency or 0)} of the gas is collected"
    if measure.kind == "cover":
        return f"the cover oxidises at least {exact_percent(measure.oxidation_fraction or 0)} of the uncollected gas"
    if measure.kind == "diversion":
        return f"{joined([name.replace('_', ' ') for name in measure.components])} waste is diverted"
    if measure.kind == "upgrade":
        return f"disposal becomes {value_words(SITES['site_type'], measure.site_type)}"
    if measure.kind == "growth":
        growth = measure.growth_per_yr or 0
        return f"disposal {'falls' if growth < 0 else 'grows'} by {exact_percent(abs(growth))} a year"
    return "no more waste is taken"


def measure_words(measure: Measure, stand_ins: bool = False, noun: str = "sites") -> str:
    """A measure with its filter, as a sentence."""
    sentence = f"From {measure.from_year}, {_action(measure)} {filter_words(measure.where, noun)}"
    if measure.kind == "diversion":
        sentence += f", reaching {exact_percent(measure.fraction or 0)} in {measure.full_year or measure.from_year}"
    if measure.kind == "close":
        sentence += (
            ", and it goes to stand-ins like the sites that stay open"
            if stand_ins
            else " (emissions wherever it goes instead are not counted)"
        )
    return sentence + "."


def default_rows(config: Config) -> list[dict[str, str]]:
    """The config's defaults: each one's key, what it is, its value, and the sites that it is for."""
    scopes = {"sites": config.defaults}
    for code, settings in config.countries.items():
        scopes[f"sites in {value_words(SITES['country'], code)}"] = settings.defaults
    return [
        {"key": name, "meaning": SITES[name].label, "value": value_words(SITES[name], value), "scope": scope}
        for scope, defaults in scopes.items()
        for name, value in defaults.items()
        if value or name not in FRACTIONS
    ]


def problem_title(code: str) -> str:
    return _PROBLEMS.get(code) or key_words(code)


def problem_heading(problem: Mapping[str, Any]) -> str:
    """For a row of the summary's `problems`: "Left out: No tonnage"."""
    return f"{SEVERITIES[problem['severity']]}: {problem_title(problem['code'])}"


def problem_message(problem: Mapping[str, Any]) -> str:
    """For a row of the summary's `problems`: the first message, after the cell that it is about if it names one."""
    has_cell = problem.get("row") and problem["column"] and problem["code"] not in OF_WHOLE_SITE
    cell = f"{problem['file']}, row {problem['row']}, column '{problem['column']}': " if has_cell else ""
    return f"{cell}{problem['example']}"


def problem_example(problem: Mapping[str, Any]) -> str:
    """The same, with the number of others."""
    return problem_message(problem) + (f" ({problem['count'] - 1:,} more like it.)" if problem["count"] > 1 else "")


def problem_extent(problem: Mapping[str, Any], noun: str) -> str:
    """For a row of the summary's `problems`: the number of sites, called `noun`, or else the columns."""
    if problem["sites"]:
        extent = counted(problem["sites"], noun)
    elif columns := problem["columns"]:
        named = ("columns " if len(columns) > 1 else "column ") + joined([f"'{name}'" for name in columns])
        extent = counted(len(columns), "column") if len(columns) > 3 else named
    else:
        extent = "once" if problem["count"] == 1 else f"{problem['count']:,} times"
    if milder := problem["milder_sites"]:
        extent += f", and less seriously {milder:,} more"
    return extent
