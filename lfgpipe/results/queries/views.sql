-- The workbooks' outputs, derived from tonnes of methane. Volumes are at each model's own reference state.

CREATE VIEW site_flows AS
WITH volumes AS (
    SELECT
        y.*, m.hours_per_yr, m.heat_mj_per_m3, m.direct_use_mj_per_m3, m.kwh_per_m3, m.ch4_density_kg_per_m3,
        c.methane_fraction,
        y.ch4_generated_t * 1000 / m.ch4_density_kg_per_m3 AS ch4_m3,
        y.ch4_recovered_t * 1000 / m.ch4_density_kg_per_m3 / m.hours_per_yr AS recovered_m3_per_h,
        ch4_m3 / c.methane_fraction AS lfg_m3,
        lfg_m3 - ch4_m3 AS co2_m3,
        coalesce(h.waste_t, 0) AS waste_t,
        coalesce(h.waste_in_place_t, 0) AS waste_in_place_t,
        coalesce(b.baseline_lfg_m3_per_h, 0) AS baseline_lfg_m3_per_h,
        coalesce(
            b.baseline_ch4_t * CASE WHEN b.year = y.year THEN coalesce(b.running_fraction, 1) ELSE 1 END,
            b.baseline_lfg_m3_per_h * c.methane_fraction * m.hours_per_yr * m.ch4_density_kg_per_m3 / 1000,
            0
        ) AS baseline_t
    FROM site_years y
    JOIN models m USING (model)
    JOIN site_comparison c USING (site_id, model)
    LEFT JOIN waste_history h ON h.site_id = y.site_id AND h.year = y.year
    LEFT JOIN (
        SELECT
            site_id, year, baseline_ch4_t, running_fraction,
            last_value(baseline_lfg_m3_per_h IGNORE NULLS) OVER by_year AS baseline_lfg_m3_per_h,
            lead(year, 1, 9999) OVER by_year AS until
        FROM gas_years
        WINDOW by_year AS (PARTITION BY site_id ORDER BY year)
    ) b ON b.site_id = y.site_id AND y.year >= b.year AND y.year < b.until
)
SELECT
    scenario, site_id, model, year,
    CASE WHEN scenario = 'baseline' THEN waste_t END AS waste_t,
    CASE WHEN scenario = 'baseline' THEN waste_in_place_t END AS waste_in_place_t,
    ch4_generated_t,
    ch4_m3 AS ch4_generated_m3,
    ch4_m3 / hours_per_yr AS ch4_generated_m3_per_h,
    ch4_generated_m3_per_h / 60 AS ch4_generated_m3_per_min,
    ch4_generated_m3_per_min / {m3_per_ft3} AS ch4_generated_cfm,
    co2_m3 * ch4_density_kg_per_m3 / 1000 * {co2_per_ch4} AS co2_generated_t,
    co2_m3 AS co2_generated_m3,
    co2_m3 / hours_per_yr AS co2_generated_m3_per_h,
    co2_generated_m3_per_h / 60 AS co2_generated_m3_per_min,
    co2_generated_m3_per_min / {m3_per_ft3} AS co2_generated_cfm,
    ch4_generated_t + co2_generated_t AS lfg_generated_t,
    lfg_m3 AS lfg_generated_m3,
    lfg_m3 / hours_per_yr AS lfg_generated_m3_per_h,
    lfg_generated_m3_per_h / 60 AS lfg_generated_m3_per_min,
    lfg_generated_m3_per_min / {m3_per_ft3} AS lfg_generated_cfm,
    ch4_generated_m3_per_h * heat_mj_per_m3 / {mj_per_mmbtu} AS generated_mmbtu_per_h,
    ch4_recovered_t / nullif(ch4_generated_t, 0) AS collection_efficiency,
    ch4_recovered_t,
    recovered_m3_per_h * hours_per_yr / methane_fraction AS lfg_recovered_m3,
    recovered_m3_per_h / methane_fraction AS lfg_recovered_m3_per_h,
    lfg_recovered_m3_per_h / 60 AS lfg_recovered_m3_per_min,
    lfg_recovered_m3_per_min / {m3_per_ft3} AS lfg_recovered_cfm,
    recovered_m3_per_h * heat_mj_per_m3 / {mj_per_mmbtu} AS recovered_mmbtu_per_h,
    recovered_m3_per_h * direct_use_mj_per_m3 AS direct_use_mj_per_h,
    recovered_m3_per_h * kwh_per_m3 / 1000 AS power_mw,
    baseline_lfg_m3_per_h,
    -- Equal flows can differ in their last bits.
    CASE WHEN ch4_recovered_t > baseline_t * (1 + 1e-12) THEN ch4_recovered_t - baseline_t ELSE 0 END AS ch4_reduction_t,
    ch4_reduction_t * (SELECT gwp FROM run) AS co2e_reduction_t,
    ch4_emitted_t, co2e_t
FROM volumes;

CREATE VIEW site_technologies AS
SELECT scenario, site_id, model, year, technology, lfg_recovered_m3_per_h, power_mw
FROM site_flows JOIN technologies ON lfg_recovered_m3_per_h BETWEEN min_lfg_m3_per_h AND max_lfg_m3_per_h
WHERE lfg_recovered_m3_per_h > 0;

-- A model takes the usual concentrations unless data/parameters/pollutant_sets.csv names another set for it.
CREATE VIEW site_pollutants AS
SELECT
    scenario, site_id, model, year, pollutant, hap, voc,
    coalesce(CASE WHEN pollutant = 'NMOC' THEN s.nmoc_ppmv END, p.concentration_ppmv) AS ppmv,
    lfg_generated_m3 * ppmv / 1e6 AS generated_m3,
    generated_m3 * ch4_density_kg_per_m3 / 1000 * molecular_weight / {ch4_g_per_mol} AS generated_t,
    generated_t * (1 - coalesce(f.collection_efficiency, 0)) AS uncollected_t
FROM site_flows f JOIN (SELECT *, {pollutant_set} AS pollutant_set FROM models) USING (model)
JOIN sites s USING (site_id)
JOIN pollutants p ON p.co_disposal IN (
    CASE WHEN pollutant = 'Carbon monoxide' AND pollutant_set = '3_1' THEN 'any_3_1' ELSE 'any' END,
    CASE
        WHEN pollutant = 'NMOC' AND pollutant_set = 'caa' THEN 'caa'
        WHEN s.co_disposal THEN 'yes'
        WHEN pollutant = 'NMOC' AND pollutant_set = '3_1' AND s.open_year >= 1992 THEN 'no_3_1_from_1992'
        ELSE 'no'
    END
);
