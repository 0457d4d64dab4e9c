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
    ) AS to_report_year_t,
    (
        SELECT coalesce(sum(ch4_generated_t) FILTER (NOT list_contains($dumps, category)) / nullif(sum(ch4_generated_t), 0), 0)
        FROM category_totals
        WHERE scenario = 'baseline' AND model = $headline AND year = $year
    ) AS outside_dumps_fraction;

-- name: figures
-- The different figures of the rows on the default basis, which a user may have changed.
SELECT DISTINCT country, waste_per_head_t, landfilled_fraction
FROM national_series
WHERE basis = 'ipcc_default' AND waste_t IS NULL
ORDER BY ALL;

-- name: site_types
SELECT DISTINCT
    country, coalesce(unmanaged_fraction, 0) AS unmanaged_fraction,
    site_type IS NOT NULL OR greatest(
        0, managed_fraction, semi_aerobic_fraction, semi_aerobic_poor_fraction, active_aeration_fraction,
        active_aeration_poor_fraction, unmanaged_deep_fraction, unmanaged_shallow_fraction
    ) > 0 AS has_classes
FROM national_series
WHERE site_type IS NOT NULL OR unmanaged_fraction IS NOT NULL OR has_classes
ORDER BY ALL;

-- name: origins
-- Of the unlisted municipal waste.
SELECT DISTINCT name, origin_kind
FROM parameters p
SEMI JOIN remainders USING (site_id)
WHERE model = $headline AND NOT EXISTS (
    FROM parameters other
    WHERE other.model = 'site' AND other.name = 'stream' AND other.site_id = p.site_id AND other.cell = p.cell
)
ORDER BY ALL;

-- name: spreads
-- Each input's part of the range, as the square of half its width in logarithms. A country counts by its emissions.
WITH ranges AS (
    SELECT country, p50, (ln(p97_5 / p2_5) / 2) ** 2 AS squared
    FROM national_uncertainty
    WHERE scenario = 'baseline' AND model = $headline AND year = $year AND quantity = 'ch4_emitted_t' AND p2_5 > 0
)
SELECT input, sum(variance_fraction * squared * p50) / (SELECT sum(p50) FROM ranges) AS squared
FROM uncertainty_inputs
JOIN ranges USING (country)
WHERE model = $headline
GROUP BY input;

-- name: outside_domain
-- The totals count only listed sites as outside a model's domain.
SELECT model, count(*) AS parts FROM site_comparison WHERE outside_domain GROUP BY model ORDER BY model;
