-- Label propagation: each node takes the most frequent label among the sources of its in-edges, the least on a tie.
iterate
  set Votes =
    select e.target, l.label, count(*) as votes
    from Edge as e
    join Label as l on l.id = e.source
    group by e.target, l.label;
  set Label =
    select target as id, label
    from Votes
    qualify row_number() over (partition by target order by votes desc, label) = 1;
until new.label = old.label on Label
