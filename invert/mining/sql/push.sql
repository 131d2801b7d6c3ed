-- Forward push on the classes of nodes that have the same in-edges. `term0`, `term1`, ... hold the latest terms.

-- name: salts
SELECT node, (1 + random()) * $scale AS salt FROM scratch.node;

-- name: twins
-- Integers add up the same in any order, so equal in-edges give equal signatures.
WITH signed AS (
    SELECT target AS node, sum((salt * share)::int8) AS signature
    FROM scratch.transition JOIN scratch.salt ON node = source
    GROUP BY target
), led AS (
    SELECT node, min(node) OVER (PARTITION BY signature) AS leader FROM signed
)
SELECT node, (dense_rank() OVER (ORDER BY leader) - 1)::int4 AS class, node = leader AS leads FROM led;

-- name: class_arcs
SELECT one.class AS source, other.class AS target, share
FROM scratch.transition
JOIN scratch.twin AS other ON other.node = target AND other.leads
JOIN scratch.twin AS one ON one.node = source;

-- name: gains
-- What a class sends to itself is a geometric series, which is summed at once.
SELECT node, class, 1 / (1 - $damping * least(coalesce(kept, 0), 1)) AS gain
FROM scratch.twin
LEFT JOIN (
    SELECT target, sum(share) AS kept FROM scratch.class_arc WHERE source = target GROUP BY target
) AS loops ON target = class
WHERE leads;

-- name: without_loops
SELECT source, target, $damping * gain * share AS share
FROM scratch.class_arc JOIN scratch.gain ON class = target
WHERE source <> target;

-- name: residual
SELECT class AS node, gain * change AS value FROM scratch.rank JOIN scratch.gain USING (node) WHERE abs(change) > $least;

-- name: no_correction
SELECT node, value FROM scratch.term0 WHERE false;

-- name: push
SELECT node, value
FROM (
    SELECT target AS node, sum(value * share) AS value
    FROM scratch.$edges JOIN scratch.term$previous ON node = source
    GROUP BY target
) AS inflow
WHERE abs(value) > $least;

-- name: size
SELECT sum(abs(value)) FROM scratch.term$last;

-- name: tail
-- Aitken's extrapolation: the rest of each class's series, if it goes on falling as it did. Terms are taken in
-- pairs, as they often alternate.
WITH paired AS (
    SELECT node, sum(earlier) AS earlier, sum(later) AS later
    FROM (
        SELECT node, value AS earlier, 0::float8 AS later FROM scratch.term$last3
        UNION ALL SELECT node, value, 0 FROM scratch.term$last2
        UNION ALL SELECT node, 0, value FROM scratch.term$last1
        UNION ALL SELECT node, 0, value FROM scratch.term$last0
    ) AS terms
    GROUP BY node
)
SELECT node, later * ratio / (1 - ratio) AS value
FROM (
    SELECT node, later, least(later / nullif(earlier, 0), $slowest) AS ratio FROM paired WHERE later * earlier > 0
) AS falling;

-- name: push_with_tail
-- The tail goes into the correction at once, so the next term is only what it gets wrong.
WITH sent AS (
    SELECT node, sum(value) AS value
    FROM (SELECT node, value FROM scratch.term$previous UNION ALL SELECT node, value FROM scratch.tail) AS terms
    GROUP BY node
), flow AS (
    SELECT target AS node, value * share AS value FROM scratch.$edges JOIN sent ON node = source
    UNION ALL
    SELECT node, -value FROM scratch.tail
)
SELECT node, value FROM (SELECT node, sum(value) AS value FROM flow GROUP BY node) AS inflow WHERE abs(value) > $least;

-- name: gather
SELECT node, sum(value) AS value FROM ({UNION ALL SELECT node, value FROM scratch.term#}) AS terms GROUP BY node;

-- name: accumulate
INSERT INTO scratch.correction SELECT node, value FROM scratch.$terms;

-- name: merge
SELECT node, sum(value) AS value FROM scratch.correction GROUP BY node;

-- name: active_arcs
SELECT source, target, share FROM scratch.class_arc JOIN scratch.batch ON node = source;

-- name: correct
-- The terms start with the last change, so they are added to the scores from before it.
SELECT rank.node, restart, is_sink, greatest(score - change + coalesce(value, 0), $floor) AS score, change
FROM scratch.rank
JOIN scratch.twin ON twin.node = rank.node
LEFT JOIN scratch.correction ON correction.node = class;

-- name: normalise
SELECT node, restart, is_sink, score / (SELECT sum(score) FROM scratch.rank) AS score, change FROM scratch.rank;
