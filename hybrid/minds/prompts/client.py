"""One call for one person: recall, compose, ask, and keep the private side of the reply."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from functools import lru_cache
from typing import Any, Generic, TypeVar

from pydantic import BaseModel
from xxhash import xxh3_64_intdigest

from hybrid.frozen import frozen
from hybrid.llm.calls import Place, Request, Source, T
from hybrid.llm.gateway import Gateway
from hybrid.llm.hashing import rough_tokens, schema_text
from hybrid.minds.agent import Speaker
from hybrid.minds.memory import Query, Recalled, quantise
from hybrid.minds.prompts.composer import PromptComposer, PublicTurn
from hybrid.minds.prompts.schemas import MotivatedReply
from hybrid.minds.prompts.templates import Templates
from hybrid.minds.records import Recall, Thought
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import Scenario
from hybrid.text import one_line

Option = TypeVar("Option", bound=str)
_FEELINGS = 3


@frozen
class PersonaRequest(Generic[T]):
    """`script` gives the scripted mind's reply as JSON values, from the memories that the prompt shows."""

    place: Place
    template: str
    schema: type[T]
    script: Callable[[Sequence[Recalled]], Mapping[str, Any]]
    context: Mapping[str, Any] = field(default_factory=dict)
    recalled: Sequence[Recalled] = ()
    lines: Sequence[PublicTurn] = ()
    options: tuple[str, ...] = ()


@frozen
class PersonaResponse(Generic[T]):
    value: T | None
    source: Source
    thought: Thought


class PersonaClient:
    def __init__(self, scenario: Scenario, materials: Materials, gateway: Gateway) -> None:
        self.gateway, self.seed = gateway, scenario.seed
        self.embeds = scenario.llm.embedding_model is not None
        self.prompts = PromptComposer(Templates(materials), scenario)

    def shuffled(self, options: Sequence[Option], place: Place) -> tuple[Option, ...]:
        """Models favour options by position, so the order is drawn from the seed and the call's place."""
        key = place.key
        return tuple(sorted(options, key=lambda it: xxh3_64_intdigest(f"{key} {it}".encode(), self.seed)))

    async def recall(self, speaker: Speaker, query: Query, place: Place) -> list[Recalled]:
        stream = speaker.stream
        if stream is None or not stream.memories:
            return []
        if self.embeds and len(stream.unembedded()) < len(stream.memories):
            [vector] = await self.gateway.embed(replace(place, purpose=f"{place.purpose}_cue"), [query.text])
            query = replace(query, vector=quantise(vector) or None)
        return stream.retrieve(query)

    async def ask(self, speaker: Speaker, ask: PersonaRequest[T]) -> PersonaResponse[T]:
        memories = [recalled.memory for recalled in ask.recalled]
        prompt = self.prompts.compose(
            ask.template, speaker, ask.context, memories, ask.lines, _schema_tokens(ask.schema)
        )
        shown = ask.recalled[: prompt.memories]

        def script() -> T:
            return ask.schema.model_validate(ask.script(shown))

        model = speaker.situation.model
        answer = await self.gateway.ask(Request(ask.place, model, *prompt[:2], ask.schema, script))
        reply = answer.value if isinstance(answer.value, MotivatedReply) else None
        cited = reply.memories if reply else ()
        thought = Thought(
            answer.place_key,
            ask.options,
            tuple(_recall(recalled, number in cited) for number, recalled in enumerate(shown, start=1)),
            one_line(reply.motive) if reply else "",
            tuple(dict.fromkeys(reply.feelings))[:_FEELINGS] if reply else (),
            answer.failure,
        )
        return PersonaResponse(answer.value, answer.source, thought)


def _recall(recalled: Recalled, cited: bool) -> Recall:
    memory, score, recency, importance, relevance, *_ = recalled
    return Recall(memory.id, round(score, 3), round(recency, 3), importance, round(relevance, 3), cited)


@lru_cache(maxsize=2048)
def _schema_tokens(schema: type[BaseModel]) -> int:
    return rough_tokens(schema_text(schema))
