-- The tables and sentences of report.html.

-- name: models
SELECT model, title, source, replace(made_for, '_', ' ') AS made_for, sum(ch4_emitted_t) AS emitted,
    sum(ch4_modelled_t) AS modelled, any_value(peak) AS peak_year, any_value(median_abs_error_fraction) AS error
FROM national_totals
JOIN models USING (model)
LEFT JOIN model_skill USING (model)
JOIN (SELECT model, arg_max(peak_year, peak_ch4_generated_t) AS peak FROM model_summary WHERE scenario =
    'baseline' GROUP BY 1) USING (model)
WHERE scenario = 'baseline' AND year = $year
GROUP BY model, title, source, models.made_for, position
ORDER BY position;

-- name: largest
SELECT site_id, name, region, ch4_emitted_t, ch4_recovered_t
FROM (FROM site_comparison WHERE model = $headline)
JOIN listed_sites USING (site_id)
ORDER BY ch4_emitted_t DESC, site_id
LIMIT 10;

-- name: reported
-- A model that takes its figures from the reports is not compared with them.
FROM reported_comparison ANTI JOIN reported_shares USING (model)
WHERE model = $headline
ORDER BY abs(year - $year), year
LIMIT 1;

-- name: skill
FROM model_skill WHERE model = $headline;

-- name: trend
FROM trend_uncertainty
WHERE scenario = 'baseline' AND model = $headline AND quantity = 'ch4_emitted_change_fraction'
    AND p50 IS NOT NULL AND from_year < to_year;

-- name: best_sites
SELECT *
FROM (FROM scenario_sites WHERE model = $headline AND rank_by_avoided <= 5)
JOIN sites USING (site_id)
QUALIFY row_number() OVER (PARTITION BY scenario ORDER BY rank_by_avoided, site_id) <= 5
ORDER BY scenario, rank_by_avoided, site_id;

-- name: narrowing
SELECT site_id, name, input, variance_fraction
FROM uncertainty_sites u
JOIN sites USING (site_id)
WHERE model = $headline AND u.country IN (SELECT country FROM listed_sites)
ORDER BY variance_fraction DESC, site_id
LIMIT 5;

-- name: assumptions
FROM assumptions;
