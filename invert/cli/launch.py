"""Stop the copies that mpiexec or srun started of a command, where each would do all of the same work."""

import argparse

from invert.actors.mpi import launch
from invert.actors.start import joins_cluster
from invert.model.errors import InputError


def refuse_copies(command: str, options: argparse.Namespace) -> None:
    launched = launch()
    if launched is None or options.engine == "mpi" or getattr(options, "shard", None):
        return
    if launched.rank == 0 and joins_cluster(options.engine, options.address):
        return  # a Ray that srun started passes the variables on to its jobs
    if command != "generate":
        way = f"Run one, with {launched.launcher} -n 1; it can use many machines through Ray, with --address."
    elif launched.launcher == "srun":
        way = "Pass --engine mpi, or in each task --shard $SLURM_PROCID/$SLURM_NTASKS."
    else:
        way = "Pass --engine mpi."
    raise InputError(
        f"{launched.launcher} started {launched.size} copies of this command, and each would do all of the work. {way} "
        f"If each copy has a job of its own, set {launched.variable}=1 in it."
    )
