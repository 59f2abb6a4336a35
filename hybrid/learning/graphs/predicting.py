"""Each task, trained on a run's earlier years and scored on its later ones and on another run's."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit

from hybrid.analysis.intervals import known, mean_of_finite, ratio
from hybrid.analysis.network.graph import Graph
from hybrid.analysis.network.history import History
from hybrid.analysis.network.life_records import Floats, Ints
from hybrid.learning.graphs import tasks
from hybrid.learning.graphs.graph_batch import GraphBatch
from hybrid.learning.graphs.model import Models
from hybrid.learning.graphs.scores import MODELS, Metric, scored, unscored
from hybrid.learning.graphs.tasks import HORIZON, Examples, Task
from hybrid.learning.graphs.timeline import Timeline, split_of
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.world.records import MALE

#: Hudson and den Boer's share of unpartnered men, as the paper gives it.
MARK = 0.2
#: No more are needed, and so a larger run costs no more to learn from.
_MOST_TO_LEARN, _MOST_TO_SCORE = 40_000, 20_000
_FEWEST_TO_LEARN = 5
#: With fewer couples or people to learn from, the network can miss what the graph does carry.
_ENOUGH_TO_DENY = 2000

Found = dict[str, Any]


class _TaskSplit:
    """One task's models, or else why there are none."""

    def __init__(
        self, own: Timeline, other: Timeline | str, task: Task, horizon: int = HORIZON, metric: Metric = "auc"
    ) -> None:
        self._own, self._other, self._task, self._horizon, self._metric = own, other, task, horizon, metric
        self.models: Models | None = None
        self._about: Found = {"horizon": horizon, "trained_on": 0, "split_year": None}
        self._why = f"It takes {2 * horizon} years to learn and then score, and the run has {own.last}."
        if not (years := own.earlier(horizon)):
            return
        examples = _sampled(own.examples(task, years), _MOST_TO_LEARN)
        classes = [examples.labels == it for it in (0, 1)] if metric == "auc" else [slice(None)]
        if min(len(np.unique(examples.clusters[it])) for it in classes) < _FEWEST_TO_LEARN:
            self._why = f"The earlier years had under {_FEWEST_TO_LEARN} cases of an outcome to learn from."
            return
        self._about |= {"trained_on": len(examples.labels), "split_year": split_of(own.last, horizon)}
        self._clusters = len(np.unique(examples.clusters))
        self.models = Models(own.graph_batch, examples, binary=metric == "auc")

    def marks(self, judge: Callable[[Models, Timeline, list[int]], Found] | None = None) -> Found:
        def of(timeline: Timeline | str) -> Found:
            if self.models is None:
                return unscored(self._metric, self._why)
            if isinstance(timeline, str):
                return unscored(self._metric, timeline)
            if not (years := timeline.later(self._horizon)):
                return unscored(self._metric, f"The other run has under {self._horizon} years.")
            found = (judge or self._singly)(self.models, timeline, years)
            too_soon = found["graph"] == "adds nothing" and self._clusters < _ENOUGH_TO_DENY
            return found | {"graph": "unclear"} if too_soon else found

        return of(self._own) | self._about | {"other_seed": of(self._other)}

    def _singly(self, models: Models, timeline: Timeline, years: list[int]) -> Found:
        examples = _sampled(timeline.examples(self._task, years), _MOST_TO_SCORE)
        return scored(
            self._metric, models.predict(timeline.graph_batch, examples), examples.labels, examples.clusters
        )


def predictions(own: Timeline, other: Timeline | str, graph: Graph, progress: ProgressCallback) -> Found:
    """`other` is another seed, or why there is none. Neighbourhoods are also forecast from `graph`."""
    steps = iter(range(5))

    def learn(what: str, task: Task, **how: Any) -> _TaskSplit:
        progress.advance(f"Learning {what}", next(steps), 5)
        return _TaskSplit(own, other, task, **how)

    found = {"link_prediction": learn("who partners next", tasks.next_partners, horizon=1).marks()}
    unions = learn("who parts", tasks.breakups)
    found["stability"] = unions.marks() | {"groups": unions.marks(_of_groups)}
    men = learn("which men stay alone", tasks.lone_men)
    found["neighbourhoods"] = men.marks(_of_neighbourhoods) | {
        "mark": MARK,
        "men": men.marks(),
        "shares": _outlook(men.models, own.history, graph),
    }
    found["inheritance"] = learn("who inherits", tasks.heirs).marks() | {
        "amount": learn("how much they inherit", tasks.legacies, metric="r2").marks()
    }
    return found


def _sampled(examples: Examples, most: int) -> Examples:
    """Of those whose outcome is known."""
    rows = np.flatnonzero(np.isfinite(examples.labels))
    return examples.some(np.sort(np.random.default_rng(0).permutation(rows)[:most]))


def _of_groups(models: Models, timeline: Timeline, years: list[int]) -> Found:
    """A group breaks up when any of its couples does. Its score is the sum of their hazards."""
    couples = timeline.examples(tasks.breakups_in_groups, years)
    if not len(couples.labels):
        return unscored("auc", "Nobody had more than one partner, so there were no groups.")
    _, first, group = np.unique(couples.wholes, return_index=True, return_inverse=True)
    hazards = np.logaddexp(0, models.predict(timeline.graph_batch, couples))
    broke = np.bincount(group, couples.labels == 1) > 0
    seen = broke | (np.bincount(group, np.isnan(couples.labels)) == 0)
    scores = np.array([np.bincount(group, row) for row in hazards], np.float64)
    return scored("auc", scores[:, seen], 1.0 * broke[seen], couples.clusters[first][seen])


def _of_neighbourhoods(models: Models, timeline: Timeline, years: list[int]) -> Found:
    """A neighbourhood's forecast is the mean of its men's chances. No two forecasts cover the same years."""
    history, parts = timeline.history, []
    apart = [year for year in years if (year - years[0]) % HORIZON == 0]
    for graph in (history.graphs[year] for year in apart):
        men, mean = tasks.lone_men(history, graph), partial(_means, history)
        chances = expit(models.predict(GraphBatch.of([graph]), men))
        rows = [*(mean(men.wholes, it) for it in (men.labels, *chances)), _now(history, graph)[1]]
        parts.append(np.stack([np.arange(len(rows[0])), *rows]))
    every = np.hstack(parts)
    arcs, shares, *forecasts = every[:, np.isfinite(every).all(axis=0)]
    errors = [known(mean_of_finite(abs(row - shares))) for row in forecasts]
    found = scored("auc", np.array(forecasts[:-1]), 1.0 * (shares > MARK), arcs.astype(np.int64))
    if len(shares) and (shares > MARK).all():
        found["why"] = "Every neighbourhood was past the mark, so there is nothing to tell apart."
    return found | {f"{model}error": it for model, it in zip((*MODELS, "no_change_"), errors, strict=True)}


def _outlook(models: Models | None, history: History, graph: Graph) -> list[Found]:
    men = tasks.lone_men(history, graph)
    chances = (
        expit(models.predict(GraphBatch.of([graph]), men)[0]) if models else np.full(len(men.labels), np.nan)
    )
    columns = *_now(history, graph), _means(history, men.wholes, chances)
    return [
        {"men": int(count), "unpartnered": known(share), "forecast": known(forecast)}
        for count, share, forecast in zip(*columns, strict=True)
    ]


def _now(history: History, graph: Graph) -> tuple[Ints, Floats]:
    """Each neighbourhood's adult men, and the share of them who have no partner."""
    men = graph.adults & (graph.people["sex"] == MALE)
    arcs, alone = tasks.neighbourhoods(history, graph)[men], ~graph.married & (graph.companions == 0)
    return np.bincount(arcs, minlength=history.arcs), _means(history, arcs, 1.0 * alone[men])


def _means(history: History, arcs: Ints, values: Floats) -> Floats:
    seen = np.isfinite(values)
    return ratio(*(np.bincount(arcs[seen], it, history.arcs) for it in (values[seen], None)))
