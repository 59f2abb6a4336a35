"""The paper's reward, for each adult and year:

    wellbeing * W + fertility * F + stability * S

W is well-being in points, F the children born to the person, and S is 1 for having a partner at the year's
end, less 1 for each of their unions that broke up. An informal tie counts in neither.
The paper names the terms; these measures are ours.
"""

import numpy as np
from numpy.typing import NDArray

from hybrid.world.kernel import Table
from hybrid.world.records import ADULT_AGE, NO_BREAKUP, NOBODY, Event
from hybrid.world.state import World
from hybrid.world.yearly import Year


def rewards(world: World, year: Year) -> NDArray[np.float64]:
    """By id, for the year that has just ended. Children and the dead have 0."""
    people, events, weights = world.people, year.events, world.scenario.reward
    size = int(world.par["next_person"])
    births = events[events["kind"] == Event.BIRTH]
    by_choice = ~np.isin(events["detail"], NO_BREAKUP)
    breakups = events[(events["kind"] == Event.UNION_ENDED) & by_choice]

    def count(*columns: Table) -> NDArray[np.intp]:
        return np.bincount(np.concatenate(columns), minlength=size)

    earned = weights.fertility * count(births["other"], births["third"])
    earned -= weights.stability * count(breakups["who"], breakups["other"])
    partnered = (people["spouse"] != NOBODY) | (people["companions"] > 0)
    own = weights.wellbeing * people["wellbeing"].astype(np.float64) + weights.stability * partnered
    earned[people["id"]] += own * (world.year - people["born"] >= ADULT_AGE)
    return np.asarray(earned, np.float64)


def adults_next_year(world: World) -> NDArray[np.bool_]:
    """By slot, who will live through the coming year as an adult."""
    coming = world.year + 1
    return np.asarray((world.people["dies"] > coming) & (coming - world.people["born"] >= ADULT_AGE))
