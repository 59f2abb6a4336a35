"""Looking back, once enough has happened. An insight that cites no memory is not kept."""

from collections.abc import Mapping
from functools import partial

from hybrid.llm.calls import Place
from hybrid.minds.caller import Ask, Told
from hybrid.minds.memory import Memory, Recalled, quantise
from hybrid.minds.mind import Mind
from hybrid.minds.outlook import Outlook
from hybrid.minds.schemas import Insights
from hybrid.minds.stage import House
from hybrid.minds.story import Reflection

_INSIGHTS = 2


def reflect(house: House, outlook: Outlook, minds: Mapping[int, Mind]) -> list[Reflection]:
    due = {slot: mind for slot, mind in minds.items() if mind.stream.reflection_due}
    replies = house.caller.gateway.gather(
        _look_back(house, outlook, slot, mind) for slot, mind in due.items()
    )
    reflections = []
    for mind, told in zip(due.values(), replies, strict=True):
        shown = {number: it.memory_id for number, it in enumerate(told.thought.recalled, start=1)}
        for insight in told.value.insights[:_INSIGHTS] if told.value else ():
            cites = [shown[number] for number in insight.memories if number in shown]
            if cites and insight.insight.strip():
                memory = mind.stream.reflect(outlook.year, insight.insight, cites)
                reflections.append(Reflection(memory.id, told.source, told.thought.call_key))
    return reflections


async def _look_back(house: House, outlook: Outlook, slot: int, mind: Mind) -> Told[Insights]:
    me = mind.speaker(outlook.situation(slot, mind.model))
    recalled = [_unscored(memory) for memory in mind.stream.to_reflect_on()]
    script = partial(house.script.reflect, me, outlook.directory.who)
    place = Place(outlook.year, me.id, "reflection")
    return await house.caller.ask(me, Ask(place, "reflection.j2", Insights, script, recalled=recalled))


def _unscored(memory: Memory) -> Recalled:
    return Recalled(memory, 0, 0, memory.importance / 10, 0, 0, 0, 0, 0)


def embed(house: House, year: int, minds: Mapping[int, Mind]) -> None:
    """Embed the year's memories, in one call a persona. Until then, recall finds them by other cues."""
    fresh = [(mind, memories) for mind in minds.values() if (memories := mind.stream.unembedded())]
    gateway = house.caller.gateway
    vectors = gateway.gather(
        gateway.embed(Place(year, mind.persona.person_id, "embedding"), [memory.text for memory in memories])
        for mind, memories in fresh
    )
    for (mind, memories), found in zip(fresh, vectors, strict=True):
        mind.stream.embed({memory.id: quantise(it) for memory, it in zip(memories, found, strict=True)})
