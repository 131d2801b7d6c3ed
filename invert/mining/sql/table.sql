-- From a user's rows, copied once into `listed(source, target, weight, two_way)`, to the tables that tasks start from.

-- name: faults
SELECT CAST(source AS text), CAST(target AS text), CAST(weight AS text), count(*) OVER ()
FROM scratch.listed
WHERE $fault
LIMIT 1;

-- name: two_way_rows
SELECT count(*) FROM scratch.listed WHERE two_way;

-- name: ids
SELECT source AS id FROM scratch.listed UNION SELECT target FROM scratch.listed;

-- name: wordy_ids
SELECT count(*) FROM scratch.label WHERE NOT id ~ '^(0|[1-9][0-9]*)$$';

-- name: labels
SELECT (row_number() OVER (ORDER BY $order) - 1)::int4 AS node, id FROM scratch.label;

-- name: nodes
SELECT node FROM scratch.label;

-- name: arcs
SELECT one.node AS source, other.node AS target, weight, two_way
FROM scratch.listed
JOIN scratch.label AS one ON one.id = source
JOIN scratch.label AS other ON other.id = target;

-- name: both_ways
-- The k-th copy of an edge and the k-th copy of its reverse are one edge, if they weigh the same. So is a loop.
WITH numbered AS (
    SELECT source, target, weight, row_number() OVER (PARTITION BY source, target, weight) AS nth
    FROM scratch.arc
    WHERE two_way
)
SELECT source, target, weight
FROM (SELECT source, target, weight, nth FROM numbered UNION SELECT target, source, weight, nth FROM numbered) AS paired
UNION ALL
SELECT source, target, weight FROM scratch.arc WHERE NOT two_way;

-- name: sizes
SELECT count(*), count(*) FILTER (WHERE source = target) FROM scratch.arc;
