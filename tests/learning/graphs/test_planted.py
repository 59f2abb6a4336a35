"""The network, on graphs where only structure carries the signal."""

import numpy as np
import pytest

from hybrid.analysis.network.graph import KINDS, SIBLING
from hybrid.learning.graphs import messages
from hybrid.learning.graphs.communities import agreement, communities, partitions
from hybrid.learning.graphs.graph_batch import RELATION_NAMES, RELATIONS
from tests.support.networks import (
    blocks,
    graph_with,
    noisy_web,
    planted_links,
    planted_rivals,
    planted_scores,
)

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("planted", "least"), [(planted_links, 0.85), (planted_rivals, 0.99)])
def test_the_network_wins_by_its_edges_and_learns_nothing_from_shuffled_labels(planted, least):
    found = planted_scores(planted)
    assert (found["auc"] > least, found["graph"]) == (True, "helps")
    assert [found["baseline_auc"], found["no_edges_auc"]] == pytest.approx([0.5, 0.5], abs=0.04)
    shuffled = planted_scores(planted, shuffled=True)
    assert shuffled["auc"] == pytest.approx(0.5, abs=0.04)
    assert shuffled["graph"] != "helps"


def test_the_embeddings_recover_planted_communities():
    learned, louvain = partitions(noisy_web(480, blocks(1), SIBLING, np.random.default_rng(0)))
    truth = np.arange(480) // 60
    assert min(agreement(learned, truth), agreement(louvain, truth)) > 0.95
    assert agreement(np.random.default_rng(0).permutation(learned), truth) < 0.1


def test_couples_are_their_own_communities_and_no_ties_make_none():
    couples = communities(graph_with(7, [[0, 1], [2, 3], [5, 6]]))
    assert (couples["people"], couples["learned"]["count"], couples["agreement"]) == (6, 3, None)
    assert communities(graph_with(7, []))["why"] == "Nobody has a tie."


def test_sparse_messages_are_the_dense_equation():
    luck, ties = np.random.default_rng(0), blocks(1, 2, 15)
    kinds = luck.integers(len(KINDS), size=len(ties))
    graph_batch, layer = noisy_web(30, ties, kinds, luck), messages.layer(4, 3, luck, 1.0)
    heard = np.zeros((RELATIONS, 30, 30))
    layer["heard"]["weights"] = luck.normal(size=layer["heard"]["weights"].shape).astype(np.float32)
    for kind, (first, second) in zip(np.array(KINDS)[kinds], ties, strict=True):
        heard[RELATION_NAMES.index(kind), second, first] = 1
        heard[RELATION_NAMES.index("child" if kind == "parent" else kind), first, second] = 1
    heard /= np.sqrt(np.maximum(heard.sum(axis=2, keepdims=True), 1))
    sent = np.column_stack([graph_batch.attributes, np.ones(30)])
    expected = graph_batch.attributes @ layer["own"]["weights"]
    expected += (heard @ sent @ layer["heard"]["weights"].reshape(RELATIONS, 5, 3)).sum(axis=0)
    nodes = np.array([7, 0, 29, 7])
    edges = graph_batch.into(nodes)
    found = messages.pass_messages(
        layer, graph_batch.attributes[nodes], graph_batch.attributes[edges.senders], edges
    )
    assert np.asarray(found) == pytest.approx(expected[nodes], abs=1e-5)
