"""How well each model did, with intervals from resampling whole clusters."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from hybrid.analysis.intervals import Interval, known, ratio
from hybrid.analysis.network.life_records import Floats, Ints

Metric = Literal["auc", "r2"]

#: The prefixes of the models' scores, in the order of their predictions.
MODELS = ("", "baseline_", "no_edges_")
#: A gain smaller than this is no gain. Two trainings of one network can differ by half as much.
WORTHWHILE = 0.01
_DRAWS, _FEWEST_CLUSTERS = 200, 10


def unscored(metric: Metric, why: str | None) -> dict[str, Any]:
    names = [model + metric for model in MODELS]
    empty = dict.fromkeys((*names, "intervals", "gain_over_baseline", "gain_from_edges", "graph"))
    return empty | {"examples": 0, "positives": None, "why": why}


def scored(metric: Metric, predictions: Floats, labels: Floats, clusters: Ints) -> dict[str, Any]:
    """Where a figure is None, `why` says why."""
    found = unscored(metric, None) | {"examples": len(labels)}
    if metric == "auc":
        found["positives"] = int(labels.sum())
    if len(np.unique(labels)) < 2:
        alike = "Every case had the same outcome, so there is nothing to tell apart."
        return found | {"why": alike if len(labels) else "There was no case to score."}
    measures = [(_auc if metric == "auc" else _r2)(row, labels) for row in predictions]
    names, values = [model + metric for model in MODELS], [it(np.ones(len(labels))) for it in measures]
    found |= dict(zip(names, map(known, values), strict=True))
    classes = [labels == 0, labels == 1] if metric == "auc" else [labels == labels]
    if min(len(np.unique(clusters[it])) for it in classes) < _FEWEST_CLUSTERS:
        return found | {"why": "There were too few cases for an interval, so these scores are mostly chance."}

    distinct, cluster = np.unique(clusters, return_inverse=True)
    rng, size = np.random.default_rng(0), len(distinct)
    resampled = (np.bincount(rng.integers(size, size=size), minlength=size)[cluster] for _ in range(_DRAWS))
    draws = np.array([[measure(weights) for measure in measures] for weights in resampled]).T
    gains = [_interval(values[0] - values[other], draws[0] - draws[other]) for other in (1, 2)]
    return found | {
        "intervals": {name: _interval(*it).to_json() for name, *it in zip(names, values, draws, strict=True)},
        "gain_over_baseline": gains[0].to_json(),
        "gain_from_edges": gains[1].to_json(),
        "graph": _verdict(gains),
    }


def _verdict(gains: list[Interval]) -> str:
    """The graph helps only if the network beats both models that lack it."""
    if all(gain.low > 0 and gain.mean >= WORTHWHILE for gain in gains):
        return "helps"
    return "adds nothing" if any(gain.high < WORTHWHILE for gain in gains) else "unclear"


def _interval(value: Any, draws: Any) -> Interval:
    return Interval(value, *np.nanquantile(draws, (0.025, 0.975)))


def _auc(scores: Floats, labels: Floats) -> Callable[[Any], float]:
    """The chance that a positive outranks a negative, with a tie as a half, under any weights."""
    ranks = np.unique(scores, return_inverse=True)[1]

    def weighted(weights: Any) -> float:
        yes, no = np.bincount(ranks, weights * labels), np.bincount(ranks, weights * (1 - labels))
        return float(ratio((yes * (np.cumsum(no) - no / 2)).sum(), yes.sum() * no.sum()))

    return weighted


def _r2(scores: Floats, labels: Floats) -> Callable[[Any], float]:
    def weighted(weights: Any) -> float:
        spread = (weights * (labels - np.average(labels, weights=weights)) ** 2).sum()
        return float(1 - ratio((weights * (labels - scores) ** 2).sum(), spread))

    return weighted
