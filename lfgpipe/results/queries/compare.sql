-- Models against each other, and scenarios against the baseline. Ratios are of emitted methane.

-- Only listed sites are ranked: a remainder or a stand-in is many sites, and an unlisted reporter has no model.
CREATE TEMP TABLE unranked AS SELECT site_id FROM sites ANTI JOIN listed_sites USING (site_id);
CREATE TEMP MACRO is_ranked(id) AS id NOT IN (SELECT site_id FROM unranked);

-- The totals count only listed sites. Where there are none, the remainders say whether a model is outside its domain.
CREATE TEMP TABLE remainders_outside AS
SELECT DISTINCT country, model
FROM site_comparison JOIN remainders USING (site_id)
WHERE outside_domain;
CREATE TEMP MACRO is_outside(listed, outside, place, label) AS
    outside > 0 OR (listed = 0 AND [place, label] IN (SELECT [r.country, r.model] FROM remainders_outside r));

CREATE TEMP MACRO compared(source) AS TABLE
SELECT
    scenario, country, region, model, year, ch4_generated_t, ch4_emitted_t,
    ch4_emitted_t / nullif(max(ch4_emitted_t) FILTER (headline) OVER peers, 0) AS ratio_to_headline,
    ch4_emitted_t / nullif(median(ch4_emitted_t) OVER peers, 0) AS ratio_to_median,
    (max(ch4_emitted_t) OVER peers - min(ch4_emitted_t) OVER peers)
        / nullif(median(ch4_emitted_t) OVER peers, 0) AS spread,
    (rank() OVER (peers ORDER BY ch4_emitted_t DESC))::INTEGER AS rank,
    sites_outside_domain,
    is_outside(sites, sites_outside_domain, country, model) AS outside_domain,
    ch4_modelled_t
FROM query_table(source) JOIN models USING (model)
WINDOW peers AS (PARTITION BY scenario, country, region, year);

CREATE TEMP VIEW whole_countries AS SELECT *, NULL AS region FROM national_totals;
CREATE TABLE model_comparison AS SELECT * EXCLUDE (region) FROM compared('whole_countries') ORDER BY 1, 2, 3, 4;
CREATE TABLE regional_comparison AS FROM compared('regional_totals') ORDER BY 1, 2, 3, 4, 5;

CREATE TABLE model_summary AS
SELECT
    scenario, country, model,
    -- On a plateau, its first year and not the one that rounding favours.
    min(year) FILTER (ch4_generated_t > peak * (1 - 1e-9)) AS peak_year,
    max(ch4_generated_t) AS peak_ch4_generated_t,
    sum(ch4_generated_t) AS cumulative_ch4_generated_t,
    sum(ch4_emitted_t) AS cumulative_ch4_emitted_t,
    is_outside(max(sites), max(sites_outside_domain), country, model) AS outside_domain
FROM (SELECT *, max(ch4_generated_t) OVER (PARTITION BY scenario, country, model) AS peak FROM national_totals)
GROUP BY scenario, country, model
ORDER BY 1, 2, 3;

CREATE TABLE site_disagreement AS
SELECT (row_number() OVER (ORDER BY range_t DESC, site_id))::INTEGER AS rank, *
FROM (
    SELECT
        site_id, year,
        max(ch4_emitted_t) - min(ch4_emitted_t) AS range_t,
        max(ratio_to_median) - min(ratio_to_median) AS spread,
        arg_min(model, ch4_emitted_t) AS lowest_model,
        min(ch4_emitted_t) AS lowest_t,
        arg_max(model, ch4_emitted_t) AS highest_model,
        max(ch4_emitted_t) AS highest_t
    FROM site_comparison
    WHERE is_ranked(site_id)
    GROUP BY site_id, year
    ORDER BY range_t DESC, site_id
    LIMIT 10000
)
ORDER BY rank;

CREATE TABLE scenario_totals AS
SELECT
    s.scenario, country, model, year,
    b.ch4_emitted_t - s.ch4_emitted_t AS ch4_avoided_t,
    b.co2e_t - s.co2e_t AS co2e_avoided_t,
    sum(b.ch4_emitted_t - s.ch4_emitted_t) OVER so_far AS cumulative_ch4_avoided_t,
    sum(b.co2e_t - s.co2e_t) OVER so_far AS cumulative_co2e_avoided_t
FROM national_totals s JOIN national_totals b USING (country, model, year)
WHERE b.scenario = 'baseline' AND s.scenario != 'baseline'
WINDOW so_far AS (PARTITION BY s.scenario, country, model ORDER BY year)
ORDER BY 1, 2, 3, 4;

CREATE TABLE scenario_sites AS
SELECT
    * EXCLUDE (ranked),
    CASE WHEN ranked THEN rank() OVER (rivals ORDER BY ch4_avoided_t DESC) END::INTEGER AS rank_by_avoided,
    CASE WHEN ranked THEN rank() OVER (rivals ORDER BY added_power_mw DESC) END::INTEGER AS rank_by_power
FROM (
    SELECT
        scenario, model, site_id, ch4_avoided_t,
        ch4_avoided_t * getvariable('gwp') AS co2e_avoided_t,
        greatest(added_ch4_t, 0) / ch4_density_kg_per_m3 / hours_per_yr * kwh_per_m3 AS added_power_mw,
        is_ranked(site_id) AS ranked
    FROM avoided JOIN models USING (model)
)
WINDOW rivals AS (PARTITION BY scenario, model, ranked)
ORDER BY scenario, model, rank_by_avoided, site_id;
