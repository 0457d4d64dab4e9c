-- The sources of the gridded export.

-- name: sites
-- A stand-in or a remainder is many sites, and coordinates outside the site's country are taken to be wrong.
SELECT
    site_id, country, coalesce(region, '') AS region, latitude, longitude,
    site_id IN (SELECT site_id FROM single_sites)
    AND latitude IS NOT NULL AND longitude IS NOT NULL AND site_id NOT IN (
        SELECT site_id FROM problems
        WHERE code IN ('coordinates_swapped', 'sign_flipped', 'far_from_country') AND site_id IS NOT NULL
    ) AS is_located
FROM sites
WHERE included
ORDER BY site_id;

-- name: report_year
SELECT site_id, ch4_emitted_t FROM site_comparison WHERE model = $headline;

-- name: other_year
SELECT site_id, ch4_emitted_t FROM site_years WHERE scenario = 'baseline' AND model = $headline AND year = $wanted;
