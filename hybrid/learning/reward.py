"""The reward of each adult and year: a weighted sum of terms, of which the first three are the paper's.

The paper names its terms; their measures are ours. An informal tie counts as no partner.
"""

import numpy as np
from numpy.typing import NDArray

from hybrid.world.kernel import Table
from hybrid.world.records import ADULT_AGE, NO_BREAKUP, NOBODY, SPOUSE, Ending, Event
from hybrid.world.state import World
from hybrid.world.yearly import Year

#: A union or a child is early before this age, by the decade.
_EARLY_UNTIL = 30
_BY_CHOICE = (Ending.LEFT, Ending.MUTUAL, Ending.RIVAL, Ending.AFFAIR)


def terms(world: World, year: Year) -> dict[str, Table]:
    """By the key of its weight in [reward], each term for each slot. A cost is negative."""
    people, events = world.people, year.events
    births = events[events["kind"] == Event.BIRTH]
    breakups = events[(events["kind"] == Event.UNION_ENDED) & ~np.isin(events["detail"], NO_BREAKUP)]
    left = breakups[np.isin(breakups["detail"], _BY_CHOICE)]

    def count(*columns: Table) -> Table:
        return np.bincount(np.concatenate(columns), minlength=world.par["next_person"]).take(people["id"])

    born = count(births["other"], births["third"])
    partnered = 1.0 * ((people["spouse"] != NOBODY) | (people["companions"] > 0))
    early = np.maximum(_EARLY_UNTIL - (world.year - people["born"]), 0) / 10
    return {
        "wellbeing": people["wellbeing"].astype(np.float64),
        "fertility": born,
        "stability": partnered - count(breakups["who"], breakups["other"]),
        "readiness": partnered * people["readiness"],
        "independence": 1 - partnered,
        "early_union": -partnered * early,
        "relief": (count(left["who"]) + count(left["who"][left["amount"] == SPOUSE])) / 2,
        "child_care": -born,
        "early_birth": -born * early,
    }


def rewards(world: World, year: Year) -> NDArray[np.float64]:
    """By id, for the year that has just ended. Children and the dead have 0."""
    people, weights = world.people, world.scenario.reward
    total = sum(getattr(weights, name) * term for name, term in terms(world, year).items())
    earned = np.zeros(world.par["next_person"])
    earned[people["id"]] = total * (world.year - people["born"] >= ADULT_AGE)
    return earned


def adults_next_year(world: World) -> NDArray[np.bool_]:
    """By slot, who will live through the coming year as an adult."""
    coming = world.year + 1
    return np.asarray((world.people["dies"] > coming) & (coming - world.people["born"] >= ADULT_AGE))
