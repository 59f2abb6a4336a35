"""Cases: households that are taken in when a third person enters their life.

They are chosen on what has happened to them, never on an answer that is yet to be given. There are three
moments in a year: before a partner is asked for consent, when an affair has come out, and at the year's end,
for a new secret tie or a flare of jealousy. Households of personas come first, and those of the old last.
"""

from collections.abc import Collection, Iterator

import numpy as np

from hybrid.minds.prompts.situation_builder import SituationBuilder
from hybrid.minds.selection.draws import in_random_order
from hybrid.world.kernel import Table
from hybrid.world.questions import CONSENT, FORGIVE, Questions
from hybrid.world.records import PENSION_AGE, Event
from hybrid.world.state import World

#: By kind of question, the share of the free seats that is filled before it. The year's end fills half.
SHARES = {CONSENT.name: 1 / 4, FORGIVE.name: 1.0}
AT_YEAR_END = 1 / 2
_MOST_IN_A_HOUSEHOLD = 5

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
    personas: Collection[int],
    free: int,
    share: float,
) -> Iterator[int]:
    """The slots to fill about `share` of the free seats with.

    A persona's household may go a little over, and does not draw in everybody whom it asks about.
    """
    taken, left = set(personas), free * share
    near = {partner for slot in personas for partner in situations.partners_of(slot, secret=True)} | taken
    for household in sorted(
        households, key=lambda it: (near.isdisjoint(it[:2]), situations.age(it[0]) >= PENSION_AGE)
    ):
        own = not near.isdisjoint(household[:2])
        if left <= 0 and not own:
            return
        members = dict.fromkeys(
            [*household[: 2 if own else None], *situations.partners_of(household[0], secret=True)]
        )
        new = [slot for slot in list(members)[:_MOST_IN_A_HOUSEHOLD] if slot not in taken]
        if len(new) <= free + (len(personas) // 10 if own else 0):
            taken.update(new)
            free, left = free - len(new), left - len(new)
            yield from new


def _alone(world: World, some: Table) -> list[Household]:
    return [(slot,) for slot in in_random_order(world, np.flatnonzero(some)).tolist()]


def _shuffled(world: World, by_middle: dict[int, Household]) -> list[Household]:
    return [by_middle[slot] for slot in in_random_order(world, np.array(list(by_middle), np.intp)).tolist()]
