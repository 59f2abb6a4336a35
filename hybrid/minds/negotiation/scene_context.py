"""One batch of the world's questions, as the scenes see it. Scenes read it and never change it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hybrid.crowd.rules import RulePolicy
from hybrid.minds.agent import PersonaAgent, Plan, Speaker
from hybrid.minds.identity import IdentityBuilder
from hybrid.minds.memory import Topic, Who
from hybrid.minds.negotiation.turns import Party, Stance
from hybrid.minds.prompts.client import PersonaClient
from hybrid.minds.prompts.situation_builder import SituationBuilder
from hybrid.minds.scripted import Script
from hybrid.minds.scripted.plans import Habits
from hybrid.scenario.personas import Personas
from hybrid.world.agreements import ask_terms
from hybrid.world.questions import Choices, Policy, Questions
from hybrid.world.terms import Terms


@dataclass(frozen=True)
class PersonaServices:
    """What stays the same from batch to batch."""

    settings: Personas
    identities: IdentityBuilder
    client: PersonaClient
    script: Script
    policy: Policy
    rules: RulePolicy
    #: The model that voices the crowd, or `scripted`.
    voice: str
    topics: Mapping[str, Topic]


@dataclass(frozen=True)
class SceneContext:
    services: PersonaServices
    situations: SituationBuilder
    #: By slot.
    agents: Mapping[int, PersonaAgent]
    questions: Questions
    shadow: Choices

    @property
    def year(self) -> int:
        return self.situations.year

    @property
    def informal_ties(self) -> bool:
        return self.situations.world.scenario.ties.informal_ties

    @property
    def wider_terms(self) -> bool:
        return self.situations.world.scenario.unions.wider_terms

    def has_plan(self, row: int) -> bool:
        """Whether a persona answers, whose planning call did not fail. One just taken in starts nothing."""
        agent = self.agents.get(self.slot(row, "who"))
        return agent is not None and not (agent.state.plan and agent.state.plan.failed)

    def plan_for_a_stranger(self, row: int) -> Plan | None:
        """The plan that answers for a persona who has just met somebody.

        It must not matter who drives the other, or a few personas would say nothing of a world full of them.
        """
        agent = self.agents.get(self.slot(row, "who"))
        return agent.state.plan if agent and self.informal_ties and self.has_plan(row) else None

    def rival_of(self, slot: int, partner: int) -> Who | None:
        """The newest of the partner's other partners that the person in `slot` knows of."""
        others = [other for other in self.situations.partners_of(partner) if other != slot]
        unions, rows = self.situations.world.unions, [row for row, _ in self.situations.unions_of(partner)]
        newest = max(
            others,
            default=None,
            key=lambda it: max(unions["id"][row] for row in rows if it in unions["pair"][row]),
        )
        return None if newest is None else self.situations.directory.who(self.situations.ids.item(newest))

    @cached_property
    def habits(self) -> Habits:
        return Habits(self.situations.world, self.services.rules, list(self.agents))

    def who(self, row: int, role: str) -> Who:
        return self.situations.directory.who(self.situations.ids.item(self.slot(row, role)))

    def rows_with_personas(self, *roles: str) -> list[int]:
        """The rows in which a persona is `who`, `other` or `third`."""
        found = self._is_persona[self.questions.rows[roles[0]]]
        for role in roles[1:]:
            found |= self._is_persona[self.questions.rows[role]]
        return list(np.flatnonzero(found).tolist())

    def slot(self, row: int, role: str) -> int:
        return int(self.questions.rows[role].item(row))

    def options(self, row: int) -> list[str]:
        """The names of a row's legal answers."""
        legal = int(self.questions.rows["legal"][row])
        return [option.name.lower() for option in self.questions.kind.options if legal >> option & 1]

    def answerer(self, row: int, stances: Sequence[Stance]) -> Party:
        """The person who is asked a row's question."""
        question, slot = self.questions[row : row + 1], self.slot(row, "who")
        view = dict(zip(question.view.dtype.names or (), question.view[0].item(), strict=True))
        return Party(slot, self._speaker(slot), row, question, int(self.shadow[row]), stances, view)

    def bystander(self, row: int, role: str) -> Party:
        return self.person(self.slot(row, role))

    def person(self, slot: int) -> Party:
        return Party(slot, self._speaker(slot))

    def takes(self, party: Party, other: Party, rival: int, terms: Terms) -> bool:
        question = ask_terms(self.situations.world, party.slot, other.slot, terms, rival)
        return bool(self.services.policy.decide(question)[0])

    def relents(self, party: Party, terms: Terms | None) -> bool:
        """Ask the policy again, with the same draw, as things would be after a repair and these promises."""
        assert party.question is not None
        par, view = self.situations.world.par, party.question.view.copy()
        view["quality"] += par["repair_warmth"] * view["quality"] * (1 - view["quality"])
        view["jealousy"] *= 1 - par["reassurance"]
        if terms:
            view["trust"] += par["promise_trust"] * (1 - view["trust"])
        choice = int(self.services.policy.decide(replace(party.question, view=view))[0])
        return party.stances[choice] != "leaving"

    def _speaker(self, slot: int) -> Speaker:
        if agent := self.agents.get(slot):
            return agent.speaker(self.situations.situation(slot, agent.model))
        now = self.situations.situation(slot, self.services.voice)
        facts = self.situations.facts(slot)
        return Speaker(self.services.identities.identity(facts), facts.traits, now)

    @cached_property
    def _is_persona(self) -> NDArray[np.bool_]:
        selected = np.zeros(len(self.situations.people) + 1, np.bool_)  # NOBODY indexes the spare last entry.
        selected[list(self.agents)] = True
        return selected
