-- Why totals differ: between two models, and between a model and a reported or official figure.

CREATE TEMP VIEW baseline AS SELECT country, model, year, ch4_emitted_t FROM national_totals WHERE scenario = 'baseline';

CREATE TEMP TABLE one_way AS
SELECT country, from_model, to_model, year, sum(COLUMNS('_t$')) FROM differences GROUP BY ALL;

CREATE TABLE model_differences AS
SELECT
    d.country, from_model, to_model, d.year,
    a.ch4_emitted_t AS from_t,
    b.ch4_emitted_t AS to_t,
    to_t - from_t AS difference_t,
    yield_t, timing_t, recovery_t, oxidation_t, reports_t
FROM (
    FROM one_way
    UNION ALL
    SELECT country, to_model, from_model, year, 0 - COLUMNS('_t$') FROM one_way
) d
JOIN baseline a ON (a.country, a.model, a.year) = (d.country, from_model, d.year)
JOIN baseline b ON (b.country, b.model, b.year) = (d.country, to_model, d.year)
ORDER BY 1, 2, 3;

CREATE TEMP TABLE figures AS
SELECT country, year, 'official' AS reference, ch4_emitted_t AS ch4_reference_t FROM official WHERE ch4_emitted_t IS NOT NULL
UNION ALL
SELECT country, year, 'reported', sum(ch4_reported_t) FROM reported GROUP BY country, year;

-- With no report in a year, nothing says which sites a figure covers, so all are compared as one.
CREATE TABLE reference_differences AS
SELECT
    country, model, year, reference, ch4_reference_t, ch4_emitted_t,
    ch4_emitted_t - ch4_reference_t AS difference_t,
    CASE WHEN is_by_site THEN (ch4_emitted_t - at_reporters_t) - (ch4_reference_t - ch4_reported_t) ELSE 0 END
        AS coverage_t,
    CASE WHEN is_by_site THEN equation_at_reporters_t ELSE at_all_sites_t END AS equation_t,
    difference_t - coverage_t - equation_t AS rest_t,
    reporting AS sites_reporting
FROM (
    SELECT
        country, model, year,
        sum(sites_reporting)::INTEGER AS reporting,
        sum(COLUMNS('^(ch4_reported|at_reporters|equation_at_reporters)_t$')),
        sum(equation_t) AS at_all_sites_t
    FROM gaps
    GROUP BY country, model, year
)
JOIN baseline USING (country, model, year)
JOIN figures USING (country, year),
LATERAL (SELECT reporting > 0 OR reference = 'reported' AS is_by_site)
ORDER BY 1, 2, 3, 4;
