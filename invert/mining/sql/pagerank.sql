-- PageRank by power iteration. `restart` is the teleport vector with mean 1, which a sink's score follows too.

-- name: weighted_arcs
SELECT source, target, weight FROM scratch.arc WHERE weight > 0 ORDER BY target, source;

-- name: start
-- `per_weight` is the part of a node's score that each unit of its edges' weight carries: 0 at a sink.
SELECT node, restart, $uniform * restart AS score, 0::float8 AS change, coalesce(1 / total.weight, 0) AS per_weight
FROM scratch.teleport
LEFT JOIN (
    SELECT source, sum(weight) AS weight FROM scratch.weighted_arc GROUP BY source
) AS total ON total.source = node;

-- name: step
-- The floor keeps a score that drains away from underflowing, which PostgreSQL refuses. One that nothing reaches is 0.
WITH inflow AS (
    SELECT target, sum(sender.share * weight) AS score
    FROM scratch.weighted_arc
    JOIN (SELECT node, score * per_weight AS share FROM scratch.rank) AS sender ON sender.node = source
    GROUP BY target
), moved AS (
    SELECT node, restart, per_weight, rank.score AS before,
        $teleport * restart + $follow * coalesce(inflow.score, 0) + $stay * rank.score AS score
    FROM scratch.rank LEFT JOIN inflow ON inflow.target = node
)
SELECT node, restart, score, abs(score - before) AS change, per_weight
FROM (SELECT node, restart, per_weight, before, greatest(score, $floor * sign(score)) AS score FROM moved) AS floored;

-- name: totals
SELECT coalesce(sum(score) FILTER (WHERE per_weight = 0), 0), max(change),
    max(change / nullif(score, 0)), min(nullif(score, 0))
FROM scratch.rank;

-- name: scores
SELECT node AS id, score / (SELECT sum(score) FROM scratch.rank) AS score FROM scratch.rank ORDER BY node;
