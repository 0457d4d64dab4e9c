-- Measured emissions, for the report and for `lfgpipe site`.

-- name: skill
FROM observed_skill LEFT JOIN (SELECT model, position FROM models) USING (model)
ORDER BY max(sites) OVER (PARTITION BY source) DESC, source, position NULLS LAST, estimate DESC;

-- name: points
SELECT source, coalesce(name, site_id) AS name, ch4_observed_t, ch4_emitted_t
FROM observed_comparison JOIN (SELECT site_id, name FROM sites) USING (site_id)
WHERE model = $headline AND ch4_observed_t > 0 AND ch4_emitted_t > 0
ORDER BY hash(site_id), source
LIMIT $most;

-- name: ranges
SELECT
    source, count(*) AS sites,
    count(*) FILTER (against_range = 'above') AS above,
    count(*) FILTER (against_range = 'below') AS below
FROM observed_comparison
WHERE model = $headline AND against_range IS NOT NULL
GROUP BY source;

-- name: outside
SELECT o.*, coalesce(name, site_id) AS name, count(*) OVER () AS total
FROM observed_comparison o JOIN (SELECT site_id, name FROM sites) USING (site_id)
WHERE model = $headline AND against_range IN ('above', 'below')
ORDER BY abs(ch4_observed_t - ch4_emitted_t) DESC, site_id, source
LIMIT $most;

-- name: places
SELECT *, count(*) OVER () AS total FROM observed_places WHERE NOT coarse ORDER BY place LIMIT $most;

-- name: rows
SELECT file, message FROM problems WHERE code = 'observed_rows' ORDER BY file;

-- name: doubtful
SELECT count(DISTINCT site_id) AS sites FROM observed_plumes WHERE doubt IS NOT NULL AND outcome <> 'repeated';

-- name: of_site
FROM observed_overpasses WHERE site_id = $id ORDER BY source, decimal_year, overpass;

-- name: site_means
FROM observed_comparison WHERE site_id = $id AND model = $model ORDER BY source;

-- name: gas_per_t
-- The flow of landfill gas, in m³/h, that holds a tonne of methane a year.
SELECT 1000 / ch4_density_kg_per_m3 / hours_per_yr / methane_fraction AS m3_per_h
FROM site_comparison JOIN models USING (model)
WHERE site_id = $id AND model = $model;

-- name: of_detailed
FROM observed_overpasses SEMI JOIN detailed USING (site_id)
WHERE complete
ORDER BY site_id, source, decimal_year, overpass
LIMIT $most;
