"""What people know of themselves, whatever they are asked: no tier, no sterility and no year of death."""

import numpy as np

from hybrid.world.kernel import Row, Table, kernel
from hybrid.world.records import ADULT_AGE, NO_TIE, NOBODY, SECRET_TIE
from hybrid.world.state import World
from hybrid.world.traits import prospects

_NAMES = (
    *("age", "male", "same_sex", "value", "resources", "social", "mood", "grief"),
    *("openness", "jealous", "jealousy", "compersion", "married", "companions", "children", "wished"),
    *("informal", "secret", "prospects", "schooling"),
)
SELF = np.dtype([(name, "f4") for name in _NAMES], align=True)


def own_observation(world: World, slots: Table) -> Table:
    rows = np.empty(len(slots), SELF)
    _fill(world.people, np.ascontiguousarray(slots, np.int32), world.par, rows)
    return rows


@kernel
def _fill(people: Table, slots: Table, par: Row, rows: Table) -> None:
    for row, slot in enumerate(slots):
        person, own = people[slot], rows[row]
        age = par.year - person.born
        own.age, own.male, own.same_sex = age, person.sex, person.same_sex
        own.value, own.resources, own.social = person.value, person.resources, person.social
        # Last year's well-being, which a person who has just come of age does not have.
        own.mood = person.wellbeing - par.wellbeing_base if age > ADULT_AGE else 0.0
        own.grief, own.openness, own.jealous = person.grief, person.openness, person.jealous
        own.jealousy, own.compersion = person.jealousy, person.compersion
        own.married, own.companions = person.spouse != NOBODY, person.companions
        own.children, own.wished = person.children, np.int32(person.wish) - np.int32(person.children)
        own.informal, own.secret = person.informal != NO_TIE, person.informal == SECRET_TIE
        own.prospects, own.schooling = prospects(person, par), person.schooling
