-- PageRank at damping 0.85. What reaches a node without out-edges goes no further.
WITH RECURSIVE
  fan AS (SELECT source, count(*) AS links FROM edge GROUP BY source),
  rank(pass, id, score) AS (
    SELECT 0, id, 1::DOUBLE FROM node
    UNION ALL
    SELECT r.pass + 1, r.id, 0.15 / (SELECT count(*) FROM node) + 0.85 * coalesce(sum(u.score / fan.links), 0)
    FROM rank AS r
    LEFT JOIN edge AS e ON e.target = r.id
    LEFT JOIN rank AS u ON u.id = e.source
    LEFT JOIN fan ON fan.source = e.source
    WHERE r.pass < 100
    GROUP BY r.pass, r.id
  )
SELECT id, score FROM rank WHERE pass = 100;
