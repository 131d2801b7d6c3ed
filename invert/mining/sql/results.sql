-- Small summaries of one column of `result`, and the ids of a graph that was read from a table.

-- name: counts
SELECT $column, count(*) AS count
FROM scratch.result
WHERE $column < 'Infinity'::float8
GROUP BY 1
ORDER BY 1
LIMIT $rows;

-- name: ranked_rows
SELECT count(*) FROM scratch.result WHERE $column <> 0 AND $column < 'Infinity'::float8;

-- name: by_rank
SELECT rank, $column
FROM (
    SELECT row_number() OVER (ORDER BY $column DESC) AS rank, $column
    FROM scratch.result
    WHERE $column <> 0 AND $column < 'Infinity'::float8
) AS ranked
JOIN scratch.shown USING (rank)
ORDER BY rank;

-- name: names
SELECT node, CAST(id AS text) AS id FROM scratch.label WHERE node IN ({, $node#});

-- name: positions
SELECT coalesce(node, $missing) AS node
FROM scratch.sought LEFT JOIN scratch.label ON CAST(id AS text) = $spelling
ORDER BY place;
