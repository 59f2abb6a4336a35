"""How many personas there are, and how many of them are cases."""

from typing import NamedTuple

from hybrid.world.state import World

#: Cases take no more than this share of the living, since few have a third person in their life.
_MOST_CASES = 0.05
HOUSEHOLD = 3


class Seats(NamedTuple):
    cohort: int
    cases: int


def persona_count(fraction: float, living: int) -> int:
    """At least one, unless the fraction is 0."""
    return max(round(fraction * living), 1) if fraction else 0


def seats_in(world: World) -> Seats:
    """All go to the cohort where no household would fit, or where nobody can have a rival."""
    scenario, living = world.scenario, len(world.people)
    count = persona_count(scenario.personas.fraction, living)
    cases = int(min(scenario.personas.case_share * count, _MOST_CASES * living))
    laws = (scenario.law, world.law)
    rivals = scenario.ties.informal_ties or any(law.max_companions for law in laws)
    cases *= rivals and cases >= HOUSEHOLD
    return Seats(count - cases, cases)
