-- The methods annex. No query returns more rows for more sites.

-- name: parameters
SELECT name AS parameter, origin, source, origin_kind, text, min(value) AS low, max(value) AS high, count(*) AS count
FROM parameters
-- Unlisted waste with no recovery has a destruction efficiency too, which acts on nothing.
WHERE model = $headline AND NOT (
    name = 'destruction_efficiency' AND site_id IN (SELECT site_id FROM remainders WHERE collection_start_year IS NULL)
)
GROUP BY ALL
ORDER BY parameter, count DESC, origin, origin_kind, text;

-- name: parameters_by_case
WITH used AS (FROM parameters WHERE model = $headline)
SELECT p.name AS parameter, p.origin, c.text AS case_name, min(p.value) AS low, max(p.value) AS high
FROM (SELECT *, CASE WHEN name = 'mcf' THEN 'site_type' WHEN name GLOB 'k_*' THEN 'climate_zone' END AS goes_by FROM used) p
JOIN used c ON c.site_id = p.site_id AND c.name = p.goes_by
    AND c.cell IS NOT DISTINCT FROM p.cell AND c.year IS NOT DISTINCT FROM p.year
GROUP BY ALL
ORDER BY ALL;

-- name: growth
SELECT name AS parameter, origin, source, origin_kind, min(value) AS low, max(value) AS high
FROM parameters
ANTI JOIN remainders USING (site_id)
WHERE model = 'site' AND name IN ('growth_per_yr', 'past_growth_per_yr')
GROUP BY ALL
ORDER BY ALL;

-- name: uncertainty_terms
SELECT DISTINCT input, scope, "case", low, high, source
FROM uncertainty_terms
WHERE scenario = 'baseline' AND model = $headline
ORDER BY ALL;

-- name: density
SELECT ch4_density_kg_per_m3 AS kg_per_m3 FROM models WHERE headline;

-- name: balance
SELECT year, sum(COLUMNS('_t$'))
FROM national_totals
WHERE scenario = 'baseline' AND model = $headline AND year <= $year
GROUP BY year
ORDER BY year;

-- name: series
SELECT
    coalesce(stream, 'municipal') AS stream, coalesce(basis = 'ipcc_default' AND waste_t IS NULL, false) AS is_default,
    min(year) AS first_year, max(year) AS last_year, count(DISTINCT year) AS years
FROM national_series
WHERE coalesce(waste_t, landfilled_fraction) IS NOT NULL
GROUP BY 1, 2
ORDER BY coalesce(stream, 'municipal') != 'municipal', 1, 3;

-- name: series_sources
-- The years of each kind of figure, by basis and source. A row on the default basis may hold a figure of the user's own.
WITH figures AS (
    SELECT
        *,
        unnest([
            if(coalesce(waste_t, landfilled_fraction) IS NOT NULL, 'waste', NULL),
            if(coalesce(waste_t, landfilled_fraction) IS NULL AND coalesce(population, driver) IS NOT NULL, 'driver', NULL),
            if(share_sum IS NOT NULL, 'site_types', NULL),
            if(food_fraction IS NOT NULL, 'composition', NULL),
            if(mcf IS NOT NULL, 'mcf', NULL),
            if(oxidation_fraction IS NOT NULL, 'oxidation', NULL),
            if(coalesce(ch4_flared_t, ch4_for_energy_t, ch4_recovered_t) IS NOT NULL, 'recovery', NULL)
        ]) AS figure
    FROM (
        SELECT *, list_sum([*COLUMNS('^(managed|semi_aerobic|active_aeration|unmanaged|uncategorised).*_fraction$')]) AS share_sum
        FROM (FROM national_series UNION ALL BY NAME FROM projected_series)
    ) n
    -- Defaults count only as far as the report goes, and only until projected rows take over.
    WHERE basis IS DISTINCT FROM 'ipcc_default' OR waste_t IS NOT NULL
        OR coalesce(ch4_flared_t, ch4_for_energy_t, ch4_recovered_t) IS NOT NULL
        OR year <= least($year, (SELECT min(last_inventory_year) FROM projected_series WHERE country = n.country))
)
SELECT
    figure, country, region, coalesce(stream, 'municipal') AS stream, site_type, source, file,
    if(basis = 'ipcc_default' AND (figure = 'recovery' OR (figure = 'waste' AND waste_t IS NOT NULL)), NULL, basis) AS basis,
    "row" IS NULL AS is_supplied, list(DISTINCT year) AS years
FROM figures
WHERE figure IS NOT NULL
GROUP BY ALL
ORDER BY ALL;

-- name: has_sources
SELECT
    EXISTS (FROM projected_series)
    OR EXISTS (FROM national_series WHERE source IS NOT NULL OR basis IN ('measured', 'estimated')) AS has_sources;

-- name: default_figures
SELECT
    country, count("row") > 0 AS is_from_file,
    min(COLUMNS('^(population|waste_per_head_t|landfilled_fraction)$')) AS 'least_\1',
    max(COLUMNS('^(population|waste_per_head_t|landfilled_fraction)$')) AS 'most_\1'
FROM national_series
WHERE basis = 'ipcc_default' AND waste_t IS NULL AND landfilled_fraction IS NOT NULL AND year <= $year
GROUP BY country
ORDER BY country;

-- name: population
-- Only the years for which every country has a figure.
SELECT year, sum(population) AS population
FROM (
    SELECT country, year, max(population) AS population
    FROM national_series
    WHERE population IS NOT NULL AND region IS NULL
    GROUP BY ALL
)
GROUP BY year
HAVING count(*) = (SELECT count(DISTINCT country) FROM waste_totals);

-- name: waste_origins
SELECT origin, min(year) AS first_year, max(year) AS last_year, sum(waste_t) AS waste_t
FROM waste_history
WHERE year <= $year AND waste_t > 0
GROUP BY origin;

-- name: filled_years
SELECT DISTINCT message FROM problems
WHERE code IN ('series_cast_back', 'statistics_used', 'assumed_early_share')
ORDER BY message LIMIT $most;

-- name: waste_by_year
SELECT year, sum(waste_t) AS waste_t, sum(recorded_t) AS recorded_t
FROM waste_totals
WHERE year <= $year
GROUP BY year
QUALIFY sum(sum(waste_t)) OVER (ORDER BY year) > 0;

-- name: waste_by_stream
SELECT stream, year, sum(waste_t) AS waste_t FROM stream_totals GROUP BY 1, 2 ORDER BY stream != 'municipal', stream, year;

-- name: waste_by_category
SELECT category, year, sum(waste_t) AS waste_t FROM category_activity WHERE year <= $year GROUP BY ALL ORDER BY ALL;

-- name: generation_by_zone
SELECT climate_zone, sum(ch4_generated_t) / sum(sum(ch4_generated_t)) OVER () AS share
FROM climate_totals
WHERE scenario = 'baseline' AND model = $headline AND year = $year AND ch4_generated_t > 0
GROUP BY climate_zone
ORDER BY climate_zone;
