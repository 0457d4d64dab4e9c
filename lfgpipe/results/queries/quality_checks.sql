-- The checks that every run makes. They read only published tables, and share no code with the calculation.

-- name: start
CREATE TEMP TABLE compared (
    name VARCHAR, country VARCHAR, region VARCHAR, year INTEGER, model VARCHAR, subject VARCHAR,
    expected DOUBLE, found DOUBLE, passed BOOLEAN, invariant BOOLEAN,
    site_id VARCHAR,
    is_sum BOOLEAN DEFAULT false,  -- of sites, each of which has a row of its own if it fails
    basis_t DOUBLE  -- the tonnes of which a share or a factor is the mean
);

-- A figure that is missing or not finite fails.
CREATE TEMP MACRO lies_within(found, low, high, tolerance) AS
    coalesce(isfinite(found) AND found BETWEEN low - tolerance AND high + tolerance, false);
-- Sums in another order differ only in their last digits.
CREATE TEMP MACRO rounding_t(tonnes) AS 1e-6 * abs(tonnes) + 1e-4;
CREATE TEMP MACRO is_same(found, expected) AS lies_within(found, expected, expected, rounding_t(expected));

SET VARIABLE headline = (SELECT model FROM models WHERE headline);
SET VARIABLE report_year = (SELECT year FROM site_comparison LIMIT 1);
CREATE TEMP VIEW headline AS SELECT getvariable('headline') AS model;
CREATE TEMP VIEW baseline AS FROM national_totals WHERE scenario = 'baseline';
-- The sites that have cells, and the streams other than municipal waste
CREATE TEMP TABLE divisions AS
SELECT DISTINCT site_id, cell IS NOT NULL AS has_cells, CASE WHEN name = 'stream' THEN text END AS stream
FROM parameters
WHERE model = 'site' AND (cell IS NOT NULL OR name = 'stream');

-- name: sums
-- Every year, model and scenario is compared. Of those that pass, only the headline's emission in the report year is kept.
CREATE TEMP MACRO gas_sums(check_name, source) AS TABLE
SELECT
    check_name AS name, scenario, country, model, year,
    [sum(ch4_emitted_t), sum(ch4_generated_t), sum(ch4_recovered_t), sum(ch4_oxidised_t)] AS found_t
FROM query_table(source)
GROUP BY scenario, country, model, year;

CREATE TEMP MACRO breakdown_sums(check_name, source) AS TABLE
SELECT check_name, 'baseline', country, model, year, [sum(ch4_emitted_t), sum(ch4_generated_t), sum(waste_t)]
FROM query_table(source), headline
GROUP BY country, model, year;

INSERT INTO compared BY NAME
WITH
    parts AS (
        FROM gas_sums('sum_of_regions', regional_totals)
        UNION ALL FROM gas_sums('sum_of_climate_zones', climate_totals)
        UNION ALL FROM gas_sums('sum_of_categories', category_totals)
        UNION ALL FROM breakdown_sums('sum_of_streams', stream_totals)
        UNION ALL FROM breakdown_sums('sum_of_waste_types', waste_type_totals)
        -- `site_years` may be empty, so the sites are compared in the report year and over all the years together.
        UNION ALL
        SELECT
            'sum_of_sites', 'baseline', country, model, year,
            [sum(ch4_emitted_t), sum(ch4_generated_t), sum(ch4_recovered_t), sum(cumulative_ch4_emitted_t)]
        FROM site_comparison LEFT JOIN (SELECT site_id, country FROM sites WHERE included) USING (site_id)
        GROUP BY country, model, year
    ),
    totals AS (
        SELECT
            unnest(['sum_of_regions', 'sum_of_climate_zones', 'sum_of_categories']) AS name, scenario, country, model, year,
            [ch4_emitted_t, ch4_generated_t, ch4_recovered_t, ch4_oxidised_t] AS expected_t,
            ['ch4_recovered_t', 'ch4_oxidised_t'] AS other_columns
        FROM national_totals
        UNION ALL
        SELECT
            unnest(['sum_of_streams', 'sum_of_waste_types']), scenario, country, model, year,
            [ch4_emitted_t, ch4_generated_t, waste_t], ['waste_t']
        FROM baseline JOIN headline USING (model) LEFT JOIN waste_totals USING (country, year)
        UNION ALL
        SELECT
            'sum_of_sites', scenario, country, model, year,
            [ch4_emitted_t, ch4_generated_t, ch4_recovered_t, sum(ch4_emitted_t) OVER (PARTITION BY country, model)],
            ['ch4_recovered_t', 'cumulative_ch4_emitted_t']
        FROM baseline
        QUALIFY year = getvariable('report_year')
    ),
    pairs AS (
        SELECT
            name, scenario, country, model, year, other_columns, unnest(range(len(coalesce(expected_t, found_t)))) AS i,
            coalesce(unnest(expected_t), 0) AS expected, coalesce(unnest(found_t), 0) AS found
        FROM totals FULL JOIN parts USING (name, scenario, country, model, year)
    )
SELECT
    name, country, year, model, expected, found, is_same(found, expected) AS passed, true AS invariant,
    concat_ws(
        ' in ', list_concat(['ch4_emitted_t', 'ch4_generated_t'], other_columns)[i + 1], nullif(scenario, 'baseline')
    ) AS subject
FROM pairs
WHERE NOT passed OR (i = 0 AND scenario = 'baseline' AND model = getvariable('headline') AND year = getvariable('report_year'));

CREATE TEMP TABLE deposits AS
SELECT
    country, coalesce(region, '') AS region, year, sum(waste_t) AS waste_t,
    coalesce(sum(waste_t) FILTER (is_remainder), 0) AS remainder_t
FROM waste_history LEFT JOIN (
    SELECT site_id, country, region, site_id IN (SELECT site_id FROM remainders) AS is_remainder FROM sites WHERE included
) USING (site_id)
GROUP BY ALL;

INSERT INTO compared BY NAME
SELECT
    'sum_of_waste' AS name, country, year, w.waste_t AS expected, coalesce(d.waste_t, 0) AS found,
    is_same(found, expected) AS passed, true AS invariant
FROM waste_totals w
LEFT JOIN (SELECT country, year, sum(waste_t) AS waste_t FROM deposits GROUP BY ALL) d USING (country, year)
WHERE NOT passed OR year = getvariable('report_year');

-- name: site_waste
-- A site's figures must be met exactly unless its other inputs can contradict them. The history is not by cell, so a
-- site with cells need only hold its records.
CREATE TEMP TABLE by_site AS
WITH
    records AS (
        SELECT
            site_id, sum(waste_t) FILTER (origin = 'recorded') AS records_t,
            min(year) AS first_year, max(year) AS last_year
        FROM waste_records
        GROUP BY site_id
    ),
    stated AS (
        SELECT
            site_id, country, waste_in_place_t, annual_waste_t, annual_waste_year, records_t,
            -- An undated closure moves the whole life, so all the waste is in only after the latest closure.
            waste_in_place_year + coalesce(close_year_spread_yr, 0) AS in_place_year,
            site_id IN (SELECT site_id FROM divisions WHERE has_cells) AS has_cells,
            first_year IS NOT NULL AS has_records,
            coalesce(first_year < open_year OR last_year > close_year, false) AS has_records_outside_life,
            coalesce(open_year_spread_yr, 0) > 0 AS has_spread_opening,
            coalesce(close_year_spread_yr, 0) > 0 AS has_spread_closure,
            waste_in_place_year >= open_year AS is_dated_in_life
        FROM listed_sites LEFT JOIN records USING (site_id)
        WHERE included
    ),
    modelled AS (
        SELECT
            site_id,
            sum(waste_t) FILTER (year <= in_place_year) AS in_place_t,
            max(year) >= any_value(in_place_year) AS reaches_in_place_year,
            sum(waste_t) FILTER (year = annual_waste_year) AS rate_t,
            bool_or(year = annual_waste_year AND origin = 'reported_rate') AS is_kept_as_rate,
            bool_or(year = annual_waste_year AND origin IN ('recorded', 'closed')) AS is_rate_unused,
            sum(waste_t) FILTER (origin = 'recorded' OR has_cells) AS recorded_t
        FROM waste_history JOIN stated USING (site_id)
        GROUP BY site_id
    )
FROM stated LEFT JOIN modelled USING (site_id);

CREATE TEMP VIEW site_figures AS
SELECT
    *,
    -- Published tonnages are rounded, so inputs that agree to 1% do not conflict.
    lies_within(
        found, expected, CASE WHEN is_floor THEN 'inf'::DOUBLE ELSE expected END,
        CASE WHEN invariant THEN rounding_t(expected) ELSE 0.01 * expected END
    ) AS passed
FROM (
    SELECT
        'waste_in_place' AS name, country, site_id, in_place_year AS year, waste_in_place_t AS expected,
        coalesce(in_place_t, 0) AS found, is_dated_in_life AND NOT (has_records OR has_spread_closure) AS invariant,
        false AS is_floor
    FROM by_site
    WHERE waste_in_place_t > 0 AND NOT has_cells AND (reaches_in_place_year OR NOT has_spread_closure)
    UNION ALL
    SELECT
        'yearly_rate', country, site_id, annual_waste_year, annual_waste_t, rate_t,
        is_kept_as_rate AND NOT (has_records OR has_spread_opening), false
    FROM by_site
    WHERE annual_waste_t > 0 AND NOT (has_cells OR has_spread_closure OR is_rate_unused)
    UNION ALL
    SELECT
        'yearly_records', country, site_id, NULL, records_t, coalesce(recorded_t, 0),
        NOT (has_cells OR has_records_outside_life OR has_spread_opening OR has_spread_closure), has_cells
    FROM by_site
    WHERE records_t IS NOT NULL
);

INSERT INTO compared BY NAME SELECT * EXCLUDE (is_floor), site_id AS subject FROM site_figures WHERE NOT passed;
INSERT INTO compared BY NAME
SELECT
    name, country, sum(expected) AS expected, sum(CASE WHEN is_floor THEN least(found, expected) ELSE found END) AS found,
    bool_and(passed) AS passed, bool_and(invariant) AS invariant, true AS is_sum
FROM site_figures
GROUP BY name, country;

-- name: meters
CREATE TEMP TABLE readings AS
SELECT site_id, country, year, ch4_recovered_t AS expected
FROM gas_years JOIN (SELECT site_id, country FROM listed_sites WHERE included) USING (site_id)
WHERE readings > 0 AND ch4_recovered_t IS NOT NULL AND year IN (SELECT year FROM waste_totals);

-- Every model is compared in the report year, and the headline in the other years if `site_years` holds it. Reading the
-- other models there would cost as much as all the other checks.
CREATE TEMP TABLE at_meters AS
SELECT *, is_same(found, expected) AS passed
FROM readings JOIN (
    SELECT site_id, model, year, ch4_recovered_t AS found FROM site_comparison
    UNION ALL
    SELECT site_id, model, year, ch4_recovered_t
    FROM site_years
    WHERE scenario = 'baseline' AND model = getvariable('headline') AND year <> getvariable('report_year')
) USING (site_id, year);

INSERT INTO compared BY NAME
SELECT 'meters' AS name, *, site_id AS subject, true AS invariant FROM at_meters WHERE NOT passed;
INSERT INTO compared BY NAME
SELECT
    'meters' AS name, country, year, model, sum(expected) AS expected, sum(found) AS found, bool_and(passed) AS passed,
    true AS invariant, true AS is_sum
FROM at_meters JOIN headline USING (model)
GROUP BY country, year, model;

-- The country's recovery is published for every model and year.
INSERT INTO compared BY NAME
SELECT
    'meters_in_total' AS name, country, year, model, expected, ch4_recovered_t AS found,
    lies_within(found, expected, 'inf'::DOUBLE, rounding_t(expected)) AS passed, true AS invariant
FROM (SELECT country, year, sum(expected) AS expected FROM readings GROUP BY ALL) JOIN baseline USING (country, year)
WHERE NOT passed OR model = getvariable('headline');

-- name: carbon
-- Only a model that states its carbon at every site has a bound: carbon × DOCf × MCF × methane share × 16/12.
INSERT INTO compared BY NAME
WITH
    highest AS (
        SELECT
            max(value) FILTER (name = 'doc' OR starts_with(name, 'doc_')) AS doc,
            max(value) FILTER (name = 'mcf') AS mcf,
            max(value) FILTER (name = 'methane_fraction') AS methane_fraction,
            -- A model that takes the rate at the start of each year releases up to 1 + k times its yield.
            coalesce(max(value) FILTER (regexp_matches(name, '(^|_)k_.*per_yr$')), 0) AS k
        FROM parameters
        WHERE model = getvariable('headline')
    ),
    carbon AS (
        SELECT country, year, sum(carbon_t * coalesce(docf, 1)) AS decomposing_t
        FROM category_activity
        GROUP BY country, year
        QUALIFY bool_and(bool_and(stored_to_date_t IS NOT NULL)) OVER (PARTITION BY country)
    ),
    -- The results hold no carbon for the years before their first, so that waste counts at the highest DOC.
    earlier AS (
        SELECT country, sum(waste_t) AS waste_t FROM deposits WHERE year < (SELECT min(year) FROM waste_totals) GROUP BY ALL
    )
SELECT
    'carbon' AS name, country, year, model,
    (sum(decomposing_t) OVER so_far + coalesce(earlier.waste_t, 0) * doc)
        * mcf * methane_fraction * 16 / 12 * (1 + k) AS expected,
    sum(ch4_modelled_t) OVER so_far AS found,
    lies_within(found, 0, expected, rounding_t(expected)) AS passed, true AS invariant
FROM baseline JOIN headline USING (model) JOIN carbon USING (country, year) LEFT JOIN earlier USING (country), highest
WHERE doc * mcf * methane_fraction IS NOT NULL
WINDOW so_far AS (PARTITION BY country ORDER BY year)
QUALIFY NOT passed OR year = getvariable('report_year');

-- name: conflicts
-- The figures that are not met, for each check and country, without those that another warning explains.
WITH
    explaining (code, names, header) AS (
        VALUES
            ('series_below_sites', ['series_waste', 'series_stream', 'series_site_type'], NULL),
            ('type_below_sites', ['series_site_type'], NULL),
            ('factor_not_met', ['series_mcf', 'series_composition', 'series_oxidation'], NULL),
            ('override_not_used', ['series_mcf'], 'mcf'),
            ('recovery_below_sites', ['series_recovery', 'series_flared', 'series_for_energy'], NULL),
            ('recovery_without_type', ['series_recovery'], NULL),
            ('records_at_odds', ['waste_in_place', 'yearly_rate'], NULL),
            ('rate_at_odds', ['waste_in_place', 'yearly_rate'], NULL)
    ),
    warned AS (
        SELECT unnest(names) AS name, site_id, file, "row"
        FROM problems JOIN explaining USING (code)
        WHERE severity = 'warning' AND (header IS NULL OR header = "column")
    ),
    -- A warning on a series has a file and a row, but no country.
    of_countries AS (
        SELECT DISTINCT name, country
        FROM warned w JOIN national_series s
            ON (w.file IS NULL OR w.file = s.file) AND (w."row" IS NULL OR w."row" = s."row")
        WHERE starts_with(name, 'series_')
    )
SELECT
    name, country, count(DISTINCT year) AS years, min(year) AS first_year, max(year) AS last_year,
    count(DISTINCT site_id) AS sites,
    first(c ORDER BY model IS DISTINCT FROM getvariable('headline'), abs(found - expected) * coalesce(basis_t, 1) DESC, c) AS largest
FROM compared c ANTI JOIN warned USING (name, site_id) ANTI JOIN of_countries USING (name, country)
WHERE NOT (passed OR invariant OR is_sum)
GROUP BY name, country
ORDER BY name, country;

-- name: broken
SELECT name, count(*) AS count, first(c ORDER BY abs(found - expected) DESC, c) AS largest
FROM compared c
WHERE invariant AND NOT (passed OR is_sum)
GROUP BY name
ORDER BY name;

-- name: published
SELECT name, country, nullif(region, '') AS region, year, model, subject, expected, found, passed, invariant
FROM compared
ORDER BY ALL;

-- name: with_warnings
SELECT * FROM (FROM problems UNION ALL BY NAME FROM warnings)
ORDER BY list_position(['error', 'warning', 'info'], severity), code, file, "row", site_id, "column", message;

-- name: counts
SELECT name, count(*) AS compared, count(*) FILTER (passed) AS passed FROM quality_checks GROUP BY name;

-- name: failures
FROM quality_checks
WHERE NOT passed
QUALIFY row_number() OVER (
    PARTITION BY name ORDER BY abs(found - expected) DESC, country, region, year, model, subject
) <= $most
ORDER BY name, country, region, year, model, subject;
