"""Share work among the ranks that ``mpiexec`` or ``srun`` started. Every rank makes the same calls.

Ranks exchange only small outcomes, once the work is done. An error on one is raised on all, so none waits forever.
"""

import os
from collections.abc import Callable
from typing import Any, NamedTuple

from invert.actors.engine import Outcome
from invert.model.errors import InputError, install_hint

# The variables for the number of copies and this one's rank. An mpiexec comes first, as it may itself use srun.
_MPIEXEC_VARIABLES = (("PMI_SIZE", "PMI_RANK"), ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"))
_FIRST_SPECIAL_STEP = 0xFFFFFFF0  # Slurm's ids for a batch script and for salloc's shell are above this


class Launch(NamedTuple):
    """The copies of this program that a launcher started. ``variable`` is where their number is read first."""

    launcher: str
    variable: str
    size: int
    rank: int


def launch() -> Launch | None:
    """How mpiexec or srun started several copies, known without starting MPI. None if this one is alone."""
    for size_name, rank_name in _MPIEXEC_VARIABLES:
        if size := _number(size_name):
            # With --mpi=pmi2, srun sets MPICH's variables too.
            launcher = "srun" if size == _srun_tasks() else "mpiexec"
            return Launch(launcher, size_name, size, _number(rank_name) or 0) if size > 1 else None
    size, rank = _srun_tasks(), _number("SLURM_PROCID") or 0
    # Under `srun --pty` only the first task has the terminal, and so runs what is typed.
    if size == 1 or (rank == 0 and "SLURM_PTY_PORT" in os.environ):
        return None
    return Launch("srun", "SLURM_STEP_NUM_TASKS", size, rank)


def _srun_tasks() -> int:
    """A batch script has SLURM_NTASKS too, though it runs once."""
    step = _number("SLURM_STEP_ID")
    in_step = _number("SLURM_PROCID") or (step is not None and step < _FIRST_SPECIAL_STEP)
    return _number("SLURM_STEP_NUM_TASKS") or (_number("SLURM_NTASKS") if in_step else None) or 1


def _number(variable: str) -> int | None:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else None


class Ranks:
    def __init__(self) -> None:
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise InputError(f"--engine mpi needs mpi4py and an MPI library. {install_hint('mpi')}") from error
        self._world = MPI.COMM_WORLD
        self.rank: int = self._world.Get_rank()
        self.size: int = self._world.Get_size()
        if (launched := launch()) and self.size < launched.size:
            way = "Try srun --mpi=pmi2 or --mpi=pmix" if launched.launcher == "srun" else "Use that MPI's own mpiexec"
            raise InputError(
                f"{launched.launcher} started {launched.size} ranks, but the MPI that mpi4py loaded sees {self.size}. "
                f"{way}. For your site's MPI, load its module and run `pip uninstall mpich`."
            )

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

    def own(self, function: Callable[[], Outcome]) -> Outcome:
        """Call ``function`` on every rank, and return this rank's outcome, which is not sent."""
        kept: list[Outcome] = []
        self.each(lambda: kept.append(function()))
        return kept[0]

    def once(self, function: Callable[[], Outcome]) -> Outcome:
        """Call ``function`` on the first rank, and return its outcome on all."""
        outcomes: list[Any] = self.each(lambda: function() if self.rank == 0 else None)
        first: Outcome = outcomes[0]
        return first
