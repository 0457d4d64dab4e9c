-- The facts about a run that summary.json does not hold.

-- name: remainder_countries
SELECT country, bool_or(region IS NULL) AS is_whole FROM remainders GROUP BY country ORDER BY country;

-- name: meters
SELECT count(DISTINCT site_id) AS number, coalesce(min(year) FILTER (dated), 0) AS first_year,
    coalesce(max(year) FILTER (dated), 0) AS last_year
FROM gas_years
WHERE ch4_recovered_t IS NOT NULL AND readings > 0;

-- name: series_recovery
SELECT count(DISTINCT year) AS number, min(year) AS first_year, max(year) AS last_year
FROM national_series
WHERE coalesce(ch4_flared_t, ch4_for_energy_t, ch4_recovered_t) IS NOT NULL;
