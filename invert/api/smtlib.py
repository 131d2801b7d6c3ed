"""Export the exact method's problem."""

from __future__ import annotations

from typing import TYPE_CHECKING

from invert.api.exact import rational_damping, ratios_of
from invert.exact.encoding import script
from invert.io.scores import read_scores
from invert.memo.entry import Part
from invert.model import defaults, options
from invert.model.errors import InputError

if TYPE_CHECKING:
    from invert.io.scores import ScoreSource

_MOST_NODES = 64


def to_smtlib(scores: ScoreSource, *, damping: float = defaults.DAMPING) -> str:
    """Return SMT-LIB 2 text that is satisfiable exactly if a simple, strongly connected graph has these scores.

    In a model, ``e_u_v_d = 1`` is an edge from u to v. Nodes count from 0 in the order of ``scores``, of which
    there may be up to 64.

    Examples
    --------
    >>> import invert
    >>> invert.to_smtlib([3, 3, 2, 1, 1], damping=1).splitlines()[-1]
    '(check-sat)'
    """
    damping, given = options.checked_damping(damping), read_scores(scores)
    if len(given) > _MOST_NODES or (ratios := ratios_of(given)) is None:
        raise InputError(
            f"{given.source}: SMT-LIB text grows with the cube of the nodes. Export at most {_MOST_NODES}."
        )
    return script(Part(tuple(ratios.of_nodes()), (), rational_damping(damping)))
