"""Share work among the ranks that ``mpiexec`` started. Every rank runs the same program and makes the same calls.

Ranks exchange only small outcomes, once the work is done. An error on one is raised on all, so none waits forever.
"""

import os
from collections.abc import Callable
from typing import Any

from invert.actors.engine import Outcome
from invert.model.errors import InputError, install_hint

_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE")


def launched_ranks() -> int:
    """How many copies of this program an MPI launcher started, known without starting MPI."""
    sizes = (os.environ.get(name, "") for name in _SIZE_VARIABLES)
    return next((int(size) for size in sizes if size.isdecimal()), 1)


class Ranks:
    def __init__(self) -> None:
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise InputError(f"--engine mpi needs mpi4py and an MPI library. {install_hint('mpi')}") from error
        self._world = MPI.COMM_WORLD
        self.rank: int = self._world.Get_rank()
        self.size: int = self._world.Get_size()
        if self.size < launched_ranks():
            raise InputError("This mpiexec is not from the MPI that mpi4py loaded. Use the one beside this Python.")

    def each(self, function: Callable[[], Outcome]) -> list[Outcome]:
        """Call ``function`` on every rank, and return every rank's outcome."""
        outcome: Any = None
        failure = None
        try:
            outcome = function()
        except Exception as error:
            failure = error
        gathered = self._world.allgather((outcome, failure))
        if first := failure or next((error for _, error in gathered if error), None):
            raise first
        return [outcome for outcome, _ in gathered]

    def once(self, function: Callable[[], Outcome]) -> Outcome:
        """Call ``function`` on the first rank, and return its outcome on all."""
        outcomes: list[Any] = self.each(lambda: function() if self.rank == 0 else None)
        first: Outcome = outcomes[0]
        return first
