-- Shortest paths from one node. Each round relaxes the edges of all nodes that the last one improved.

-- name: start
SELECT node, CASE WHEN node = $source THEN 0 ELSE 'Infinity'::float8 END AS distance FROM node;

-- name: first_frontier
SELECT node, distance FROM best WHERE node = $source;

-- name: relax
WITH offer AS (
    SELECT target AS node, min(distance + weight) AS distance FROM frontier JOIN arc ON source = node GROUP BY target
)
SELECT node, offer.distance FROM offer JOIN best USING (node) WHERE offer.distance < best.distance;

-- name: improve
UPDATE best SET distance = frontier.distance FROM frontier WHERE frontier.node = best.node;

-- name: distances
SELECT node AS id, distance FROM best ORDER BY node;
