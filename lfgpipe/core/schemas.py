"""The columns of the tables that Python code writes. The SQL files define the others."""

import pyarrow as pa

from lfgpipe.core.columns import INPUTS, SITES

_TEXT = (
    "scenario site_id model country region level label parameter origin quantity input response variable "
    "predictors term severity code file column message kind source reporting_id text from_model to_model reference "
    "stream waste_type date overpass plume_id outcome doubt estimate nearest_site_id against_range "
    "name cell origin_kind scope case subject"
)
_WHOLE = (
    "year peak_year from_year to_year sites sites_outside_domain sites_reporting row readings count total tier "
    "end_year plumes overpasses overpasses_without_plume place metered_sites sites_in_report_year "
    "last_inventory_year"
)
_FLAGS = "dated exceeds_model outside_domain intercept included needs_all complete coarse passed invariant is_submitted"
_TYPES = {
    name: kind
    for names, kind in ((_TEXT, pa.string()), (_WHOLE, pa.int32()), (_FLAGS, pa.bool_()))
    for name in names.split()
}
_BALANCE = "ch4_generated_t ch4_recovered_t ch4_destroyed_t ch4_oxidised_t ch4_emitted_t"
_RANGE = "p2_5 p50 p97_5"


def _schema(names: str) -> pa.Schema:
    return pa.schema([(name, _TYPES.get(name, pa.float64())) for name in names.split()])


def _schemas(**tables: str) -> dict[str, pa.Schema]:
    return {table: _schema(names) for table, names in tables.items()}


PROJECTED = _schemas(
    site_years=f"scenario site_id model year {_BALANCE} co2e_t ch4_modelled_t",
    waste_history="site_id year waste_t waste_in_place_t origin",
    cell_history="site_id cell year waste_t origin",
    parameters="site_id model parameter value origin text name cell year origin_kind source",
    site_comparison="site_id model year ch4_generated_t ch4_recovered_t ch4_emitted_t ratio_to_headline "
    "ratio_to_median peak_year peak_ch4_generated_t cumulative_ch4_generated_t cumulative_ch4_emitted_t "
    "methane_fraction outside_domain ch4_modelled_t",
    meter_comparison="site_id model year dated ch4_metered_t ch4_predicted_t low_80_t high_80_t ch4_generated_t "
    "exceeds_model waste_in_place_t ch4_modelled_t",
    totals=f"scenario model level country label year {_BALANCE} sites sites_outside_domain ch4_modelled_t",
    activity="country label year waste_t mcf_waste_t carbon_t decomposing_carbon_t stored_carbon_t stored_to_date_t "
    "ch4_flared_t ch4_for_energy_t ch4_use_unknown_t recorded_t in_place_t extrapolated_t stored_wood_products_t "
    "wood_products_to_date_t",
    waste_types="country label waste_type year waste_t ch4_generated_t ch4_emitted_t",
    tiers="country label tier year waste_t ch4_emitted_t",
    quality="country recorded_t in_place_t extrapolated_t",
    avoided="scenario model site_id ch4_avoided_t added_ch4_t",
    tallies="severity code column message count total needs_all",
    findings="severity code site_id column message",
    dated_changes="country column year sites ch4_emitted_t waste_t",
    basis="country model year ch4_reported_t ch4_spliced_t ch4_by_model_t sites_reporting",
    differences="country from_model to_model year yield_t timing_t recovery_t oxidation_t reports_t",
    gaps="country model year sites_reporting ch4_reported_t at_reporters_t equation_at_reporters_t equation_t",
    at_meters="site_id year mass_mt mean_age_yr",
    at_reporters="site_id model year ch4_emitted_t",
)
SIMULATED = _schema(
    f"scenario site_id country model {_RANGE} variance_waste variance_potential variance_k "
    "variance_collection_efficiency variance_meter variance_date variance_report"
)
APPLIED_ERRORS = _schema(
    "scenario country model input scope case low high sites sites_in_report_year origin_kind source"
)
RANGES = _schemas(
    national_uncertainty=f"scenario country model year quantity {_RANGE}",
    regional_uncertainty=f"scenario country region model year quantity {_RANGE}",
    trend_uncertainty=f"scenario country model from_year to_year quantity {_RANGE}",
    shared_variance="country model input variance total_variance",
)
STUDY = _schemas(
    study_correlations="response variable sites pearson_r p_value",
    study_regressions=(
        "response predictors intercept term coefficient low_95 high_95 p_value r_squared model_p_value sites"
    ),
    study_ratios="site_id year mass_mt ch4_m3_per_min predicted_m3_per_min ratio",
)
PROBLEMS = _schema("severity code site_id file row column message")

_BY_KIND = {"flag": pa.bool_(), "number": pa.float64(), "whole": pa.int64(), "year": pa.int32()}
SITE_ORIGINS = ("open_year", "close_year", "climate_zone", "mexico_region", "site_type", "collection_start_year")
SITE_SPREADS = ("open_year_spread_yr", "close_year_spread_yr", "collection_start_latest_year")
SITES_TABLE = pa.schema(
    [(name, _BY_KIND.get(column.kind, pa.string())) for name, column in SITES.items()]
    + [(name, _TYPES[name]) for name in ("included", "kind", "file", "row")]
    + [(f"{name}_origin", pa.string()) for name in SITE_ORIGINS]
    + [(name, pa.int32()) for name in SITE_SPREADS]
    + [("first_record", pa.string()), ("has_collection_origin", pa.string())]
    + [(f"{name}_origin_kind", pa.string()) for name in (*SITE_ORIGINS, "has_collection")]
)
NATIONAL_SERIES = pa.schema(
    [(name, _BY_KIND.get(column.kind, pa.string())) for name, column in INPUTS["national_waste"].items()]
    + [(name, _TYPES[name]) for name in ("file", "row", "is_submitted")]
)
PROJECTED_SERIES = pa.schema(
    [*(field for field in NATIONAL_SERIES if field.name != "is_submitted"), *_schema("last_inventory_year")]
)
WASTE_RECORDS = _schema("site_id cell year waste_t origin")
INPUT_ROWS = _schema("site_id input cell year file row")
_OF_CORRECTIONS = _TYPES | {"applied": pa.bool_(), "value": pa.float64(), "record_year": pa.int32()}
_OUTCOME = "applied outcome message unit name value record_year corrected file row"
CORRECTIONS = pa.schema((n, _OF_CORRECTIONS.get(n, pa.string())) for n in (*INPUTS["corrections"], *_OUTCOME.split()))
QUALITY_CHECKS = _schema("name country region year model subject expected found passed invariant")
GAS_YEARS = _schema(
    "site_id year collection_efficiency baseline_lfg_m3_per_h readings dated lfg_m3_per_h ch4_recovered_t "
    "ch4_m3_per_h ch4_median_m3_per_h ch4_sd_m3_per_h ch4_min_m3_per_h ch4_max_m3_per_h ch4_variation_fraction "
    "running_fraction baseline_ch4_t operating_fraction"
)
REFERENCES = _schemas(
    official="country year ch4_emitted_t source",
    reported="site_id reporting_id year ch4_emitted_t country ch4_reported_t",
)
_RATE = "ch4_kg_per_h ch4_uncertainty_kg_per_h"
_AGAINST_OBSERVED = (
    "source site_id model sites from_year to_year overpasses overpasses_without_plume ch4_observed_t "
    "ch4_observed_uncertainty_t ch4_emitted_t ratio ch4_reported_t ch4_metered_t implied_efficiency "
    "modelled_efficiency doubt"
)
OBSERVED = _schemas(
    observed_plumes=f"file row source plume_id overpass date year country latitude longitude {_RATE} outcome site_id "
    "distance_km place doubt",
    observed_overpasses=f"source site_id overpass date year end_year decimal_year plumes {_RATE} complete",
    observed_places="place coarse country latitude longitude source from_year to_year plumes overpasses ch4_kg_per_h "
    "nearest_site_id distance_km",
    observed_skill="source estimate model sites median_ratio median_abs_error_fraction rank_correlation "
    "ratio_of_totals metered_sites implied_efficiency modelled_efficiency",
    observed_sites=f"{_AGAINST_OBSERVED} in_report_year_t",  # it becomes `observed_comparison`
)
# The SQL files make these. An older result folder lacks them, and reads them as empty.
SINCE_FORMAT_2 = _schemas(
    model_differences="country from_model to_model year from_t to_t difference_t yield_t timing_t recovery_t "
    "oxidation_t reports_t",
    reference_differences="country model year reference ch4_reference_t ch4_emitted_t difference_t coverage_t "
    "equation_t rest_t sites_reporting",
    reported_shares="country model year ch4_emitted_t ch4_reported_t ch4_spliced_t ch4_by_model_t reported_fraction "
    "spliced_fraction modelled_fraction sites_reporting",
)
SINCE_FORMAT_3 = _schemas(
    waste_type_totals="country stream waste_type year waste_t ch4_generated_t ch4_emitted_t",
    stream_totals="country stream year waste_t ch4_generated_t ch4_emitted_t",
    tier_totals="country kind tier year waste_t ch4_emitted_t",
    carbon_storage="country year stored_carbon_t stored_to_date_t stored_wood_products_t wood_products_to_date_t",
    observed_comparison=f"{_AGAINST_OBSERVED} low_95_t high_95_t against_range",
) | {"national_series": NATIONAL_SERIES}
SINCE_FORMAT_3 |= {name: schema for name, schema in OBSERVED.items() if name != "observed_sites"}
SINCE_FORMAT_4 = {"uncertainty_terms": APPLIED_ERRORS, "cell_history": PROJECTED["cell_history"]}
SINCE_FORMAT_4 |= {"waste_records": WASTE_RECORDS, "quality_checks": QUALITY_CHECKS, "input_rows": INPUT_ROWS}
SINCE_FORMAT_4 |= {"corrections": CORRECTIONS}
SINCE_FORMAT_4 |= {"projected_series": PROJECTED_SERIES}
