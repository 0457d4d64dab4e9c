-- The per-site ranges, the errors that were applied, and where the variance of each country's total in the report year comes from.

CREATE TABLE site_uncertainty AS
SELECT scenario, site_id, model, getvariable('report_year')::INTEGER AS year, 'ch4_emitted_t' AS quantity, p2_5, p50, p97_5
FROM site_draws
ORDER BY 1, 2, 3;

CREATE TABLE uncertainty_terms AS
SELECT
    scenario, country, model, input, scope, "case", low, high, sum(sites)::INTEGER AS sites,
    sum(sites_in_report_year)::INTEGER AS sites_in_report_year, origin_kind, source
FROM applied
GROUP BY ALL
ORDER BY ALL;

CREATE TEMP TABLE whole AS SELECT DISTINCT country, model, total_variance FROM shared_variance WHERE total_variance > 0;

CREATE TEMP VIEW own AS
SELECT country, model, site_id, replace(input, 'variance_', '') AS input, variance / total_variance AS variance_fraction
FROM (UNPIVOT site_draws ON COLUMNS('^variance_') INTO NAME input VALUE variance) JOIN whole USING (country, model)
WHERE scenario = 'baseline';

CREATE TABLE uncertainty_inputs AS
SELECT *, (rank() OVER (PARTITION BY country, model ORDER BY variance_fraction DESC))::INTEGER AS rank
FROM (
    SELECT country, model, input, 'shared' AS scope, variance / total_variance AS variance_fraction
    FROM shared_variance
    WHERE total_variance > 0
    UNION ALL
    SELECT country, model, input, 'site', sum(variance_fraction) FROM own GROUP BY country, model, input
)
SEMI JOIN (FROM uncertainty_terms WHERE scenario = 'baseline' AND sites_in_report_year > 0) USING (country, model, input, scope)
ORDER BY country, model, rank, input, scope;

CREATE TABLE uncertainty_sites AS
SELECT
    country, model, site_id,
    sum(variance_fraction) AS variance_fraction,
    arg_max(input, variance_fraction) AS input,
    (row_number() OVER (PARTITION BY country, model ORDER BY sum(variance_fraction) DESC, site_id))::INTEGER AS rank
FROM own
SEMI JOIN existing_sites USING (site_id)
GROUP BY country, model, site_id
QUALIFY rank <= 1000
ORDER BY country, model, rank;
