-- The parts of summary.json.

-- name: totals
SELECT country, model, ch4_generated_t, ch4_recovered_t, ch4_oxidised_t, ch4_emitted_t, co2e_t, p2_5 AS
    ch4_emitted_p2_5_t, p97_5 AS ch4_emitted_p97_5_t, sites_outside_domain
FROM national_totals
JOIN models USING (model)
LEFT JOIN (FROM national_uncertainty WHERE quantity = 'ch4_emitted_t') USING (scenario, country, model,
    year)
WHERE scenario = 'baseline' AND year = (SELECT report_year FROM run)
ORDER BY country, position;

-- name: sites
SELECT
    (SELECT count(*) FROM listed_sites) AS listed,
    (SELECT count(*) FROM listed_sites WHERE included) AS modelled,
    count(*) FILTER (NOT included) AS left_out,
    count(*) FILTER (kind = 'remainder') AS remainders,
    count(*) FILTER (kind = 'stand_in') AS stand_ins,
    count(*) FILTER (kind = 'reporter') AS unlisted_reporters,
    (SELECT count(*) FROM listed_sites WHERE included AND site_type = 'unknown') AS type_unknown,
    count(*) FILTER (open_year_origin_kind IN ('assumed', 'config')) AS opening_year_assumed,
    count(*) FILTER (list_contains(getvariable('opening_by_waste_in_place'), open_year_origin)) AS opening_year_derived
FROM sites;

-- name: observed
SELECT source, sites, median_ratio, median_abs_error_fraction, constant_error_fraction, rank_correlation
FROM observed_skill
LEFT JOIN (
    SELECT source, median_abs_error_fraction AS constant_error_fraction FROM observed_skill WHERE estimate = 'constant'
) USING (source)
WHERE model IN (SELECT model FROM models WHERE headline)
ORDER BY sites DESC, source;

-- name: first_record
WITH counts AS (
    SELECT
        count(*) FILTER (first_record = 'survey') AS survey_sites,
        count(*) FILTER (first_record = 'opening') AS opening_sites
    FROM listed_sites
)
SELECT CASE WHEN survey_sites > 0 THEN 'survey' WHEN opening_sites > 0 THEN 'opening' ELSE 'not_needed' END AS taken, *
FROM counts;

-- name: waste
SELECT
    sum(recorded_t + in_place_t + extrapolated_t) AS to_report_year_t,
    coalesce(sum(in_place_t + extrapolated_t) / nullif(to_report_year_t, 0), 0) AS estimated_fraction,
    coalesce(sum(in_place_t) / nullif(to_report_year_t, 0), 0) AS from_known_totals_fraction,
    coalesce(sum(extrapolated_t) / nullif(to_report_year_t, 0), 0) AS extrapolated_fraction
FROM waste_quality;

-- name: problems
-- A row for each code, at its gravest severity. `milder_sites` counts the other sites that have the code.
WITH by_severity AS (
    SELECT
        severity, code, list_position(['error', 'warning', 'info'], severity) AS gravity,
        count(*) AS count,
        count(DISTINCT site_id) AS sites,
        arg_min(message, place) AS example,
        arg_min_null("column", place) AS "column", arg_min_null(file, place) AS file, arg_min_null("row", place) AS "row",
        list_sort(coalesce(list(DISTINCT "column") FILTER ("column" IS NOT NULL), [])) AS columns
    FROM (SELECT *, (coalesce(file, ''), coalesce("row", 0), coalesce("column", ''), message) AS place FROM causes)
    GROUP BY severity, code
),
by_code AS (SELECT code, count(DISTINCT site_id) AS all_sites FROM causes GROUP BY code)
SELECT severity, code, count, example, "column", columns, sites, all_sites - sites AS milder_sites, file, "row"
FROM by_severity
JOIN by_code USING (code)
QUALIFY gravity = min(gravity) OVER (PARTITION BY code)
ORDER BY gravity, code;

-- name: scenarios
SELECT scenario, country, year AS to_year, cumulative_ch4_avoided_t, cumulative_co2e_avoided_t
FROM scenario_totals
JOIN models USING (model)
WHERE headline
QUALIFY year = max(year) OVER ()
ORDER BY 1, 2;

-- name: reported_shares
FROM reported_shares WHERE year = (SELECT report_year FROM run) ORDER BY country, model;

-- name: run
SELECT format_version, name, report_year, gwp_basis, gwp, model AS headline
FROM run, models
WHERE headline;

-- name: tiers
SELECT
    CASE WHEN getvariable('has_tiers') THEN tier END AS tier, kind, sum(ch4_emitted_t) AS ch4_emitted_t,
    sum(ch4_emitted_t) / sum(sum(ch4_emitted_t)) OVER () AS emitted_fraction
FROM tier_totals
WHERE year = (SELECT report_year FROM run) AND ch4_emitted_t > 0
GROUP BY 1, 2
ORDER BY 1, 2;

-- name: national_series
SELECT
    count(*) AS rows,
    count(*) FILTER (basis = 'ipcc_default' AND waste_t IS NULL AND landfilled_fraction IS NOT NULL) AS default_rows,
    list_sort(coalesce(list(DISTINCT stream) FILTER (stream IS NOT NULL), [])) AS streams,
    count(coalesce(ch4_flared_t, ch4_for_energy_t, ch4_recovered_t)) > 0 AS has_recovery
FROM national_series;

-- name: official
-- Over each country's latest official year.
SELECT count(*) AS countries, median(abs(ratio - 1)) AS median_abs_error_fraction,
    getvariable('official_from_year') AS from_year
FROM (
    SELECT arg_max(ratio, year) AS ratio
    FROM official_comparison
    JOIN models USING (model)
    WHERE headline AND ratio IS NOT NULL AND year >= getvariable('official_from_year')
    GROUP BY country
);
