-- The view of a graph that several tasks share.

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
