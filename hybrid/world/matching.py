"""Match: the courtships that are still open become unions or informal ties.

Whoever begins either with somebody new gives up the informal tie that they had.
"""

import numpy as np

from hybrid.world import courtship as courting
from hybrid.world.kernel import Row, Table, ahead, kernel, prefetch
from hybrid.world.records import COMPANION, INFORMAL, NOBODY, SPOUSE, Ending, Event, log_event
from hybrid.world.state import World
from hybrid.world.union import acquaint, begin, end, may_be_companions, may_marry


def match(world: World, courtships: Table) -> None:
    agreed = courtships["open"].astype(np.bool_).nonzero()[0]
    log = world.log(4 * len(agreed))
    if world.scenario.ties.informal_ties:
        _replace_ties(courtships, courting.index(world, courtships), world.people, world.unions, log)
    first = world.union_store.extend(len(agreed))
    _match(courtships, agreed, world.people, world.unions, first, world.par, log)


@kernel
def _replace_ties(courtships: Table, engaged: Table, people: Table, unions: Table, log: Table) -> None:
    for tie in unions:
        for side in range(2 if tie.kind == INFORMAL else 0):
            if engaged[tie.pair[side]] != NOBODY and courtships[engaged[tie.pair[side]]].union == NOBODY:
                end(tie, side, Ending.REPLACED.value, people, log)


@kernel
def _match(
    courtships: Table, agreed: Table, people: Table, unions: Table, first: int, par: Row, log: Table
) -> None:
    for count, row in enumerate(agreed):
        for slot in courtships[int(ahead(agreed, count))].pair:
            prefetch(people, slot)
        courtship, union = courtships[row], unions[first + count]
        proposer, accepter, kind = people[courtship.pair[0]], people[courtship.pair[1]], courtship.kind
        if (kind == SPOUSE and not may_marry(proposer, accepter)) or (
            kind == COMPANION and not may_be_companions(proposer, accepter, par)
        ):
            raise AssertionError("a courtship was offered a union that the law forbids")
        if courtship.union == NOBODY:
            appeal = (courtship.appeal[0] + courtship.appeal[1]) / 2
            acquaint(union, people, courtship.pair[0], courtship.pair[1], appeal, par)
        else:
            unions[first + count] = unions[courtship.union]
            ending = Ending.MARRIED.value if courtship.companions else Ending.BECAME_UNION.value
            end(unions[courtship.union], 0, ending, people, log)
        union.secret, union.revealed = courtship.secret, 0
        begin(union, kind, people, par)
        courtship.union = first + count
        event = log_event(log, Event.UNION_BEGAN, proposer.id, accepter.id)
        event.union, event.detail, event.amount = union.id, kind, courtship.companions
        if kind == INFORMAL:
            event.kind, event.amount = Event.TIE_BEGAN.value, union.secret
