"""Looking back, once enough has happened. An insight or a new want that rests on no memory is not kept."""

from collections.abc import Mapping
from functools import partial

from hybrid.llm.calls import Place
from hybrid.minds.agent import PersonaAgent
from hybrid.minds.memory import Memory, Recalled, quantise
from hybrid.minds.memory.events import WANTS
from hybrid.minds.negotiation.scene_context import PersonaServices
from hybrid.minds.prompts.client import PersonaRequest, PersonaResponse
from hybrid.minds.prompts.schemas import Insights
from hybrid.minds.prompts.situation_builder import SituationBuilder
from hybrid.minds.records import Reflection

_INSIGHTS = 2


def reflect(
    services: PersonaServices, situations: SituationBuilder, agents: Mapping[int, PersonaAgent]
) -> list[Reflection]:
    due = {slot: agent for slot, agent in agents.items() if agent.stream.reflection_due}
    replies = services.client.gateway.gather(
        _look_back(services, situations, slot, agent) for slot, agent in due.items()
    )
    reflections = []
    for agent, told in zip(due.values(), replies, strict=True):
        shown = {number: it.memory_id for number, it in enumerate(told.thought.recalled, start=1)}
        if not told.value:
            continue
        said = [
            ("reflection", it.insight, [shown[number] for number in it.memories if number in shown])
            for it in told.value.insights[:_INSIGHTS]
        ]
        said.append((WANTS, told.value.wants, [cited for *_, cites in said for cited in cites]))
        for event, text, cites in said:
            if cites and text.strip():
                memory = agent.stream.reflect(situations.year, text, cites, event=event)
                reflections.append(Reflection(memory.id, told.source, told.thought.call_key))
    return reflections


async def _look_back(
    services: PersonaServices, situations: SituationBuilder, slot: int, agent: PersonaAgent
) -> PersonaResponse[Insights]:
    me = agent.speaker(situations.situation(slot, agent.model))
    recalled = [_unscored(memory) for memory in agent.stream.to_reflect_on()]
    script = partial(services.script.reflect, me, situations.directory.who)
    place = Place(situations.year, me.id, "reflection")
    return await services.client.ask(
        me, PersonaRequest(place, "reflection.j2", Insights, script, recalled=recalled)
    )


def _unscored(memory: Memory) -> Recalled:
    return Recalled(memory, 0, 0, memory.importance / 10, 0, 0, 0, 0, 0)


def embed(services: PersonaServices, year: int, agents: Mapping[int, PersonaAgent]) -> None:
    """Embed the year's memories, in one call a persona. Until then, recall finds them by other cues."""
    fresh = [(agent, memories) for agent in agents.values() if (memories := agent.stream.unembedded())]
    gateway = services.client.gateway
    vectors = gateway.gather(
        gateway.embed(Place(year, agent.persona.person_id, "embedding"), [memory.text for memory in memories])
        for agent, memories in fresh
    )
    for (agent, memories), found in zip(fresh, vectors, strict=True):
        agent.stream.embed({memory.id: quantise(it) for memory, it in zip(memories, found, strict=True)})
