-- What `lfgpipe site` shows.

-- name: site
SELECT *, site_id IN (SELECT site_id FROM remainders) AS is_remainder FROM sites WHERE site_id = $id;

-- name: by_name
SELECT site_id, name FROM sites WHERE contains(lower(name), lower($id)) LIMIT 5;

-- name: ids
SELECT site_id FROM sites LIMIT 20000;

-- name: reasons
SELECT message FROM problems WHERE site_id = $id AND severity = 'error';

-- name: years
SELECT f.*, g.ch4_recovered_t * 1000 / ch4_density_kg_per_m3 / hours_per_yr / methane_fraction AS
    metered_m3_per_h
FROM (FROM site_flows WHERE site_id = $id AND model = $model AND scenario = $scenario) f
JOIN models USING (model)
JOIN site_comparison USING (site_id, model)
LEFT JOIN gas_years g ON g.site_id = f.site_id AND g.year = f.year
ORDER BY f.year;

-- name: parameters
SELECT parameter, value, text, origin
FROM parameters
WHERE site_id = $id AND model IN ($model, 'site')
ORDER BY model = 'site', parameter;

-- name: technologies
SELECT technology, min(year) AS first, max(year) AS last
FROM site_technologies
WHERE site_id = $id AND model = $model AND scenario = $scenario
GROUP BY 1
ORDER BY 2, 1;

-- name: problems
FROM problems WHERE site_id = $id;

-- name: outside_domain
SELECT outside_domain FROM site_comparison WHERE site_id = $id AND model = $model;
