-- `problems` for a reader, who should meet each cause once.

-- name: without_follow_ons
WITH
    errors AS (FROM problems WHERE severity = 'error'),
    follow_ons (cause, code) AS (
        VALUES
            ('half_coordinates', 'climate_borrowed'),
            ('half_coordinates', 'climate_assumed'),
            ('no_activity', 'zero_tonnage')
    ),
    explained AS (
        SELECT site_id, f.code FROM problems p JOIN follow_ons f ON p.code = f.cause
    ),
    -- An unreadable cell is also reported as an empty one.
    unreadable AS (
        SELECT file, "row", "column", unnest(['missing_key', 'missing_value']) AS code
        FROM errors
        WHERE code NOT IN ('missing_key', 'missing_value')
    ),
    -- Nothing that is assumed for a site matters once it is left out.
    moot AS (SELECT site_id, 'info' AS severity FROM errors)
FROM problems
ANTI JOIN explained USING (site_id, code)
ANTI JOIN unreadable USING (file, "row", "column", code)
ANTI JOIN moot USING (site_id, severity);

-- name: merged
-- Rows of `causes`, the query above, that say the same of one site, or of the whole list, become one.
SELECT
    severity, code, site_id, file, min("row") AS "row",
    array_to_string(list_sort(list(DISTINCT "column") FILTER ("column" IS NOT NULL)), ', ') AS "column",
    message, count(*) AS times
FROM causes
GROUP BY severity, code, site_id, file, message, CASE WHEN site_id IS NULL THEN "row" END
ORDER BY list_position(['error', 'warning', 'info'], severity), code, file, min("row"), site_id, message;
