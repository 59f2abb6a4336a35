"""The audit's two claims about the network, on graphs where they hold and where they do not."""

from types import SimpleNamespace

import networkx as nx
import numpy as np

from hybrid.analysis.network.sampler import NetworkSampler
from hybrid.studies import claims
from hybrid.studies.runner import Arm
from hybrid.world.records import PERSON, UNION

SIZE = 300
IN_THIRDS = np.arange(SIZE) // 100


def verdicts(ties_of, tiers):
    outcomes = []
    for seed in range(4):
        ties = ties_of(seed)
        people, unions = np.zeros(SIZE, PERSON), np.zeros(len(ties), UNION)
        people["born"], people["entry_tier"], unions["pair"] = -30, tiers, ties
        scenario = SimpleNamespace(seed=seed, years=1)
        survey = NetworkSampler(SimpleNamespace(year=1, scenario=scenario, people=people, unions=unions))
        survey.add_year()
        outcomes.append({"measures": survey.measures()})
    return {
        name: claims.claim(name, getattr(claims, name)(Arm(outcomes)))["verdict"]
        for name in ("small_world", "b_bridges")
    }


def test_a_small_world_is_reproduced_and_neither_a_lattice_nor_couples_are():
    def ring(rewiring):
        return lambda seed: list(nx.watts_strogatz_graph(SIZE, 6, rewiring, seed).edges)

    assert verdicts(ring(0.1), IN_THIRDS)["small_world"] == "reproduced"
    assert verdicts(ring(0), IN_THIRDS)["small_world"] == "contradicted"
    couples = verdicts(lambda _: np.arange(SIZE).reshape(-1, 2), IN_THIRDS)
    assert couples == {"small_world": "contradicted", "b_bridges": "inconclusive"}


def test_b_bridges_turns_on_who_stands_in_the_middle():
    chains = np.arange(SIZE).reshape(-1, 3)[:, [0, 1, 1, 2]].reshape(-1, 2)
    assert verdicts(lambda _: chains, np.resize([0, 1, 2], SIZE))["b_bridges"] == "reproduced"
    assert verdicts(lambda _: chains, np.resize([1, 0, 2], SIZE))["b_bridges"] == "contradicted"
