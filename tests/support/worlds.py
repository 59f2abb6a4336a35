"""Small worlds, and drivers that push against the law."""

import numpy as np
from hypothesis import strategies as st

from hybrid.crowd.rules import RulePolicy
from hybrid.scenario.scenario import Scenario
from hybrid.world.founding import create_world
from hybrid.world.questions import Answers, Deal
from hybrid.world.records import FEMALE, NOBODY, SPOUSE
from hybrid.world.state import World
from hybrid.world.terms import Terms
from hybrid.world.traits import draw_traits
from hybrid.world.union import acquaint, begin
from hybrid.world.year import step

laws = st.fixed_dictionaries(
    {
        "max_companions": st.integers(0, 3),
        "partner_consent": st.booleans(),
        "inheritance": st.sampled_from(["marital", "all_children", "primogeniture"]),
        "childcare_subsidy": st.floats(0, 1),
        "companion_property": st.floats(0, 1),
        "companion_inheritance": st.floats(0, 1),
        "stigma": st.floats(0, 1),
    }
)


def founded(preset="sps", overrides=None, **keys):
    scenario = Scenario.load(preset, overrides, **{"agents": 400, **keys})
    return create_world(scenario, RulePolicy(scenario))[0]


def by_rules(world):
    policy = RulePolicy(world.scenario)
    return lambda questions: Answers(policy.decide(questions))


def live(world, years, driver=None):
    """The years that were lived, by the rules unless a driver is given."""
    driver = driver or by_rules(world)
    return [step(world, driver) for _ in range(years)]


def always(world, **choices):
    """Give the named answer to a kind of question wherever it is legal, and otherwise change nothing."""

    def answer(questions):
        choice = choices.get(questions.kind.name, 0)
        return Answers((questions.legal[:, choice] * choice).astype(np.int8))

    return answer


def reckless(seed):
    """Mostly says yes and stays, so that unions pile up, and otherwise says anything that is legal."""
    dice = np.random.default_rng(seed)

    def answer(questions):
        kind, odds = questions.kind.name, dice.random(questions.legal.shape)
        usual = {"maintain": 0, "propose": 2, "start": dice.integers(1, 3), "secret": 0}.get(kind, 1)
        odds[:, usual] += dice.random(len(questions)) < (0.3 if kind == "child" else 0.8)
        choices = np.argmax((odds + 1) * questions.legal, axis=1).astype(np.int8)
        if kind in ("search", "propose", "start", "defy", "secret"):
            return Answers(choices)
        rows = np.flatnonzero(dice.random(len(questions)) < 0.05)
        return Answers(choices, [_any_deal(dice, kind, int(row)) for row in rows])

    return answer


def _any_deal(dice, kind, row):
    def maybe(*values):
        return (None, *values)[dice.integers(len(values) + 1)]

    def rarely(*kinds):
        return kind in kinds and dice.random() < 0.2

    terms = Terms(maybe(1, 4, 7), maybe(True, False), maybe(True, False))
    return Deal(
        row, terms, rarely("accept", "consent"), rarely("consent", "child", "forgive"), rarely("child")
    )


class Village:
    """A world that a test furnishes person by person. Nobody dies unless told to."""

    def __init__(self, preset="sps", overrides=None):
        self.world = World(Scenario.load(preset, overrides))
        self.world.adopt(self.world.scenario.law)
        self.world.par["seed"] = self.world.par["next_union"] = 1

    def add(self, sex=FEMALE, age=35, **fields):
        """Returns the id. Places rise with ids, so a person's slot is id - 1 until somebody dies."""
        slot = self.world.person_store.extend(1)
        person = self.world.people[slot]
        person["key"], person["id"], person["sex"] = 1000 + slot, slot + 1, sex
        person["born"], person["dies"], person["mother"], person["father"] = -age, 110 - age, NOBODY, NOBODY
        draw_traits(person, self.world.people, self.world.par)
        for name, value in {"place": slot, "fertile": 1, "same_sex": 0, **fields}.items():
            person[name] = value
        self.world.settled, self.world.par["next_person"] = slot + 1, slot + 2
        return slot + 1

    def child(self, mother, father, age, marital=True):
        lineage = (mother, father, 0, 0, 0, 0)
        return self.add(age=age, mother=mother - 1, father=father - 1, marital=marital, lineage=lineage)

    def join(self, one, another, kind=SPOUSE, secret=False):
        """Returns the union's id."""
        row = self.world.union_store.extend(1)
        union = self.world.unions[row]
        acquaint(union, self.world.people, one - 1, another - 1, 0.0, self.world.par)
        union["secret"] = secret
        begin(union, kind, self.world.people, self.world.par)
        return int(union["id"])

    def __getitem__(self, person_id):
        return self.world.people[np.flatnonzero(self.world.people["id"] == person_id)[0]]

    def union(self, union_id):
        rows = np.flatnonzero(self.world.unions["id"] == union_id)
        return self.world.unions[rows[0]] if len(rows) else None


def of_kind(events, kind):
    return events[events["kind"] == kind]
