-- The page's table of sites. `shown` holds the rows of the query of that name.

-- name: curves
SELECT site_id, year, ch4_generated_t, ch4_recovered_t, ch4_emitted_t
FROM site_years
WHERE scenario = 'baseline' AND model = $headline AND site_id IN (SELECT site_id FROM shown)
ORDER BY site_id, year;

-- name: parameters
SELECT site_id, parameter, value, text, origin
FROM (FROM parameters WHERE model = $headline UNION ALL FROM parameters WHERE model = 'site')
JOIN shown USING (site_id)
QUALIFY count(*) OVER (ORDER BY place) <= $most
ORDER BY place, model = 'site', parameter;

-- name: shown
-- A stand-in is not ranked among the sites, and follows them.
SELECT row_number() OVER (ORDER BY is_last, emitted DESC, site_id) AS place, * EXCLUDE (is_last)
FROM (
    SELECT site_id, coalesce(name, '') AS name, coalesce(region, '') AS region, ch4_emitted_t AS emitted,
        country, coalesce(nullif(site_type, 'unknown'), 'uncategorised') AS site_type,
        site_id IN (SELECT site_id FROM remainders) AS is_remainder,
        site_id NOT IN (SELECT site_id FROM existing_sites) AS is_last
    FROM (FROM site_comparison WHERE model = $headline)
    JOIN sites USING (site_id)
    ORDER BY is_last, emitted DESC, site_id
    LIMIT $most
)
ORDER BY place;

-- name: left_out
SELECT site_id, coalesce(name, '') AS name, coalesce(region, '') AS region, min(message) AS reason
FROM (FROM sites WHERE NOT included)
JOIN (FROM problems WHERE severity = 'error') USING (site_id)
GROUP BY ALL
ORDER BY site_id
LIMIT $most;
