"""Match: the courtships that are still open become unions."""

import numpy as np

from hybrid.world.kernel import Row, Table, kernel
from hybrid.world.records import NOBODY, SPOUSE, Ending, Event, log_event
from hybrid.world.state import World
from hybrid.world.union import acquaint, begin, end, may_be_companions, may_marry


def match(world: World, courtships: Table) -> None:
    agreed = courtships["open"].astype(np.bool_).nonzero()[0]
    first = world.union_store.extend(len(agreed))
    _match(courtships, agreed, world.people, world.unions, first, world.par, world.log(2 * len(agreed)))


@kernel
def _match(
    courtships: Table, agreed: Table, people: Table, unions: Table, first: int, par: Row, log: Table
) -> None:
    for count, row in enumerate(agreed):
        courtship, union = courtships[row], unions[first + count]
        proposer, accepter = people[courtship.pair[0]], people[courtship.pair[1]]
        wedding, were_companions = courtship.kind == SPOUSE, courtship.union != NOBODY
        if not (may_marry(proposer, accepter) if wedding else may_be_companions(proposer, accepter, par)):
            raise AssertionError("a courtship was offered a union that the law forbids")
        if not were_companions:
            appeal = (courtship.appeal[0] + courtship.appeal[1]) / 2
            acquaint(union, people, courtship.pair[0], courtship.pair[1], appeal, par)
        else:
            unions[first + count] = unions[courtship.union]
            end(unions[courtship.union], 0, Ending.MARRIED.value, people, log)
        begin(union, courtship.kind, people, par)
        courtship.union = first + count
        event = log_event(log, Event.UNION_BEGAN, proposer.id, accepter.id)
        event.union, event.detail, event.amount = union.id, courtship.kind, were_companions
