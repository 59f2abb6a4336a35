"""Cases: households that are taken in when a third person enters their life.

They are chosen on what has happened to them, never on an answer that is yet to be given. There are three
moments in a year: before a partner is asked for consent, when an affair has come out, and at the year's end,
for a new secret tie or a flare of jealousy. Households of the cohort come first, and those of people over 55
last.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from hybrid.minds.prompts.situation_builder import SituationBuilder
from hybrid.minds.records import Role
from hybrid.minds.selection.draws import draws, in_random_order
from hybrid.minds.selection.seats import HOUSEHOLD
from hybrid.world.kernel import Table
from hybrid.world.questions import CONSENT, FORGIVE, Questions
from hybrid.world.records import Event
from hybrid.world.state import World

#: By kind of question, the share of the free seats that is filled before it. The year's end fills half.
SHARES = {CONSENT.name: 1 / 3, FORGIVE.name: 1.0}
AT_YEAR_END = 1 / 2
_MOST_IN_A_HOUSEHOLD, _OLDER = 5, 55

#: The person in the middle; then, in a question, their partner and any newcomer.
Household = tuple[int, ...]


def asked_about(questions: Questions) -> list[Household]:
    roles = ["other", "who", "third"] if questions.kind is CONSENT else ["other", "who"]
    return _shuffled(questions.world, {it[0]: it for it in questions.rows[roles].tolist()})


def stirred(world: World) -> list[Household]:
    """Those with a new secret and those with a flare take turns. At the founding, all with a rival."""
    people, events = world.people, world.events
    unions = (people["spouse"] >= 0) + people["companions"]
    if not world.year:
        return _alone(world, unions + (people["informal"] > 0) > 1)
    begun = events[(events["kind"] == Event.TIE_BEGAN) & (events["amount"] > 0)]
    hiding = np.isin(people["id"], [begun["who"], begun["other"]]) & (unions > 0) & (people["informal"] > 0)
    flares = events[(events["kind"] == Event.FLARE) & (events["third"] > 0)]
    kinds = _alone(world, hiding), _alone(world, np.isin(people["id"], flares["other"]))
    turns = [
        (2 * at + (kind + world.year) % 2, it)
        for kind, some in enumerate(kinds)
        for at, it in enumerate(some)
    ]
    return [household for _, household in sorted(turns)]


def to_take(
    situations: SituationBuilder,
    households: list[Household],
    roles: Mapping[int, Role],
    free: int,
    share: float,
) -> Iterator[int]:
    """The slots to fill `share` of the free seats with, on average. `roles` is by slot.

    A household of the cohort may go a little over, and does not draw in everybody whom it asks about.
    """
    taken, cohort = set(roles), [slot for slot, role in roles.items() if role == "cohort"]
    near = {*cohort, *(partner for slot in cohort for partner in situations.partners_of(slot, secret=True))}
    left = free * share - HOUSEHOLD * draws(situations.world, np.array([len(households)]))[0] * (share < 1)

    def order(household: Household) -> tuple[bool, bool]:
        return household[0] not in near, situations.age(household[0]) >= _OLDER

    for household in sorted(households, key=order):
        own = household[0] in near
        if left <= 0 and not own:
            return
        members = [*household[: 2 if own else None], *situations.partners_of(household[0], secret=True)]
        new = [slot for slot in list(dict.fromkeys(members))[:_MOST_IN_A_HOUSEHOLD] if slot not in taken]
        if len(new) <= free + (len(roles) // 10 if own else 0):
            taken.update(new)
            free, left = free - len(new), left - len(new)
            yield from new


def _alone(world: World, some: Table) -> list[Household]:
    return [(slot,) for slot in in_random_order(world, np.flatnonzero(some)).tolist()]


def _shuffled(world: World, by_middle: dict[int, Household]) -> list[Household]:
    return [by_middle[slot] for slot in in_random_order(world, np.array(list(by_middle), np.intp)).tolist()]
