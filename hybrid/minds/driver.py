"""The personas of a run, as one driver.

It answers each batch of a year's questions, and `close_year` then gives that year's records, from year 0 on.
Resume and fork begin with `restore`. So whatever lasts from one year to the next must be in the records, and
a restored driver must do exactly as one that was never stopped.
"""

import numpy as np
from pydantic import TypeAdapter

from hybrid.crowd.rules import RulePolicy
from hybrid.llm.gateway import Gateway
from hybrid.minds.agent import PersonaAgent, SearchPlan
from hybrid.minds.history import DriverHistory, heard_in
from hybrid.minds.identity import Card, IdentityBuilder
from hybrid.minds.identity.directory import NameDirectory
from hybrid.minds.identity.draws import Draws
from hybrid.minds.memory import MemoryStream, load_profile, quantise, reflection
from hybrid.minds.memory.observations import observe
from hybrid.minds.negotiation.conversation import Negotiation
from hybrid.minds.negotiation.recorder import SceneRecorder
from hybrid.minds.negotiation.scene_context import PersonaServices, SceneContext
from hybrid.minds.negotiation.scenes import SCENES, TOPICS
from hybrid.minds.prompts.client import PersonaClient
from hybrid.minds.prompts.situation_builder import SituationBuilder
from hybrid.minds.records import Persona, PersonaRecords
from hybrid.minds.scripted import Script
from hybrid.minds.selection import sampling
from hybrid.scenario.law import Rights
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import Scenario
from hybrid.world.questions import Answers, Choices, Policy, Questions
from hybrid.world.state import World
from hybrid.world.yearly import Year

_PLAN: TypeAdapter[SearchPlan | None] = TypeAdapter(SearchPlan | None)


class PersonaDriver:
    """Making one checks the user's cards, templates and memory profile, and calls no model."""

    def __init__(self, scenario: Scenario, materials: Materials, gateway: Gateway, policy: Policy) -> None:
        #: The living personas by slot, as of `_year`, in the order of their selection.
        self._agents: dict[int, PersonaAgent] = {}
        self._year = self._observed = 0
        self._rights: Rights | None = None
        self._open: dict[int, Negotiation] = {}
        self._recorder = SceneRecorder()
        self._card_models: dict[int, str] = {}
        self._new_plans: dict[str, SearchPlan | None] = {}
        self._materials = materials
        settings, identities, rules = scenario.personas, IdentityBuilder(materials), RulePolicy(scenario)
        self._scenario, self._profile = scenario, load_profile(materials, TOPICS.values())
        self._model_pool = settings.models or (scenario.llm.model,)
        voice = self._model_pool[0] if settings.voice_crowd else "scripted"
        script = Script(materials, self._profile, rules, scenario.seed)
        self._services = PersonaServices(
            settings, identities, PersonaClient(scenario, materials, gateway), script, policy, rules, voice
        )
        self._directory = NameDirectory(self._services.identities.culture.names)
        if count := sampling.persona_count(scenario.personas.fraction, scenario.agents):
            sampling.check_cards(self._services.identities.cards, count)

    def restore(self, world: World, history: DriverHistory) -> None:
        """Go on from the end of a recorded year. Personas whose card names no model are dealt one anew."""
        plans, occupations = (
            {person: it for state in history.states for person, it in state.get(name, {}).items()}
            for name in ("plans", "occupations")
        )
        self._recorder = SceneRecorder(history.last_decision, history.last_conversation)
        self._directory.enrol(world.people)
        self._directory.restore(history.names, occupations)
        for persona in history.from_cards:
            self._directory.rename(persona.person_id, persona.identity)
            if persona.identity.model:
                self._card_models[persona.person_id] = persona.identity.model
        slots = _slots_of(world, [it.persona.person_id for it in history.living])
        for it in history.living:
            person_id = it.persona.person_id
            stream = MemoryStream(person_id, self._profile, it.memories)
            stream.embed({memory: quantise(vector) for memory, vector in it.embeddings.items()})
            plan = _PLAN.validate_python(plans.get(str(person_id)))
            agent = self._agents[slots[person_id]] = PersonaAgent(
                it.persona, self._model_for(person_id), stream, plan
            )
            agent.settle_heard(it.heard)
        self._year, self._rights = world.year, _legal_rights(self._situation_builder(world))

    def change_models(self, scenario: Scenario, gateway: Gateway) -> None:
        """Between two years. Personas end up as `restore` would have them under this scenario."""
        if scenario.llm.embedding_model != self._scenario.llm.embedding_model:
            for agent in self._agents.values():
                agent.stream = MemoryStream(agent.stream.person_id, self._profile, agent.stream.memories)
        fresh = PersonaDriver(scenario, self._materials, gateway, self._services.policy)
        self._scenario, self._services, self._model_pool = scenario, fresh._services, fresh._model_pool
        for agent in self._agents.values():
            agent.model = self._model_for(agent.persona.person_id)

    @property
    def models(self) -> list[str]:
        """Every model that the present settings may call, for `Gateway.check`."""
        if not (self._scenario.personas.fraction or self._agents):
            return []
        cards = [card.model for card in self._services.identities.cards if card.model]
        voice = [self._services.voice] if self._scenario.personas.voice_crowd else []
        return sorted({*self._model_pool, *cards, *self._card_models.values(), *voice})

    @property
    def slots(self) -> list[int]:
        """Where the personas are, as of the last batch."""
        return list(self._agents)

    def answer(self, questions: Questions, shadow_choices: Choices) -> Answers:
        """Answer a whole batch, given the cheap policy's choice for every row. That array is not changed."""
        if not self._agents:
            return Answers(shadow_choices)
        ctx = SceneContext(
            self._services, self._catch_up(questions.world), self._agents, questions, shadow_choices
        )
        begun, self._open = self._open, {}
        choices, deals = shadow_choices.copy(), []
        scenes = (each for scene in SCENES[questions.kind.name] for each in scene(ctx, begun))
        for talk in self._services.client.gateway.gather(scenes):
            for row, choice in talk.choices.items():
                choices[row] = choice
                if talk.scene == "search":
                    self._note_plan(self._agents[ctx.slot(row, "who")], talk.plan)
            deals += talk.deals
            if talk.lines and talk.outcome is None:
                self._open[talk.parties[0].slot] = talk
            else:
                self._recorder.file(talk, self._agents)
        return Answers(choices, deals)

    def close_year(self, world: World, year: Year) -> PersonaRecords:
        """Remember and reflect, replace the dead, and return all that the year added."""
        self._directory.enrol(world.people)
        first = [] if world.year else self._select_from_cards(world)
        situations = self._catch_up(world)
        reflections = reflection.reflect(self._services, situations, self._agents)
        if self._services.client.embeds and self._profile.retrieval.tokens:
            reflection.embed(self._services, world.year, self._agents)
        count = sampling.persona_count(self._scenario.personas.fraction, len(world.people))
        selected = [
            self._select(situations, slot) for slot in sampling.choose(situations, list(self._agents), count)
        ]
        year_ends = [situations.situation(slot, agent.model) for slot, agent in self._agents.items()]
        decisions, conversations = self._recorder.close(situations, {it.person_id: it for it in year_ends})
        memories = tuple(memory for agent in self._agents.values() for memory in agent.stream.drain())
        plans, self._new_plans = self._new_plans, {}
        records = PersonaRecords(
            world.year,
            (*first, *selected),
            decisions,
            conversations,
            memories,
            tuple(reflections),
            tuple(year_ends),
            {"plans": plans, "occupations": self._directory.drain_occupations()},
        )
        heard = heard_in(records)
        for agent in self._agents.values():
            if agent.persona.person_id in heard and agent.persona.year < world.year:
                agent.settle_heard(heard[agent.persona.person_id])
        return records

    def _select_from_cards(self, world: World) -> list[Persona]:
        cards: dict[int, Card] = {}
        if self._scenario.personas.fraction:
            cards = sampling.match_cards(self._situation_builder(world), self._services.identities.cards)
        # Names come first, since a backstory may name a partner who has a card too.
        for slot, card in cards.items():
            identity = self._services.identities.identity(self._situation_builder(world).facts(slot), card)
            self._directory.rename(int(world.people["id"][slot]), identity)
        situations = self._situation_builder(world)
        return [self._select(situations, slot, card) for slot, card in cards.items()]

    def _note_plan(self, agent: PersonaAgent, plan: SearchPlan | None) -> None:
        if plan != agent.plan:
            agent.plan = self._new_plans[str(agent.persona.person_id)] = plan

    def _situation_builder(self, world: World) -> SituationBuilder:
        return SituationBuilder(world, self._directory, self._services.identities)

    def _catch_up(self, world: World) -> SituationBuilder:
        """Find everybody's slot in a new year, and let them notice what has happened since the last batch."""
        situations = self._situation_builder(world)
        if world.year != self._year:
            self._year, self._observed = world.year, 0
            ids = [agent.persona.person_id for agent in self._agents.values()]
            slots = _slots_of(world, ids)
            living = zip(ids, self._agents.values(), strict=True)
            self._agents = {slots[person]: agent for person, agent in living if person in slots}
        self._directory.enrol(world.people[world.settled :])
        rights = _legal_rights(situations)
        if self._rights and self._rights != rights:
            context = {"earlier": self._rights, "rights": rights}
            detail = self._services.client.prompts.templates.render("reform.j2", context)
            for agent in self._agents.values():
                agent.stream.observe(world.year, "law_changed", detail=detail)
        observe(situations, self._agents, world.events[self._observed :])
        self._rights, self._observed = rights, len(world.events)
        return situations

    def _select(self, situations: SituationBuilder, slot: int, card: Card | None = None) -> Persona:
        facts, person_id = situations.facts(slot), situations.ids.item(slot)
        if card and card.model:
            self._card_models[person_id] = card.model
        traits = card.traits_over(facts.traits) if card else facts.traits
        identity, model = self._services.identities.identity(facts, card), self._model_for(person_id)
        persona = Persona(person_id, situations.year, identity, traits, model, card is not None)
        self._agents[slot] = PersonaAgent(persona, model, MemoryStream(person_id, self._profile))
        return persona

    def _model_for(self, person_id: int) -> str:
        return self._card_models.get(person_id) or Draws(person_id).pick("model", self._model_pool)


def _slots_of(world: World, people: list[int]) -> dict[int, int]:
    """By id, for those who are alive."""
    ids = world.people["id"]
    return {ids.item(slot): slot for slot in np.flatnonzero(np.isin(ids, people)).tolist()}


def _legal_rights(situations: SituationBuilder) -> Rights:
    """Without stigma: opinion drifts, and is no change in the law."""
    return situations.rights.model_copy(update={"stigma": 0})
