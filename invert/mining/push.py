"""Improve a guess at PageRank by forward push, whose cost falls as nodes settle.

If a power step changes the scores by r, they are short by r + dPr + (dP)^2 r + ... The terms are summed here, and
each keeps only the nodes where it still matters. What sinks would hand out is left out, as it only scales the answer.
Nodes with the same in-edges have the same score, so they are lumped into one; the pages of a web site often are such.

Nothing here is trusted. The caller proves its bound with a whole power step on the graph itself.
"""

import logging

from invert.mining.database import FLOOR, Sql
from invert.mining.workspace import Workspace
from invert.model.problem import PageRank

log = logging.getLogger(__name__)

_SALT_SCALE = 2.0**52  # every digit of a float counts in a signature
_BATCH_TERMS = 8  # that are summed at once; a class in none of them is taken to have settled
_PRUNED_AT = 0.7  # of the classes whose edges are being read; copying the edges costs about one push
_DENSE = 0.3  # of the classes; below this, an array with a place for each is slower than a hash table
_MERGED_AT = 8  # rows for each node in the correction, which bounds its size


class ForwardPush:
    """Works on the tables ``transition`` and ``rank`` of a PageRank whose teleport is uniform."""

    def __init__(self, work: Workspace, walk: PageRank, last_step: int) -> None:
        self._work, self._walk, self._last_step = work, walk, last_step
        database = work.database
        database.store("salt", "push.salts", scale=_SALT_SCALE)
        database.store("twin", "push.twins")
        database.store("class_arc", "push.class_arcs")
        self._classes = database.store("gain", "push.gains", damping=walk.damping)
        arcs = database.store("class_arc", "push.without_loops", damping=walk.damping)
        log.info("pushing the residual among %d classes of nodes, along %d edges", self._classes, arcs)

    def correct(self, allowed: float, step: int) -> int:
        """Leave a residual of about ``allowed`` at most. Each push counts as a step; return the step reached."""
        work, database = self._work, self._work.database
        # Half of what is allowed may be left out at the start, and a third in terms that fall by the damping.
        least = allowed * self._walk.restart / 3
        active = database.store("term0", "push.residual", least=allowed / 2)
        database.store("correction", "push.no_correction")
        edges, covered, rows, last = Sql("class_arc"), self._classes, 0, 0
        while True:
            finished = not active or step >= self._last_step
            if finished or last + 1 == _BATCH_TERMS:
                moving = database.store("batch", "push.gather", columns=last + 1)
                log.debug("up to step %d, %d classes pushed their residual", step, moving)
                database.expect_dense_sums(moving > _DENSE * self._classes)
                database.run("push.accumulate")
                rows += moving
                if finished:
                    break
                if rows > _MERGED_AT * work.node_count:
                    rows = database.store("correction", "push.merge")
                if moving < _PRUNED_AT * covered:
                    edges, covered = Sql("active_arc"), moving
                    database.store(edges, "push.active_arcs")
            step, previous, last = step + 1, last, (last + 1) % _BATCH_TERMS
            work.progress("iterating", step, 0)
            active = database.store(f"term{last}", "push.push", edges=edges, previous=previous, least=least)
        database.expect_dense_sums()
        database.store("correction", "push.merge")
        database.store("rank", "push.correct", floor=FLOOR)
        database.store("rank", "push.normalise")
        return step
