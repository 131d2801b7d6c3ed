"""Improve a guess at PageRank by forward push, whose cost falls as nodes settle.

If a power step changes the scores by r, they are short by r + dPr + (dP)^2 r + ... The terms are summed here, and
each keeps only the nodes where it still matters. What sinks would hand out is left out, as it only scales the answer.
Nodes with the same in-edges have the same score, so they are lumped into one; the pages of a web site often are such.
Now and then the rest of the series is extrapolated, and only the error of that is pushed on.

Nothing here is trusted. The caller proves its bound with a whole power step on the graph itself.
"""

import logging
import math

from invert.mining.database import FLOOR, Sql
from invert.mining.workspace import Workspace
from invert.model.problem import PageRank

log = logging.getLogger(__name__)

_SALT_SCALE = 2.0**52  # every digit of a float counts in a signature
_BATCH_TERMS = 12  # that are summed at once; a class in none of them is taken to have settled
_PRUNED_AT = 0.7  # of the classes whose edges are being read; copying the edges costs about one push
_DENSE = 0.3  # of the classes; below this, an array with a place for each is slower than a hash table
_MERGED_AT = 8  # rows for each node in the correction, which bounds its size
_EXTRAPOLATED_AT = 0.15  # what the damping must have left of the last extrapolation's error, for another to be tried
_WIDESPREAD = 0.1  # of the classes; the last few to settle lie on cycles, where extrapolating does harm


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
        self._edges, self._covered, self._rows = Sql("class_arc"), self._classes, 0
        self._extrapolated_at, self._size, last = step, math.inf, 0
        while active and step < self._last_step:
            name = "push.push"
            if last + 1 == _BATCH_TERMS:
                moving = self._gather(_BATCH_TERMS)
                log.debug("up to step %d, %d classes pushed their residual", step, moving)
                self._narrow(moving)
                if moving > _WIDESPREAD * self._classes and self._extrapolate(step):
                    name = "push.push_with_tail"
            step, previous, last = step + 1, last, (last + 1) % _BATCH_TERMS
            work.progress("iterating", step, 0)
            active = database.store(f"term{last}", name, edges=self._edges, previous=previous, least=least)
        self._gather(last + 1)
        database.expect_dense_sums()
        database.store("correction", "push.merge")
        database.store("rank", "push.correct", floor=FLOOR)
        database.store("rank", "push.normalise")
        return step

    def _gather(self, terms: int) -> int:
        """Add the latest terms to the correction, and return how many classes they hold."""
        database = self._work.database
        if self._rows > _MERGED_AT * self._work.node_count:
            self._rows = database.store("correction", "push.merge")
        moving = database.store("batch", "push.gather", columns=terms)
        database.run("push.accumulate", terms=Sql("batch"))
        self._rows += moving
        return moving

    def _extrapolate(self, step: int) -> bool:
        """Add ``tail`` to the correction, if that is due and the terms still fall as fast as the plain series must."""
        database, damping, last = self._work.database, self._walk.damping, _BATCH_TERMS - 1
        fall = damping ** (step + 1 - self._extrapolated_at)
        if fall > _EXTRAPOLATED_AT:
            return False
        (size,) = database.row("push.size", last=last)
        if size > fall * self._size:
            self._size = 0.0  # so it is never tried again
            return False
        self._extrapolated_at, self._size = step, size
        database.store("tail", "push.tail", last=range(last, -1, -1), slowest=damping**2)
        database.run("push.accumulate", terms=Sql("tail"))
        return True

    def _narrow(self, moving: int) -> None:
        """Fit the next pushes to the classes in the last batch."""
        self._work.database.expect_dense_sums(moving > _DENSE * self._classes)
        if moving < _PRUNED_AT * self._covered:
            self._edges, self._covered = Sql("active_arc"), moving
            self._work.database.store(self._edges, "push.active_arcs")
