"""Plots as embedded images."""

import base64
import io
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from invert.model.arrays import Floats
from invert.model.graph import Edges
from invert.report.html import printable, text

BLUE, GREY = "#2563eb", "#9aa3b0"
_MOST_POINTS = 20_000
_DWARFED = 100  # values this many times below the largest look like 0 on a linear axis
_LONGEST_LABEL = 18


def scatter(title: str, x_label: str, x: ArrayLike, y_label: str, y: ArrayLike, *, diagonal: bool = False) -> str:
    """Log-log where the values allow it. Points at 0 are then left out, and the title says so."""
    xs, ys = np.asarray(x, float), np.asarray(y, float)
    xs, ys = xs[finite := np.isfinite(xs) & np.isfinite(ys)], ys[finite]
    logarithmic = bool(len(xs)) and xs.min() >= 0 and xs.max() > 0 and ys.min() > 0
    if logarithmic and (zero := xs == 0).any():
        title, xs, ys = f"{title} ({ys[zero].sum():,.0f} at 0 not shown)", xs[~zero], ys[~zero]
    if len(xs) > _MOST_POINTS:  # thin out the crowd, but not the tail
        order = np.argsort(-xs)
        shown = np.append(order[:2000], order[2000 :: len(xs) // _MOST_POINTS])
        xs, ys = xs[shown], ys[shown]
    axes = new_axes(title, x_label, y_label)
    if diagonal:
        axes.plot([xs.min(), xs.max()], [xs.min(), xs.max()], color=GREY, linewidth=1)
    axes.plot(xs, ys, ".", color=BLUE, markersize=7 if len(xs) < 500 else 3)
    if logarithmic:
        axes.set(xscale=_scale(xs), yscale=_scale(ys))
    elif len(ys) and 0 < (typical := np.median(np.abs(ys))) < np.abs(ys).max() / _DWARFED:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(typical)))  # logarithmic on both sides of 0
    return image(axes, title)


def distributions(name: str, predicted: Mapping[int, int], measured: Mapping[int, int]) -> str:
    """The vertices of each degree above 0, as dots that lie in rings where the two agree."""
    title = f"{name.capitalize()} distribution"
    axes = new_axes(title, name, "vertices")
    for label, listed, colour, size in (("predicted", predicted, "#f5b971", 9), ("measured", measured, BLUE, 3)):
        points = np.array([point for point in listed.items() if point[0] > 0], float).reshape(-1, 2)
        axes.loglog(points[:, 0], points[:, 1], ".", color=colour, markersize=size, label=label)
    axes.legend(frameon=False)
    return image(axes, title)


def error_histogram(errors: Floats, tolerance: float) -> str:
    exponents = np.log10(np.maximum(errors, 1e-17))
    axes = new_axes("Error distribution", "log10 of relative error", "nodes")
    axes.hist(exponents, bins=50, range=(exponents.min() - 0.1, exponents.max() + 0.1), color=BLUE)
    axes.axvline(np.log10(tolerance), color="#c2410c", linestyle="--", label="tolerance")
    axes.legend(frameon=False)
    return image(axes, "Error distribution")


def drawing(edges: Edges, scores: Floats, ids: Sequence[object], *, undirected: bool) -> str:
    """Nodes on a circle by falling score, with areas that follow the scores."""
    axes = square_axes()
    angle = np.pi / 2 - 2 * np.pi * np.argsort(np.argsort(-scores, kind="stable")) / len(scores)
    x, y, area = np.cos(angle), np.sin(angle), 30 + 700 * scores / scores.max()
    for source, target in zip(edges.sources.tolist(), edges.targets.tolist(), strict=True):
        if undirected and source > target:
            continue
        style = {
            "arrowstyle": "-" if undirected else "-|>",
            "color": GREY,
            "linewidth": 0.7,
            "connectionstyle": "arc3,rad=0.08",
        }
        arrow = {**style, "shrinkA": area[source] ** 0.5 / 2, "shrinkB": area[target] ** 0.5 / 2 + 1}
        axes.annotate("", (x[target], y[target]), (x[source], y[source]), arrowprops=arrow)
    axes.scatter(x, y, area, color=BLUE, zorder=4)
    for node, name in enumerate(map(printable, ids)):
        label = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
        turn, left = np.degrees(angle[node]), x[node] < -1e-9
        place = {"ha": "right" if left else "left", "va": "center", "rotation": turn + 180 * left}
        axes.text(1.1 * x[node], 1.1 * y[node], label, rotation_mode="anchor", size=9, parse_math=False, **place)
    axes.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect="equal")
    axes.set_axis_off()
    return image(axes, "The graph")


def _scale(values: Floats) -> str:
    return "log" if values.max() >= 8 * values.min() else "linear"


def square_axes() -> Axes:
    return Figure(figsize=(7.5, 7.5), layout="constrained").subplots()


def new_axes(title: str, x_label: str = "", y_label: str = "") -> Axes:
    axes = Figure(figsize=(5, 3.6), layout="constrained").subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.set_title(title, size=11)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def image(axes: Axes, description: str) -> str:
    figure, png = axes.figure, io.BytesIO()
    assert isinstance(figure, Figure)
    with warnings.catch_warnings(action="ignore"):  # of letters in ids that the font lacks
        figure.savefig(png, format="png", dpi=160, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return f'<figure><img width="{100 * figure.get_figwidth():.0f}" alt="{text(description)}" src="{source}"></figure>'
