"""The measures of a graph's shape, against NetworkX."""

import json
from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import hybrid
from hybrid.analysis.network.graph import PARENT, graph_of, pair_keys
from hybrid.analysis.network.life_records import LifeRecords
from hybrid.analysis.network.nulls import rewired
from hybrid.analysis.network.paths import adjacency
from hybrid.analysis.network.sampler import NetworkSampler
from hybrid.analysis.network.structure import describe, four_cycles, paths_of
from hybrid.world.records import INFORMAL
from hybrid.world.union import remove_ended
from tests.support.networks import graph_with
from tests.support.runs import one
from tests.support.worlds import founded

GRAPHS = {
    "sparse": nx.gnm_random_graph(40, 38, seed=1),
    "dense": nx.gnm_random_graph(18, 60, seed=2),
    "two sexes": nx.bipartite.gnmk_random_graph(12, 14, 45, seed=3),
    "grid": nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 5)),
}


def luck():
    return np.random.default_rng(0)


def ours(theirs):
    tiers = luck().integers(3, size=len(theirs))
    nx.set_node_attributes(theirs, dict(enumerate(tiers.tolist())), "tier")
    return graph_with(len(theirs), list(theirs.edges), entry_tier=tiers)


@pytest.mark.parametrize("theirs", GRAPHS.values(), ids=GRAPHS)
def test_components_degrees_mixing_paths_and_cycles_agree_with_networkx(theirs):
    graph = ours(theirs)
    found = describe(graph, luck())
    measures = {name: it["value"] for name, it in found["measures"].items()}
    components = list(nx.connected_components(theirs))
    largest = theirs.subgraph(max(components, key=len))
    assert dict(found["components"]) == Counter(map(len, components))
    for at, tier in enumerate("ABC"):
        degrees = Counter(degree for node, degree in theirs.degree if theirs.nodes[node]["tier"] == at)
        assert +Counter(dict(enumerate(found["degrees"][tier]))) == degrees
    order = {0: 0, 1: 1, 2: 2}
    assert found["mixing"] == nx.attribute_mixing_matrix(theirs, "tier", None, order, False).tolist()
    assert measures["assortativity"] == pytest.approx(nx.attribute_assortativity_coefficient(theirs, "tier"))
    assert measures["largest_component"] == len(largest) / (len(theirs) - nx.number_of_isolates(theirs))
    assert measures["path_length"] == pytest.approx(nx.average_shortest_path_length(largest))
    cycles = sum(len(cycle) == 4 for cycle in nx.simple_cycles(theirs, 4))
    walks = sum(len(it) == 4 for node in theirs for it in nx.all_simple_paths(theirs, node, set(theirs), 3))
    assert four_cycles(adjacency(len(graph), graph.ties)) == (cycles, walks / 2)
    if nx.is_bipartite(theirs):
        assert measures["clustering"] == pytest.approx(nx.bipartite.robins_alexander_clustering(theirs))


@pytest.mark.parametrize("theirs", GRAPHS.values(), ids=GRAPHS)
def test_brokerage_counts_the_shortest_paths_between_tiers(theirs):
    graph, expected = ours(theirs), np.zeros(len(theirs))
    for first, second in combinations(theirs, 2):
        if theirs.nodes[first]["tier"] != theirs.nodes[second]["tier"] and nx.has_path(theirs, first, second):
            paths = list(nx.all_shortest_paths(theirs, first, second))
            np.add.at(expected, [node for path in paths for node in path[1:-1]], 1 / len(paths))
    assert paths_of(graph, luck()).brokerage == pytest.approx(expected)


def test_a_sample_of_sources_stands_for_a_large_component():
    graph = ours(nx.connected_watts_strogatz_graph(800, 4, 0.1, seed=1))
    exact, sampled = paths_of(graph, luck(), 800), paths_of(graph, luck(), 100)
    assert sampled.lengths.sum() == pytest.approx(exact.lengths.sum(), rel=0.03)
    assert sampled.brokerage.sum() == pytest.approx(exact.brokerage.sum(), rel=0.05)
    assert np.count_nonzero(sampled.lengths) == 100


def test_the_null_keeps_each_persons_ties_by_kind_and_sex_and_little_else(open_minded):
    with hybrid.open_run(open_minded) as run:
        graph = graph_of(LifeRecords.read(run, 30), 30, run.state(30))
    null, sexes = rewired(graph, luck()), graph.people["sex"]

    def ends(it):
        rows = list(zip(it.ties.tolist(), it.kinds.tolist(), strict=True))
        return Counter(
            (pair[side], kind, sexes[pair[1 - side]], kind == PARENT and side)
            for pair, kind in rows
            for side in (0, 1)
        )

    assert ends(null) == ends(graph)
    assert len(set(pair_keys(null.ties))) == len(null.ties)
    assert (null.ties[:, 0] != null.ties[:, 1]).all()
    assert np.isin(pair_keys(null.ties), pair_keys(graph.ties)).mean() < 0.1


def test_informal_ties_are_counted_and_change_no_measure_of_structure(open_minded, secret_year):
    with hybrid.open_run(open_minded) as run:
        graph = graph_of(LifeRecords.read(run, 30), secret_year, run.state(secret_year)).of_adults(kin=False)
    found, legal = describe(graph, luck()), describe(graph.without_informal(), luck())
    count = "SELECT COUNT(*) FROM informal_ties WHERE start_year <= :y AND COALESCE(end_year, 99) > :y"
    secret = f"{count} AND secret = 1 AND COALESCE(discovered_year, 99) > :y"
    assert found["ties"] == legal["ties"] | {"informal": one(open_minded, count, y=secret_year)}
    assert found["secret_ties"] == one(open_minded, secret, y=secret_year) > 0
    assert [name for name in found if found[name] != legal[name]] == ["ties", "secret_ties"]


def test_the_audit_samples_legal_unions_alone():
    world = founded(agents=400, years=0)
    samplers = NetworkSampler(world), NetworkSampler(world)
    samplers[0].add_year()
    assert (world.unions["kind"] == INFORMAL).any()
    world.unions["ended"] = world.unions["kind"] == INFORMAL
    remove_ended(world)
    samplers[1].add_year()
    np.testing.assert_equal(*(it.measures() for it in samplers))


def test_a_small_world_stands_out_from_its_null_and_a_random_graph_does_not():
    def measured(rewiring):
        theirs = nx.connected_watts_strogatz_graph(300, 6, rewiring, seed=1)
        found = describe(graph_with(300, list(theirs.edges), entry_tier=np.arange(300) // 100), luck())
        return {name: it["value"] / it["null"]["mean"] for name, it in found["measures"].items()}

    small, random = measured(0.1), measured(1)
    assert small["clustering"] > 10
    assert small["within_tier"] > 2
    assert 1 < small["path_length"] < 2
    assert [random[name] for name in ("clustering", "within_tier", "path_length")] == pytest.approx(
        [1, 1, 1], abs=0.25
    )


@pytest.mark.parametrize("size", [0, 1, 5])
def test_a_graph_with_no_ties_has_nothing_to_measure_and_no_nan(size):
    graph = graph_with(size, [])
    found = json.loads(json.dumps(describe(graph, luck()), allow_nan=False))
    assert {name for name, it in found["measures"].items() if it["value"] is not None} == {"four_cycles"}
    assert (found["components"], found["bridges"]) == ([[1, size]] * (size > 0), [])
