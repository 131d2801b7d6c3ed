-- A minimum spanning forest by Boruvka's method: every tree takes its lightest edge at once.

-- name: candidates
-- Numbering the edges by weight breaks ties the same way for all trees, so that no cycle can form.
SELECT row_number() OVER (ORDER BY min(weight), low, high) AS edge, low, high, min(weight) AS weight
FROM (SELECT least(source, target) AS low, greatest(source, target) AS high, weight FROM scratch.arc) AS pair
WHERE low <> high
GROUP BY low, high;

-- name: first_crossings
SELECT edge, low, high FROM scratch.candidate;

-- name: no_edges
SELECT edge FROM scratch.candidate WHERE false;

-- name: hook
-- Two trees that choose the same edge would point at each other, so the lower one stays a root.
WITH lightest AS (
    SELECT tree, min(edge) AS edge
    FROM (
        SELECT low AS tree, min(edge) AS edge FROM scratch.crossing GROUP BY low
        UNION ALL
        SELECT high, min(edge) FROM scratch.crossing GROUP BY high
    ) AS touching
    GROUP BY tree
), choice AS (
    SELECT edge, max(tree) AS child FROM lightest GROUP BY edge
)
SELECT child, CASE WHEN child = low THEN high ELSE low END AS parent, edge
FROM choice JOIN scratch.crossing USING (edge);

-- name: take
INSERT INTO scratch.tree_edge SELECT edge FROM scratch.hook;

-- name: contract
WITH moved AS (
    SELECT crossing.edge, coalesce(one.parent, low) AS a, coalesce(other.parent, high) AS b
    FROM scratch.crossing
    LEFT JOIN scratch.hook AS one ON one.child = low
    LEFT JOIN scratch.hook AS other ON other.child = high
)
SELECT min(edge) AS edge, least(a, b) AS low, greatest(a, b) AS high FROM moved WHERE a <> b GROUP BY 2, 3;

-- name: edges
SELECT low AS source, high AS target, weight FROM scratch.tree_edge JOIN scratch.candidate USING (edge);

-- name: weight
SELECT coalesce(sum(weight), 0) FROM scratch.result;
