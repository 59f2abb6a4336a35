"""Interviews and surveys, from stored records alone. They change neither the run nor its memories.

    subject = Subject(persona.identity, persona.traits, situation_of_that_year, all_their_memories)
    interviewer = Interviewer(scenario, materials, gateway)
    reply = interviewer.ask(subject, "Why did you leave?")
    sheets = interviewer.survey([subject], load_questionnaire("life_satisfaction"))

Give the gateway a journal of its own, so that these calls stay out of the run's transcript.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from hybrid.crowd.rules import RulePolicy
from hybrid.errors import InputError
from hybrid.llm.calls import Place, Source
from hybrid.llm.gateway import Gateway
from hybrid.minds.agent import Speaker
from hybrid.minds.identity import BigFive, Identity
from hybrid.minds.interviews.query_expansion import expansion_for
from hybrid.minds.interviews.questionnaires import Questionnaire, Score
from hybrid.minds.memory import Memory, MemoryStream, Query, load_profile
from hybrid.minds.negotiation.scenes import TOPICS
from hybrid.minds.prompts.client import PersonaClient, PersonaRequest
from hybrid.minds.prompts.composer import PublicTurn
from hybrid.minds.prompts.schemas import InterviewAnswer, survey_schema
from hybrid.minds.prompts.situation import OwnChild, Situation, Tie
from hybrid.minds.records import Thought
from hybrid.minds.scripted import Script
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import Scenario
from hybrid.text import one_line, storable

_QUESTION_BYTES = 1000


@dataclass(frozen=True)
class Subject:
    """A persona at the end of `situation.year`. Later memories may be given, and are left out."""

    identity: Identity
    traits: BigFive
    situation: Situation
    memories: Sequence[Memory]


@dataclass(frozen=True)
class InterviewReply:
    """After a fallback the text is empty, and `thought.failure` says why."""

    question: str
    text: str
    source: Source
    thought: Thought


@dataclass(frozen=True)
class SurveyResponse:
    """One person's answers to a questionnaire. A fallback has no answers and no score."""

    person_id: int
    year: int
    questionnaire: str
    answers: tuple[str, ...]
    score: Score | None
    source: Source
    thought: Thought


class Interviewer:
    """`model` answers for everybody, if given; otherwise each subject's own model of that year does."""

    def __init__(
        self, scenario: Scenario, materials: Materials, gateway: Gateway, model: str | None = None
    ) -> None:
        self._client, self._model = PersonaClient(scenario, materials, gateway), model
        self._profile = load_profile(materials, TOPICS.values())
        self._script = Script(materials, self._profile, RulePolicy(scenario), scenario.seed)

    def ask(self, subject: Subject, question: str, earlier: Sequence[InterviewReply] = ()) -> InterviewReply:
        """Put one question. `earlier` is the interview so far."""
        question = one_line(storable(question))
        if not question or len(question.encode()) > _QUESTION_BYTES:
            raise InputError(f"A question needs some words, and at most {_QUESTION_BYTES} bytes. Reword it.")
        [reply] = self._client.gateway.gather([self._answer(self._speaker(subject), question, earlier)])
        return reply

    def survey(self, subjects: Sequence[Subject], questionnaire: Questionnaire) -> list[SurveyResponse]:
        """One call a subject, side by side. Those to whom the questionnaire does not apply get no sheet."""
        asked = [it for it in subjects if it.situation.ties or not questionnaire.needs_partner]
        return self._client.gateway.gather(self._fill_in(self._speaker(it), questionnaire) for it in asked)

    def _speaker(self, subject: Subject) -> Speaker:
        now = replace(subject.situation, model=self._model or subject.situation.model)
        stream = MemoryStream(now.person_id, self._profile, subject.memories, until=now.year)
        return Speaker(subject.identity, subject.traits, now, stream)

    async def _answer(self, me: Speaker, question: str, earlier: Sequence[InterviewReply]) -> InterviewReply:
        now = me.situation
        place = Place(now.year, me.id, "interview", turn=len(earlier))
        close: tuple[Tie | OwnChild, ...] = (*now.ties, *now.children)
        named = tuple(it.id for it in close if _names(question, it.name))
        topic, cue = (
            (expansion.topic, f"{question} {expansion.cue}")
            if (expansion := expansion_for(question))
            else (None, question)
        )
        recalled = await self._client.recall(me, Query(now.year, topic, named, cue), place)
        lines = [
            line
            for it in earlier
            for line in (PublicTurn("researcher", it.question), PublicTurn("", it.text))
        ]
        script = partial(self._script.interview, me, question, " ".join(it.text for it in earlier))
        told = await self._client.ask(
            me,
            PersonaRequest(
                place, "interview.j2", InterviewAnswer, script, {"question": question}, recalled, lines
            ),
        )
        return InterviewReply(
            question, one_line(told.value.speech) if told.value else "", told.source, told.thought
        )

    async def _fill_in(self, me: Speaker, questionnaire: Questionnaire) -> SurveyResponse:
        year, items = me.situation.year, questionnaire.items
        place = Place(year, me.id, "survey", questionnaire.name)
        # A scale has an order, so it is not shuffled but shown from one end or the other.
        options = questionnaire.options[
            :: 1 if self._client.shuffled(["up", "down"], place)[0] == "up" else -1
        ]
        recalled = await self._client.recall(me, Query(year, None, (), " ".join(items)), place)
        context = {"instructions": questionnaire.instructions, "items": items, "options": options}
        script = partial(self._script.survey, me, questionnaire)
        ask = PersonaRequest(
            place,
            "survey.j2",
            survey_schema(len(items), questionnaire.options),
            script,
            context,
            recalled,
            options=options,
        )
        told = await self._client.ask(me, ask)
        answers = tuple(getattr(told.value, f"item_{n + 1}") for n in range(len(items))) if told.value else ()
        score = questionnaire.score(answers) if answers else None
        return SurveyResponse(me.id, year, questionnaire.name, answers, score, told.source, told.thought)


def _names(question: str, name: str) -> bool:
    return bool(re.search(rf"(?<![A-Za-z]){re.escape(name)}(?![A-Za-z])", question))
