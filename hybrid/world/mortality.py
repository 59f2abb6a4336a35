"""Deaths. The dead leave the table, last year's newborn take their places on the ring, and slots move.

The year of death is drawn at birth from the life table, so no law and no choice can change it.
"""

import numpy as np

from hybrid.world.estate import CHILD, CLAIM, settle
from hybrid.world.kernel import Row, Table, inline, kernel, stretch
from hybrid.world.records import INFORMAL, NOBODY, PERSON, Ending, Event, id_at, log_event
from hybrid.world.state import World
from hybrid.world.threads import collect
from hybrid.world.union import note_ending, part


def remove_dead(world: World) -> tuple[Table, float]:
    """Returns the dead as they were last seen alive, and the wealth that nobody inherited."""
    newborn = world.settled + world.people["place"][world.settled :].argsort(kind="stable")
    moved = np.empty(len(world.people) + 1, np.int32)
    living = _plan(world.people, newborn, world.year, moved)
    departed = np.empty(len(world.people) - living, PERSON)
    before = world.person_store.swap(living)
    world.settled = living

    claims = np.empty(2 * len(before) + len(world.unions), CLAIM)
    count = collect(
        _move_people, len(before), (before, moved, world.people, departed), claims[: 2 * len(before)]
    )
    log = world.log(len(departed) + count + len(world.unions))
    _mourn(departed, claims[:count], moved, world.people, log)
    count = _move_unions(world.unions, before, moved, world.people, claims, count, log)
    _keep_in_ring_order(world)
    return departed, settle(world, departed, claims[:count])


@kernel
def _plan(people: Table, newborn: Table, year: int, moved: Table) -> int:
    """Each person's new slot; for the dead, -1 less their position among the dead.

    NOBODY, as an index, reads the last entry, which spares the readers a branch that cannot be predicted.
    """
    moved[NOBODY] = NOBODY
    settled = len(people) - len(newborn)
    old = new = living = dead = 0
    for _ in range(len(people)):
        if new < len(newborn) and (old == settled or people[newborn[new]].place < people[old].place):
            slot, new = newborn[new], new + 1
        else:
            slot, old = old, old + 1
        if people[slot].dies <= year:
            moved[slot], dead = -1 - dead, dead + 1
        else:
            moved[slot], living = living, living + 1
    return living


@inline
def _follow(slot: int, moved: Table) -> int:
    return int(max(moved[slot], NOBODY))


@inline
def _claim(claim: Row, heir: int, whose: int, relation: int) -> None:
    claim.heir, claim.estate, claim.relation = heir, -1 - whose, relation


@kernel
def _move_people(
    start: int, stop: int, before: Table, moved: Table, people: Table, departed: Table, claims: Table
) -> int:
    count = 0
    for old in stretch(start, stop):
        slot = moved[old]
        if slot < 0:
            departed[-1 - slot] = before[old]
            continue
        people[slot] = before[old]
        was, person = before[old], people[slot]
        for parent in (was.mother, was.father):
            if (parent | ~moved[parent]) >= 0:  # was alive, and has died
                _claim(claims[count], slot, moved[parent], CHILD)
                count += 1
        person.mother, person.father = _follow(was.mother, moved), _follow(was.father, moved)
        person.spouse = _follow(was.spouse, moved)
    return count


@kernel
def _mourn(departed: Table, orphaned: Table, moved: Table, people: Table, log: Table) -> None:
    for dead in departed:
        mother, father = _follow(dead.mother, moved), _follow(dead.father, moved)
        log_event(log, Event.DEATH, dead.id, id_at(people, mother)).third = id_at(people, father)
        for parent in (mother, father):
            if parent != NOBODY:
                people[parent].grief = min(people[parent].grief + 1.0, 2.0)
    for claim in orphaned:
        log_event(log, Event.PARENT_DIED, people[claim.heir].id, departed[claim.estate].id)


@kernel
def _move_unions(
    unions: Table, before: Table, moved: Table, people: Table, claims: Table, count: int, log: Table
) -> int:
    for union in unions:
        first, second = moved[union.pair[0]], moved[union.pair[1]]
        if first < 0 or second < 0:
            side = int(first >= 0)
            dead, other = union.pair[side], union.pair[1 - side]
            note_ending(log, union, before[dead].id, before[other].id, Ending.DEATH.value)
            if moved[other] >= 0:
                part(people[moved[other]], union.kind, Ending.DEATH.value)
                _claim(claims[count], moved[other], moved[dead], union.kind)
                count += union.kind != INFORMAL
            first = NOBODY
        union.pair[0], union.pair[1] = first, second
    return count


def _keep_in_ring_order(world: World) -> None:
    """Sorted unions are read in step with their people, which keeps a large world in the cache."""
    before = world.union_store.swap(len(world.unions))
    world.union_store.shrink(_sort_unions(before, np.zeros(len(world.people) + 1, np.int32), world.unions))


@kernel
def _sort_unions(before: Table, starts: Table, unions: Table) -> int:
    """A counting sort by the first slot, which drops the unions of the dead."""
    for row in range(len(before)):
        first = before[row].pair[0]
        starts[first + 1] += first != NOBODY
    count = 0
    for slot in range(len(starts)):
        count += starts[slot]
        starts[slot] = count
    for row in range(len(before)):
        first = before[row].pair[0]
        if first != NOBODY:
            unions[starts[first]] = before[row]
            starts[first] += 1
    return count
