"""A world is the same on any number of threads, and whether or not its founding was kept."""

import numpy as np
import pytest

from hybrid.world import recent, threads
from tests.support.worlds import founded, live, reckless

LAW = {"law.companion_property": 0.5, "law.partner_consent": False}


def history(**keys):
    world = founded("sps", LAW, agents=1500, **keys)
    return [
        (it.figures, it.events.tobytes()) for it in live(world, 10) + live(world, 5, reckless(1))
    ], world.digest()


@pytest.mark.parametrize("edition", [1, 2])
def test_the_number_of_threads_changes_nothing(monkeypatch, edition):
    monkeypatch.setattr(threads, "FEWEST_ROWS", 40)
    found = []
    for count in (1, 2, 3):
        recent._worlds.clear()
        with threads.limited(count):
            found.append(history(edition=edition))
    assert found[0] == found[1] == found[2]


def test_collected_rows_keep_their_order_across_stretches(monkeypatch):
    def multiples_of_three(start, stop, kept):
        stretches.append(start)
        found = [it for it in range(start, stop) if it % 3 == 0]
        kept[: len(found)] = found
        return len(found)

    monkeypatch.setattr(threads, "FEWEST_ROWS", 10)
    stretches, kept = [], np.zeros(200, np.int64)
    with threads.limited(3):
        assert kept[: threads.collect(multiples_of_three, 100, (), kept)].tolist() == list(range(0, 100, 3))
    assert sorted(stretches) == [0, 33, 66]


@pytest.mark.parametrize(
    "other",
    [
        {},
        {"seed": 2, "population_seed": 1},
        {"rules": {"standard": 1}},
        {"market": {"candidates": 3}},
        {"seed": 2},
    ],
)
def test_a_kept_founding_is_shared_only_by_worlds_that_would_have_had_it(other):
    recent._worlds.clear()
    alone = history(**other)
    recent._worlds.clear()
    live(founded("monogamy", agents=1500), 3)
    assert history(**other) == alone
    assert len(recent._worlds) == (1 if other.get("population_seed") or not other else 2)
