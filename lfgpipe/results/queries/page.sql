-- The tables and sentences of report.html.

-- name: models
SELECT model, source, replace(made_for, '_', ' ') AS made_for, sum(ch4_emitted_t) AS emitted,
    sum(ch4_modelled_t) AS modelled, any_value(median_abs_error_fraction) AS error
FROM national_totals
JOIN models USING (model)
LEFT JOIN model_skill USING (model)
WHERE scenario = 'baseline' AND year = $year
GROUP BY model, source, models.made_for, position
ORDER BY position;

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
FROM (FROM scenario_sites WHERE rank_by_avoided <= 5 AND ch4_avoided_t > 0)
JOIN listed_sites USING (site_id)
QUALIFY row_number() OVER (PARTITION BY scenario, model ORDER BY rank_by_avoided, site_id) <= 5
ORDER BY scenario, model, rank_by_avoided, site_id;

-- name: assumptions
FROM assumptions;
