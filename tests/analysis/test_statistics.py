from math import inf, nan

import numpy as np
import pytest

from hybrid.analysis.agreement import PairedChoice, agreement
from hybrid.analysis.intervals import Interval, interval
from hybrid.analysis.measures import envy
from hybrid.analysis.rationality import worse_off
from hybrid.analysis.verdicts import change, weakest, within


def test_an_interval_leaves_out_missing_seeds_and_widens_for_several_tests():
    # The standard error is 1 / sqrt(3). On 2 degrees of freedom, t is 4.303 at 95% and 9.925 at 99%.
    assert interval([1, nan, 2, 3]) == pytest.approx((2, 2 - 2.484, 2 + 2.484), abs=1e-3)
    assert interval([1, 2, 3], tests=5).high == pytest.approx(2 + 5.730, abs=1e-3)
    assert interval([1, nan]).to_json() == {"mean": None, "low": None, "high": None}


@pytest.mark.parametrize(
    ("low", "high", "claimed", "verdict"),
    [
        (15, 19, (18, 25), "reproduced"),
        (1, 3, (18, 25), "direction_only"),
        (30, 40, (18, 25), "direction_only"),
        (-1, 3, (18, 25), "contradicted"),
        (-3, -1, (18, 25), "contradicted"),
        (-1, 19, (18, 25), "inconclusive"),
        (-9, -1, (-12, -8), "reproduced"),
        (-2, -1, (-12, -8), "direction_only"),
        (-2, -1, (-inf, 0), "reproduced"),
        (-2, 1, (-inf, 0), "inconclusive"),
        (1, 2, (-inf, 0), "contradicted"),
        (0, 0, (0, inf), "contradicted"),
        (nan, nan, (18, 25), "inconclusive"),
    ],
)
def test_the_rule_for_a_claimed_change(low, high, claimed, verdict):
    assert change("", Interval((low + high) / 2, low, high), claimed).verdict == verdict


def test_a_level_is_reproduced_only_if_the_law_raised_it():
    level = Interval(1.8, 1.75, 1.85)
    assert change("", level, (1.7, 1.9), Interval(0.5, 0.4, 0.6)).verdict == "reproduced"
    assert change("", level, (1.7, 1.9), Interval(0, -0.1, 0.1)).verdict == "inconclusive"
    assert change("", level, (1.7, 1.9), Interval(-0.2, -0.3, -0.1)).verdict == "contradicted"


def test_a_bound_needs_equivalence_and_the_worst_part_settles_a_claim():
    parts = [within("", Interval(0, *ends), -1, 1) for ends in ((-0.5, 0.5), (-3, 3), (2, 3), (nan, nan))]
    assert [it.verdict for it in parts] == ["reproduced", "inconclusive", "contradicted", "inconclusive"]
    assert (weakest(parts), weakest(parts[:2])) == (parts[2], parts[1])


def test_a_fallback_is_counted_and_never_agrees():
    rows = agreement(
        [
            (PairedChoice("accept", "A", "model", "accept", "refuse"), 3),
            (PairedChoice("accept", "C", "model", "accept", "accept"), 1),
            (PairedChoice("accept", "C", "fallback", "refuse", "refuse"), 4),
            (PairedChoice("reply", "C", "model", "accept", "accept"), 9),
        ]
    )
    found = [(it["tier"], it["decisions"], it["agreement"], it["fallback_rate"]) for it in rows]
    assert found == [("all", 4, 0.25, 0.5), ("A", 3, 0, 0), ("C", 1, 1, 0.8)]


def test_luck_alone_makes_nobody_worse_off_and_planted_losers_are_counted():
    gains = np.random.default_rng(0).normal(size=(30, 4000))
    beyond, by_luck = worse_off(gains)
    assert beyond.low < 0 < beyond.high < 0.01
    assert by_luck == pytest.approx(0.025, abs=0.005)
    gains[:, :800] -= 2
    assert worse_off(gains)[0].mean == pytest.approx(0.2, abs=0.03)
    assert worse_off(np.zeros((5, 10)))[0] == (0, 0, 0)


def test_people_envy_only_their_peers():
    worth, peers = np.array([0, 0.6, 0.9, 0.9, 0, 0.1]), np.array([1, 1, 1, 1, 2, 2])
    assert envy(worth, peers) == pytest.approx(1 / 6)
