-- Fast belief propagation (FaBP) solves (I + D - C) b = prior. An edge of homophily h has 2h / (1 - 4h^2) in C,
-- and adds 4h^2 / (1 - 4h^2) to the diagonal D at both ends. With M = I + D, the solution is the sum of the terms
-- M^-1 prior, (M^-1 C) M^-1 prior, and so on. `homophily` is the expression for h.

-- name: weighted_ties
-- Repeated edges add up. The heavier direction counts, so that an edge listed both ways is not doubled.
WITH one_way AS (
    SELECT source, target, sum(weight) AS weight
    FROM scratch.arc
    WHERE source <> target AND weight > 0
    GROUP BY source, target
), pair AS (
    SELECT least(source, target) AS low, greatest(source, target) AS high, max(weight) AS weight
    FROM one_way
    GROUP BY 1, 2
)
SELECT low AS source, high AS target, weight FROM pair
UNION ALL
SELECT high, low, weight FROM pair
ORDER BY target, source;

-- name: largest
SELECT coalesce(max(heaviest), 1), coalesce(max(degree), 0)
FROM (SELECT max($weight) AS heaviest, sum($weight) AS degree FROM scratch.tie GROUP BY target) AS per_node;

-- name: homophily
($homophily * greatest($weight, $lightest));

-- name: start
SELECT node, coalesce(prior, 0) / $scale / (1 + coalesce(echo, 0)) AS belief, 1 / (1 + coalesce(echo, 0)) AS gain
FROM scratch.node
LEFT JOIN scratch.prior USING (node)
LEFT JOIN (
    SELECT target, sum(4 * $h * $h / (1 - 4 * $h * $h)) AS echo FROM scratch.tie GROUP BY target
) AS diagonal ON target = node;

-- name: first_term
SELECT node, belief AS value FROM scratch.belief WHERE belief <> 0;

-- name: next_term
-- A node drops out once its term is lost in rounding, so faint beliefs far from any prior still get their sign.
WITH incoming AS (
    SELECT target AS node, sum(2 * $h / (1 - 4 * $h * $h) * value) AS value
    FROM scratch.tie JOIN scratch.term ON term.node = source
    GROUP BY target
)
SELECT node, gain * value AS value
FROM incoming JOIN scratch.belief USING (node)
WHERE abs(gain * value) > greatest($rounding * abs(belief), $floor);

-- name: add_term
SELECT node, belief + coalesce(value, 0) AS belief, gain FROM scratch.belief LEFT JOIN scratch.term USING (node);

-- name: largest_term
SELECT max(abs(value)) FROM scratch.term;

-- name: beliefs
SELECT node AS id, belief * $scale AS belief, coalesce(prior, 0) AS prior
FROM scratch.belief LEFT JOIN scratch.prior USING (node);

-- name: sides
SELECT count(*) FILTER (WHERE belief > 0), count(*) FILTER (WHERE belief < 0), count(*) FILTER (WHERE belief = 0)
FROM scratch.result;
