-- Lloyd's k-means. `pos` stands for all the coordinate columns of the centroid file, however many it has.
iterate
  set Member =
    select p.id, p.pos,
           (select c.id from Centroid as c order by distance(p.pos, c.pos) limit 1) as cluster
    from Point as p;
  set Centroid =
    select cluster as id, avg(pos) as pos
    from Member
    group by cluster;
until distance(new.pos, old.pos) < 1e-9 on Centroid
