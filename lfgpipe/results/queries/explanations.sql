-- The data of the report's waterfalls and of its table of differences. With several countries they are summed.

-- name: from_headline
SELECT to_model AS model, sum(COLUMNS('_t$')), any_value(median_abs_error_fraction) AS error,
    any_value(outside) AS outside
FROM (FROM model_differences WHERE from_model = $headline)
JOIN models m ON m.model = to_model
LEFT JOIN model_skill s ON s.model = to_model
JOIN (SELECT model AS to_model, bool_or(outside_domain) AS outside FROM model_summary GROUP BY 1) USING (to_model)
GROUP BY to_model, position
ORDER BY position;

-- name: to_references
-- For each kind of figure, each country's year nearest to the report year.
SELECT reference, min(year) AS first_year, max(year) AS last_year, count(*) AS countries,
    sum(COLUMNS('_t$')), sum(sites_reporting)::BIGINT AS sites_reporting
FROM (
    FROM reference_differences
    WHERE model = $model
    QUALIFY row_number() OVER (PARTITION BY country, reference ORDER BY abs(year - $year), year) = 1
)
GROUP BY reference
ORDER BY reference;

-- name: shares
SELECT year, sum(COLUMNS('_t$')) FROM reported_shares WHERE model = $model GROUP BY year ORDER BY year;
