"""Small made-up inventories in which two features meet, run whole. The expected values were worked out by hand."""

import pytest
from pytest import approx
from support.helpers import ROOT, from_scratch, query

CASES = ROOT / "tests" / "cases"


def total(quantity, year, scenario="baseline", model="%"):
    return (
        f"SELECT sum(ch4_{quantity}_t) FROM national_totals "
        f"WHERE year = {year} AND scenario = '{scenario}' AND model LIKE '{model}'"
    )


def relative(end, scenario, country, year):
    return (
        f"(SELECT {end} / ch4_emitted_t FROM national_uncertainty JOIN national_totals "
        f"USING (scenario, country, model, year) WHERE year = {year} AND quantity = 'ch4_emitted_t' "
        f"AND scenario = '{scenario}' AND country = '{country}')"
    )


def width_ratio(country, other):
    width = "SELECT p97_5 - p2_5 FROM national_uncertainty WHERE year = 2020 AND quantity = 'ch4_emitted_t'"
    return f"SELECT ({width} AND country = '{country}') / ({width} AND country = '{other}')"


def tonnes(expected):
    return approx(expected, abs=1)


EXPECTED = {
    "default_type_overrides_uncategorised": {
        total("emitted", 2020): tonnes(39_988),
        "SELECT waste_t FROM category_activity WHERE year = 2020 AND category = 'uncategorised'": tonnes(400_000),
    },
    "extrapolation_overrides_series": {
        "SELECT waste_t FROM waste_totals WHERE year = 1990": tonnes(300_000),
        total("emitted", 2005): tonnes(4624),
        total("emitted", 2022): tonnes(10_273),
    },
    "range_ignores_series_beside_list": {width_ratio("FRA", "ITA"): approx(1, abs=0.01)},
    "range_inflated_by_spent_waste": {width_ratio("FRA", "ITA"): approx(1, abs=0.02)},
    "range_shrinks_with_regions": {width_ratio("FRA", "ITA"): approx(1, abs=0.01)},
    "recovery_at_dumps": {
        total("emitted", 2022): tonnes(15_567.4),
        "SELECT ch4_for_energy_t FROM category_activity WHERE year = 2022 AND category = 'managed_anaerobic'": 6000.0,
    },
    "recovery_gap_read_as_zero": {total("recovered", 2017): 14_000.0, total("emitted", 2017): tonnes(33_469)},
    "recovery_invented_in_report_year": {"SELECT count(*) FROM problems WHERE code = 'recovery_carried_forward'": 1},
    "recovery_share_lost_when_site_closes": {total("recovered", 2040): tonnes(21_114)},
    "series_mcf_broken_by_listed_site": {
        total("generated", 2020): tonnes(35_887),
        total("emitted", 2020): tonnes(34_092),
    },
    "uncertainty_site_term": {
        "SELECT count(*) FROM uncertainty_inputs WHERE scope = 'site' OR input IN ('report', 'extrapolated_waste')": 0,
        # The IPCC's approach 1 gives 43% from the other ranges.
        f"SELECT {relative('(p97_5 - p2_5) / 2', 'baseline', 'PER', 2022)}": approx(0.43, abs=0.05),
    },
    "band_misses_central": {
        total("emitted", 2020): 40_217.853,
        f"SELECT {relative('p2_5', 'baseline', 'USA', 2020)} < 1": True,
        f"SELECT {relative('p50', 'baseline', 'USA', 2020)}": approx(1, rel=0.02),
    },
    "cell_inherits_opening": {
        "SELECT waste_in_place_t FROM waste_history WHERE year = 2020": 3_100_000,
        total("emitted", 2020): 4081.086,
    },
    "cell_type_ignored": {
        total("emitted", 2020): 4081.086,
        "SELECT waste_t FROM category_activity WHERE year = 2020 AND category = 'managed_anaerobic'": 100_000,
        total("recovered", 2020, "cap"): 2720.724,
        "SELECT site_type = 'managed' FROM sites": True,
    },
    "default_beats_site": {
        "SELECT ch4_recovered_t FROM site_years WHERE year = 2021 AND site_id = 'vale'": 2768.424,
        "SELECT ch4_recovered_t FROM site_years WHERE year = 2021 AND site_id = 'weir'": 3194.628,
    },
    "diversion_wrong_shares": {
        total("generated", 2040, "none"): 0,
        "SELECT min(ch4_avoided_t) > 0 FROM scenario_totals WHERE year = 2040 AND model != 'ipcc_2006'": True,
    },
    "growth_with_cells": {total("emitted", 2050, "g"): 2730.923},
    "hh8_idle_year": {total("emitted", 2020): 4081.086},
    "incomplete_country_composition": {total("emitted", 2020): 3449.139},
    "meter_exceeds_model": {
        total("recovered", 2020): 6279.168,
        total("generated", 2020): 8372.224,
        total("emitted", 2020): 1946.542,
        total("modelled", 2020): 4534.540,
    },
    "override_ignored_silently": {"SELECT count(*) FROM problems WHERE code = 'override_not_used'": 2},
    "parameters_not_used_values": {
        "SELECT ch4_recovered_t / ch4_generated_t FROM site_years WHERE year = 2020": 0.3,
        "SELECT value FROM parameters WHERE parameter = 'collection_efficiency'": 0.3,
    },
    "partial_year_readings": {total("recovered", 2020): 524.698},
    "phantom_reduction": {"SELECT max(co2e_reduction_t) FROM site_flows WHERE year = 2020": 0},
    "remainder_country_growth": {"SELECT waste_t FROM waste_totals WHERE year = 2050": 300_000 * 1.03**30},
    "remainder_in_size_filter": {
        "SELECT ch4_avoided_t FROM scenario_totals WHERE year = 2030": 3994.835,
        "SELECT count(*) FROM site_disagreement": 1,
        "SELECT count(*) FROM problems WHERE code = 'measure_skips_remainder'": 1,
    },
    "upgrade_band": {
        f"SELECT {relative(end, 'up', 'MEX', 2040)} / {relative(end, 'up', 'GTM', 2040)}": approx(1, rel=0.06)
        for end in ("p2_5", "p97_5")
    },
    "zero_reading_backcast": {
        total("recovered", 2010): 2457.149,
        total("emitted", 2010): 1007.139,
        total("recovered", 2019): 0,
    },
}


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.iterdir()))
def test_a_small_inventory_gives_the_values_calculated_by_hand(case, tmp_path):
    out = from_scratch(CASES / case / "config.yaml", tmp_path / "out")
    for statement, value in EXPECTED[case].items():
        expected = approx(value, abs=6e-4) if isinstance(value, float) else value
        assert query(out, statement).iloc[0, 0] == expected, statement
    assert query(out, "FROM quality_checks WHERE NOT passed").empty
