-- What the ranking of the inputs to improve needs. Emissions are the headline's, in the report year.

-- name: widths
-- The width of the 95% range that each error alone gives. A shared error is the same in all countries, so it adds up.
WITH parts AS (
    SELECT input, scope, sqrt(variance_fraction) * (p97_5 - p2_5) AS width_t
    FROM uncertainty_inputs
    JOIN (
        SELECT country, p2_5, p97_5
        FROM national_uncertainty
        WHERE scenario = 'baseline' AND model = $headline AND year = $year AND quantity = 'ch4_emitted_t'
    ) USING (country)
    WHERE model = $headline
)
SELECT input, if(scope = 'shared', sum(width_t), sqrt(sum(width_t ** 2))) AS width_t
FROM parts
GROUP BY input, scope
ORDER BY input, scope;

-- name: large_sites
-- The listed sites whose own errors give at least $least_t of range.
SELECT site_id, name, input, sqrt(variance_fraction) * (p97_5 - p2_5) AS width_t
FROM (FROM uncertainty_sites WHERE model = $headline)
JOIN (SELECT site_id, name FROM listed_sites) USING (site_id)
JOIN (
    FROM national_uncertainty
    WHERE scenario = 'baseline' AND model = $headline AND year = $year AND quantity = 'ch4_emitted_t'
) USING (country)
WHERE width_t > $least_t
ORDER BY width_t DESC, site_id
LIMIT 3;

-- name: origins
SELECT DISTINCT name, origin_kind FROM parameters WHERE model = $headline ORDER BY ALL;

-- name: given
-- The emission of the sites and remainders at which the user gave each parameter.
SELECT name, sum(ch4_emitted_t) AS emitted_t
FROM (
    SELECT DISTINCT site_id, name
    FROM parameters
    WHERE model = $headline AND list_contains($given, origin_kind) AND list_contains($names, name)
)
JOIN (FROM site_comparison WHERE model = $headline) USING (site_id)
GROUP BY name;

-- name: categories
SELECT category, sum(ch4_emitted_t) AS emitted_t
FROM category_totals
WHERE scenario = 'baseline' AND model = $headline AND year = $year
GROUP BY category
ORDER BY category;

-- name: default_figures
-- The different figures of the rows on the default basis, which a user may have changed.
SELECT DISTINCT country, waste_per_head_t, landfilled_fraction
FROM national_series
WHERE basis = 'ipcc_default' AND waste_t IS NULL AND landfilled_fraction IS NOT NULL
ORDER BY ALL;

-- name: series
SELECT
    country, bool_or(region IS NULL) AS is_whole,
    count(DISTINCT year) FILTER (
        year > $year - $recent AND year <= $year AND coalesce(waste_t, landfilled_fraction) IS NOT NULL
        AND basis IS DISTINCT FROM 'estimated'
    ) AS recent_years,
    count(coalesce(ch4_flared_t, ch4_for_energy_t, ch4_recovered_t)) > 0 AS has_recovery,
    bool_or(coalesce(is_submitted, false) OR coalesce(stream, 'municipal') != 'municipal') AS has_other_streams
FROM national_series
GROUP BY country
ORDER BY country;

-- name: waste
SELECT country, recorded_t + in_place_t + extrapolated_t AS waste_t FROM waste_quality ORDER BY country;

-- name: left_out
-- The sites whose waste no series holds instead, and the median emission of the modelled ones.
SELECT
    count(*) AS sites,
    (SELECT median(ch4_emitted_t) FROM site_comparison SEMI JOIN listed_sites USING (site_id) WHERE model = $headline)
        AS median_t
FROM listed_sites s
WHERE NOT included
    AND NOT EXISTS (FROM corrections c WHERE c.site_id = s.site_id AND applied AND c.name = 'included')
    AND NOT EXISTS (FROM national_series n WHERE n.country = s.country AND (n.region IS NULL OR n.region = s.region));

-- name: no_gas_data
-- The listed sites that are no dumps and say nothing of gas collection.
SELECT count(*) AS sites, sum(ch4_emitted_t) AS emitted_t
FROM site_comparison
SEMI JOIN (
    FROM listed_sites
    WHERE has_collection_origin_kind = 'derived' AND collection_start_year IS NULL AND NOT list_contains($dumps, site_type)
) USING (site_id)
WHERE model = $headline AND ch4_emitted_t > 0;

-- name: no_series_recovery
-- The waste of a series that lies in no dump, in the countries that state no recovery.
SELECT sum(ch4_emitted_t) AS emitted_t
FROM site_comparison
SEMI JOIN (
    FROM remainders WHERE list_contains($countries, country) AND NOT list_contains($dumps, site_type)
) USING (site_id)
WHERE model = $headline;
