"""The main job: scores in, a certified graph out. Start at `solve`, whose steps are these.

1. `settings` checks the arguments, and `inputs` reads the scores into a `Problem`.
2. `running` starts the engine. `striping` leaves the scores of a large job with the workers, for `methods.stripes`.
3. `methods` is the registry. Each method turns a `job.Job` into a `job.Solution`.
4. Packing, the usual method, works through plans in `attempts`. `blocks` splits each plan, hands the blocks to the
   engine and joins their edges, and `resuming` keeps them in a checkpoint folder.
5. `job.Job.certify` sends a candidate graph through the independent check.
6. `explain` says why scores are refused, why a graph is as it is, and what to try after a miss.
7. `result` is what the caller gets.

With a top list, a histogram or a scale, `completion` first makes whole scores.

With a shape, `shaping` comes before and after the method. It checks a node table with `contradictions` and
`teleport_check`, settles the `shape_options`, and measures the graph that comes back.

With a topology, `topology` reads it, and `methods.topology` fits its weights or says why none exist.

`certify`, `memo` and `profile` hold the public functions that share parts of this path.
"""
