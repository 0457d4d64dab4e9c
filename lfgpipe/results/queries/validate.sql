-- Models against meters, official totals and reported emissions.

-- A reading is scored if it is dated and above zero, at a site that has waste by then.
CREATE TEMP TABLE scored AS
SELECT
    m.*,
    ch4_predicted_t / ch4_metered_t AS ratio,
    climate_zone,
    CASE
        WHEN m.waste_in_place_t < 1e6 THEN 'under 1 Mt'
        WHEN m.waste_in_place_t < 5e6 THEN '1 to 5 Mt'
        WHEN m.waste_in_place_t < 15e6 THEN '5 to 15 Mt'
        ELSE 'over 15 Mt'
    END AS size_class
FROM meter_comparison m JOIN sites USING (site_id)
WHERE dated AND ch4_metered_t > 0 AND m.waste_in_place_t > 0;

CREATE TEMP TABLE skill AS
SELECT
    model, climate_zone, size_class,
    count(DISTINCT site_id)::INTEGER AS sites,
    count(*)::INTEGER AS readings,
    median(abs(ratio - 1)) AS median_abs_error_fraction,
    median(ratio) AS median_ratio,
    avg((ratio BETWEEN 0.5 AND 2)::INTEGER) AS within_factor_2_fraction,
    sum(ch4_predicted_t) / sum(ch4_metered_t) AS ratio_of_totals,
    avg(ratio) AS mean_ratio,
    avg((ch4_metered_t BETWEEN low_80_t AND high_80_t)::INTEGER) AS within_80_interval_fraction
FROM scored
GROUP BY GROUPING SETS ((model), (model, climate_zone), (model, size_class));

CREATE TABLE model_skill AS
SELECT * EXCLUDE (climate_zone, size_class) FROM skill WHERE climate_zone IS NULL AND size_class IS NULL ORDER BY 1;
CREATE TABLE model_skill_by_climate AS SELECT * EXCLUDE (size_class) FROM skill WHERE climate_zone IS NOT NULL ORDER BY 1, 2;
CREATE TABLE model_skill_by_size AS SELECT * EXCLUDE (climate_zone) FROM skill WHERE size_class IS NOT NULL ORDER BY 1, 2;

CREATE TABLE official_comparison AS
SELECT
    country, model, n.year, n.ch4_emitted_t,
    o.ch4_emitted_t AS ch4_official_t,
    n.ch4_emitted_t / nullif(o.ch4_emitted_t, 0) AS ratio,
    source
FROM national_totals n JOIN official o USING (country, year)
WHERE scenario = 'baseline' AND o.ch4_emitted_t IS NOT NULL
ORDER BY 1, 2, 3;

CREATE TABLE reported_comparison AS
SELECT
    model, year,
    sum(sites)::INTEGER AS sites,
    sum(modelled) AS ch4_emitted_t,
    sum(reported) AS ch4_reported_t,
    sum(modelled) / nullif(sum(reported), 0) AS ratio_of_totals,
    median(modelled / nullif(reported, 0)) AS median_ratio,
    median(abs(modelled / nullif(reported, 0) - 1)) AS median_abs_error_fraction
FROM (
    SELECT model, a.year, count(*) AS sites, sum(a.ch4_emitted_t) AS modelled, any_value(r.ch4_emitted_t) AS reported
    FROM at_reporters a JOIN reported r USING (site_id, year)
    WHERE site_id IN (SELECT site_id FROM listed_sites)
    GROUP BY model, a.year, reporting_id
)
GROUP BY model, year
ORDER BY 1, 2;

-- The study takes each site's latest dated year.
CREATE TEMP TABLE study_sites AS
SELECT
    site_id, g.year, mass_mt, mean_age_yr, depth_m, area_ha, wells, precipitation_mm, temperature_c, dewpoint_c,
    coalesce(volume_m3, area_ha * 1e4 * depth_m) AS volume_m3,
    ch4_m3_per_h / 60 AS ch4_m3_per_min,
    ch4_m3_per_h / 60 / mass_mt AS ch4_m3_per_min_per_mt
FROM gas_years g JOIN at_meters USING (site_id, year) JOIN sites USING (site_id)
WHERE dated AND ch4_m3_per_h > 0 AND mass_mt > 0
QUALIFY g.year = max(g.year) OVER (PARTITION BY site_id);
