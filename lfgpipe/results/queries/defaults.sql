-- The parts of summary.json that only a run with a national series needs, such as how far it rests on the defaults.

-- name: shares
SELECT
    (
        SELECT coalesce(sum(ch4_emitted_t) FILTER (tier = 1) / nullif(sum(ch4_emitted_t), 0), 0)
        FROM tier_totals
        WHERE year = $year
    ) AS emitted_fraction,
    (
        SELECT coalesce(sum(waste_t), 0) FROM waste_history WHERE origin = 'ipcc_default' AND year <= $year
    ) AS to_report_year_t;

-- name: estimates
SELECT coalesce(sum(waste_t), 0) AS waste_t FROM waste_history WHERE origin = 'national_estimate' AND year <= $year;

-- name: outside_domain
-- The totals count only listed sites as outside a model's domain.
SELECT model, count(*) AS parts FROM site_comparison WHERE outside_domain GROUP BY model ORDER BY model;
