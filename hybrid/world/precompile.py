"""Compiles the phases that ask questions, on a second core, while a first run compiles the rest."""

from hybrid.scenario.scenario import Scenario
from hybrid.world.state import World
from hybrid.world.year import simulate_year

if __name__ == "__main__":
    # In a world of nobody, every phase runs and none has a question.
    next(simulate_year(World(Scenario.load(agents=1))), None)
