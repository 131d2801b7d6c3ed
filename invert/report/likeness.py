"""Asked against achieved shape, in words and as JSON."""

from dataclasses import fields

from invert.model.certificate import Certificate
from invert.model.likeness import Figure, Likeness

_NOTABLE_GAP = 0.05
_FRACTIONS = ("reciprocity", "clustering", "modularity", "mixing")


def likeness_rows(certificate: Certificate) -> dict[str, str]:
    if (likeness := certificate.shape) is None:
        return {}
    rows = {}
    if likeness.exact_out_degrees is not None:
        label = "degrees" if certificate.undirected else "out-degrees"
        rows[label] = f"exact at {likeness.exact_out_degrees:.1%} of nodes"
    if not certificate.undirected:
        rows |= {name: f"within {gap:.3f} as a distribution" for name, gap in _gaps(likeness).items()}
    for name, figure in _fractions(likeness).items():
        if name != "reciprocity" or not certificate.undirected:
            rows[name] = _beside_asked(figure, "z.3f")
    for name, count in (("communities", likeness.communities), ("max degree", likeness.max_degree)):
        if count is not None:
            rows[name] = _beside_asked(count, ",")
    if likeness.shared_edges is not None:
        fraction = likeness.shared_edges / max(certificate.undirected_edges or certificate.edges, 1)
        rows["shared edges"] = f"{likeness.shared_edges:,} ({fraction:.1%}) are also in the original"
    return rows


def shortfalls(likeness: Likeness) -> list[str]:
    """Return a note that names whatever is far from what was asked, if anything is."""
    missed = [
        f"{name} is {achieved:z.2f} where {asked:z.2f} was asked"
        for name, (asked, achieved) in _fractions(likeness).items()
        if asked is not None and abs(achieved - asked) > _NOTABLE_GAP
    ]
    if likeness.exact_out_degrees is not None and likeness.exact_out_degrees < 1 - _NOTABLE_GAP:
        missed.append(f"{likeness.exact_out_degrees:.0%} of nodes have their out-degree")
    for name, gap in _gaps(likeness).items():
        if gap > _NOTABLE_GAP:
            missed.append(f"the distribution of {name} is off by {gap:.2f}")
    if (degree := likeness.max_degree) and degree.asked is not None and degree.achieved > degree.asked:
        missed.append(f"a node has {degree.achieved:,} out-edges where at most {degree.asked:,} were asked")
    return [f"The scores come first, and the shape fell short: {'; '.join(missed)}."] if missed else []


def likeness_json(likeness: Likeness) -> dict[str, object]:
    values = {field.name: getattr(likeness, field.name) for field in fields(likeness) if field.repr}
    return {name: value._asdict() if isinstance(value, Figure) else value for name, value in values.items()}


def _fractions(likeness: Likeness) -> dict[str, Figure]:
    return {name: figure for name in _FRACTIONS if (figure := getattr(likeness, name)) is not None}


def _gaps(likeness: Likeness) -> dict[str, float]:
    gaps = {"in-degrees": likeness.in_degree_gap, "mutual degrees": likeness.mutual_degree_gap}
    return {name: gap for name, gap in gaps.items() if gap is not None}


def _beside_asked(figure: Figure, form: str) -> str:
    achieved = f"{figure.achieved:{form}}"
    return achieved if figure.asked is None else f"{achieved} (asked {figure.asked:{form}})"
