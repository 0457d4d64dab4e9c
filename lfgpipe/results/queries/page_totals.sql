-- The yearly series behind the controls of report.html, in tonnes of methane.

-- name: runs
SELECT
    scenario, model,
    list(generated ORDER BY year) AS generated, list(recovered ORDER BY year) AS recovered,
    list(destroyed ORDER BY year) AS destroyed, list(oxidised ORDER BY year) AS oxidised,
    list(emitted ORDER BY year) AS emitted, list(low ORDER BY year) AS low, list(high ORDER BY year) AS high,
    list(avoided ORDER BY year) AS avoided, list(avoided_to_date ORDER BY year) AS "avoidedToDate"
FROM (
    SELECT
        scenario, model, year, sum(ch4_generated_t) AS generated, sum(ch4_recovered_t) AS recovered,
        sum(ch4_destroyed_t) AS destroyed, sum(ch4_oxidised_t) AS oxidised, sum(ch4_emitted_t) AS emitted,
        -- The ranges of several countries do not add up.
        sum(p2_5) FILTER ($has_range) AS low, sum(p97_5) FILTER ($has_range) AS high,
        sum(ch4_avoided_t) AS avoided, sum(cumulative_ch4_avoided_t) AS avoided_to_date
    FROM national_totals
    LEFT JOIN (FROM national_uncertainty WHERE quantity = 'ch4_emitted_t') USING (scenario, country, model, year)
    LEFT JOIN scenario_totals USING (scenario, country, model, year)
    GROUP BY scenario, model, year
)
GROUP BY scenario, model
ORDER BY scenario, model;

-- name: official
SELECT year, ch4_official_t AS tonnes FROM official_comparison WHERE model = $headline ORDER BY year;

-- name: countries
SELECT
    scenario, model, country, list(ch4_emitted_t ORDER BY year) AS emitted,
    list(p2_5 ORDER BY year) AS low, list(p97_5 ORDER BY year) AS high
FROM national_totals
SEMI JOIN (
    SELECT scenario, model FROM national_totals JOIN models USING (model)
    GROUP BY scenario, model, position
    ORDER BY position, scenario != 'baseline', scenario
    LIMIT $most
) USING (scenario, model)
LEFT JOIN (FROM national_uncertainty WHERE quantity = 'ch4_emitted_t') USING (scenario, country, model, year)
GROUP BY scenario, model, country
ORDER BY scenario, model, country;
