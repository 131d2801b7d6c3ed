-- Shortest paths from one node. Each round relaxes the edges of all nodes that the last one improved.

-- name: start
SELECT node, CASE WHEN node = $source THEN 0 ELSE 'Infinity'::float8 END AS distance FROM scratch.node;

-- name: first_frontier
SELECT node, distance FROM scratch.best WHERE node = $source;

-- name: relax
WITH offer AS (
    SELECT target AS node, min(distance + weight) AS distance
    FROM scratch.frontier JOIN scratch.arc ON source = node
    GROUP BY target
)
SELECT node, offer.distance FROM offer JOIN scratch.best USING (node) WHERE offer.distance < best.distance;

-- name: improve
UPDATE scratch.best SET distance = frontier.distance FROM scratch.frontier WHERE frontier.node = best.node;

-- name: distances
SELECT node AS id, distance FROM scratch.best ORDER BY node;
