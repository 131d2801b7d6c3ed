-- PageRank by power iteration. `restart` is the teleport vector with mean 1, which a sink's score follows too.

-- name: out_weights
SELECT source, sum(weight) AS total FROM scratch.arc WHERE weight > 0 GROUP BY source;

-- name: heaviest
SELECT coalesce(max(total), 0) FROM scratch.out_weight;

-- name: transitions
-- A node without in-edges gets a loop that carries nothing, so that a step needs no outer join, which is slower.
SELECT source, target, weight / total AS share FROM scratch.arc JOIN scratch.out_weight USING (source) WHERE weight > 0
UNION ALL
SELECT node, node, 0 FROM scratch.node WHERE NOT EXISTS (SELECT 1 FROM scratch.arc WHERE target = node AND weight > 0);

-- name: start
SELECT node, coalesce(restart, $elsewhere) AS restart, source IS NULL AS is_sink,
    $uniform * coalesce(restart, $elsewhere) AS score, 0::float8 AS change
FROM scratch.node LEFT JOIN scratch.teleport USING (node) LEFT JOIN scratch.out_weight ON source = node;

-- name: step
-- The floor keeps a score that drains away from underflowing, which PostgreSQL refuses. One that nothing reaches is 0.
WITH inflow AS (
    SELECT target, sum(score * share) AS score FROM scratch.transition JOIN scratch.rank ON node = source GROUP BY target
), moved AS (
    SELECT node, restart, is_sink, rank.score AS before,
        $teleport * restart + $follow * inflow.score + $stay * rank.score AS score
    FROM scratch.rank JOIN inflow ON target = node
)
SELECT node, restart, is_sink, score, score - before AS change
FROM (SELECT node, restart, is_sink, before, greatest(score, $floor * sign(score)) AS score FROM moved) AS floored;

-- name: totals
SELECT coalesce(sum(score) FILTER (WHERE is_sink), 0), max(abs(change)),
    max(abs(change) / nullif(score, 0)), min(nullif(score, 0))
FROM scratch.rank;

-- name: scores
SELECT node AS id, score / (SELECT sum(score) FROM scratch.rank) AS score FROM scratch.rank;

-- name: top
SELECT id, score FROM scratch.result ORDER BY score DESC, id LIMIT $rows;
