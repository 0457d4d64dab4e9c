-- The data of the exports.

-- name: primap2
SELECT scenario, model, country, year, ch4_emitted_t / 1000 AS gg FROM national_totals;

-- name: geojson
SELECT longitude, latitude, site_id, name, country, region, site_type, climate_zone, included, model,
    year, ch4_generated_t, ch4_recovered_t, ch4_emitted_t, ch4_emitted_t * (SELECT gwp FROM run) AS
    co2e_t
FROM listed_sites
LEFT JOIN (FROM site_comparison WHERE model = $headline) USING (site_id)
ORDER BY site_id;

-- name: national_totals
FROM national_totals;
