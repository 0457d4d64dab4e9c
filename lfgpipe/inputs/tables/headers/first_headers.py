"""The headers that each input table's first release read, with their aliases. Never add to a table's list.

Any other header was once ignored, so users' files may hold notes under it. See `later_columns.py`.
"""

import re

_BY_DEPOSIT_YEAR = """
    food_fraction garden_fraction paper_fraction cardboard_fraction wood_fraction textiles_fraction nappies_fraction
    rubber_fraction toilet_paper_fraction other_organics_fraction k_per_yr l0_m3_per_t mcf
"""
_SITE_OR_CELL = """
    open_year close_year status waste_in_place_t waste_in_place_year annual_waste_t annual_waste_year growth_per_yr
    design_capacity_t half_life_yr site_type depth_m fire fire_area_fraction fire_severity bioreactor
    recirculation_year recirculation_k_per_yr waste_category
"""
_HEADERS = {
    "sites": f"""
        site_id id name site_name country region state province latitude lat longitude lon lng long reporting_id
        population temperature_c precipitation_mm pet_mm dewpoint_c climate_zone mexico_region area_ha volume_m3
        leachate_recirculation co_disposal nmoc_ppmv oxidation_fraction methane_fraction destruction_efficiency
        has_collection collection_start_year collection_end_year collection_efficiency flared_fraction wells
        collection_capacity_m3_per_h well_coverage_fraction compacted focused_tipping leachate_seeps
        leachate_only_after_rain final_cover_fraction intermediate_cover_fraction daily_cover_fraction liner_fraction
        deep daily_cover final_cover liner coverage_bracket {_SITE_OR_CELL} {_BY_DEPOSIT_YEAR}
    """,
    "cells": f"site_id id cell_id {_SITE_OR_CELL} {_BY_DEPOSIT_YEAR}",
    "waste": f"site_id id cell_id year waste_t {_BY_DEPOSIT_YEAR}",
    "gas": """
        site_id id year date month collection_efficiency lfg_m3_per_h methane_fraction ch4_density_kg_per_m3
        baseline_lfg_m3_per_h
    """,
    "projects": """
        site_id id project_id status start_year start_date end_year end_date shutdown_date use lfg_m3_per_h
        ch4_density_kg_per_m3
    """,
    "national_waste": """
        country region state province year site_type waste_t population waste_per_head_t landfilled_fraction
    """,
    "official_totals": "country year ch4_emitted_t source",
    "reported_emissions": "reporting_id year ch4_emitted_t",
    "observed_emissions": """
        site_id id reporting_id latitude lat longitude lon lng long country date year end_year end_date shutdown_date
        ch4_kg_per_h ch4_uncertainty_kg_per_h source overpass plume_id pixel_km
    """,
    "corrections": "site_id id year column old_value new_value reason source",
}
FIRST_HEADERS = {table: frozenset(headers.split()) for table, headers in _HEADERS.items()}
# The choices that a column gained after its first release. They are also common words in notes.
LATER_CHOICES = {"basis": ("measured", "estimated", "projected")}
# The header of a column of yearly waste, without case, spaces and punctuation.
FIRST_YEAR_HEADER = re.compile(r"(?:wastet|waste|year|y)?\d{4}t?")
