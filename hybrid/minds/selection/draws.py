"""Keyed draws for the choice of personas, so that two laws choose the same people where they can."""

import numpy as np
from numpy.typing import NDArray

from hybrid.world.kernel import Table, kernel
from hybrid.world.rng import Purpose, mix, uniform
from hybrid.world.state import World


def draws(world: World, keys: Table) -> NDArray[np.float64]:
    """One uniform draw for each key, new each year."""
    found = np.empty(len(keys))
    _draw(np.ascontiguousarray(keys, np.uint64), world.scenario.seed, world.year, found)
    return found


def in_random_order(world: World, slots: Table) -> NDArray[np.intp]:
    return np.asarray(slots[np.argsort(draws(world, world.people["key"][slots]), kind="stable")], np.intp)


@kernel
def _draw(keys: Table, seed: int, year: int, found: Table) -> None:
    stream = mix(mix(seed, Purpose.SELECTION.value), year)
    for row, key in enumerate(keys):
        found[row] = uniform(mix(stream, key))
