"""The parts of an audit's report that set the claims against the worlds."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from hybrid.review.reports import plots
from hybrid.review.reports.page import Plot
from hybrid.review.reports.tables import Table
from hybrid.studies.claims import SIZES
from hybrid.studies.multiverse.space import SWITCHES

Results = Mapping[str, Any]

#: The colour of each verdict, its mark for those who cannot tell colours apart, and the colour of the mark.
_LOOKS = {
    "reproduced": ("#1e6b4f", "✓", "white"),
    "direction_only": ("#9fd0b8", "→", "#23211d"),
    "inconclusive": ("#e3dfd6", "?", "#23211d"),
    "contradicted": ("#d98a63", "×", "#23211d"),
}
_SWITCHED = {key for switch in SWITCHES for key, value in switch.items() if isinstance(value, bool)}
_NAMED = 3


def of_multiverse(results: Results, settings: Mapping[str, Results]) -> list[Table | Plot]:
    """`settings` are the worlds that have a column of their own in the figure, which is the first part."""
    if not (found := results.get("multiverse")):
        return []
    claims = [it for it in results["claims"] if "tried" in it]
    dropped = ", ".join(f"{fact} {count}" for fact, count in found["dropped_for"].items())
    method = (
        f"Of {found['worlds']} random worlds, {found['kept']} matched the data after a new fit"
        + f" (the others missed: {dropped})" * bool(dropped)
        + ". A share describes these ranges, and is no probability that the claim is true."
    )
    rows = [
        [
            it["id"],
            it["holds_in"],
            it["verdict_shares"]["direction_only"],
            _leading(it),
            _nearest(it["nearest"]),
        ]
        for it in claims
    ]
    kept = [it["claims"] for it in found["sample"] if not it["misses"]]
    every = [
        [
            it["id"],
            key,
            size,
            "" if not it["nearest"] else json.dumps(it["nearest"]["settings"].get(key, "as ours")),
        ]
        for it in claims
        for key, size in it["correlations"].items()
    ]
    return [
        Plot(
            "worlds", "The claims against the worlds", method, lambda: against_the_worlds(results, settings)
        ),
        Table(
            "multiverse",
            "The claims across the worlds",
            {
                "claim": "",
                "holds in": ".0%",
                "direction only": ".0%",
                "helped by": "",
                "nearest world in which it holds": "",
            },
            rows,
            "The nearest world changes the least of ours, and the claim held in it on fresh seeds too.",
        ),
        *[
            Plot(
                "sizes",
                "The size of each effect",
                "Each world's mean. The paper's figure is marked.",
                lambda: _sizes(kept),
            )
        ]
        * bool(kept),
        Table(
            "turns-on",
            "Every setting on which a claim turns",
            {"claim": "", "setting": "", "partial correlation": "+.2f", "in the nearest world": ""},
            every,
            "With how near the claim comes to holding. study.json has every world's settings.",
        ),
    ]


def _leading(claim: Results) -> str:
    words = {key: ("no", "having") if key in _SWITCHED else ("less", "more") for key in claim["correlations"]}
    named = [f"{words[key][size > 0]} {key}" for key, size in claim["correlations"].items()]
    return (
        ", ".join(named[:_NAMED]) + f", and {len(named) - _NAMED} more" * (len(named) > _NAMED)
        or "no setting stands out"
    )


def _nearest(world: Results | None) -> str:
    if world is None:
        return "none was found"
    if len(settings := world["settings"]) > _NAMED:
        return f"{len(settings)} settings changed, at a distance of {world['distance']:.1f}"
    return ", ".join(f"{key} = {json.dumps(value)}" for key, value in settings.items()) or "ours"


@plots.styled()
def against_the_worlds(results: Results, settings: Mapping[str, Results]) -> plots.Picture:
    claims = results["claims"]
    figure = Figure(figsize=(10, 1.1 + 0.33 * len(claims)), layout="constrained")
    named, sampled = figure.subplots(1, 2, sharey=True, width_ratios=(len(settings), 6))
    for column, setting in enumerate(settings.values()):
        for row, claim in enumerate(setting["claims"]):
            colour, mark, ink = _LOOKS[claim["verdict"]]
            named.barh(row, 0.92, 0.8, column - 0.46, color=colour)
            named.text(column, row, mark, color=ink, ha="center", va="center")
    named.set_xticks(range(len(settings)), [it.replace(" ", "\n") for it in settings])
    named.set_yticks(range(len(claims)), [it["paper"] for it in claims])
    named.set(xlim=(-0.5, len(settings) - 0.5), ylim=(len(claims) - 0.5, -0.5))
    for row, claim in enumerate(claims):
        if not claim.get("tried"):
            why = (
                "read from trainings, and not from worlds"
                if "trainings" in claim
                else "no world could test it"
            )
            sampled.text(0.01, row, why, va="center", color="#666055")
            continue
        left = 0.0
        for verdict, (colour, _, ink) in _LOOKS.items():
            sampled.barh(row, share := claim["verdict_shares"][verdict], 0.8, left, color=colour)
            if share >= 0.06:
                sampled.text(left + share / 2, row, f"{share:.0%}", color=ink, ha="center", va="center")
            left += share
    sampled.set(xlim=(0, 1), xlabel=f"of {results['multiverse']['kept']} plausible worlds")
    sampled.xaxis.set_major_formatter(PercentFormatter(1))
    for axes in (named, sampled):
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0, labelcolor="#23211d")
    keys = [
        Patch(color=colour, label=f"{mark} {name.replace('_', ' ')}")
        for name, (colour, mark, _) in _LOOKS.items()
    ]
    figure.legend(handles=keys, loc="outside upper right", ncols=len(keys))
    return plots.picture(figure)


@plots.styled()
def _sizes(worlds: Sequence[Results]) -> plots.Picture:
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    for axes, (name, claimed) in zip(figure.subplots(2, 2).flat, SIZES.items(), strict=True):
        values = np.array([it[name]["measured"] for it in worlds], np.float64)
        axes.hist(values[np.isfinite(values)], 30, color=plots.COLOURS[0])
        axes.axvspan(*claimed, color=plots.COLOURS[1], alpha=0.5, linewidth=2)
        axes.set(title=worlds[0][name]["measure"], ylabel="worlds")
    return plots.picture(figure)
