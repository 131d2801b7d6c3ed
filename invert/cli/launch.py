"""Tell the copies that mpiexec or srun started of a command that they do not share its work."""

import argparse
import re

from invert.actors.mpi import launch
from invert.actors.start import joins_cluster
from invert.cli.terminal import tell
from invert.model.errors import InputError


def check_copies(command: str, options: argparse.Namespace) -> None:
    """Copies may have jobs of their own, so only `generate`, which could share the work, stops them."""
    launched = launch()
    if launched is None or options.engine == "mpi" or getattr(options, "shard", None):
        return
    if launched.rank == 0 and joins_cluster(options.engine, options.address):
        return  # a Ray that srun started passes the variables on to its jobs
    opening = f"{launched.launcher} started {launched.size} copies of this command, and each does all of the work."
    if command != "generate":
        tell(f"note: {opening} For one job, pass {launched.launcher} -n 1; it can use Ray, with --address.")
        return
    if launched.launcher == "srun" and launched.rank in map(int, re.findall(r"\d+", str(options.out))):
        return  # an output named after the task
    if launched.launcher == "srun":
        way = "Pass --engine mpi, or in each task --shard $SLURM_PROCID/$SLURM_NTASKS."
    else:
        way = "Pass --engine mpi."
    raise InputError(f"{opening} {way} If each copy has a job of its own, set {launched.variable}=1 in it.")
