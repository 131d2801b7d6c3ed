"""Tell the user why scores are refused, why a graph is as it is, and what to try after a miss."""

import math

from invert.api.job import Job
from invert.model.arrays import Flags
from invert.model.certificate import Certificate
from invert.model.errors import ImpossibleScoresError
from invert.packing.anneal import MOST_NODES
from invert.packing.limits import forced_sinks, indivisible_hub, working_dampings

_NOTABLE_DEGREE_CHANGE = 0.15
_WIDEST_RANGE = 1e100
_FEW_NODES = 100


def refuse_impossible(job: Job, *, weighted: bool) -> Flags:
    """Raise if no graph of the kind asked for has these scores. Return the nodes that must be sinks."""
    if job.target.min() * _WIDEST_RANGE < job.target.max():
        raise ImpossibleScoresError(
            f"{job.scores.source}: the score of node {_name(job, int(job.target.argmin()))} is more than "
            f"{_WIDEST_RANGE:g} times below the largest, past what can be computed. Remove such nodes."
        )
    if (sinks := forced_sinks(job.target, job.damping, job.tolerance)) is None:
        raise ImpossibleScoresError(f"{job.scores.source}: {_cause(job)} {_way_out(job, weighted)}")
    if not weighted and (hub := _indivisible_hub(job, job.damping)) is not None:
        raise ImpossibleScoresError(
            f"{job.scores.source}: no unweighted graph has these scores at damping {job.damping:g}. "
            f"Node {_name(job, hub)} holds {job.target[hub]:.1%} of all score, and however many equal shares it is "
            "cut into, too few nodes score high enough to receive one. Pass --weighted."
        )
    # The tolerance may excuse a sink that exact scores call for; where it can be had, that is closer.
    exact = forced_sinks(job.target, job.damping, 1e-13)
    return sinks if exact is None else exact


def _indivisible_hub(job: Job, damping: float) -> int | None:
    # A handful of nodes gets its nearest graph and the same advice.
    return indivisible_hub(job.target, damping, job.tolerance) if len(job.target) > MOST_NODES else None


def _cause(job: Job) -> str:
    target, damping, n = job.target, job.damping, len(job.target)
    floor = (1 - damping) / n
    if target.min() * (1 + job.tolerance) < floor:
        under = int((target * (1 + job.tolerance) < floor).sum())
        return (
            f"no graph has these scores at damping {damping:g}, because {under:,} of {n:,} "
            f"{'is' if under == 1 else 'are'} under the floor. Teleporting alone gives every node "
            f"(1 - damping) / n = {floor:.4g} of the total, but node {_name(job, int(target.argmin()))} has "
            f"{target.min():.4g}. This is usual for scores that were rescaled or are part of a larger result."
        )
    return (
        f"no graph without self-loops has these scores at damping {damping:g}. "
        f"Node {_name(job, int(target.argmax()))} holds {target.max():.1%} of all score, more than others can give it."
    )


def _way_out(job: Job, weighted: bool) -> str:
    dampings = working_dampings(job.target)
    if dampings is None:
        return "No damping changes that. Lower the largest score to at most half of the total."
    needs_weights = not weighted and _indivisible_hub(job, dampings.comfortable) is not None
    flags = f"--damping {dampings.comfortable!r}".removesuffix(".0") + " --weighted" * needs_weights
    if dampings.smallest == dampings.comfortable:
        return f"The smallest damping that works is {dampings.smallest:.15g}. Pass {flags}"
    return f"The smallest damping that works is {dampings.smallest:.15g}. To leave some room, pass {flags}"


def _name(job: Job, node: int) -> str:
    return repr(job.scores.ids[node].as_py())


def graph_notes(job: Job, certificate: Certificate) -> list[str]:
    notes = []
    degree = certificate.edges / certificate.nodes
    if degree > job.mean_degree * (1 + _NOTABLE_DEGREE_CHANGE):
        notes.append(f"These scores took {degree:.1f} edges a node, more than the {job.mean_degree:g} asked for.")
    elif degree < job.mean_degree * (1 - _NOTABLE_DEGREE_CHANGE) and certificate.nodes > 2 * job.mean_degree:
        notes.append(
            f"These scores left room for {degree:.1f} edges a node, fewer than the {job.mean_degree:g} asked for."
        )
    if certificate.sinks:
        count = "1 node has" if certificate.sinks == 1 else f"{certificate.sinks:,} nodes have"
        notes.append(f"{count} no out-edge: the scores need what such sinks spread over all nodes.")
    if certificate.components > 1:
        notes.append(
            f"The graph has {certificate.components:,} components: no connected one was found for these scores."
        )
    return notes


def advice_after_miss(job: Job, certificate: Certificate) -> str:
    error = certificate.max_error
    if error <= job.tolerance:
        return (
            "The best graph found is not strongly connected, or mixes too slowly, so its scores at this damping "
            "cannot be certified. Try another --seed, a higher --mean-degree or --weighted."
        )
    place = 10.0 ** math.floor(math.log10(error))
    looser = f", or accept this error with --tolerance {math.ceil(error / place) * place:.1g}" if error < 0.5 else ""
    opening = f"The tolerance of {job.tolerance:g} was missed: the best graph is off by {error:.2g} at its worst node."
    dampings = working_dampings(job.target)
    if forced_sinks(job.target, job.damping, 1e-13) is None and dampings is not None:
        return f"{opening} This damping is slightly too low for them. Pass --damping {dampings.comfortable!r}{looser}."
    if certificate.weighted:
        return f"{opening} That is the limit of floating point here{looser.replace(', or', ';')}."
    cause = (
        f"There are too few nodes ({certificate.nodes}) for an unweighted graph to match most scores."
        if certificate.nodes < _FEW_NODES
        else "The scores are too tight for an unweighted graph this sparse; a higher --mean-degree may help."
    )
    return f"{opening} {cause} Pass --weighted to match them within 1e-12{looser}."
