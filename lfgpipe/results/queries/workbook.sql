-- The sheets of summary.xlsx, in order.

-- name: Totals
SELECT t.*
FROM national_totals t
JOIN models USING (model)
ORDER BY scenario != 'baseline', scenario, position, country, year;

-- name: Regions
SELECT * EXCLUDE (scenario, sites_outside_domain)
FROM regional_totals
WHERE scenario = 'baseline' AND model = $headline
ORDER BY year != $year, country, region, year;

-- name: Waste_types
FROM waste_type_totals ORDER BY country, stream, waste_type, year;

-- name: Streams
FROM stream_totals ORDER BY country, stream, year;

-- name: Tiers
FROM tier_totals ORDER BY country, year, tier, kind;

-- name: Stored_carbon
FROM carbon_storage WHERE stored_to_date_t IS NOT NULL ORDER BY country, year;

-- name: Comparison
SELECT c.* EXCLUDE (scenario, sites_outside_domain, ch4_modelled_t), peak_year, cumulative_ch4_generated_t,
    median_abs_error_fraction, ch4_modelled_t
FROM model_comparison c
JOIN model_summary USING (scenario, country, model)
LEFT JOIN model_skill USING (model)
WHERE scenario = 'baseline' AND year = $year
ORDER BY country, rank, model;

-- name: Differences
FROM model_differences WHERE from_model = $headline ORDER BY country, to_model;

-- name: Gaps
FROM reference_differences WHERE model = $headline ORDER BY country, reference, year;

-- name: Reported
FROM reported_shares ORDER BY country, model, year;

-- name: Measured
FROM observed_skill;

-- name: Measured_sites
FROM observed_comparison WHERE model = $headline ORDER BY source, ch4_observed_t DESC, site_id;

-- name: Measured_places
FROM observed_places ORDER BY place;

-- name: Uncertainty
FROM national_uncertainty
WHERE quantity IN ('ch4_emitted_t', 'co2e_t')
ORDER BY scenario, country, model, quantity, year;

-- name: Scenarios
FROM scenario_totals WHERE model = $headline ORDER BY scenario, country, year;

-- name: Sites
SELECT site_id, name, country, region, included, latitude, longitude, site_type, climate_zone, open_year,
    close_year, waste_in_place_t, annual_waste_t, year, ch4_generated_t, ch4_recovered_t, ch4_emitted_t,
    ch4_emitted_t * (SELECT gwp FROM run) AS co2e_t, kind
FROM sites
LEFT JOIN (FROM site_comparison WHERE model = $headline) USING (site_id)
ORDER BY site_id NOT IN (SELECT site_id FROM existing_sites), ch4_emitted_t DESC NULLS LAST, site_id;

-- name: Corrections
FROM corrections ORDER BY "row";

-- name: Checks
FROM quality_checks ORDER BY passed, name, country, region, year, model, subject;

-- name: Assumptions
FROM (
    SELECT name AS parameter, value, NULL::BIGINT AS sites, source AS origin, NULL::VARCHAR AS text FROM assumptions
    UNION ALL
    SELECT
        parameter, CASE WHEN min(value) = max(value) AND text IS NULL THEN min(value) END, count(DISTINCT site_id),
        origin, text
    FROM parameters
    WHERE model = $headline
    GROUP BY parameter, origin, text
)
ORDER BY sites IS NOT NULL, parameter, origin, text;
