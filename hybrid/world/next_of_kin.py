"""The nearest living kin of the dead, beyond their children.

In order: grandchildren who have lost the parent between; parents, siblings, nephews and nieces; grandparents,
uncles and aunts, first cousins. Half kin count as whole. A child whom the law leaves out is not let in as
kin.
"""

import numpy as np

from hybrid.world.kernel import Row, Table, ahead, inline, kernel, prefetch, stretch
from hybrid.world.records import NOBODY, record
from hybrid.world.rng import Bits, mix
from hybrid.world.threads import collect

#: `rank` is 3 times the generations from the dead up to a common ancestor, plus those down to the heir.
_KIN = record(("heir", "i4"), ("estate", "i4"), ("rank", "i4"))
_ANCESTOR = record(("id", "i4"), ("estate", "i4"), ("up", "i4"))
#: A person and their lineage.
_LINE = 7


def next_of_kin(people: Table, departed: Table, wanted: Table) -> Table:
    """A row for each heir of each of the dead for whom `wanted` is true."""
    estates = wanted.nonzero()[0]
    # A hash table by id, and a Bloom filter of it, by which most of the living are passed over at once.
    ancestors = np.zeros(1 << (3 * _LINE * len(estates)).bit_length(), _ANCESTOR)
    marks, slots = np.zeros(len(ancestors), np.uint64), np.empty(len(people), np.int32)
    _list_ancestors(departed, estates, ancestors, marks)
    slots = slots[: collect(_sift, len(people), (people, marks), slots)]
    found = np.empty(32 * len(estates), _KIN)
    while (count := _find(people, slots, departed, ancestors, found)) < 0:
        found = np.empty(2 * len(found), _KIN)
    found, nearest = found[:count], np.full(len(departed), 3 * 3)
    np.minimum.at(nearest, found["estate"], found["rank"])
    return found.compress(found["rank"] == nearest[found["estate"]])


@inline
def _in_line(person: Row, place: int) -> tuple[int, int]:
    """The id of oneself, a parent or a grandparent, and how many generations up that is."""
    return (person.id, 0) if place == 0 else (person.lineage[place - 1], 1 + int(place > 2))


@inline
def _first_place(person_id: int, table: Table) -> int:
    return int(np.int64(mix(np.uint32(person_id), 0) >> np.uint64(1)) & len(table) - 1)


@inline
def _mark(person_id: int, marks: Table) -> tuple[Bits, Bits]:
    """The word of the filter that an id falls in, and its bit there."""
    bits = np.uint64(np.uint32(person_id)) * np.uint64(0x9E3779B97F4A7C15)
    return bits >> np.uint64(32) & np.uint64(len(marks) - 1), np.uint64(person_id != 0) << (
        bits >> np.uint64(58)
    )


@kernel
def _sift(start: int, stop: int, people: Table, marks: Table, slots: Table) -> int:
    count = 0
    for slot in stretch(start, stop):
        person = people[slot]
        word, bit = _mark(person.id, marks)
        marked = marks[word] & bit
        for place in range(_LINE - 1):
            word, bit = _mark(person.lineage[place], marks)
            marked |= marks[word] & bit
        slots[count] = slot
        count += marked != 0
    return count


@kernel
def _list_ancestors(departed: Table, estates: Table, table: Table, marks: Table) -> None:
    for estate in estates:
        for place in range(_LINE):
            ancestor, up = _in_line(departed[estate], place)
            at = _first_place(ancestor, table)
            while table[at].id:
                at = at + 1 & len(table) - 1
            table[at].id, table[at].estate, table[at].up = ancestor, estate, up
            word, bit = _mark(ancestor, marks)
            marks[word] |= bit


@kernel
def _find(people: Table, slots: Table, departed: Table, table: Table, found: Table) -> int:
    """Each person's best rank for each estate. Returns how many, or -1 if `found` is too short."""
    count = 0
    for number, slot in enumerate(slots):
        prefetch(people, ahead(slots, number))
        person, first = people[slot], count
        for place in range(_LINE):
            ancestor, down = _in_line(person, place)
            at = _first_place(ancestor, table)
            while table[at].id:
                entry, at = table[at], at + 1 & len(table) - 1
                if entry.id != ancestor or _is_left_out(person, departed[entry.estate].id):
                    continue
                row = first
                while row < count and found[row].estate != entry.estate:
                    row += 1
                if row == len(found):
                    return -1
                rank = 3 * entry.up + down
                found[row].heir, found[row].estate = slot, entry.estate
                found[row].rank = rank if row == count else min(rank, found[row].rank)
                count = max(count, row + 1)
    return count


@inline
def _is_left_out(person: Row, dead: int) -> bool:
    """A child of the dead, or a grandchild through one who is alive."""
    line = person.lineage
    by_mother = person.mother != NOBODY and (line[2] == dead or line[3] == dead)
    by_father = person.father != NOBODY and (line[4] == dead or line[5] == dead)
    return bool(line[0] == dead or line[1] == dead or by_mother or by_father)
