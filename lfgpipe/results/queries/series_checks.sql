-- The results against each figure that a row of the national series states. It follows `quality_checks.sql`.
-- A place is a country and a region, which is empty for the whole country. Interpolated figures are not checked.

-- name: rows
CREATE TEMP TABLE series AS
SELECT
    * REPLACE (
        coalesce(region, '') AS region, coalesce(stream, 'municipal') AS stream, coalesce(site_type, '') AS site_type
    ),
    stream IS NULL AS names_no_stream,
    coalesce(waste_t, coalesce(driver * waste_per_driver_t, population * waste_per_head_t) * landfilled_fraction) AS tonnes,
    coalesce(basis = 'ipcc_default' AND waste_t IS NULL, false) AS is_default,
    MAP {
        'managed': managed_fraction, 'semi_aerobic': semi_aerobic_fraction,
        'semi_aerobic_poor': semi_aerobic_poor_fraction, 'active_aeration': active_aeration_fraction,
        'active_aeration_poor': active_aeration_poor_fraction, 'unmanaged': unmanaged_fraction,
        'unmanaged_deep': unmanaged_deep_fraction, 'unmanaged_shallow': unmanaged_shallow_fraction,
        'unknown': uncategorised_fraction
    } AS shares,
    list_sum(map_values(shares)) AS share_sum
FROM national_series n
-- After the inventory, projected rows outrank these.
ANTI JOIN projected_series p ON p.country = n.country AND n.year > last_inventory_year;

CREATE TEMP MACRO type_of(category) AS
    CASE category
        WHEN 'uncategorised' THEN 'unknown' WHEN 'managed_anaerobic' THEN 'managed'
        ELSE regexp_replace(category, '^managed_', '')
    END;

-- A deep or shallow dump counts as `unmanaged` in a country whose series does not tell them apart.
CREATE TEMP TABLE series_types AS
WITH named AS (
    SELECT country, site_type FROM series
    UNION
    SELECT country, unnest(list_filter(['unmanaged_deep', 'unmanaged_shallow'], lambda name: shares[name] > 0)) FROM series
)
SELECT
    c.country, category,
    CASE WHEN starts_with(category, 'unmanaged') AND site_type IS NULL THEN 'unmanaged' ELSE type_of(category) END AS site_type
FROM (SELECT DISTINCT country, category FROM category_activity) c
LEFT JOIN named ON named.country = c.country AND site_type = type_of(category);

CREATE TEMP TABLE by_type AS
SELECT
    country, year, site_type, sum(waste_t) AS waste_t,
    CASE WHEN bool_and(mcf IS NOT NULL OR waste_t = 0) THEN coalesce(sum(mcf * waste_t), 0) END AS mcf_waste_t,
    sum(COLUMNS('^ch4_'))
FROM category_activity JOIN series_types USING (country, category)
GROUP BY country, year, site_type;

-- The gas of each place, and of each site type of a country. `site_type` is empty for all types together.
CREATE TEMP VIEW place_gas AS
SELECT
    country, region, site_type, model, year, sum(ch4_recovered_t) AS recovered_t, sum(ch4_oxidised_t) AS oxidised_t,
    sum(ch4_generated_t - ch4_recovered_t) AS uncollected_t
FROM (
    SELECT *, '' AS region, '' AS site_type FROM national_totals
    UNION ALL BY NAME
    SELECT *, '' AS site_type FROM regional_totals WHERE region IS NOT NULL
    UNION ALL BY NAME
    SELECT *, '' AS region FROM category_totals JOIN series_types USING (country, category)
)
WHERE scenario = 'baseline'
GROUP BY ALL;

-- `listed_t` is the waste that the place's own remainders do not hold.
CREATE TEMP TABLE place_waste AS
SELECT country, region, year, coalesce(waste_t, 0) AS waste_t, coalesce(listed_t, 0) AS listed_t
FROM (SELECT DISTINCT country, region FROM series) JOIN (SELECT country, year FROM waste_totals) USING (country)
LEFT JOIN (
    SELECT country, region, year, waste_t, waste_t - remainder_t AS listed_t FROM deposits WHERE region <> ''
    UNION ALL
    SELECT country, '', year, sum(waste_t), sum(CASE WHEN region = '' THEN waste_t - remainder_t ELSE waste_t END)
    FROM deposits
    GROUP BY country, year
) USING (country, region, year);

-- Only the countries that are wholly in regions. Most tables are not by region, so these regions are checked together.
CREATE TEMP TABLE region_counts AS
SELECT country, count(DISTINCT region) AS regions FROM deposits WHERE waste_t > 0 GROUP BY country HAVING min(region) <> '';

-- `source` holds figures by place, year and subject, each between `expected` and `high`, with `basis_t` if it is a mean.
CREATE TEMP MACRO by_country(source) AS TABLE
SELECT country, year, subject, expected, high FROM query_table(source) WHERE region = ''
UNION ALL
SELECT
    country, year, subject, coalesce(sum(expected * basis_t) / nullif(sum(basis_t), 0), sum(expected)),
    coalesce(sum(high * basis_t) / nullif(sum(basis_t), 0), sum(high))
FROM query_table(source) JOIN region_counts USING (country)
GROUP BY country, year, subject, regions
HAVING count(*) = regions AND min(region) <> '';

-- The tolerances are ours: 0.1% of a tonnage, and 0.001 in a share or a factor.
CREATE TEMP MACRO meets_t(found, low, high) AS lies_within(found, low, high, 1e-3 * low + 1e-3);
CREATE TEMP MACRO meets_share(found, expected) AS lies_within(found, expected, expected, 1e-3);

-- name: tonnes
CREATE TEMP VIEW records AS FROM series WHERE tonnes IS NOT NULL;

-- A stream's tonnage is stated only in a year in which each site type that has begun has a row. A file of totals and
-- a file by type take turns.
CREATE TEMP TABLE stream_years AS
WITH
    lines AS (
        SELECT country, region, stream, site_type, min(year) AS first_year, list(DISTINCT file) AS files
        FROM records
        GROUP BY ALL
    ),
    years AS (
        SELECT
            country, region, stream, year, sum(tonnes) AS tonnes, list(site_type) AS types, list(file) AS files,
            bool_or(is_default) AS is_default, bool_or(coalesce(is_submitted, false)) AS is_submitted,
            bool_or(site_type = '') AS has_untyped, bool_or(site_type <> '') AS has_typed
        FROM records
        GROUP BY ALL
    ),
    lacking AS (
        SELECT country, region, stream, year
        FROM years y JOIN lines l USING (country, region, stream)
        WHERE first_year < year AND NOT list_contains(types, site_type)
            AND (CASE WHEN site_type = '' THEN has_untyped ELSE has_typed END OR list_has_any(y.files, l.files))
    )
SELECT * EXCLUDE (types, files) FROM years ANTI JOIN lacking USING (country, region, stream, year);

CREATE TEMP TABLE places AS
SELECT
    *,
    -- Rows that name no stream cover the streams that have no rows.
    covers_the_rest OR list_has_all(streams, coalesce(held_streams, [])) AS covers_all
FROM (
    SELECT
        country, region, list(DISTINCT stream) FILTER (tonnes IS NOT NULL) AS streams,
        bool_or(names_no_stream AND tonnes IS NOT NULL) AS covers_the_rest,
        bool_or(stream <> 'municipal' AND (site_type <> '' OR share_sum IS NOT NULL)) AS has_types_by_stream,
        bool_or(NOT is_default AND (site_type <> '' OR share_sum IS NOT NULL)) AS has_own_types
    FROM series
    GROUP BY ALL
)
LEFT JOIN (
    SELECT country, list(DISTINCT coalesce(d.stream, 'municipal')) AS held_streams
    FROM (SELECT site_id, country FROM listed_sites WHERE included) LEFT JOIN divisions d USING (site_id)
    GROUP BY country
) USING (country);

-- The IPCC's defaults never overrule a site, so they state nothing in a year in which the sites hold more.
CREATE TEMP TABLE stated_streams AS
SELECT s.* FROM stream_years s JOIN place_waste USING (country, region, year) WHERE NOT is_default OR listed_t <= tonnes;

-- A submission holds all the streams.
CREATE TEMP TABLE stated_totals AS
SELECT
    country, region, year, coalesce(sum(tonnes) FILTER (is_submitted), sum(tonnes)) AS expected,
    bool_or(is_default) AS is_default
FROM stated_streams JOIN places USING (country, region)
WHERE covers_all
GROUP BY country, region, year, streams
HAVING count(*) = len(streams) OR bool_or(is_submitted);

-- Of the default rows that are met, only the last year's are kept.
CREATE TEMP TABLE default_years AS
SELECT country, year FROM stated_streams JOIN places USING (country, region)
GROUP BY country, year
HAVING bool_and(is_default AND NOT has_own_types)
QUALIFY year < max(year) OVER (PARTITION BY country);

INSERT INTO compared BY NAME
SELECT
    'series_waste' AS name, country, region, year, expected, waste_t AS found,
    meets_t(found, expected, expected) AS passed, false AS invariant
FROM stated_totals JOIN place_waste USING (country, region, year);

-- `stream_totals` counts the sludge in a municipal composition as the stream `sludge`, and industrial waste likewise.
CREATE TEMP VIEW mixed_countries AS
SELECT country
FROM (
    SELECT country, stream, sludge_fraction, industrial_fraction FROM series
    UNION ALL
    SELECT country, coalesce(stream, 'municipal'), sludge_fraction, industrial_fraction FROM sites WHERE included
)
WHERE (stream <> 'sludge' AND sludge_fraction > 0) OR (stream <> 'industrial' AND industrial_fraction > 0);

-- Municipal rows that cover other streams too are checked by the total.
CREATE TEMP VIEW stream_figures AS
SELECT country, region, year, stream AS subject, tonnes AS expected, tonnes AS high, NULL::DOUBLE AS basis_t
FROM stated_streams JOIN places USING (country, region) ANTI JOIN mixed_countries USING (country)
WHERE stream <> 'municipal' OR NOT (is_submitted OR covers_the_rest OR (covers_all AND len(streams) = 1));

INSERT INTO compared BY NAME
SELECT
    'series_stream' AS name, country, year, subject, expected, coalesce(waste_t, 0) AS found,
    meets_t(found, expected, high) AS passed, false AS invariant
FROM by_country(stream_figures)
LEFT JOIN (SELECT *, stream AS subject FROM stream_totals) USING (country, year, subject);

-- Each stream's shares by site type. Default shares give way to any site, and to the country's own types.
CREATE TEMP TABLE type_shares AS
SELECT country, region, stream, year, site_type, sum(r.tonnes) / any_value(y.tonnes) AS share
FROM records r JOIN stream_years y USING (country, region, stream, year)
WHERE NOT has_untyped AND y.tonnes > 0
GROUP BY country, region, stream, year, site_type
UNION ALL
SELECT
    country, region, stream, year, unnest(map_keys(shares)) AS kind,
    (coalesce(shares[kind], 0) + CASE WHEN kind = 'unknown' THEN greatest(1 - share_sum, 0) ELSE 0 END) / greatest(share_sum, 1)
FROM series JOIN places USING (country, region) JOIN place_waste USING (country, region, year)
ANTI JOIN (FROM records WHERE site_type <> '') USING (country, region, stream, year)
WHERE share_sum IS NOT NULL AND NOT ((is_default OR "row" IS NULL) AND (has_own_types OR listed_t > 0));

-- The other streams have the municipal shares, unless they give their own.
CREATE TEMP TABLE type_figures AS
SELECT *, expected AS high, NULL::DOUBLE AS basis_t
FROM (
    SELECT country, region, year, site_type AS subject, share * coalesce(t.expected, waste_t) AS expected
    FROM type_shares JOIN places USING (country, region) JOIN place_waste USING (country, region, year)
    LEFT JOIN stated_totals t USING (country, region, year)
    WHERE covers_all AND NOT has_types_by_stream
    UNION ALL
    SELECT country, region, year, site_type, sum(share * tonnes)
    FROM (
        FROM type_shares JOIN stated_streams USING (country, region, stream, year) JOIN places USING (country, region)
        WHERE covers_all AND has_types_by_stream
        WINDOW one_year AS (PARTITION BY country, region, year)
        QUALIFY count(DISTINCT stream) OVER one_year = len(streams) AND NOT bool_or(is_submitted) OVER one_year
    )
    GROUP BY ALL
);

INSERT INTO compared BY NAME
SELECT
    'series_site_type' AS name, country, year, subject, expected, coalesce(waste_t, 0) AS found,
    meets_t(found, expected, high) AS passed, false AS invariant
FROM by_country(type_figures) LEFT JOIN (SELECT *, site_type AS subject FROM by_type) USING (country, year, subject)
WHERE expected > 0 OR found > 0;

DELETE FROM compared USING default_years d
WHERE passed AND starts_with(name, 'series_') AND compared.country = d.country AND compared.year = d.year;

-- name: factors
-- The results are not by stream and site type at once, so a factor is checked only if all streams share it.
CREATE TEMP TABLE factors AS
SELECT country, region, year, site_type, factor, avg(value) AS expected
FROM (
    FROM series UNPIVOT (value FOR factor IN (mcf, oxidation_fraction))
    QUALIFY bool_and(stream = 'municipal') OVER (PARTITION BY country, region, factor)
)
GROUP BY ALL;

-- The site types that each factor is for. A factor with no type is for the types that have none in that year.
CREATE TEMP MACRO types_of_factor(wanted) AS TABLE
SELECT t.country, t.year, t.site_type, coalesce(own.site_type, '') AS subject
FROM by_type t
LEFT JOIN (FROM factors WHERE factor = wanted AND region = '') own USING (country, year, site_type);

CREATE TEMP VIEW mcf_figures AS
SELECT country, region, year, site_type AS subject, expected, expected AS high, waste_t AS basis_t
FROM factors JOIN place_waste USING (country, region, year)
WHERE factor = 'mcf'
QUALIFY region = '' OR bool_and(site_type = '') OVER (PARTITION BY country, year);

-- A model with no MCF has none to compare.
INSERT INTO compared BY NAME
SELECT
    'series_mcf' AS name, country, year, getvariable('headline') AS model, nullif(subject, '') AS subject, expected,
    sum(mcf_waste_t) / sum(waste_t) AS found, sum(waste_t) AS basis_t, meets_share(found, expected) AS passed,
    false AS invariant
FROM by_country(mcf_figures) JOIN types_of_factor('mcf') USING (country, year, subject)
JOIN by_type USING (country, year, site_type)
GROUP BY country, year, subject, expected
HAVING sum(waste_t) > 1e-3 AND count(mcf_waste_t) = count(*);

INSERT INTO compared BY NAME
WITH
    stated AS (
        SELECT country, region, year, site_type AS subject, expected
        FROM factors
        WHERE factor = 'oxidation_fraction'
        QUALIFY region = '' OR bool_and(site_type = '') OVER (PARTITION BY country, region, year)
    ),
    scopes AS (
        SELECT *, '' AS region FROM types_of_factor('oxidation_fraction')
        UNION ALL
        SELECT country, year, '', '', region FROM stated WHERE region <> ''
    )
SELECT
    'series_oxidation' AS name, country, region, year, model, nullif(subject, '') AS subject, expected,
    sum(oxidised_t) / sum(uncollected_t) AS found, sum(uncollected_t) AS basis_t,
    meets_share(found, expected) AS passed, false AS invariant
FROM stated JOIN scopes USING (country, region, year, subject)
JOIN place_gas USING (country, region, year, site_type) JOIN headline USING (model)
GROUP BY country, region, year, model, subject, expected
HAVING sum(uncollected_t) > 1e-3;

-- Shares are of the waste other than sludge and industrial waste, which the results count as streams of their own.
-- Compositions by site type are checked as their mean, if each tonnage has one.
CREATE TEMP VIEW composition_figures AS
WITH
    given AS (
        SELECT
            *,
            MAP {
                'food': food_fraction, 'garden': garden_fraction + other_organics_fraction,
                'paper': paper_fraction + cardboard_fraction + toilet_paper_fraction, 'wood': wood_fraction,
                'textiles': textiles_fraction, 'nappies': nappies_fraction
            } AS composition
        FROM (SELECT * EXCLUDE (shares), food_fraction IS NOT NULL AS is_given FROM series)
        WHERE is_given OR tonnes IS NOT NULL
        WINDOW one_year AS (PARTITION BY country, region, stream, year)
        QUALIFY is_given AND (
            (site_type = '' AND count(*) FILTER (is_given) OVER one_year = 1)
            OR (
                bool_and(is_given AND tonnes IS NOT NULL) OVER one_year
                AND (country, region, stream, year) IN (SELECT (country, region, stream, year) FROM stream_years)
            )
        )
    ),
    weighted AS (
        SELECT
            country, region, year, stream || ', ' || unnest(map_keys(composition)) AS subject,
            unnest(map_values(composition)) AS share, 1 - sludge_fraction - industrial_fraction AS rest,
            tonnes, coalesce(nullif(tonnes, 0), 1e-30) AS weight
        FROM given
    )
SELECT
    country, region, year, subject, sum(share * weight) / sum(rest * weight) AS expected, expected AS high,
    sum(rest * tonnes) AS basis_t
FROM weighted
GROUP BY country, region, year, subject
HAVING min(rest) > 1e-6 AND (region = '' OR basis_t > 0);

INSERT INTO compared BY NAME
SELECT
    'series_composition' AS name, country, year, subject, expected, coalesce(t.waste_t, 0) / basis_t AS found, basis_t,
    meets_share(found, expected) AS passed, false AS invariant
FROM (SELECT *, split_part(subject, ', ', 1) AS stream FROM by_country(composition_figures))
JOIN (
    SELECT country, stream, year, sum(waste_t) AS basis_t
    FROM waste_type_totals
    WHERE waste_type NOT IN ('sludge', 'industrial')
    GROUP BY ALL
) USING (country, stream, year)
LEFT JOIN (
    SELECT country, year, stream || ', ' || waste_type AS subject, waste_t FROM waste_type_totals
) t USING (country, year, subject)
WHERE basis_t > 1e-3 AND (expected > 0 OR found > 0);

-- name: recovery
-- A line is the rows of one stream and site type. Where a line or a column that has begun has no figure in a year, the
-- figures that are given are only a floor.
CREATE TEMP TABLE recovery_lines AS
WITH
    given AS (
        SELECT
            country, region, stream, site_type, year, sum(ch4_flared_t) AS flared_t, sum(ch4_for_energy_t) AS for_energy_t,
            greatest(sum(ch4_recovered_t), coalesce(flared_t, 0) + coalesce(for_energy_t, 0)) AS recovered_t,
            count(ch4_recovered_t) > 0 AS has_whole
        FROM series
        WHERE coalesce(ch4_flared_t, ch4_for_energy_t, ch4_recovered_t) IS NOT NULL
        GROUP BY country, region, stream, site_type, year
    ),
    lines AS (
        SELECT
            country, region, stream, site_type, min(year) AS first_year,
            min(year) FILTER (flared_t IS NOT NULL OR has_whole) AS first_flared_year,
            min(year) FILTER (for_energy_t IS NOT NULL OR has_whole) AS first_energy_year
        FROM given
        GROUP BY ALL
    )
SELECT
    country, region, year, site_type, flared_t, for_energy_t, coalesce(recovered_t, 0) AS recovered_t,
    coalesce(has_whole, false) OR (
        (flared_t IS NOT NULL OR coalesce(first_flared_year > year, true))
        AND (for_energy_t IS NOT NULL OR coalesce(first_energy_year > year, true))
    ) AS is_complete
FROM lines
-- Years with a total and years by site type take turns.
JOIN (SELECT DISTINCT country, region, year, site_type = '' AS is_total FROM given) USING (country, region)
LEFT JOIN given USING (country, region, stream, site_type, year)
WHERE first_year <= year AND is_total = (site_type = '');

CREATE TEMP TABLE recovery_figures AS
SELECT
    country, region, year, coalesce(site_type, '') AS scope, sum(recovered_t) AS expected,
    CASE WHEN bool_and(is_complete) THEN expected ELSE 'inf'::DOUBLE END AS high,
    sum(flared_t) AS flared_t, sum(for_energy_t) AS for_energy_t
FROM (SELECT *, bool_or(site_type = '') OVER (PARTITION BY country, region, year) AS has_total FROM recovery_lines)
GROUP BY GROUPING SETS ((country, region, year), (country, region, year, site_type))
HAVING site_type IS NULL OR NOT bool_or(has_total);

INSERT INTO compared BY NAME
SELECT
    'series_recovery' AS name, country, region, year, model, nullif(scope, '') AS subject, expected,
    recovered_t AS found, meets_t(found, expected, high) AS passed, false AS invariant
FROM recovery_figures JOIN (SELECT * RENAME (site_type AS scope) FROM place_gas) USING (country, region, year, scope)
WHERE model = getvariable('headline') OR (scope = '' AND NOT passed);

-- Recovery whose use the series does not give may be flared or used.
CREATE TEMP VIEW use_figures AS
SELECT
    country, region, year, subject, tonnes AS expected, tonnes + unknown_t AS high, NULL::DOUBLE AS basis_t
FROM (
    SELECT *, high - coalesce(flared_t, 0) - coalesce(for_energy_t, 0) AS unknown_t FROM recovery_figures WHERE scope = ''
) UNPIVOT (tonnes FOR subject IN (flared_t AS 'series_flared', for_energy_t AS 'series_for_energy'));

INSERT INTO compared BY NAME
SELECT
    subject AS name, country, year, getvariable('headline') AS model, expected,
    sum(CASE WHEN subject = 'series_flared' THEN ch4_flared_t ELSE ch4_for_energy_t END) AS found,
    meets_t(found, expected, high) AS passed, false AS invariant
FROM by_country(use_figures) JOIN by_type USING (country, year)
GROUP BY subject, country, year, expected, high;
