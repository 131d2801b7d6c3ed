-- Triangles of the simple undirected graph, each found once.

-- name: pairs
SELECT DISTINCT least(source, target) AS low, greatest(source, target) AS high FROM scratch.arc WHERE source <> target;

-- name: degrees
SELECT node, count(*) AS degree
FROM (SELECT low AS node FROM scratch.simple_edge UNION ALL SELECT high FROM scratch.simple_edge) AS ends
GROUP BY node;

-- name: orient
-- With edges pointing to the end of higher degree, no node has more than sqrt(2 * edges) to follow.
SELECT
    CASE WHEN one.degree <= other.degree THEN low ELSE high END AS tail,
    CASE WHEN one.degree <= other.degree THEN high ELSE low END AS head
FROM scratch.simple_edge
JOIN scratch.degree AS one ON one.node = low
JOIN scratch.degree AS other ON other.node = high
ORDER BY tail, head;

-- name: count
-- The triangles are counted by each of their three corners as they are found, and never stored.
SELECT coalesce(ab.tail, ab.head, bc.head) AS node, count(*) AS triangles
FROM scratch.oriented_edge AS ab
JOIN scratch.oriented_edge AS bc ON bc.tail = ab.head
JOIN scratch.oriented_edge AS ac ON ac.tail = ab.tail AND ac.head = bc.head
GROUP BY GROUPING SETS (ab.tail, ab.head, bc.head);

-- name: per_node
SELECT node AS id, coalesce(sum(triangles), 0)::int8 AS triangles
FROM scratch.node LEFT JOIN scratch.triangle_count USING (node)
GROUP BY node;

-- name: corners
SELECT sum(triangles)::int8 FROM scratch.result;

-- name: wedges
SELECT coalesce(sum(degree * (degree - 1) / 2), 0)::float8 FROM scratch.degree;

-- name: estimate
-- A node lies on half as many triangles as there are closed walks of length 3 from it.
SELECT node AS id, ({+ $cube# * v# * v#}) / 2 AS triangles FROM scratch.basis;
