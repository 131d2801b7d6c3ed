-- Weak components by hooking and contraction: rounds grow with the logarithm of the size, not the diameter.

-- name: singletons
SELECT node, node AS root FROM scratch.node;

-- name: first_crossings
SELECT least(source, target) AS low, greatest(source, target) AS high FROM scratch.arc WHERE source <> target;

-- name: hook
SELECT high AS child, min(low) AS parent FROM scratch.crossing GROUP BY high;

-- name: jump
SELECT hook.child, coalesce(above.parent, hook.parent) AS parent
FROM scratch.hook LEFT JOIN scratch.hook AS above ON above.child = hook.parent;

-- name: unfinished
SELECT count(*) FROM scratch.hook JOIN scratch.hook AS above ON above.child = hook.parent;

-- name: relabel
SELECT node, coalesce(parent, root) AS root FROM scratch.component LEFT JOIN scratch.hook ON child = root;

-- name: contract
WITH moved AS (
    SELECT coalesce(one.parent, low) AS a, coalesce(other.parent, high) AS b
    FROM scratch.crossing
    LEFT JOIN scratch.hook AS one ON one.child = low
    LEFT JOIN scratch.hook AS other ON other.child = high
)
SELECT DISTINCT least(a, b) AS low, greatest(a, b) AS high FROM moved WHERE a <> b;

-- name: roots
SELECT node AS id, root AS component FROM scratch.component;

-- name: sizes
SELECT size, count(*) AS count
FROM (SELECT count(*) AS size FROM scratch.component GROUP BY root) AS sized
GROUP BY size
ORDER BY size;
