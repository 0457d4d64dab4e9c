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
SELECT coalesce(name, site_id) AS name, latitude, longitude, ch4_emitted_t, count(*) OVER () AS placed
FROM (FROM site_comparison WHERE model = $headline)
JOIN sites USING (site_id)
WHERE latitude IS NOT NULL AND longitude IS NOT NULL
ORDER BY ch4_emitted_t DESC, site_id
LIMIT $most;

-- name: regions
FROM regional_totals
WHERE scenario = 'baseline' AND model = $headline AND year = $year
ORDER BY ch4_emitted_t DESC, country, region;

-- name: metered
FROM meter_comparison
WHERE model = $model AND dated AND ch4_metered_t > 0 AND ch4_predicted_t > 0
ORDER BY hash(site_id), year
LIMIT $most;

-- name: variance
FROM uncertainty_inputs WHERE model = $headline AND variance_fraction >= 0.005 ORDER BY rank;
