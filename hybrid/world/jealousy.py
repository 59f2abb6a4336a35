"""Jealousy, compersion and openness, for everybody and under every law.

Jealousy moves towards a level that a rival sets, and flares now and then on a suspicion:

    threat = rival_threat + lost_time_threat * time lost + rival_edge_threat * max(rival's lead, 0)
             + unconsented_threat * overruled
    level  = min(1, 2 * temper * unwillingness * (1 - compersion) * threat)

Compersion grows in open people who live with a rival and little jealousy. Openness follows stigma, and
the balance of compersion and jealousy in those who live non-exclusively.
"""

from hybrid.world.kernel import Row, inline, logistic
from hybrid.world.traits import resting_openness

#: The levels at which jealousy and compersion become events in a person's life.
NOTABLE_JEALOUSY, NOTABLE_COMPERSION = 0.3, 0.3


@inline
def unwillingness(person: Row) -> float:
    return logistic(-person.openness)


@inline
def flare(union: Row, side: int, strength: float, rival: int, cause: int, par: Row) -> None:
    union.jealousy[side] += par.flare_size * strength * (1 - union.jealousy[side])
    attach(union, side, rival, cause, par)


@inline
def attach(union: Row, side: int, rival: int, cause: int, par: Row) -> None:
    """Make a side's jealousy be about the person with the id `rival`."""
    if par.jealousy_causes:
        union.rival[side], union.cause[side] = rival, cause


@inline
def level(person: Row, time_lost: float, rival: Row, overruled: bool, par: Row) -> float:
    threat = par.rival_threat + par.lost_time_threat * time_lost + par.unconsented_threat * overruled
    threat += par.rival_edge_threat * max(rival.standing - person.standing, 0.0)
    return float(min(2 * person.jealous * unwillingness(person) * (1 - person.compersion) * threat, 1.0))


@inline
def grow_compersion(person: Row, jealousy: float, par: Row) -> None:
    goal = (1 - unwillingness(person)) * (1 - jealousy)
    person.compersion += par.compersion_growth * (goal - person.compersion)


@inline
def adapt_openness(person: Row, non_exclusive: bool, par: Row) -> None:
    goal = resting_openness(person, par)
    if non_exclusive:
        goal += par.openness_experience * (person.compersion - person.jealousy)
    person.openness += par.openness_change * (goal - person.openness)
