-- Each node holds bit strings b0, b1, ... that stand for the nodes within reach, and takes in its neighbours'
-- at each hop. The last hop that changes them is a lower bound on its radius.

-- name: start
SELECT *, 0 AS hop FROM scratch.initial_sketch;

-- name: first_frontier
SELECT * FROM scratch.initial_sketch WHERE b0 <> 0;

-- name: spread
-- Only what changed in the last hop can be new to a neighbour.
WITH incoming AS (
    SELECT target AS node, {, bit_or(b#) AS b#}
    FROM scratch.simple_arc JOIN scratch.frontier ON node = source
    GROUP BY target
)
SELECT node, {, sketch.b# | incoming.b# AS b#}
FROM incoming JOIN scratch.sketch USING (node)
WHERE {OR (incoming.b# & ~sketch.b#) <> 0};

-- name: absorb
UPDATE scratch.sketch SET hop = $hop, {, b# = frontier.b#} FROM scratch.frontier WHERE frontier.node = sketch.node;

-- name: pairs
-- Flajolet-Martin: a set has about 2^R / 0.77351 members, where R is the mean place of the lowest 0 bit.
-- A column holds two strings of 31 bits, and (b + 1) & ~b is 2 to the power of that place.
SELECT sum(exp(({+ ln(((b# + 1) & ~b#)::float8 * (((b# >> 32) + 1) & ~(b# >> 32)))}) / (2 * $columns))) / $bias
FROM scratch.sketch;

-- name: first_bounds
SELECT node, hop AS radius, false AS known FROM scratch.sketch;

-- name: landmarks
-- The 62 farthest nodes of each component that were not used before get a bit of their own. Nodes with no
-- neighbour farther out go first, or all 62 could lie along one branch.
WITH neighbours AS (
    SELECT target AS node, max(hop) AS farthest
    FROM scratch.simple_arc JOIN scratch.sketch ON node = source
    GROUP BY target
), ranked AS (
    SELECT node, known,
        row_number() OVER (PARTITION BY root ORDER BY known, hop < farthest, hop DESC, shuffled) - 1 AS place
    FROM scratch.sketch
    JOIN scratch.lower_bound USING (node)
    JOIN scratch.component USING (node)
    JOIN scratch.tie_break USING (node)
    LEFT JOIN neighbours USING (node)
)
SELECT node, CASE WHEN place < 62 AND NOT known THEN 1::int8 << place::int4 ELSE 0 END AS b0 FROM ranked;

-- name: raise_bounds
SELECT node, greatest(radius, hop) AS radius, known OR initial_sketch.b0 <> 0 AS known
FROM scratch.lower_bound JOIN scratch.sketch USING (node) JOIN scratch.initial_sketch USING (node);

-- name: unknown
SELECT count(*) FROM scratch.lower_bound WHERE NOT known;

-- name: radii
SELECT node AS id, radius::int8 AS radius FROM scratch.lower_bound;

-- name: totals
SELECT max(radius), sum(radius)::int8 FROM scratch.result;
