-- Totals over the shards. Each table that is not TEMP is a result.

CREATE TEMP TABLE summed AS
SELECT
    scenario, level, country, label, model, year,
    sum(COLUMNS('^ch4_(generated|recovered|destroyed|oxidised|emitted)_t')),
    sum(ch4_emitted_t) * getvariable('gwp') AS co2e_t,
    sum(sites)::INTEGER AS sites,
    sum(sites_outside_domain)::INTEGER AS sites_outside_domain,
    sum(ch4_modelled_t) AS ch4_modelled_t
FROM totals
GROUP BY scenario, level, country, label, model, year;

CREATE TEMP MACRO totals_by(wanted) AS TABLE SELECT * EXCLUDE (level) FROM summed WHERE level = wanted;

CREATE TABLE regional_totals AS SELECT * RENAME (label AS region) FROM totals_by('region') ORDER BY 1, 2, 3, 4, 5;
CREATE TABLE climate_totals AS SELECT * RENAME (label AS climate_zone) FROM totals_by('climate_zone') ORDER BY 1, 2, 3, 4, 5;
CREATE TABLE category_totals AS SELECT * RENAME (label AS category) FROM totals_by('category') ORDER BY 1, 2, 3, 4, 5;

CREATE TABLE national_totals AS
SELECT
    scenario, country, model, year,
    sum(COLUMNS('^(ch4_(generated|recovered|destroyed|oxidised|emitted)|co2e)_t')),
    sum(sites)::INTEGER AS sites,
    sum(sites_outside_domain)::INTEGER AS sites_outside_domain,
    sum(ch4_modelled_t) AS ch4_modelled_t
FROM climate_totals
GROUP BY scenario, country, model, year
ORDER BY 1, 2, 3, 4;

-- A factor that the model lacks at any site leaves the sum unknown, not too small.
CREATE TEMP MACRO whole_sum(x) AS CASE WHEN count(x) = count(*) THEN sum(x) END;

CREATE TABLE category_activity AS
SELECT
    country, label AS category, year,
    sum(waste_t) AS waste_t,
    whole_sum(mcf_waste_t) / nullif(sum(waste_t), 0) AS mcf,
    whole_sum(decomposing_carbon_t) / nullif(sum(carbon_t), 0) AS docf,
    whole_sum(carbon_t) AS carbon_t,
    whole_sum(stored_carbon_t) AS stored_carbon_t,
    whole_sum(stored_to_date_t) AS stored_to_date_t,
    sum(COLUMNS('^ch4_'))
FROM activity
GROUP BY country, label, year
ORDER BY 1, 2, 3;

CREATE TABLE carbon_storage AS
SELECT country, year, whole_sum(COLUMNS('^(stored_|wood_products_)'))
FROM activity
GROUP BY country, year
ORDER BY 1, 2;

CREATE TABLE waste_type_totals AS
SELECT country, label AS stream, waste_type, year, sum(COLUMNS('_t$'))
FROM waste_types
GROUP BY country, label, waste_type, year
QUALIFY max(sum(abs(waste_t) + ch4_generated_t)) OVER (PARTITION BY country, label, waste_type) > 1e-9
ORDER BY 1, 2, 3, 4;

CREATE TABLE stream_totals AS
SELECT country, stream, year, sum(COLUMNS('_t$'))
FROM waste_type_totals
GROUP BY country, stream, year
ORDER BY 1, 2, 3;

CREATE TABLE tier_totals AS
SELECT country, label AS kind, tier, year, sum(COLUMNS('_t$'))
FROM tiers
GROUP BY country, label, tier, year
QUALIFY max(sum(waste_t + ch4_emitted_t)) OVER (PARTITION BY country, label, tier) > 1e-9
ORDER BY 1, 2, 3, 4;

CREATE TABLE waste_totals AS
SELECT country, year, sum(COLUMNS('^(waste|recorded|in_place|extrapolated)_t$'))
FROM activity
GROUP BY country, year
ORDER BY 1, 2;

CREATE TABLE waste_quality AS
SELECT
    country,
    sum(COLUMNS('_t$')),
    sum(in_place_t + extrapolated_t) / nullif(sum(recorded_t + in_place_t + extrapolated_t), 0) AS estimated_fraction
FROM quality
GROUP BY country
ORDER BY 1;

CREATE TABLE reported_shares AS
SELECT
    country, model, year, ch4_reported_t + ch4_spliced_t + ch4_by_model_t AS ch4_emitted_t,
    ch4_reported_t, ch4_spliced_t, ch4_by_model_t,
    ch4_reported_t / nullif(ch4_emitted_t, 0) AS reported_fraction,
    ch4_spliced_t / nullif(ch4_emitted_t, 0) AS spliced_fraction,
    ch4_by_model_t / nullif(ch4_emitted_t, 0) AS modelled_fraction,
    sites_reporting
FROM (
    SELECT country, model, year, sum(COLUMNS('^ch4_')), sum(sites_reporting)::INTEGER AS sites_reporting
    FROM basis
    GROUP BY country, model, year
)
ORDER BY 1, 2, 3;

CREATE TABLE problems AS
SELECT * FROM (
    SELECT * FROM found
    UNION ALL BY NAME
    SELECT findings.*, file, "row" FROM findings JOIN sites USING (site_id)
    UNION ALL BY NAME
    SELECT * FROM tallied
)
ORDER BY list_position(['error', 'warning', 'info'], severity), code, file, "row", site_id, "column", message;
