-- Degrees. Repeated edges count each time, and a loop counts once at each end of a directed edge.

-- name: directed
SELECT node AS id, coalesce(arriving.edges, 0) AS in_degree, coalesce(leaving.edges, 0) AS out_degree
FROM scratch.node
LEFT JOIN (SELECT target, count(*) AS edges FROM scratch.arc GROUP BY target) AS arriving ON arriving.target = node
LEFT JOIN (SELECT source, count(*) AS edges FROM scratch.arc GROUP BY source) AS leaving ON leaving.source = node;

-- name: undirected
SELECT node AS id, count(arc.source) AS degree
FROM scratch.node LEFT JOIN scratch.arc ON arc.source = node
GROUP BY node;

-- name: isolated
SELECT count(*) FROM scratch.result WHERE $total = 0;
