"""A mixed run in memory, with no store: the least that drives a company."""

from contextlib import closing
from dataclasses import dataclass, field

from hybrid.crowd.rules import RulePolicy
from hybrid.llm.gateway import Gateway
from hybrid.llm.journal import MemoryJournal
from hybrid.minds.driver import PersonaDriver
from hybrid.scenario.materials import gather
from hybrid.scenario.scenario import Scenario
from hybrid.world.founding import create_world
from hybrid.world.year import step
from tests.support.runs import served

#: A society in which many want several partners, so that a small run has companions.
OPEN = {"jealousy.openness_mean": 0.2}


@dataclass
class Play:
    """Founded and seated when made. `live` goes on for some years."""

    scenario: Scenario
    journal: MemoryJournal = field(default_factory=MemoryJournal)
    offline: bool = False

    def __post_init__(self):
        self.policy = RulePolicy(self.scenario)
        self.materials = gather(self.scenario.personas, self.scenario.society)
        self.gateway = Gateway(self.scenario.llm, self.journal, offline=self.offline)
        self.driver = PersonaDriver(self.scenario, self.materials, self.gateway, self.policy)
        self.world, founding = create_world(self.scenario, self.policy)
        self.years, self.stories = [founding], [self.driver.close_year(self.world, founding)]

    def answer(self, questions):
        return self.driver.answer(questions, self.policy.decide(questions))

    def live(self, years=1):
        for _ in range(years):
            self.years.append(step(self.world, self.answer))
            self.stories.append(self.driver.close_year(self.world, self.years[-1]))
        return self

    def all(self, part):
        return [record for story in self.stories for record in getattr(story, part)]


def scenario_of(preset="sps", agents=400, years=10, fraction=0.1, **settings):
    """Keys are written with two underscores for a dot."""
    keys = {key.replace("__", "."): value for key, value in settings.items()}
    return Scenario.load(preset, {"personas.fraction": fraction, **keys}, agents=agents, years=years)


def played(**settings):
    play = Play(scenario_of(**settings))
    with closing(play.gateway):
        return play.live(play.scenario.years)


def served_by(server, **more):
    return served(server) | more


def whole(call):
    """All that a journaled call or a request to the server showed the model."""
    system = call.system if isinstance(call.system, str) else "\n\n".join(call.system)
    return f"{system}\n\n{call.user}"
