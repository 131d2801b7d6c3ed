"""The main job: scores in, a certified graph out. Read it in this order.

1. `solve` checks the settings, reads the scores into a `Problem` and picks a method. `running` starts the engine, and
   `striping` sends a large job to `methods.stripes`, which leaves the data with the workers.
2. `methods` is the registry. Each method turns a `job.Job` into a `job.Solution`.
3. `blocks` splits a packing plan, hands the blocks to the engine and joins their edges. `methods.shape` does the
   same for a graph with a shape.
4. `job.Job.certify` sends every candidate graph through the independent check.
5. `explain` says why scores are refused, why a graph is as it is, and what to try after a miss.
6. `result` is what the caller gets.

With a shape, `shaping` comes before and after the method. It checks a node table with `contradictions` and
`teleport_check`, settles the `shape_options`, and measures the graph that comes back.

With a topology, `topology` reads it, and `methods.topology` fits its weights or says why none exist.

`certify`, `memo` and `profile` hold the public functions that share parts of this path.
"""
