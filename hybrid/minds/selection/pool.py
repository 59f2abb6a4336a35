"""Who is a persona now, and who has been: taking people in, letting them go, and restoring them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from hybrid.minds.agent import AgentState, PersonaAgent
from hybrid.minds.history import DriverHistory
from hybrid.minds.identity import Card, IdentityBuilder
from hybrid.minds.identity.draws import Draws
from hybrid.minds.memory import MemoryStream, Profile, quantise
from hybrid.minds.memory.past import PastEvents
from hybrid.minds.prompts.situation_builder import SituationBuilder
from hybrid.minds.records import Persona, Role
from hybrid.minds.selection import cases, cohort
from hybrid.minds.selection.seats import seats_in
from hybrid.world.questions import Questions
from hybrid.world.records import SECRET_TIE
from hybrid.world.state import World

_STATE = TypeAdapter(AgentState)


class PersonaPool:
    def __init__(self, identities: IdentityBuilder, profile: Profile, models: Sequence[str]) -> None:
        #: Those who are personas now, by slot, in the order of their ids.
        self.active: dict[int, PersonaAgent] = {}
        #: By id, all the living who are or were.
        self.known: dict[int, PersonaAgent] = {}
        self.card_models: dict[int, str] = {}
        self.past = PastEvents()
        self._identities, self._profile, self._models = identities, profile, models
        self._selected: list[Persona] = []
        self._roles: dict[int, Role | None] = {}
        self._saved: dict[int, AgentState] = {}

    def restore(self, world: World, history: DriverHistory) -> None:
        states = {person: it for state in history.states for person, it in state.get("agents", {}).items()}
        self.card_models = {it.person_id: it.identity.model for it in history.from_cards if it.identity.model}
        self.past = PastEvents(history.past)
        for it in history.living:
            person = it.persona.person_id
            stream = MemoryStream(person, self._profile, it.memories)
            stream.embed({memory: quantise(vector) for memory, vector in it.embeddings.items()})
            state = self._saved[person] = _STATE.validate_python(states.get(str(person), {}))
            self.known[person] = PersonaAgent(it.persona, self._model_for(person), stream, state)
            self.known[person].settle_heard(it.heard)
        self.locate(world)

    def deal_models(self, models: Sequence[str]) -> None:
        self._models = models
        for agent in self.known.values():
            agent.model = self._model_for(agent.id)

    def locate(self, world: World) -> None:
        """Find everybody's slot, and forget the dead."""
        ids = world.people["id"]
        slots = {ids.item(slot): slot for slot in np.flatnonzero(np.isin(ids, list(self.known))).tolist()}
        self.known = {person: self.known[person] for person in sorted(slots)}
        self.active = {slots[person]: agent for person, agent in self.known.items() if agent.state.role}

    def take(
        self, situations: SituationBuilder, slots: Iterable[int], role: Role, card: Card | None = None
    ) -> None:
        """One who returns keeps their old stream. Each is given what happened to them in the crowd."""
        year, streams = situations.year, []
        for slot in list(slots):
            person = situations.ids.item(slot)
            if person not in self.known:
                self.known[person] = self._new_agent(situations, slot, card)
            agent = self.active[slot] = self.known[person]
            if not agent.state.role:
                streams.append((agent.stream, agent.state.since))
                agent.update(since=year, stirred=year, plan=None)
            agent.update(role=role)
            self._roles[person] = role
        if streams:
            self.past.tell(streams, year, situations.world.events, situations.directory.who)
            self.active = dict(sorted(self.active.items(), key=lambda it: it[1].id))

    def take_cases(self, situations: SituationBuilder, questions: Questions | None = None) -> None:
        """Before a batch of questions, or at the year's end."""
        world, seats = situations.world, seats_in(situations.world)
        if not seats.cases or (questions and questions.kind.name not in cases.SHARES):
            return
        if questions:
            households, share = cases.asked_about(questions), cases.SHARES[questions.kind.name]
        else:
            households, share = cases.stirred(world), cases.AT_YEAR_END if world.year else 1.0
        leaving = {person for person, role in self._roles.items() if role is None}
        roles = {slot: agent.state.role for slot, agent in self.active.items() if agent.state.role}
        new = cases.to_take(situations, households, roles, sum(seats) - len(self.active), share)
        self.take(situations, (slot for slot in new if situations.ids.item(slot) not in leaving), "case")

    def close_year(self, situations: SituationBuilder) -> None:
        """Let go of the quiet cases, and fill the seats."""
        world = situations.world
        for slot, agent in list(self.active.items()):
            if (
                agent.state.role == "case"
                and agent.state.since < world.year
                and self._is_quiet(situations, slot)
            ):
                self._roles[agent.id] = None
        for slot, agent in list(self.active.items()):
            if self._roles.get(agent.id, "") is None:
                self.active.pop(slot).update(role=None, since=world.year, plan=None)
        members = [slot for slot, agent in self.active.items() if agent.state.role == "cohort"]
        self.take(situations, cohort.entrants(world, members, seats_in(world).cohort), "cohort")
        self.take_cases(situations)
        self.past.add(world.year, world.events)

    def drain(self) -> tuple[tuple[Persona, ...], dict[int, Role | None], dict[str, Any]]:
        """The year's new personas, its changes of role, and the states that have changed."""
        changed = {it.id: it.state for it in self.known.values() if self._saved.get(it.id) != it.state}
        self._saved |= changed
        selected, roles, self._selected, self._roles = self._selected, self._roles, [], {}
        states = {
            str(person): _STATE.dump_python(state, exclude_defaults=True) for person, state in changed.items()
        }
        return tuple(selected), roles, states

    def _is_quiet(self, situations: SituationBuilder, slot: int) -> bool:
        """Left alone; or with no secret to keep, and nothing lately for them or their partners.

        Nobody stays more than twice the quiet years, or the most eventful lives would come to fill the seats.
        """
        quiet_years = situations.world.scenario.personas.quiet_years
        if situations.year - self.active[slot].state.since >= 2 * quiet_years:
            return True
        household = [slot, *situations.partners_of(slot, secret=True)]
        stirred = max(self.active[it].state.stirred for it in household if it in self.active)
        if not situations.partners_of(slot, secret=True):
            return True
        hiding = (situations.people["informal"][household] == SECRET_TIE).any()
        return not hiding and situations.year - stirred >= quiet_years

    def _new_agent(self, situations: SituationBuilder, slot: int, card: Card | None) -> PersonaAgent:
        facts, person = situations.facts(slot), situations.ids.item(slot)
        if card and card.model:
            self.card_models[person] = card.model
        traits, model = card.traits_over(facts.traits) if card else facts.traits, self._model_for(person)
        identity = self._identities.identity(facts, card)
        situations.directory.set_occupation(person, identity.occupation)
        self._selected.append(Persona(person, situations.year, identity, traits, model, card is not None))
        return PersonaAgent(self._selected[-1], model, MemoryStream(person, self._profile), AgentState(None))

    def _model_for(self, person: int) -> str:
        return self.card_models.get(person) or Draws(person).pick("model", self._models)
