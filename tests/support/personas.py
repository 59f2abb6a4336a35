"""Materials, memory profiles and people's facts for the tests of personas."""

import random
from dataclasses import replace

from hybrid.minds.identity import BigFive, Facts
from hybrid.minds.memory import load_profile
from hybrid.scenario.materials import gather
from hybrid.scenario.personas import Personas


def materials_with(society="paper", **settings):
    return gather(Personas(**{key: str(value) for key, value in settings.items()}), society)


def profile_named(name="default"):
    return load_profile(materials_with(memory=name))


def some_facts(seed=0, **fixed):
    """A single adult drawn from the seed, with any facts fixed."""
    draw = random.Random(seed)
    facts = Facts(
        key=draw.getrandbits(64),
        family_key=draw.getrandbits(64),
        sex=draw.choice("FM"),
        age=draw.randrange(18, 80),
        year=0,
        traits=BigFive(*(draw.gauss(0, 1) for _ in range(5))),
        openness=draw.gauss(-1, 1),
        jealous=draw.betavariate(3, 3),
        wish=draw.randrange(5),
        income_rank=draw.random(),
        wealth_rank=draw.random(),
    )
    return replace(facts, **fixed)
