"""Compiles the phases that ask questions, on a second core, while a first run compiles the rest."""

import numpy as np

from hybrid.scenario.scenario import Scenario
from hybrid.world.measures import gini
from hybrid.world.next_of_kin import next_of_kin
from hybrid.world.rates import weighted_gini
from hybrid.world.state import World
from hybrid.world.year import simulate_year

if __name__ == "__main__":
    # In a world of nobody, every phase runs and none has a question.
    world = World(Scenario.load(agents=1))
    next(simulate_year(world), None)
    # A run comes to these last.
    next_of_kin(world.people, world.people, np.zeros(0, np.bool_))
    gini(wealth := np.ones(1, np.float32))
    weighted_gini(wealth, np.zeros(1, np.uint8), np.ones(1))
