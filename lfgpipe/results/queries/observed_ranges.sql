-- Measured emissions against the sites' 95% ranges.

-- A site has a range only in the report year, so it is carried to the years of the overpasses as a ratio. The
-- measurement's error is independent of the model's, so the two half-widths add in quadrature.
CREATE TABLE observed_comparison AS
WITH carried AS (
    SELECT
        o.* EXCLUDE (in_report_year_t),
        ch4_emitted_t * p2_5 / nullif(in_report_year_t, 0) AS low_95_t,
        ch4_emitted_t * p97_5 / nullif(in_report_year_t, 0) AS high_95_t,
        1.96 * coalesce(ch4_observed_uncertainty_t, 0) AS margin_t
    FROM observed_sites o
    LEFT JOIN (FROM site_uncertainty WHERE scenario = 'baseline') USING (site_id, model)
)
SELECT
    * EXCLUDE (margin_t),
    CASE
        WHEN ch4_observed_t > ch4_emitted_t + sqrt((high_95_t - ch4_emitted_t) ** 2 + margin_t ** 2) THEN 'above'
        WHEN ch4_observed_t < ch4_emitted_t - sqrt((ch4_emitted_t - low_95_t) ** 2 + margin_t ** 2) THEN 'below'
        WHEN low_95_t IS NOT NULL THEN 'within'
    END AS against_range
FROM carried
ORDER BY source, site_id, model;
