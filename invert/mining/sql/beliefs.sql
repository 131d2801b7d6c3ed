-- Fast belief propagation (FaBP) solves (I + aD - cA) b = prior. With M = I + aD, the solution is the sum
-- of the terms M^-1 prior, (M^-1 cA) M^-1 prior, and so on.

-- name: degrees
SELECT node, count(target) AS degree FROM scratch.node LEFT JOIN scratch.simple_arc ON target = node GROUP BY node;

-- name: max_degree
SELECT max(degree) FROM scratch.degree;

-- name: start
SELECT node, prior / (1 + $a * degree) AS belief, $c / (1 + $a * degree) AS gain
FROM scratch.degree JOIN scratch.prior USING (node);

-- name: first_term
SELECT node, belief AS value FROM scratch.belief WHERE belief <> 0;

-- name: next_term
-- A node drops out once its term is lost in rounding, so faint beliefs far from any prior still get their sign.
WITH incoming AS (
    SELECT target AS node, sum(value) AS value
    FROM scratch.simple_arc JOIN scratch.term ON term.node = source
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
SELECT node AS id, belief FROM scratch.belief ORDER BY node;
