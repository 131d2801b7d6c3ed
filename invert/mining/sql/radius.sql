-- Each node holds bit strings b0, b1, ... that stand for the nodes within reach, and takes in its neighbours'
-- at each hop. The last hop that changes them is a lower bound on its radius.

-- name: start
SELECT *, 0 AS hop FROM scratch.seed;

-- name: first_news
SELECT * FROM scratch.seed WHERE b0 <> 0;

-- name: spread
-- Only what changed in the last hop can be news to a neighbour.
WITH heard AS (
    SELECT target AS node, {, bit_or(b#) AS b#}
    FROM scratch.link JOIN scratch.news ON node = source
    GROUP BY target
)
SELECT node, {, sketch.b# | heard.b# AS b#}
FROM heard JOIN scratch.sketch USING (node)
WHERE {OR (heard.b# & ~sketch.b#) <> 0};

-- name: absorb
UPDATE scratch.sketch SET hop = $hop, {, b# = news.b#} FROM scratch.news WHERE news.node = sketch.node;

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
WITH around AS (
    SELECT target AS node, max(hop) AS farthest FROM scratch.link JOIN scratch.sketch ON node = source GROUP BY target
), ranked AS (
    SELECT node, known,
        row_number() OVER (PARTITION BY root ORDER BY known, hop < farthest, hop DESC, shuffled) - 1 AS place
    FROM scratch.sketch
    JOIN scratch.bound USING (node)
    JOIN scratch.member USING (node)
    JOIN scratch.lot USING (node)
    LEFT JOIN around USING (node)
)
SELECT node, CASE WHEN place < 62 AND NOT known THEN 1::int8 << place::int4 ELSE 0 END AS b0 FROM ranked;

-- name: raise_bounds
SELECT node, greatest(radius, hop) AS radius, known OR seed.b0 <> 0 AS known
FROM scratch.bound JOIN scratch.sketch USING (node) JOIN scratch.seed USING (node);

-- name: unknown
SELECT count(*) FROM scratch.bound WHERE NOT known;

-- name: radii
SELECT node AS id, radius::int8 AS radius FROM scratch.bound ORDER BY node;
