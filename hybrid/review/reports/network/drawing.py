"""A picture of the graph itself: its groups of partners, and one stretch of it with kin."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.sparse.csgraph import breadth_first_order, shortest_path

from hybrid.analysis.network.graph import KINDS, PARENT, Graph
from hybrid.analysis.network.life_records import Floats, Ints
from hybrid.analysis.network.paths import adjacency, components_of
from hybrid.review.reports.plots import Picture, picture, styled
from hybrid.world.records import INFORMAL, TIERS

TIER_COLOURS = ("#E69F00", "#56B4E9", "#009E73")
_TIES: dict[str, dict[str, Any]] = {
    "spouse": {"color": "#1d2126", "linewidth": 1.7, "zorder": 2},
    "companion": {"color": "#C2185B", "linewidth": 1.7, "zorder": 3, "linestyle": (0, (1.6, 0.7))},
    "informal": {"color": "#6A3FB5", "linewidth": 1.3, "zorder": 3},
    "secret": {"color": "#6A3FB5", "linewidth": 1.5, "zorder": 3, "linestyle": (0, (0.8, 0.9))},
    "parent": {"color": "#a9b0b8", "linewidth": 0.7, "zorder": 1},
    "sibling": {"color": "#a9b0b8", "linewidth": 0.7, "zorder": 1, "linestyle": (0, (1.5, 1.5))},
}
_INFORMAL = {"informal": "open tie", "secret": "secret tie"}
_SEXES = {"woman": "o", "man": "s"}
_MOST_PEOPLE = 220


@styled()
def network(graph: Graph) -> Picture:
    figure = Figure(figsize=(10, 6.6), layout="constrained")
    groups = components_of(adjacency(len(graph), graph.ties[graph.kinds < PARENT]))
    sizes = np.bincount(groups)
    if (sizes > 2).any():
        beside, stretch = figure.subplots(1, 2, width_ratios=[1, 2.1])
        _groups(beside, graph.of_adults(kin=False), groups, sizes)
    else:
        stretch = figure.add_subplot()
    every = adjacency(len(graph), graph.ties)
    components = components_of(every)
    order = np.lexsort((-sizes[groups], components, -np.bincount(components)[components]))
    nodes = _around(every, order[np.flatnonzero(np.diff(components[order], prepend=-1))])
    _draw(stretch, graph, nodes, _laid_out(every[nodes][:, nodes]), 24)
    stretch.set_anchor("N")
    stretch.set_title(f"Partners and kin:\n{len(nodes):,} of {len(graph):,} adults")
    _legend(figure, informal=bool((graph.kinds == INFORMAL).any()))
    return picture(figure)


def _groups(axes: Axes, partners: Graph, groups: Ints, sizes: Ints) -> None:
    """Large groups get more room each."""
    columns, rows = (3, 5) if sizes.max() < 8 else (2, 4)
    count, matrix = (sizes > 2).sum(), adjacency(len(partners), partners.ties)
    largest = np.argsort(-sizes, kind="stable")[: min(count, columns * rows)]
    for number, group in enumerate(largest):
        nodes = _around(matrix, np.flatnonzero(groups == group)[:1])
        points = _laid_out(matrix[nodes][:, nodes])
        points *= 0.43 / max(np.hypot(*points.T).max(), 1.4)
        cell = np.array([number % columns, -(number // columns)])
        _draw(axes, partners, nodes, points + cell, min(36, 200 / len(nodes)))
    axes.set(xlim=(-0.5, columns - 0.5), ylim=(0.5 - rows, 0.5), anchor="N")
    which = f"the largest {len(largest)} of" if count > len(largest) else "all"
    axes.set_title(f"Groups of three or more partners:\n{which} {count:,}")


def _around(matrix: Any, starts: Ints) -> Ints:
    """The people nearest to the first start, and to the next while there is room."""
    nodes: list[int] = []
    for start in starts[:_MOST_PEOPLE]:
        if len(nodes) < _MOST_PEOPLE:
            nodes += breadth_first_order(matrix, start, return_predecessors=False).tolist()
    return np.array(nodes[:_MOST_PEOPLE], np.int64)


def _laid_out(matrix: Any) -> Floats:
    """Distances on the page follow those in the graph: classical scaling, then stress majorisation."""
    if (size := matrix.shape[0]) < 2:
        return np.zeros((size, 2))
    steps = shortest_path(matrix, unweighted=True)
    steps = np.where(np.isfinite(steps), steps, steps[np.isfinite(steps)].max() + 2) ** 0.85
    centred = steps**2 - (steps**2).mean(axis=0)
    values, vectors = np.linalg.eigh((centred.mean(axis=1, keepdims=True) - centred) / 2)
    points = vectors[:, :-3:-1] * np.sqrt(abs(values[:-3:-1])) + np.random.default_rng(0).normal(
        0, 0.1, (size, 2)
    )
    weights = np.where(steps > 0, np.maximum(steps, 1) ** -2, 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(150):
        pulls = weights * steps / np.maximum(np.hypot(*(it[:, None] - it for it in points.T)), 1e-9)
        points = inverse @ (pulls.sum(axis=1, keepdims=True) * points - pulls @ points)
    return np.asarray(points)


def _draw(axes: Axes, graph: Graph, nodes: Ints, points: Floats, area: float) -> None:
    places = np.full((len(graph), 2), np.nan)
    places[nodes] = points
    shown = np.isin(graph.ties, nodes).all(axis=1)
    names = np.where(graph.secret, "secret", np.array(KINDS)[graph.kinds])
    for name, style in _TIES.items():
        axes.add_collection(LineCollection(list(places[graph.ties[shown & (names == name)]]), **style))
    for sex, marker in enumerate(_SEXES.values()):
        theirs = nodes[graph.people["sex"][nodes] == sex]
        colours = [TIER_COLOURS[tier] for tier in graph.people["entry_tier"][theirs]]
        across, up = places[theirs].T
        axes.scatter(
            across,
            up,
            area * (1.2 - 0.3 * sex),
            colours,
            marker=marker,
            zorder=4,
            edgecolors="white",
            linewidths=0.4,
        )
    axes.set_aspect("equal")
    axes.set_axis_off()


def _legend(figure: Figure, *, informal: bool) -> None:
    def dot(colour: str, marker: str) -> Line2D:
        return Line2D([], [], color=colour, marker=marker, linestyle="")

    keys = {f"tier {tier}": dot(colour, "o") for tier, colour in zip(TIERS, TIER_COLOURS, strict=True)}
    keys |= {sex: dot("#777777", marker) for sex, marker in _SEXES.items()}
    keys |= {
        _INFORMAL.get(name, name): Line2D([], [], **style)
        for name, style in _TIES.items()
        if informal or name not in _INFORMAL
    }
    figure.legend(
        keys.values(),
        keys,
        loc="outside lower center",
        ncols=len(keys),
        columnspacing=1.0 if informal else 1.3,
        handletextpad=0.4,
    )
