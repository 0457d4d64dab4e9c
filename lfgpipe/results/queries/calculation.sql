-- The carbon stocks and the record behind calculation.xlsx, over all shards. Each table that is not TEMP is a result.

CREATE TABLE carbon_stocks AS
SELECT country, category, waste_type, year, sum(COLUMNS('^ddocm_'))
FROM stocks
GROUP BY country, category, waste_type, year
QUALIFY max(sum(ddocm_deposited_t + ddocm_accumulated_t)) OVER (PARTITION BY country, category, waste_type) > 0
ORDER BY 1, 2, 3, 4;

CREATE TEMP TABLE numbered AS
SELECT *, if(pool_key IS NULL, NULL, dense_rank() OVER (PARTITION BY country ORDER BY pool_key NULLS LAST))::INTEGER AS pool,
    row_number() OVER (
        PARTITION BY country ORDER BY category, stream = 'municipal' DESC, stream, kind, fitted, round(waste_t) DESC, group_key
    )::INTEGER AS site_group
FROM (SELECT * EXCLUDE (complete, waste_t), bool_and(complete) AS complete, sum(waste_t) AS waste_t FROM group_traits GROUP BY ALL);

CREATE TEMP VIEW numbers AS SELECT country, group_key, site_group FROM numbered;

CREATE TABLE calculation_groups AS
SELECT country, site_group, pool, category, kind, stream, form, to_year, fitted, averaged, complete
FROM numbered
ORDER BY 1, 2;

CREATE TABLE calculation_sites AS
SELECT country, site_group, site_id FROM group_sites JOIN numbers USING (country, group_key) ORDER BY ALL;

CREATE TABLE calculation_parameters AS
SELECT country, site_group, waste_type, role, name, "case", from_year, min(value) AS value, origin_kind, source
FROM group_parameters JOIN numbers USING (country, group_key)
GROUP BY country, site_group, waste_type, role, name, "case", from_year, value IS NULL, origin_kind, source
ORDER BY ALL;

CREATE TEMP MACRO mean(weighted, weight) AS CASE WHEN weight > 0 THEN weighted / weight ELSE 0 * weighted END;

-- A block has rows only for the waste types that it holds, so the group's waste comes from its own rows of no type.
-- Each factor is weighted by the waste times the factors before it, which makes their product exact.
CREATE TABLE calculation_waste AS
WITH sums AS (
    SELECT country, group_key, waste_type, year, sum(COLUMNS(* EXCLUDE (country, group_key, waste_type, year, waste_t)))
    FROM group_waste WHERE waste_type IS NOT NULL GROUP BY country, group_key, waste_type, year
), whole AS (
    SELECT country, group_key, year, sum(waste_t) AS waste_t FROM group_waste WHERE waste_type IS NULL GROUP BY ALL
)
SELECT
    country, site_group, waste_type, year, waste_t,
    mean(waste_fraction, waste_t) AS waste_fraction,
    mean(s.doc, s.waste_fraction) AS doc,
    mean(s.carbon_kg_per_t, coalesce(s.doc, s.waste_fraction)) AS carbon_kg_per_t,
    mean(s.l0_m3_per_t, s.waste_fraction) AS l0_m3_per_t,
    mean(s.docf, coalesce(s.l0_m3_per_t, s.carbon_kg_per_t, s.doc, s.waste_fraction)) AS docf,
    mean(s.mcf, coalesce(s.docf, s.l0_m3_per_t, s.carbon_kg_per_t, s.doc, s.waste_fraction)) AS mcf,
    mean(s.fire_factor, coalesce(s.mcf, s.docf, s.l0_m3_per_t, s.carbon_kg_per_t, s.doc, s.waste_fraction)) AS fire_factor,
    mean(
        s.other_factor, coalesce(s.fire_factor, s.mcf, s.docf, s.l0_m3_per_t, s.carbon_kg_per_t, s.doc, s.waste_fraction)
    ) AS other_factor
FROM sums s JOIN whole USING (country, group_key, year) JOIN numbers USING (country, group_key)
QUALIFY max(s.waste_fraction) OVER (PARTITION BY country, group_key, waste_type) > 0
ORDER BY 1, 2, 3, 4;

CREATE TABLE calculation_gas AS
SELECT
    country, site_group, year, sum(COLUMNS('^ch4_')),
    sum(system_fraction) / sum(weight_t) AS system_fraction,
    sum(own_efficiency) / sum(weight_t) AS own_efficiency,
    sum(oxidation_fraction) / sum(uncollected_t) AS oxidation_fraction,
    sum(destruction_efficiency) / sum(recovered_t) AS destruction_efficiency
FROM group_gas JOIN numbers USING (country, group_key)
GROUP BY country, site_group, year
ORDER BY 1, 2, 3;
