-- Shortest paths from one node. Each round relaxes the edges of all nodes that the last one improved.

-- name: start
SELECT node, CASE WHEN node = $source THEN 0 ELSE 'Infinity'::float8 END AS distance FROM scratch.node;

-- name: first_frontier
SELECT node, distance FROM scratch.distance WHERE node = $source;

-- name: relax
WITH offer AS (
    SELECT target AS node, min(distance + weight) AS distance
    FROM scratch.frontier JOIN scratch.arc ON source = node
    GROUP BY target
)
SELECT node, offer.distance FROM offer JOIN scratch.distance USING (node) WHERE offer.distance < distance.distance;

-- name: improve
UPDATE scratch.distance SET distance = frontier.distance FROM scratch.frontier WHERE frontier.node = distance.node;

-- name: distances
SELECT node AS id, distance FROM scratch.distance;

-- name: heaviest
SELECT coalesce(max(weight), 0) FROM scratch.arc;

-- name: reach
SELECT count(*), max(distance) FROM scratch.result WHERE distance < 'Infinity'::float8;
