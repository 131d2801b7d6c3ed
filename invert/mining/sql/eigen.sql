-- The vector work of Lanczos' method. `basis` has a column v0, v1, ... for each orthonormal vector, and
-- `next_vector` holds the vector that is being made orthogonal to them.

-- name: first
SELECT node, value * $scale AS v0 FROM scratch.next_vector;

-- name: append
SELECT basis.*, value * $scale AS v$columns FROM scratch.basis JOIN scratch.next_vector USING (node);

-- name: multiply
-- A node without edges keeps its row, with 0.
SELECT target AS node, sum(v$last) AS value FROM scratch.simple_arc JOIN scratch.basis ON node = source GROUP BY target
UNION ALL
SELECT node, 0 FROM scratch.isolated;

-- name: isolated
SELECT node FROM scratch.node EXCEPT SELECT target FROM scratch.simple_arc;

-- name: overlaps
SELECT {, sum(value * v#)} FROM scratch.basis JOIN scratch.next_vector USING (node);

-- name: subtract
SELECT node, value - ({+ $overlap# * v#}) AS value FROM scratch.basis JOIN scratch.next_vector USING (node);

-- name: length
SELECT sqrt(sum(value * value)) FROM scratch.next_vector;

-- name: combination
{+ $weight# * v#};

-- name: signs
SELECT {, CASE WHEN max(v#) >= -min(v#) THEN 1 ELSE -1 END} FROM scratch.basis;
