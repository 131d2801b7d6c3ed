-- Loading, which always happens in DuckDB, and the view of a graph that several tasks share.

-- name: plain_numbers
-- NULL where an id does not read back as the same text, as 007 does not.
SELECT
    CASE WHEN TRY_CAST(source AS int8)::text = source::text THEN source::int8 END AS source,
    CASE WHEN TRY_CAST(target AS int8)::text = target::text THEN target::int8 END AS target
FROM file;

-- name: regular
SELECT count(*), count(*) FILTER (WHERE source >= 0 AND target >= 0) FROM scratch.listed;

-- name: labels
-- A manifest states how many nodes there are, some of which may have no edge.
SELECT id, (row_number() OVER (ORDER BY id) - 1)::int4 AS node
FROM (
    SELECT source AS id FROM scratch.listed UNION SELECT target FROM scratch.listed
    UNION SELECT * FROM range($count) WHERE $count > (SELECT max(greatest(source, target)) FROM scratch.listed)
);

-- name: numbered
SELECT tail.node AS source, head.node AS target, 1::float8 AS weight
FROM scratch.listed
JOIN scratch.label AS tail ON tail.id = listed.source
JOIN scratch.label AS head ON head.id = listed.target;

-- name: ids
SELECT id FROM scratch.label ORDER BY node;

-- name: nodes
SELECT range::int4 AS node FROM range($count);

-- name: mirror
-- An edge that is listed in both directions is one edge, and so is a loop.
INSERT INTO scratch.arc
SELECT target, source, weight FROM scratch.arc
EXCEPT ALL
SELECT source, target, weight FROM scratch.arc;

-- name: forget_weights
SELECT source, target, 1::float8 AS weight FROM scratch.arc;

-- name: counts
SELECT count(*), count(*) FILTER (WHERE source = target) FROM scratch.arc;

-- name: links
-- The simple undirected graph, with each edge in both directions. Sorted rows make grouping by target quick.
WITH pair AS (
    SELECT DISTINCT least(source, target) AS low, greatest(source, target) AS high
    FROM scratch.arc
    WHERE source <> target
)
SELECT low AS source, high AS target FROM pair
UNION ALL
SELECT high, low FROM pair
ORDER BY target, source;
