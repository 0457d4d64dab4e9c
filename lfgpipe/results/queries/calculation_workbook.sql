-- The data of calculation.xlsx, for one country.

-- name: countries
SELECT DISTINCT country FROM waste_quality ORDER BY 1;

-- name: groups
SELECT g.*, sites, coalesce("rows", 0) AS "rows", coalesce(has_share, false) AS has_share, coalesce(has_fixed, false) AS has_fixed
FROM calculation_groups g
JOIN (SELECT site_group, count(*) AS sites FROM calculation_sites WHERE country = $country GROUP BY ALL) USING (site_group)
LEFT JOIN (
    SELECT site_group, sum(years)::BIGINT AS "rows" FROM (
        SELECT site_group, waste_type, $last_year + 1 - min(year) AS years
        FROM calculation_waste WHERE country = $country AND waste_fraction > 0 GROUP BY site_group, waste_type
    ) GROUP BY ALL
) USING (site_group)
LEFT JOIN (
    SELECT site_group, bool_or(system_fraction + own_efficiency > 0) AS has_share, bool_or(ch4_fixed_t > 0) AS has_fixed
    FROM calculation_gas WHERE country = $country GROUP BY ALL
) USING (site_group)
WHERE country = $country
ORDER BY site_group;

-- name: parameters
FROM calculation_parameters WHERE country = $country ORDER BY ALL;

-- name: waste
-- Every year from a type's first waste on. In a year without waste, the figures of the year before hold.
WITH own AS (FROM calculation_waste WHERE country = $country),
years AS (
    SELECT site_group, waste_type, unnest(range(min(year), $last_year + 1)) AS year
    FROM own WHERE waste_fraction > 0 GROUP BY site_group, waste_type
)
SELECT site_group, category, waste_type, years.year, if(own.year = years.year, waste_t, 0) AS waste_t,
    own.* EXCLUDE (country, site_group, waste_type, year, waste_t)
FROM years
ASOF JOIN own USING (site_group, waste_type, year)
JOIN (SELECT site_group, category FROM calculation_groups WHERE country = $country) USING (site_group)
ORDER BY site_group, waste_type, years.year;

-- name: gas
SELECT calculation_gas.*, category, pool, to_year
FROM calculation_gas JOIN calculation_groups USING (country, site_group)
WHERE country = $country
ORDER BY site_group, year;

-- name: totals
SELECT year, COLUMNS('^ch4_'), coalesce(COLUMNS('^ddocm_'), 0)
FROM (FROM national_totals WHERE scenario = 'baseline' AND model = $headline AND country = $country)
LEFT JOIN (SELECT year, sum(COLUMNS('^ddocm_')) FROM carbon_stocks WHERE country = $country GROUP BY year) USING (year)
ORDER BY year;

-- name: by_category
SELECT category, year, ch4_emitted_t FROM category_totals
WHERE scenario = 'baseline' AND model = $headline AND country = $country;

-- name: sites
SELECT site_group AS "group", site_id, name
FROM calculation_sites JOIN single_sites USING (country, site_id)
WHERE country = $country
ORDER BY 1, 2;

-- name: corrections
SELECT site_id, "groups", year, "column", old_value, new_value, unit, reason, source, corrected
FROM corrections
JOIN (
    SELECT site_id, string_agg(site_group, ', ' ORDER BY site_group) AS "groups"
    FROM calculation_sites WHERE country = $country GROUP BY ALL
) USING (site_id)
WHERE applied
ORDER BY "row";
