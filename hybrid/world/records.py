"""The rows that the world is made of: people, unions and the events of a year."""

from enum import IntEnum, auto
from typing import Any

import numpy as np

from hybrid.world.kernel import Row, Table, inline

ADULT_AGE = 18
PENSION_AGE = 65
MAX_AGE = 110
NOBODY = -1
#: How many promises there are beyond time, exclusivity and children.
WIDER_TERMS = 7

FEMALE, MALE = 0, 1
SPOUSE, COMPANION, INFORMAL = 0, 1, 2
#: A person's informal tie. There is at most one.
NO_TIE, OPEN_TIE, SECRET_TIE = 0, 1, 2
TIER_A, TIER_B, TIER_C = 0, 1, 2
SEXES = ("F", "M")
TIERS = ("A", "B", "C")


def record(*fields: Any) -> np.dtype[np.void]:
    """A packed row type with no hidden padding, so that its bytes can be hashed."""
    spare = -np.dtype(list(fields)).itemsize % 8
    return np.dtype([*fields, ("spare", "u1", spare)] if spare else list(fields), align=True)


# A slot is a position in this year's table. An id is for life; ids below 1 died before the founding.
PERSON = record(
    ("key", "u8"),  # keys all of this person's random draws
    ("wealth", "f8"),
    ("id", "i4"),
    ("place", "u4"),  # on the ring
    ("mother", "i4"),  # slots, NOBODY once dead
    ("father", "i4"),
    ("spouse", "i4"),
    ("born", "i2"),
    ("dies", "i2"),  # drawn at birth; no driver may see it
    ("last_birth", "i2"),
    ("sex", "u1"),
    ("companions", "u1"),
    ("children", "u1"),  # ever born
    ("wish", "u1"),  # children wished for
    ("same_sex", "u1"),  # years out of two in which they look among their own sex
    ("looking", "u1"),  # this year's Search answer
    ("exclusive", "u1"),  # has promised exclusivity
    ("tier", "u1"),
    ("entry_tier", "u1"),  # at 18, or at the founding
    ("marital", "u1"),  # born to spouses
    ("fertile", "u1"),
    ("past_unions", "u1"),
    ("widowed", "u1"),  # their last union ended in a death
    ("efforts", "u1"),  # repairs made this year
    ("income", "f4"),
    ("wellbeing", "f4"),
    ("value", "f4"),  # mate value, resources and social capital, in standard deviations
    ("resources", "f4"),
    ("social", "f4"),
    ("standing", "f4"),  # the three weighed together, against people of the same age and sex
    ("openness", "f4"),  # to non-monogamy; above 0 one wants it
    ("jealous", "f4"),  # temper, 0 to 1
    ("jealousy", "f4"),  # felt now, in the union where it is worst
    ("compersion", "f4"),
    ("readiness", "f4"),  # the wish for a partner
    ("grief", "f4"),
    ("health", "f4"),
    ("career", "f4"),
    ("friends", "f4"),
    ("looks", "f4"),
    ("ability", "f4"),
    ("thrift", "f4"),
    ("interests", "f4"),
    ("inclination", "f4"),  # inborn openness
    ("personality", "f4", 5),  # the Big Five, in the order below
    ("vetoed", "i4"),  # the last year in which a partner stopped a new union
    ("separate", "f4"),  # wealth that a divorce does not divide
    ("family", "u4"),  # keys the family name
    ("lineage", "i4", 6),  # ids of mother, father and four grandparents; 0 where unknown
    ("schooling", "f4"),  # lifelong earning power, from ability and upbringing
    ("fecundity", "f4"),  # how far their chance of conceiving is above the usual, as a share
    ("accustomed", "f4"),  # the intimacy that they are used to
    ("best_quality", "f4"),  # of their unions
    ("helped", "f4"),  # the share of child costs that companions spare them
    ("inherited", "f4"),  # in all their life
    ("shocks", "u4"),  # bit k is set while the scenario's shock k lasts for them
    ("informal", "u1"),
    ("born_in", "u1"),  # 1 + the kind of their parents' union; 0 where unknown
    ("has_minors", "u1"),
)
BIG_FIVE = ("openness", "conscientiousness", "extraversion", "agreeableness", "neuroticism")
OPEN, CONSCIENTIOUS, EXTRAVERTED, AGREEABLE, NEUROTIC = range(5)

# Informal ties are rows of this table too. A secret one is known to its two people and to nobody else.
# Fields with two values hold one for each side. In a union of a woman and a man, she is side 0.
UNION = record(
    ("key", "u8"),
    ("id", "i4"),
    ("pair", "i4", 2),  # slots
    ("fit", "f4"),  # the lasting part of quality
    ("warmth", "f4"),  # the passing part
    ("quality", "f4"),  # 0 to 1
    ("evenings", "f4"),  # together, in a week
    ("jealousy", "f4", 2),
    ("trust", "f4", 2),
    ("start", "i2"),
    ("since", "i2"),  # earlier than start when companions have married
    ("time_agreed", "i2"),  # the years in which the promises below were made
    ("children_agreed", "i2"),
    ("promised_evenings", "u1"),
    ("promised_children", "i1"),  # 1 to try, -1 not to, 0 nothing agreed
    ("exclusive", "u1"),
    ("kind", "u1"),
    ("children", "u1"),
    ("ended", "u1"),
    ("overruled", "u1", 2),  # this side objected to a rival who came all the same
    ("passion", "f4"),
    ("rival", "i4", 2),  # the id of the person whom this side's jealousy is about, or 0
    ("cause", "u1", 2),
    ("secret", "u1"),
    ("revealed", "u1"),  # how a secret came out
    ("given_up", "i4"),  # the id of a person whom they promised to give up
    ("met", "i4"),  # the id of a rival with whom a promised meeting was arranged
    ("terms_agreed", "i2", WIDER_TERMS),  # by `wider(promise)`: the year, and then 1, -1, or 0 for no promise
    ("terms", "i1", WIDER_TERMS),
    ("bound", "u1"),  # by any of those
)


class Event(IntEnum):
    """What can happen. The comments give the meaning of who, other, third, detail and amount."""

    BIRTH = auto()  # child, mother, father
    DEATH = auto()  # the dead, their living mother, their living father
    PARENT_DIED = auto()  # child, parent
    UNION_BEGAN = auto()  # proposer, accepter; detail: SPOUSE or COMPANION; amount 1 if they were companions
    UNION_ENDED = auto()  # who ended it or died, the other; detail: Ending; amount: its kind
    REFUSED = auto()  # who refused or withdrew, the other; detail: the kind of union offered
    DISCLOSED = auto()  # partner, asker, newcomer; detail: Consent; amount 1 if the new union began
    STOPPED = auto()  # newcomer, asker: their union was agreed, but stopped on the asker's side
    FLARE = auto()  # the jealous one, partner, rival if any; detail: Cause; amount: jealousy
    COMPERSION = auto()  # who has come to feel it, partner, the partner's other partner
    PROMISE_MADE = auto()  # both partners; detail: Promise; amount: evenings, or 1 and -1 for yes and no
    PROMISE_KEPT = auto()  # both partners; detail: Promise
    PROMISE_BROKEN = auto()  # who broke it, the other; detail: Promise
    TRANSFER = auto()  # giver, receiver (0 for the state); detail: Transfer; amount: dollars
    ILLNESS = auto()  # who
    LOST_INCOME = auto()  # who
    TIE_BEGAN = auto()  # the keener, the other; amount 1 if it is secret
    TIE_ENDED = auto()  # who ended it or died, the other; detail: Ending; amount 1 if it was still secret
    REVEALED = auto()  # the two in a secret tie; detail: Revelation
    BETRAYED = (
        auto()
    )  # who has learnt of it, their partner, the third; detail: Revelation; amount 1 if it goes on
    FORGAVE = auto()  # who forgave, their partner, the third
    SHOCK = auto()  # who; detail: Loss; amount: the years that it will last


class Ending(IntEnum):
    DEATH = 0
    LEFT = 1
    MUTUAL = 2
    MARRIED = 3  # the companions became spouses
    RIVAL = 4  # left on hearing of a new partner
    PROMISE = 5  # given up, to be exclusive with another
    LAW = 6  # a reform lowered the limit
    BECAME_UNION = 7  # of an informal tie
    REPLACED = 8  # an informal tie, by a new tie or union
    AFFAIR = 9  # left on learning of a secret tie


#: The endings that do not count as a break-up.
NO_BREAKUP = (Ending.DEATH.value, Ending.MARRIED.value)


class Cause(IntEnum):
    """Of jealousy."""

    SUSPICION = 1  # which may be mistaken
    REQUEST = 2  # the partner asked to have somebody else too
    RIVAL = 3  # the partner's known other partner
    AFFAIR = 4  # a secret tie came out


class Revelation(IntEnum):
    FOUND_OUT = 1
    BIRTH = 2
    CONFESSED = 3


class Loss(IntEnum):
    INCOME = 1
    REACH = 2
    BOTH = 3


class Promise(IntEnum):
    TIME = 0
    EXCLUSIVITY = 1
    CHILDREN = 2
    VETO = 3
    TELLING = 4
    MEETING = 5
    TRIAL = 6
    MONEY = 7
    OTHER_CHILDREN = 8
    ENDING = 9


class Transfer(IntEnum):
    INHERITANCE = 0
    DIVISION = 1
    UNCLAIMED = 2


# People are named by id, with 0 for nobody.
EVENT = record(
    ("amount", "f8"),
    ("who", "i4"),
    ("other", "i4"),
    ("third", "i4"),
    ("union", "i4"),
    ("kind", "u1"),
    ("detail", "u1"),
)


@inline
def log_event(log: Table, kind: Event, who: int, other: int) -> Row:
    """Add an event, and return it for its further fields. Row 0 of the log holds the count."""
    log[0].who += 1
    if log[0].who >= len(log):
        raise IndexError("a phase noted more events than it made room for")
    event = log[log[0].who]
    event.kind, event.who, event.other = kind.value, who, other
    return event


@inline
def wider(promise: int) -> int:
    """A promise's place in a union's `terms`."""
    return promise - Promise.VETO.value


@inline
def partners(person: Row) -> int:
    """In unions: an informal tie does not count."""
    return int(person.spouse != NOBODY) + int(person.companions)


@inline
def id_at(people: Table, slot: int) -> int:
    return 0 if slot == NOBODY else int(people[slot].id)
