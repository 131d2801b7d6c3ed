"""Tell whether an expression ranks centroids as their Euclidean distance from a point does."""

from contextlib import suppress
from fractions import Fraction

from sqlglot import exp

from invert.reverse.lineage import origin, resolved
from invert.reverse.polynomial import Polynomial, parse_number
from invert.reverse.query import ARITHMETIC, is_fine_rounding

Axis = tuple[tuple[str, str], tuple[str, str]]  # the table and column of a point's coordinate, and of a centroid's
_DISTANCES = ("distance", "list_distance", "array_distance")
_TWO = Polynomial.number(2)


def is_euclidean(node: exp.Expr, axes: list[Axis], *, positive: bool = False) -> bool:
    """It must be monotonic in the sum of squares, and if ``positive``, never below 0.

    Terms of the point alone do not change the order.
    """
    node = resolved(node)
    squares = _sum([(Polynomial.atom(point) - Polynomial.atom(centroid)) ** _TWO for point, centroid in axes])
    with suppress(ArithmeticError):
        found = _square(node) if isinstance(node, exp.Abs) or _ends(node) else _polynomial(node)
        factor = found.terms.get(frozenset({(axes[0][1], 2)}), 0)
        rest = found - Polynomial.number(factor) * squares
        if positive:
            return factor > 0 and rest.constant is not None and rest.constant >= 0
        if factor and rest.atoms <= {point for point, _ in axes}:
            return True
    if isinstance(node, exp.Sqrt | exp.Cbrt | exp.Exp) or is_fine_rounding(node):
        return is_euclidean(node.this, axes, positive=positive)
    if isinstance(node, exp.Neg | exp.Ln | exp.Log):
        return not positive and is_euclidean(node.args.get("expression") or node.this, axes)
    if type(node) not in ARITHMETIC:
        return False
    left, right = _constant(node.this), _constant(node.expression)
    number, other = (left, node.expression) if right is None else (right, node.this)
    if not number or (positive and (number < 0 or isinstance(node, exp.Sub))):
        return False
    turns_at_zero = isinstance(node, exp.Pow) or (isinstance(node, exp.Div) and right is None)
    return is_euclidean(other, axes, positive=positive or turns_at_zero)


def _constant(node: exp.Expr) -> Fraction | None:
    try:
        return _polynomial(node).constant
    except ArithmeticError:
        return None


def _square(node: exp.Expr) -> Polynomial:
    node = resolved(node)
    if ends := _ends(node):
        return _sum([(_polynomial(a) - _polynomial(b)) ** _TWO for a, b in ends])
    if isinstance(node, exp.Sqrt):
        return _polynomial(node.this)
    return _polynomial(node.this if isinstance(node, exp.Abs) else node) ** _TWO


def _ends(node: exp.Expr) -> list[tuple[exp.Expr, exp.Expr]]:
    """Return the pairs of coordinates in a call of a distance function."""
    if isinstance(node, exp.EuclideanDistance | exp.Distance):
        points = [node.this, node.expression]
    elif isinstance(node, exp.Anonymous) and node.name.lower() in _DISTANCES and len(node.expressions) == 2:
        points = node.expressions
    else:
        return []
    points = [resolved(point.this if isinstance(point, exp.Cast) else point) for point in points]
    first, second = (point.expressions if isinstance(point, exp.Tuple | exp.Array) else [point] for point in points)
    return list(zip(first, second, strict=True)) if len(first) == len(second) else []


def _polynomial(node: exp.Expr) -> Polynomial:
    node = resolved(node)
    if column := origin(node):
        return Polynomial.atom(column)
    if isinstance(node, exp.Literal) and node.is_number:
        return parse_number(node.name)
    if isinstance(node, exp.Pow) and _polynomial(node.expression) == _TWO:
        return _square(node.this)
    if isinstance(node, exp.Mul) and node.left == node.right:
        return _square(node.left)
    if type(node) not in ARITHMETIC:
        raise ArithmeticError
    operands = [node.left, node.right] if isinstance(node, exp.Binary) else [node.this]
    return ARITHMETIC[type(node)](*map(_polynomial, operands))  # type: ignore[no-any-return]


def _sum(parts: list[Polynomial]) -> Polynomial:
    return Polynomial(term for part in parts for term in part.terms.items())
