-- The vector work of Lanczos' method. `basis` has a column v0, v1, ... for each orthonormal vector, and
-- `fresh` holds the vector that is being made orthogonal to them.

-- name: first
SELECT node, value * $scale AS v0 FROM fresh;

-- name: append
SELECT basis.*, value * $scale AS v$columns FROM basis JOIN fresh USING (node);

-- name: multiply
-- A node without edges keeps its row, with 0.
SELECT target AS node, sum(v$last) AS value FROM link JOIN basis ON node = source GROUP BY target
UNION ALL
SELECT node, 0 FROM lonely;

-- name: lonely
SELECT node FROM node EXCEPT SELECT target FROM link;

-- name: overlaps
SELECT {, sum(value * v#)} FROM basis JOIN fresh USING (node);

-- name: subtract
SELECT node, value - ({+ $overlap# * v#}) AS value FROM basis JOIN fresh USING (node);

-- name: length
SELECT sqrt(sum(value * value)) FROM fresh;

-- name: combination
{+ $weight# * v#};

-- name: vectors
SELECT node AS id, {, v#} FROM basis ORDER BY node;
