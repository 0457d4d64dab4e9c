-- The page's table of sites, and each site's panel. `shown` holds the rows of the query of that name, and `detailed`
-- those of them that get curves and parameters.

-- name: shown
-- The sites that were left out follow the others, and the stand-ins come last.
SELECT row_number() OVER (ORDER BY part, emitted DESC, site_id, file, "row") AS place, *
FROM (
    SELECT
        site_id, coalesce(name, '') AS name, coalesce(region, '') AS region, country, kind, included, file, "row",
        coalesce(nullif(site_type, 'unknown'), 'uncategorised') AS site_type,
        CASE WHEN included THEN ch4_emitted_t END AS emitted, CASE WHEN included THEN ch4_recovered_t END AS recovered,
        site_id IN (SELECT site_id FROM remainders) AS is_remainder,
        CASE WHEN NOT included THEN 2 WHEN site_id IN (SELECT site_id FROM existing_sites) THEN 1 ELSE 3 END AS part
    FROM sites
    LEFT JOIN (FROM site_comparison WHERE model = $headline) USING (site_id)
    QUALIFY row_number() OVER (PARTITION BY included ORDER BY part, emitted DESC, site_id, file, "row")
        <= CASE WHEN included THEN $most ELSE $most_left_out END
)
ORDER BY place;

-- name: problems
-- It follows `WITH causes AS (…)`. A row with no id is known by its place in the file.
SELECT place, severity, code, message, p.file, p."row", "column"
FROM (
    SELECT place, p.* FROM causes p JOIN shown USING (site_id)
    UNION ALL
    SELECT place, p.* FROM causes p JOIN shown s USING (file, "row") WHERE s.site_id IS NULL AND p.site_id IS NULL
) p
ORDER BY place, list_position(['error', 'warning', 'info'], severity), code, p.file, p."row", "column", message;

-- name: curves
SELECT place, year, ch4_generated_t, ch4_recovered_t, ch4_emitted_t
FROM (FROM site_years WHERE scenario = 'baseline' AND model = $headline)
JOIN detailed USING (site_id)
ORDER BY place, year;

-- name: by_model
SELECT place, ch4_emitted_t
FROM site_comparison JOIN detailed USING (site_id) JOIN models USING (model)
ORDER BY place, position;

-- name: parameters
SELECT place, p.name, parameter[length(p.name) + 1:] AS brackets, cell, year, value, text, origin, origin_kind, source
FROM (FROM parameters WHERE model = $headline UNION ALL FROM parameters WHERE model = 'site') p
JOIN detailed USING (site_id)
QUALIFY count(*) OVER (ORDER BY place) <= $most
ORDER BY place, model != 'site', p.name, cell NULLS FIRST, year NULLS FIRST;

-- name: input_rows
SELECT * FROM (
    SELECT place, input, cell, year, i.file, i."row" FROM input_rows i JOIN detailed USING (site_id)
    WHERE input != 'corrections'
    UNION ALL
    SELECT place, 'national_waste', NULL, year, n.file, n."row"
    FROM national_series n
    JOIN detailed d ON is_remainder AND n.country = d.country AND coalesce(n.region, d.region) = d.region
)
QUALIFY count(*) OVER (ORDER BY place) <= $most
ORDER BY ALL;
