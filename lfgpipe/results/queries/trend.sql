-- The headline's trend from the year $first to the year $last.

-- name: totals
SELECT ch4_generated_t, ch4_emitted_t
FROM national_totals
WHERE scenario = 'baseline' AND model = $headline AND year IN ($first, $last)
ORDER BY year;

-- name: assumed_starts
-- The recovery of the systems that start within the trend by assumption, at the flow of the report year.
-- An unknown start is equally likely in each year of its span.
WITH spans AS (
    SELECT site_id, collection_start_year AS earliest, greatest(collection_start_latest_year, earliest) AS latest
    FROM listed_sites
    WHERE (collection_start_year_origin_kind IN ('assumed', 'config') OR collection_start_year_origin = $by_reading)
        -- A system that runs from the opening changes nothing that was there before.
        AND latest > open_year + 1
),
chances AS (
    SELECT
        ch4_recovered_t,
        greatest(least(latest, $last) - greatest(earliest - 1, $first), 0) / (latest - earliest + 1) AS within_trend,
        (least(latest, $year) - earliest + 1) / (latest - earliest + 1) AS by_report_year
    FROM spans
    JOIN site_comparison USING (site_id)
    WHERE model = $headline
)
SELECT count(*) AS sites, coalesce(sum(ch4_recovered_t / by_report_year * within_trend), 0) AS recovered_t
FROM chances
WHERE within_trend > 0 AND by_report_year > 0 AND ch4_recovered_t > 0;
