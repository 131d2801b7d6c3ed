-- Loading, which always happens in DuckDB, and the view of a graph that several tasks share.

-- name: plain_numbers
-- NULL where an id does not read back as the same text, as 007 does not.
SELECT
    CASE WHEN TRY_CAST(source AS int8)::text = source::text THEN source::int8 END AS source,
    CASE WHEN TRY_CAST(target AS int8)::text = target::text THEN target::int8 END AS target
FROM file;

-- name: regular
SELECT count(*), count(*) FILTER (WHERE source >= 0 AND target >= 0) FROM scratch.raw_edge;

-- name: node_ids
-- A manifest states how many nodes there are, some of which may have no edge.
SELECT id, (row_number() OVER (ORDER BY id) - 1)::int4 AS node
FROM (
    SELECT source AS id FROM scratch.raw_edge UNION SELECT target FROM scratch.raw_edge
    UNION SELECT * FROM range($count) WHERE $count > (SELECT max(greatest(source, target)) FROM scratch.raw_edge)
);

-- name: numbered
SELECT tail.node AS source, head.node AS target, 1::float8 AS weight
FROM scratch.raw_edge
JOIN scratch.node_id AS tail ON tail.id = raw_edge.source
JOIN scratch.node_id AS head ON head.id = raw_edge.target;

-- name: ids
SELECT id FROM scratch.node_id ORDER BY node;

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

-- name: simple_arcs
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
