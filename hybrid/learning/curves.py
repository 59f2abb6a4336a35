"""The course of a training, as a table and as a plot.

The learning rate falls to 0, so a late fall in an update's KL divergence is no sign of convergence.
"""

from collections.abc import Mapping, Sequence
from operator import attrgetter

import numpy as np
from matplotlib.figure import Figure

from hybrid.learning.checkpoint import Point

_TITLES = {
    "gain": "Return less the rules', held out",
    "distance": "Nats from the prior, held out",
    "kl": "KL divergence of an update",
    "explained_variance": "Explained variance",
}
_COLOURS = ("#0072B2", "#56B4E9", "#009E73", "#D55E00", "#E69F00", "#CC79A7")
_SMOOTHING = 10


def as_csv(curve: Sequence[Point]) -> str:
    rows = [
        ",".join([str(point.episodes), *("" if value is None else f"{value:.6g}" for value in point[1:])])
        for point in curve
    ]
    return "\n".join([",".join(Point._fields), *rows, ""])


def draw(curves: Mapping[str, Sequence[Point]]) -> Figure:
    """Each update faintly, and the mean of the last ten in full."""
    figure = Figure(figsize=(13, 3.2), layout="constrained")
    panels = figure.subplots(1, len(_TITLES))
    for number, (label, curve) in enumerate(curves.items()):
        episodes, *columns = np.array([attrgetter("episodes", *_TITLES)(it) for it in curve], np.float64).T
        colour = _COLOURS[number % len(_COLOURS)]
        for axes, values in zip(panels, columns, strict=True):
            means = [values[max(end - _SMOOTHING, 0) : end].mean() for end in range(1, len(values) + 1)]
            axes.plot(episodes, values, color=colour, alpha=0.2, linewidth=0.8)
            axes.plot(episodes, means, color=colour, label=label)
    for axes, title in zip(panels, _TITLES.values(), strict=True):
        axes.set(title=title, xlabel="episodes")
        axes.spines[["top", "right"]].set_visible(False)
    if len(curves) > 1:
        panels[0].legend(frameon=False)
    return figure
