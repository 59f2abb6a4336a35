"""The law binds every driver. These tests keep a register of their own, from questions and events alone."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybrid.world.questions import Accept, Answers, Consent, Defy, Propose, Start
from hybrid.world.records import COMPANION, FEMALE, INFORMAL, MALE, SPOUSE, Ending, Event
from hybrid.world.year import step
from tests.support.worlds import always, by_rules, founded, laws, live, of_kind, reckless


class Register:
    def __init__(self, world, driver):
        self.world, self.driver, self.said = world, driver, []
        people = world.people
        self.living = {int(p["id"]): (int(p["born"]), int(p["sex"])) for p in people}
        self.parents = {int(p["id"]): set(p["lineage"][:2].tolist()) - {0} for p in people}
        self.unions = {
            int(u["id"]): (int(u["kind"]), *people["id"][u["pair"]].tolist()) for u in world.unions
        }
        self.ids = set(self.living)

    def answer(self, questions):
        answers, ids = self.driver(questions), self.world.people["id"]
        for row, choice in zip(questions.rows, answers.choices.tolist(), strict=True):
            assert self.world.year - self.living[ids[row["who"]]][0] >= 18
            self.said.append((questions.kind.name, ids[row["who"]], ids[row["other"]], choice))
        return answers

    def live_and_check(self):
        self.said, wealth = [], self.world.people["wealth"].sum()
        year = step(self.world, self.answer)
        self.said, mothers = set(self.said), []
        for event in year.events:
            who, other = int(event["who"]), int(event["other"])
            if event["kind"] == Event.DEATH:
                del self.living[who]
            elif event["kind"] in (Event.UNION_ENDED, Event.TIE_ENDED):
                assert set(self.unions.pop(event["union"])[1:]) == {who, other}
            elif event["kind"] == Event.UNION_BEGAN:
                self.begin(int(event["union"]), int(event["detail"]), who, other, wed=event["amount"])
            elif event["kind"] == Event.TIE_BEGAN:
                self.begin(int(event["union"]), INFORMAL, who, other, secret=event["amount"])
            elif event["kind"] == Event.BIRTH:
                self.bear(who, other, int(event["third"]))
                mothers.append(other)
        assert len(mothers) == len(set(mothers))
        self.check_limits()
        self.check_time_and_money(year, wealth)
        self.check_counts(year)

    def begin(self, union_id, kind, proposer, accepter, wed=False, secret=False):
        def both(question, *choices):
            sides = ((proposer, accepter), (accepter, proposer))
            return all(any((question, *side, it) in self.said for it in choices) for side in sides)

        if secret:
            assert both("start", Start.SECRETLY) or both("defy", Defy.GO_ON)
        elif kind == INFORMAL:
            assert both("start", Start.OPENLY, Start.SECRETLY)
        else:
            offer = Propose.MARRIAGE if kind == SPOUSE else Propose.COMPANIONSHIP
            assert ("propose", proposer, accepter, offer) in self.said
            assert ("accept", accepter, proposer, Accept.ACCEPT) in self.said
        for one, another in ((proposer, accepter), (accepter, proposer)):
            assert self.world.year - self.living[one][0] >= 18
            grandparents = {elder for parent in self.parents[one] for elder in self.parents.get(parent, ())}
            assert another not in self.parents[one] | grandparents
            assert not self.parents[one] & self.parents[another]
            for held, *pair in self.unions.values():
                if one in pair and held != INFORMAL and not (wed or secret):
                    answers = {c for c in Consent if ("consent", sum(pair) - one, one, c) in self.said}
                    assert answers, "a new partner was not disclosed"
                    assert not (self.world.law.partner_consent and Consent.OBJECT in answers)
        self.unions[union_id] = (kind, proposer, accepter)

    def bear(self, child, mother, father):
        assert child not in self.ids
        assert (self.living[mother][1], self.living[father][1]) == (FEMALE, MALE)
        (kind,) = (kind for kind, *pair in self.unions.values() if set(pair) == {mother, father})
        assert kind == INFORMAL or {("child", mother, father, 1), ("child", father, mother, 1)} <= self.said
        sex, born_in = self.world.people[["sex", "born_in"]][self.world.people["id"] == child][0]
        assert born_in == 1 + kind
        self.living[child], self.parents[child] = (self.world.year, sex), {mother, father}
        self.ids.add(child)

    def check_limits(self):
        held = Counter((kind, person) for kind, *pair in self.unions.values() for person in pair)
        limits = {SPOUSE: 1, COMPANION: self.world.law.max_companions, INFORMAL: 1}
        assert all(count <= limits[kind] and person in self.living for (kind, person), count in held.items())
        pairs = [frozenset(pair) for _, *pair in self.unions.values()]
        assert len(pairs) == len(set(pairs))
        assert all(len(pair) == 2 for pair in pairs)
        for person in self.world.people:
            assert (person["spouse"] >= 0) == held[SPOUSE, person["id"]]
            assert person["companions"] == held[COMPANION, person["id"]]
            assert (person["informal"] > 0) == held[INFORMAL, person["id"]]

    def check_time_and_money(self, year, before):
        unions, figures = self.world.unions, year.figures
        evenings = np.bincount(unions["pair"].ravel(), unions["evenings"].repeat(2), len(self.world.people))
        promised = np.bincount(unions["pair"].ravel(), unions["promised_evenings"].repeat(2), len(evenings))
        events = year.events[np.isin(year.events["kind"], (Event.PROMISE_BROKEN, Event.PROMISE_KEPT))]
        settled = np.isin(self.world.people["id"], [*events["who"], *events["other"]])
        assert (evenings <= np.where((promised > 0) | settled, 7, 5) + 1e-4).all()
        flows = figures["income"] + figures["returns"] - figures["consumption"] - figures["taxes"]
        assert figures["wealth"] - before == pytest.approx(flows, abs=1e-6 * figures["wealth"] + 1)

    def check_counts(self, year):
        figures, kinds = year.figures, Counter(kind for kind, *_ in self.unions.values())
        assert set(self.world.people["id"].tolist()) == set(self.living)
        assert set(self.world.unions["id"].tolist()) == set(self.unions)
        assert (figures["population"], figures["marriages"], figures["companionships"]) == (
            len(self.living),
            kinds[SPOUSE],
            kinds[COMPANION],
        )
        assert figures["informal_ties"] == kinds[INFORMAL]
        assert figures["births"] == len(of_kind(year.events, Event.BIRTH))
        assert figures["deaths"] == len(of_kind(year.events, Event.DEATH))


@given(st.integers(0, 2**63 - 1), laws, st.booleans(), st.integers(0, 3))
def test_no_driver_gets_past_the_law(seed, law, wild, reformed_limit):
    reforms = [{"year": 20, "law": {"max_companions": reformed_limit}}]
    # In so small a world, kin keep meeting each other.
    world = founded(agents=90, seed=seed, law=law, reforms=reforms)
    register = Register(world, reckless(seed) if wild else by_rules(world))
    for _ in range(40):
        register.live_and_check()


def test_the_reckless_driver_reaches_the_limit():
    world = founded()
    years = live(world, 15, reckless(1))
    assert world.people["companions"].max() == 2
    events = np.concatenate([year.events for year in years])
    endings = events["detail"][np.isin(events["kind"], (Event.UNION_ENDED, Event.TIE_ENDED))]
    assert set(events["kind"].tolist()) == set(Event) - {Event.SHOCK}
    assert set(endings.tolist()) == set(Ending) - {Ending.LAW}


def test_an_answer_that_was_not_offered_is_refused():
    world = founded("monogamy")
    looking = always(world, search=1)

    def lawless(questions):
        if questions.kind.name == "propose":
            return Answers(np.full(len(questions), Propose.COMPANIONSHIP, np.int8))
        return looking(questions)

    with pytest.raises(ValueError, match="not a legal answer"):
        step(world, lawless)


def test_a_reform_acts_from_its_year():
    world = founded("roadmap", agents=2000)
    figures = [year.figures for year in live(world, 50)]
    assert not any(f["companionships"] or f["tax_rate"] for f in figures[:24])
    assert all(f["tax_rate"] for f in figures[24:])
    assert any(f["companionships"] for f in figures[24:])
    assert (figures[8]["stigma"], figures[9]["stigma"]) == pytest.approx((0.5, 0.2), rel=0.05)
    assert figures[44]["tax_rate"] > 2 * figures[43]["tax_rate"]
