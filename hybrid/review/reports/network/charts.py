"""The charts of a network's report."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from hybrid.analysis.intervals import ratio
from hybrid.analysis.network.wealth import TAKERS
from hybrid.review.reports.network.drawing import TIER_COLOURS
from hybrid.review.reports.plots import COLOURS, Picture, picture, styled
from hybrid.world.records import TIERS

_GREY = "#8a929b"
_MODELS = {
    "": ("network", COLOURS[0]),
    "no_edges_": ("without edges", COLOURS[5]),
    "baseline_": ("baseline", COLOURS[1]),
}
_GENERATION_COLOURS = ("#3b2f7f", "#3d6ba5", "#3f9aa8", "#6bbf8a", "#c2cf5a")


@styled()
def scores(seeds: Mapping[str, Mapping[str, tuple[str, Mapping[str, Any]]]]) -> Picture:
    """For each seed and question, its metric and its scores."""
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    every = figure.subplots(1, len(seeds), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (title, rows) in zip(every, seeds.items(), strict=True):
        for at, (metric, found) in enumerate(rows.values()):
            axes.axhspan(at - 0.5, at + 0.5, color="#f4f6f8" if at % 2 else "white", zorder=0, linewidth=0)
            axes.vlines(0.5 * (metric == "auc"), at - 0.5, at + 0.5, color=_GREY, linewidth=0.8)
            for step, (model, (_, colour)) in enumerate(_MODELS.items(), -1):
                if found[model + metric] is not None:
                    axes.plot(found[model + metric], at + step / 4, "o", color=colour, markersize=4.5)
                if found["intervals"]:
                    around = found["intervals"][model + metric]
                    axes.hlines(at + step / 4, around["low"], around["high"], color=colour, linewidth=1.3)
        axes.set_yticks(range(len(rows)), list(rows))
        axes.set(
            title=title,
            ylim=(len(rows) - 0.5, -0.5),
            xlabel="score; the grey line is no skill",
        )
    every[0].set_xlim(min(every[0].dataLim.xmin, 0) - 0.05, 1.02)
    handles = [every[0].plot([], [], "o-", color=colour, markersize=4.5)[0] for _, colour in _MODELS.values()]
    figure.legend(handles, [name for name, _ in _MODELS.values()], loc="outside upper center", ncols=3)
    return picture(figure)


@styled()
def neighbourhoods(shares: Sequence[Mapping[str, Any]], mark: float, year: int, horizon: int) -> Picture:
    figure = Figure(figsize=(10, 2.9), layout="constrained")
    axes, at = figure.add_subplot(), np.arange(1, len(shares) + 1)
    now, then = np.array([[it["unpartnered"], it["forecast"]] for it in shares], np.float64).T
    axes.bar(at, now, 0.75, color="#b9d7ea", label=f"year {year}")
    axes.plot(
        at,
        then,
        "o",
        color=COLOURS[0],
        markersize=4 if len(at) < 99 else 1.5,
        label=f"forecast for year {year + horizon}",
    )
    axes.axhline(mark, color=COLOURS[1], linewidth=1.2, label=f"the {mark:.0%} mark")
    axes.set(xlabel="neighbourhood, round the ring", ylabel="men with no partner", xlim=(0.3, len(at) + 0.7))
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    figure.legend(loc="outside upper center", ncols=3)
    return picture(figure)


@styled()
def mixing(shapes: Mapping[str, Mapping[str, Any]]) -> Picture:
    figure = Figure(figsize=(10, 3.7), layout="constrained")
    every = figure.subplots(1, len(shapes), squeeze=False)[0]
    for axes, (title, shape) in zip(every, shapes.items(), strict=True):
        counts = np.array(shape["mixing"])
        times = ratio(counts, np.array(shape["null_mixing"]))
        image = axes.imshow(np.log2(times.clip(0.5, 2)), cmap="RdBu_r", vmin=-1, vmax=1)
        for (row, column), value in np.ndenumerate(times):
            ink = "white" if value > 1.5 or value < 0.67 else "#1d2126"
            ties = counts[row, column] // (1 + (row == column))
            axes.text(
                column,
                row,
                "-" if np.isnan(value) else f"×{value:.2f}",
                ha="center",
                va="bottom",
                color=ink,
                size=12,
            )
            axes.text(
                column,
                row + 0.08,
                f"{ties:,} tie{'s' * int(ties != 1)}",
                ha="center",
                va="top",
                color=ink,
                size=8,
            )
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks(range(len(TIERS)), [f"tier {tier}" for tier in TIERS])
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        axes.set_title(title)
    bar = figure.colorbar(image, ax=every, shrink=0.8, label="ties, as a multiple of the null's")
    bar.set_ticks([-1, 0, 1], labels=["×0.5", "×1", "×2"])
    return picture(figure)


@styled()
def wealth(flow: Mapping[str, Any]) -> Picture:
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    tiers, generations = figure.subplots(1, 2)
    by_tier = np.array([[row[taker] for taker in TAKERS] for row in flow["by_tier"].values()])
    _ribbons(tiers, by_tier, [*(f"tier {it}" for it in TIERS), "the state"], (*TIER_COLOURS, _GREY))
    tiers.set_title("All transfers, from tier to tier")
    between, most = np.array(flow["by_generation"], ndmin=2), len(_GENERATION_COLOURS)
    merged = np.zeros((most, most))
    np.add.at(merged, tuple(np.minimum(np.indices(between.shape), most - 1)), between)
    names = [f"gen. {number}{'+' * (number == most)}" for number in range(1, most + 1)]
    _ribbons(generations, merged, names, _GENERATION_COLOURS)
    generations.set_title("Inheritances, from generation to generation")
    return picture(figure)


def _ribbons(axes: Axes, amounts: Any, names: Sequence[str], colours: Sequence[str]) -> None:
    """Givers on the left, takers on the right, and between them a band as wide as each flow."""
    axes.set_axis_off()
    shares, tops = np.nan_to_num(ratio(amounts, amounts.sum())), []
    for side, (sizes, dollars) in enumerate((shares.sum(axis=it), amounts.sum(axis=it)) for it in (1, 0)):
        gaps = (sizes > 0) * 0.2 / max((sizes > 0).sum() - 1, 1)
        tops.append(np.cumsum(sizes + gaps) - sizes - gaps)
        for at in np.flatnonzero(sizes).tolist():
            axes.bar(side, sizes[at], 0.04, tops[side][at], color=colours[at], zorder=2)
            label, middle = f"{names[at]}\n{money(dollars[at])}", tops[side][at] + sizes[at] / 2
            axes.text(
                1.08 * side - 0.04, middle, label, ha="left" if side else "right", va="center", size=8.5
            )
    across = np.linspace(0, 1, 40)
    for (giver, taker), share in np.ndenumerate(shares):
        if share:
            start, end = (
                tops[0][giver] + shares[giver, :taker].sum(),
                tops[1][taker] + shares[:giver, taker].sum(),
            )
            edge = start + (end - start) * across**2 * (3 - 2 * across)
            axes.fill_between(across, edge, edge + share, color=colours[giver], alpha=0.45, linewidth=0)
    axes.set(xlim=(-0.28, 1.28), ylim=(1.25, -0.03))


def money(dollars: float) -> str:
    size, unit = next((it for it in ((1e9, " bn"), (1e6, " m")) if dollars >= it[0]), (1, ""))
    return f"${dollars / size:,.{1 if unit else 0}f}{unit}"
