-- PageRank at damping 0.85. What no edge carries is spread over all nodes, so scores keep their own scale.
initialize
  set Degree = select source, count(*) as links from Edge group by source;
iterate
  set Inflow =
    select e.target, 0.85 * sum(r.score / d.links) as score
    from Edge as e
    join Degree as d on d.source = e.source
    join Rank as r on r.id = e.source
    group by e.target;
  set Rest =
    select (sum(score) - (select sum(score) from Inflow)) / count(*) as score from Rank;
  set Rank =
    select r.id, Rest.score + coalesce(i.score, 0) as score
    from Rank as r
    cross join Rest
    left join Inflow as i on i.target = r.id;
until abs(new.score - old.score) / old.score < 1e-4 on Rank
