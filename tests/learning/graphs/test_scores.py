import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import mannwhitneyu

from hybrid.analysis.network.graph import SIBLING
from hybrid.learning.graphs import baseline
from hybrid.learning.graphs.scores import scored
from tests.support.networks import examples_of, noisy_web


def cases(count, *signals):
    luck = np.random.default_rng(0)
    labels = 1.0 * (luck.random(count) < 0.3)
    return (np.outer(signals, labels) + luck.normal(size=count)).round(1), labels, np.arange(count)


def test_auc_is_mann_and_whitneys_and_r2_the_variance_explained():
    scores, labels, clusters = cases(500, 1, 0.5, 0)
    found = scored("auc", scores, labels, clusters)
    for name, row in zip(("auc", "baseline_auc", "no_edges_auc"), scores, strict=True):
        yes, no = row[labels == 1], row[labels == 0]
        assert found[name] == pytest.approx(mannwhitneyu(yes, no).statistic / (len(yes) * len(no)))
    truth = scores[0]
    found = scored(
        "r2", np.array([truth, 0 * truth + truth.mean(), (truth + truth.mean()) / 2]), truth, clusters
    )
    assert [found["r2"], found["baseline_r2"], found["no_edges_r2"]] == pytest.approx([1, 0, 0.75])


def test_seeing_each_couple_ten_times_does_not_narrow_the_interval():
    scores, labels, clusters = cases(400, 0, 0, 0)
    once, often = (
        scored("auc", np.tile(scores, times), np.tile(labels, times), np.tile(clusters, times))["intervals"][
            "auc"
        ]
        for times in (1, 10)
    )
    assert often == pytest.approx(once)
    error = np.sqrt(401 / (12 * labels.sum() * (400 - labels.sum())))
    assert once["high"] - once["low"] == pytest.approx(2 * 1.96 * error, rel=0.2)


@pytest.mark.parametrize(
    ("signals", "verdict"),
    [
        ((1, 0, 0), "helps"),
        ((1, 0, 1), "adds nothing"),
        ((1, 1, 0), "adds nothing"),
        ((0, 1, 1), "adds nothing"),
    ],
)
def test_the_graph_helps_only_if_the_network_beats_both_models_without_it(signals, verdict):
    assert scored("auc", *cases(500, *signals))["graph"] == verdict


def test_a_score_that_cannot_be_had_is_none_with_a_reason():
    scores, labels, clusters = cases(12, 1, 0, 0)
    few, alike = scored("auc", scores, labels, clusters), scored("auc", scores, 0 * labels, clusters)
    assert (few["auc"] > 0, few["graph"], "too few" in few["why"]) == (True, None, True)
    assert (alike["auc"], "same outcome" in alike["why"]) == (None, True)


def test_the_baseline_recovers_a_pairs_distance_and_product():
    luck = np.random.default_rng(0)
    graph_batch, pairs = (
        noisy_web(9000, np.zeros((0, 2), np.int64), SIBLING, luck),
        luck.integers(9000, size=(9000, 2)),
    )
    one, another = graph_batch.attributes[pairs.T]
    logits = 1 - abs(one[:, 0] - another[:, 0]) + one[:, 1] * another[:, 1] + another[:, 2] / 2
    examples = examples_of(pairs, luck.random(9000) < expit(logits))
    inputs = baseline.encoded(graph_batch, baseline.Standardiser.of(graph_batch.attributes), examples)
    for labels, binary in ((examples.labels, True), (logits, False)):
        weights = baseline.fit(inputs, labels, np.arange(9000) < 1000, binary)
        assert abs(baseline.predict(weights, inputs) - logits).mean() < 0.15
