-- The evidence on the report's first screen.

-- name: skill
SELECT model, sites, median_abs_error_fraction AS error, median_ratio
FROM model_skill
JOIN models USING (model)
-- Errors that would be printed alike are a tie, which the earlier model wins.
ORDER BY round(error, 2), position;

-- name: unlisted
SELECT sum(ch4_emitted_t) AS emitted_t FROM site_comparison SEMI JOIN remainders USING (site_id) WHERE model = $headline;

-- name: last_data_year
SELECT coalesce(max(year) FILTER (known_t >= guessed_t), max(year)) AS year
FROM (
    SELECT year, sum(recorded_t + in_place_t) AS known_t, sum(extrapolated_t) AS guessed_t
    FROM waste_totals
    GROUP BY year
)
WHERE known_t > 0;

-- name: extrapolated_since
SELECT sum(extrapolated_t) AS waste_t FROM waste_totals WHERE year > $dated AND year <= $year;

-- name: latest_official
FROM official_comparison
WHERE model = $headline AND ratio IS NOT NULL
QUALIFY year = max(year) OVER (PARTITION BY country)
ORDER BY country;

-- name: last_series_year
-- The last year with a tonnage that is the country's own.
SELECT max(year) AS year
FROM national_series
WHERE waste_t IS NOT NULL OR (landfilled_fraction IS NOT NULL AND basis IS DISTINCT FROM 'ipcc_default');

-- name: streams
SELECT DISTINCT stream FROM stream_totals WHERE waste_t > 0;
