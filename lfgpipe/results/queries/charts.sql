-- The data of the main charts.

-- name: totals
SELECT scenario, model, year, sum(COLUMNS('_t$')) FROM national_totals GROUP BY ALL ORDER BY ALL;

-- name: band
FROM national_uncertainty
WHERE scenario = 'baseline' AND model = $headline AND quantity = 'ch4_emitted_t'
ORDER BY year;

-- name: official
FROM official_comparison WHERE model = $headline ORDER BY year;

-- name: map
SELECT site_id, coalesce(name, site_id) AS name, latitude, longitude, ch4_emitted_t, count(*) OVER () AS placed
FROM (FROM site_comparison WHERE model = $headline)
JOIN single_sites USING (site_id)
WHERE latitude IS NOT NULL AND longitude IS NOT NULL
ORDER BY ch4_emitted_t DESC, site_id
LIMIT $most;

-- name: regions
FROM regional_totals
WHERE scenario = 'baseline' AND model = $headline AND year = $year
ORDER BY ch4_emitted_t DESC, country, region;

-- name: metered
SELECT m.*, coalesce(name, site_id) || ' in ' || year AS label
FROM meter_comparison m JOIN sites USING (site_id)
WHERE included AND model = $model AND dated AND ch4_metered_t > 0 AND ch4_predicted_t > 0
ORDER BY hash(site_id), year
LIMIT $most;

-- name: variance
FROM uncertainty_inputs WHERE model = $headline AND variance_fraction >= 0.005 ORDER BY rank;

-- name: waste_types
SELECT waste_type AS label, year, sum(ch4_generated_t) AS ch4_t FROM waste_type_totals GROUP BY ALL ORDER BY ALL;

-- name: streams
SELECT stream AS label, year, sum(ch4_emitted_t) AS ch4_t FROM stream_totals GROUP BY ALL ORDER BY ALL;

-- name: carbon
-- A sum over the countries is unknown if that of any one is.
SELECT year, CASE WHEN count(COLUMNS('_t$')) = count(*) THEN sum(COLUMNS('_t$')) END
FROM carbon_storage
GROUP BY year
ORDER BY year;

-- name: waste_types_of_all
-- For the workbook, where the countries' own rows are too many for a sheet.
SELECT 'All countries' AS country, stream, waste_type, year, sum(COLUMNS('_t$'))
FROM waste_type_totals
GROUP BY stream, waste_type, year
ORDER BY stream, waste_type, year;

-- name: default_rows
FROM national_series WHERE basis = 'ipcc_default' ORDER BY country, year;

-- name: with_sources
SELECT DISTINCT country
FROM parameters p JOIN sites USING (site_id)
WHERE p.name = 'food_fraction' AND list_contains($sources, source)
ORDER BY country;
