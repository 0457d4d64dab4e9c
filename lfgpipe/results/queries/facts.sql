-- The facts about a run that summary.json does not hold.

-- name: remainder_countries
SELECT country, bool_or(region IS NULL) AS is_whole, list_sort(list(DISTINCT region)) AS regions
FROM remainders
GROUP BY country
ORDER BY country;

-- name: meters
SELECT count(DISTINCT site_id) AS number, coalesce(min(year) FILTER (dated), 0) AS first_year,
    coalesce(max(year) FILTER (dated), 0) AS last_year
FROM gas_years
WHERE ch4_recovered_t IS NOT NULL AND readings > 0;

-- name: series_recovery
SELECT count(DISTINCT year) AS number, min(year) AS first_year, max(year) AS last_year
FROM national_series
WHERE coalesce(ch4_flared_t, ch4_for_energy_t, ch4_recovered_t) IS NOT NULL;

-- name: agreements
SELECT
    country, count(*) AS years, min(year) AS first_year, max(year) AS last_year,
    arg_max(year, gap) AS worst_year, arg_max(ratio, gap) AS worst_ratio, arg_max(ch4_official_t, gap) AS worst_official_t,
    arg_max(ch4_emitted_t, year) / nullif(arg_min(ch4_emitted_t, year), 0) - 1 AS trend,
    arg_max(ch4_official_t, year) / arg_min(ch4_official_t, year) - 1 AS official_trend, arg_max_null(source, year) AS source
FROM (SELECT *, (abs(ratio - 1), year) AS gap FROM official_comparison WHERE model = $headline AND ratio IS NOT NULL)
GROUP BY country
ORDER BY country;

-- name: series_years
SELECT
    country, region, coalesce(stream, 'municipal') AS stream,
    coalesce(list(DISTINCT year) FILTER (is_own AND NOT is_estimated), []) AS years,
    coalesce(list(DISTINCT year) FILTER (is_estimated), []) AS estimated_years,
    sum(tonnage_t) / count(DISTINCT year) AS mean_t
FROM (
    SELECT *, coalesce(waste_t, coalesce(driver * waste_per_driver_t, population * waste_per_head_t) * landfilled_fraction)
        AS tonnage_t,
        waste_t IS NOT NULL OR basis IS DISTINCT FROM 'ipcc_default' AS is_own,
        -- A year is estimated if most of its waste is.
        coalesce(sum(tonnage_t + 1e-9) FILTER (basis = 'estimated') OVER one_year > sum(tonnage_t + 1e-9) OVER one_year / 2, false)
            AS is_estimated
    FROM national_series
    WINDOW one_year AS (PARTITION BY country, region, coalesce(stream, 'municipal'), year)
)
WHERE tonnage_t IS NOT NULL
GROUP BY 1, 2, 3
-- A country's own records hold the waste of its regions.
QUALIFY region IS NULL OR NOT bool_or(region IS NULL AND len(years || estimated_years) > 0) OVER (PARTITION BY country)
ORDER BY 1, 2, 3;

-- name: scored_efficiency
-- The efficiency behind each model's predictions, over the readings that `model_skill` scores.
SELECT model, min(efficiency) AS low, median(efficiency) AS median, max(efficiency) AS high
FROM (
    SELECT model, ch4_predicted_t / nullif(ch4_modelled_t * coalesce(running_fraction, 1), 0) AS efficiency
    FROM (FROM meter_comparison UNION ALL BY NAME SELECT NULL::DOUBLE AS ch4_modelled_t WHERE false) m  -- format 1
    LEFT JOIN gas_years USING (site_id, year)
    WHERE m.dated AND ch4_metered_t > 0 AND waste_in_place_t > 0
)
WHERE efficiency IS NOT NULL
GROUP BY model;

-- name: recovery_records
SELECT country, region, list_sort(list(year)) AS years, arg_max(recovers, year) AS ends_above_zero
FROM (
    SELECT country, region, year, max(greatest(ch4_flared_t, ch4_for_energy_t, ch4_recovered_t)) > 0 AS recovers
    FROM national_series
    GROUP BY ALL
)
WHERE recovers IS NOT NULL
GROUP BY ALL
ORDER BY country, region NULLS FIRST;

-- name: projections
SELECT
    country, any_value(last_inventory_year) AS last_inventory_year, max(year) AS last_year,
    count(coalesce(ch4_flared_t, ch4_for_energy_t, ch4_recovered_t)) > 0 AS gives_recovery
FROM projected_series
GROUP BY country
ORDER BY country;

-- name: avoided
SELECT scenario, model, country, year AS to_year, cumulative_ch4_avoided_t
FROM scenario_totals
QUALIFY year = max(year) OVER ()
ORDER BY ALL;

-- name: submitted
SELECT country
FROM national_series
WHERE coalesce(waste_t, landfilled_fraction) IS NOT NULL
GROUP BY country
HAVING count(DISTINCT year) FILTER (is_submitted) >= count(DISTINCT year) / 2;

-- name: titles
SELECT model, title, origins
FROM models
LEFT JOIN (
    SELECT model, list({'name': name, 'origin_kind': origin_kind}) AS origins
    FROM (SELECT DISTINCT model, name, origin_kind FROM parameters)
    WHERE list_contains($symbols, name)
    GROUP BY model
) USING (model)
ORDER BY position;
