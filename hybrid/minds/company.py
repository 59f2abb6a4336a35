"""The personas of a run, as one driver.

    company = Company(scenario, materials, gateway, policy)
    story = company.seat(world, founding_year)
    for each year:
        year = step(world, lambda questions: company.answer(questions, policy.decide(questions)))
        story = company.close_year(world, year)

Resume and fork call `restore` in place of `seat`. So whatever lasts from one year to the next must be in the
story, and a restored company must do exactly as one that was never stopped.
"""

from dataclasses import replace

import numpy as np
from pydantic import TypeAdapter

from hybrid.crowd.rules import RulePolicy
from hybrid.llm.gateway import Gateway
from hybrid.minds import reflection, seating
from hybrid.minds.caller import Caller
from hybrid.minds.chronicle import Chronicle
from hybrid.minds.directory import Directory
from hybrid.minds.history import DriverHistory, heard_in
from hybrid.minds.identity import Card, Cast
from hybrid.minds.identity.draws import Draws
from hybrid.minds.memory import MemoryStream, load_profile, quantise
from hybrid.minds.mind import Mind, Plan
from hybrid.minds.observations import observe
from hybrid.minds.outlook import Outlook
from hybrid.minds.scenes import SCENES
from hybrid.minds.scripted import Script
from hybrid.minds.situation import Rights
from hybrid.minds.stage import House, Stage
from hybrid.minds.story import Persona, Story
from hybrid.minds.talk import Talk
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import Scenario
from hybrid.world.questions import Answers, Choices, Policy, Questions
from hybrid.world.state import World
from hybrid.world.yearly import Year

_PLAN: TypeAdapter[Plan | None] = TypeAdapter(Plan | None)


class Company:
    """Making one checks the user's cards, templates and memory profile, and calls no model."""

    def __init__(self, scenario: Scenario, materials: Materials, gateway: Gateway, policy: Policy) -> None:
        #: The living personas by slot, as of `_year`, in the order of their seating.
        self._minds: dict[int, Mind] = {}
        self._year = self._observed = 0
        self._rights: Rights | None = None
        self._open: dict[int, Talk] = {}
        self._chronicle = Chronicle()
        self._card_models: dict[int, str] = {}
        self._new_plans: dict[str, Plan | None] = {}
        settings, cast, rules = scenario.personas, Cast(materials), RulePolicy(scenario)
        self._scenario, self._profile = scenario, load_profile(materials)
        self._dealt = settings.models or (scenario.llm.model,)
        voice = self._dealt[0] if settings.voice_crowd else "scripted"
        script = Script(materials, self._profile, rules, scenario.seed)
        self._house = House(
            settings, cast, Caller(scenario, materials, gateway), script, policy, rules, voice
        )
        self._directory = Directory(self._house.cast.culture.names)
        if count := seating.seats(scenario.personas.fraction, scenario.agents):
            seating.check_cards(self._house.cast.cards, count)

    def restore(self, world: World, history: DriverHistory) -> None:
        """Go on from the end of a recorded year. Personas whose card names no model are dealt one anew."""
        plans, occupations = (
            {person: it for state in history.states for person, it in state.get(name, {}).items()}
            for name in ("plans", "occupations")
        )
        self._chronicle = Chronicle(history.last_decision, history.last_conversation)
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
            mind = self._minds[slots[person_id]] = Mind(it.persona, self._model_for(person_id), stream, plan)
            mind.settle_heard(it.heard)
        self._year, self._rights = world.year, replace(self._outlook(world).rights, stigma=0)

    @property
    def models(self) -> list[str]:
        """Every model that the present settings may call, for `Gateway.check`."""
        if not (self._scenario.personas.fraction or self._minds):
            return []
        cards = [card.model for card in self._house.cast.cards if card.model]
        voice = [self._house.voice] if self._scenario.personas.voice_crowd else []
        return sorted({*self._dealt, *cards, *self._card_models.values(), *voice})

    @property
    def slots(self) -> list[int]:
        """Where the personas are, as of the last batch."""
        return list(self._minds)

    def seat(self, world: World, founding: Year) -> Story:
        """Choose the first personas, and return the story of year 0."""
        self._directory.enrol(world.people)
        cards: dict[int, Card] = {}
        if self._scenario.personas.fraction:
            cards = seating.match_cards(self._outlook(world), self._house.cast.cards)
        # Names come first, since a backstory may name a partner who has a card too.
        for slot, card in cards.items():
            identity = self._house.cast.identity(self._outlook(world).facts(slot), card)
            self._directory.rename(int(world.people["id"][slot]), identity)
        outlook = self._outlook(world)
        first = [self._seat(outlook, slot, card) for slot, card in cards.items()]
        story = self.close_year(world, founding)
        return replace(story, seated=(*first, *story.seated))

    def answer(self, questions: Questions, shadow_choices: Choices) -> Answers:
        """Answer a whole batch, given the cheap policy's choice for every row. That array is not changed."""
        if not self._minds:
            return Answers(shadow_choices)
        stage = Stage(self._house, self._catch_up(questions.world), self._minds, questions, shadow_choices)
        begun, self._open = self._open, {}
        choices, deals = shadow_choices.copy(), []
        for talk in self._house.caller.gateway.gather(SCENES[questions.kind.name](stage, begun)):
            for row, choice in talk.choices.items():
                choices[row] = choice
                if talk.scene == "search":
                    self._note_plan(self._minds[stage.slot(row, "who")], talk.plan)
            deals += talk.deals
            if talk.lines and talk.outcome is None:
                self._open[talk.parties[0].slot] = talk
            else:
                self._chronicle.file(talk, self._minds)
        return Answers(choices, deals)

    def close_year(self, world: World, year: Year) -> Story:
        """Remember and reflect, fill the seats of the dead, and return all that the year added."""
        self._directory.enrol(world.people)
        outlook = self._catch_up(world)
        reflections = reflection.reflect(self._house, outlook, self._minds)
        if self._house.caller.embeds and self._profile.retrieval.tokens:
            reflection.embed(self._house, world.year, self._minds)
        count = seating.seats(self._scenario.personas.fraction, len(world.people))
        seated = [self._seat(outlook, slot) for slot in seating.choose(outlook, list(self._minds), count)]
        situations = [outlook.situation(slot, mind.model) for slot, mind in self._minds.items()]
        decisions, conversations = self._chronicle.close(outlook, {it.person_id: it for it in situations})
        memories = tuple(memory for mind in self._minds.values() for memory in mind.stream.drain())
        plans, self._new_plans = self._new_plans, {}
        story = Story(
            world.year,
            tuple(seated),
            decisions,
            conversations,
            memories,
            tuple(reflections),
            tuple(situations),
            {"plans": plans, "occupations": self._directory.drain_occupations()},
        )
        heard = heard_in(story)
        for mind in self._minds.values():
            if mind.persona.person_id in heard and mind.persona.year < world.year:
                mind.settle_heard(heard[mind.persona.person_id])
        return story

    def _note_plan(self, mind: Mind, plan: Plan | None) -> None:
        if plan != mind.plan:
            mind.plan = self._new_plans[str(mind.persona.person_id)] = plan

    def _outlook(self, world: World) -> Outlook:
        return Outlook(world, self._directory, self._house.cast)

    def _catch_up(self, world: World) -> Outlook:
        """Find everybody's slot in a new year, and let them notice what has happened since the last batch."""
        outlook = self._outlook(world)
        if world.year != self._year:
            self._year, self._observed = world.year, 0
            ids = [mind.persona.person_id for mind in self._minds.values()]
            slots = _slots_of(world, ids)
            living = zip(ids, self._minds.values(), strict=True)
            self._minds = {slots[person]: mind for person, mind in living if person in slots}
        rights = replace(outlook.rights, stigma=0)  # Opinion drifts, and is no change in the law.
        if self._rights and self._rights != rights:
            context = {"earlier": self._rights, "rights": rights}
            detail = self._house.caller.prompts.templates.render("reform.j2", context)
            for mind in self._minds.values():
                mind.stream.observe(world.year, "law_changed", detail=detail)
        observe(outlook, self._minds, world.events[self._observed :])
        self._rights, self._observed = rights, len(world.events)
        return outlook

    def _seat(self, outlook: Outlook, slot: int, card: Card | None = None) -> Persona:
        facts, person_id = outlook.facts(slot), outlook.ids.item(slot)
        if card and card.model:
            self._card_models[person_id] = card.model
        traits = card.traits_over(facts.traits) if card else facts.traits
        identity, model = self._house.cast.identity(facts, card), self._model_for(person_id)
        persona = Persona(person_id, outlook.year, identity, traits, model, card is not None)
        self._minds[slot] = Mind(persona, model, MemoryStream(person_id, self._profile))
        return persona

    def _model_for(self, person_id: int) -> str:
        return self._card_models.get(person_id) or Draws(person_id).pick("model", self._dealt)


def _slots_of(world: World, people: list[int]) -> dict[int, int]:
    """By id, for those who are alive."""
    ids = world.people["id"]
    return {ids.item(slot): slot for slot in np.flatnonzero(np.isin(ids, people)).tolist()}
