"""The cohort: a random sample of the adults, refilled at 18 and followed for life.

The founders are a systematic sample, by sex and age. Each year's 18-year-olds then enter at the same rate.
"""

from collections.abc import Collection

import numpy as np

from hybrid.minds.selection.draws import draws, in_random_order
from hybrid.world.records import ADULT_AGE
from hybrid.world.state import World

#: A cohort that chance or a change of settings has left with less of its seats is topped up from all adults.
_LEAST = 0.7


def entrants(world: World, cohort: Collection[int], seats: int) -> list[int]:
    """The slots of those who join it at the end of this year."""
    people, ages = world.people, world.year - world.people["born"]
    adult = ages >= ADULT_AGE
    rate, free = seats / max(int(adult.sum()), 1), adult.copy()
    free[list(cohort)] = False
    if rate >= 1:
        return list(np.flatnonzero(free).tolist())
    start, chosen = draws(world, np.zeros(1))[0], list[int]()
    if world.year:
        young = in_random_order(world, np.flatnonzero(free & (ages == ADULT_AGE)))
        chosen = young[: int(rate * len(young) + start)].tolist()
        free[chosen] = False
    lacking = int(np.ceil(seats * (_LEAST if world.year else 1))) - len(cohort) - len(chosen)
    if lacking > 0:
        slots = in_random_order(world, np.flatnonzero(free))
        slots = slots[np.lexsort((ages[slots], people["sex"][slots]))]
        chosen += slots[((np.arange(lacking) + start) * len(slots) / lacking).astype(np.intp)].tolist()
    return chosen
