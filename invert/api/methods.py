"""Choose the solver for a job and run it."""

from invert.api.explain import advice_after_miss, graph_notes, refuse_impossible
from invert.api.job import Checked, Found, Job, Smt
from invert.api.pack import pack
from invert.model import defaults
from invert.packing.weighted import weighted_graph


def find_graph(job: Job, method: str, weighted: bool, smt: Smt) -> Found:
    if method == "kronecker":
        from invert.api.approximate import approximate

        return approximate(job, weighted=weighted)
    sinks = refuse_impossible(job, weighted=weighted)
    if weighted:
        job.progress("pouring", 0, 0)
        edges = weighted_graph(job.target, sinks, job.damping, job.mean_degree, job.seed)
        return _measured(job, job.check(edges), "weighted")
    if method == "smt" or (method == "auto" and (job.damping == 1 or len(job.target) <= defaults.FEW_NODES)):
        from invert.api.exact import solve_with_smt, try_exact_routes

        if found := solve_with_smt(job, smt) if method == "smt" else try_exact_routes(job, smt):
            return found
    found = _measured(job, pack(job), "packing")
    if smt.memo and not job.checkpoint and "solver_calls" not in job.counts:
        found.notes.append("Packing does not use the memo, which is for --method smt.")
    return found


def _measured(job: Job, checked: Checked, method: str) -> Found:
    certificate = checked.certificate
    miss = None if certificate.passed else advice_after_miss(job, certificate)
    return Found(checked, method, graph_notes(job, certificate), miss)
