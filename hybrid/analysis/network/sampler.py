"""What the audit keeps of a run's graph of legal unions, seen every tenth year back from the last."""

from collections import defaultdict

import numpy as np

from hybrid.analysis.intervals import mean_of_finite, ratio
from hybrid.analysis.network.graph import Graph
from hybrid.analysis.network.nulls import rewired
from hybrid.analysis.network.structure import SOURCES, paths_of, shape
from hybrid.world.records import TIER_B
from hybrid.world.state import World

_YEARS_BETWEEN, _NULLS = 10, 3


class NetworkSampler:
    def __init__(self, world: World) -> None:
        self._world, self._rng = world, np.random.default_rng(world.scenario.seed)
        self._samples: dict[str, list[float]] = defaultdict(list)
        #: All brokerage, tier B's, and what B's would be at its share of the adults.
        self._brokerage = np.zeros(3)

    def add_year(self) -> None:
        world, rng = self._world, self._rng
        if (world.scenario.years - world.year) % _YEARS_BETWEEN:
            return
        people = {name: world.people[name] for name in ("id", "born", "sex", "entry_tier")}
        ties, kinds = (world.unions[name].astype(np.int64) for name in ("pair", "kind"))
        graph = Graph(world.year, people, ties, kinds, {}).without_informal().of_adults(kin=False)
        paths = paths_of(graph, rng, SOURCES)
        for name, value in shape(graph, paths).items():
            self._samples[name].append(value)
        for null in (rewired(graph, rng) for _ in range(_NULLS)):
            for name, value in shape(null, paths_of(null, rng, SOURCES)).items():
                self._samples[f"null_{name}"].append(value)
        if total := paths.brokerage.sum():
            in_b = graph.people["entry_tier"] == TIER_B
            self._brokerage += total, paths.brokerage[in_b].sum(), total * in_b.mean()

    def measures(self) -> dict[str, float]:
        found = {name: mean_of_finite(values) for name, values in self._samples.items()}
        real, by_chance = ratio(self._brokerage[1:], self._brokerage[0])
        found |= {"b_brokerage": real, "null_b_brokerage": by_chance}
        return {f"network.{name}": value for name, value in found.items()}
