"""Records finished scenes: gives them ids, and lets each persona remember its side."""

import re
from collections.abc import Mapping
from itertools import count

from hybrid.frozen import changed
from hybrid.minds.agent import PersonaAgent
from hybrid.minds.memory import Who
from hybrid.minds.negotiation.consequences import HeldConversation, with_changes
from hybrid.minds.negotiation.conversation import Negotiation
from hybrid.minds.negotiation.turns import Party
from hybrid.minds.prompts.situation import Said, Situation
from hybrid.minds.prompts.situation_builder import SituationBuilder
from hybrid.minds.records import Conversation, Decision, ReportedState
from hybrid.text import clipped
from hybrid.world.questions import SelfReport

_SENTENCE_END = re.compile(r"(?<=[.!?])\s+|(?<=[。！？])")
_QUOTE_BYTES = 120
#: Beside the weight of its topic, a talk that ends or saves a union stays in the mind.
_WEIGHTY = {"parted": 7, "stayed": 8, "overruled": 7}


class SceneRecorder:
    def __init__(self, last_decision: int = 0, last_conversation: int = 0) -> None:
        self._decision_ids, self._conversation_ids = count(last_decision + 1), count(last_conversation + 1)
        self._decisions: list[Decision] = []
        self._held: list[HeldConversation] = []
        self._reports: list[ReportedState] = []

    def hear_reports(self, talk: Negotiation, agents: Mapping[int, PersonaAgent]) -> list[SelfReport]:
        """What the world is told of a scene's self-reports. Each persona will be shown its own later."""
        told = []
        for slot, it in talk.unheard.items():
            levels = it.jealousy, it.trust, it.compersion, it.openness
            partner = talk.ctx.situations.directory.who(it.partner_id).name if it.partner_id else ""
            agents[slot].update(said=Said(talk.ctx.year, partner, *levels))
            told.append(SelfReport(it.person_id, it.partner_id or 0, *levels))
        talk.unheard.clear()
        return told

    def file(self, talk: Negotiation, agents: Mapping[int, PersonaAgent]) -> None:
        year, conversation = talk.ctx.year, self._hold(talk) if talk.lines else None
        self._reports += [changed(it, conversation_id=conversation) for it in talk.reports]
        if talk.plan:
            agents[talk.parties[0].slot].update(plan=talk.plan)
        for party, other, kind, choice, shadow, source, thought in talk.decisions:
            who, whom = party.speaker.id, other.speaker.id if other else None
            self._decisions.append(
                Decision(
                    *(next(self._decision_ids), year, who, kind, choice, source, shadow),
                    *(thought.reasoning, whom, conversation, thought),
                )
            )
            agents[party.slot].hear(thought.reasoning)
        for party in talk.parties if talk.lines else ():
            if party.is_persona:
                _remember(talk, party, agents[party.slot])

    def close(
        self, situations: SituationBuilder, after: Mapping[int, Situation]
    ) -> tuple[tuple[Decision, ...], tuple[Conversation, ...], tuple[ReportedState, ...]]:
        """Hand over the year's records."""
        decisions, held, self._decisions, self._held = self._decisions, self._held, [], []
        reports, self._reports = tuple(self._reports), []
        return (
            tuple(decisions),
            with_changes(held, situations.world.events, after, situations.directory),
            reports,
        )

    def _hold(self, talk: Negotiation) -> int:
        assert talk.outcome is not None
        ids = [party.speaker.id for party in talk.parties]
        people = tuple(dict.fromkeys([*(line.speaker_id for line in talk.lines), *ids]))
        personas = [party.speaker.situation for party in talk.parties if party.is_persona]
        conversation = Conversation(
            *(next(self._conversation_ids), talk.ctx.year, talk.topic, talk.outcome),
            *(people, len(personas), talk.agreed, tuple(talk.lines)),
            rival_id=talk.rival.id if talk.rival else None,
            cause=talk.cause,
        )
        self._held.append(
            HeldConversation(conversation, len(talk.ctx.situations.world.events), (ids[0], ids[1]), personas)
        )
        return conversation.id


def _remember(talk: Negotiation, party: Party, agent: PersonaAgent) -> None:
    """How it went, the end of the other's longest speech, and the first thing that I thought."""
    me = party.speaker
    other, *rest = (Who(it.speaker.id, it.speaker.name) for it in talk.parties if it is not party)
    said = [line.text for line in talk.lines if line.speaker_id == other.id]
    thoughts = [line.thought.reasoning for line in talk.lines if line.speaker_id == me.id and line.thought]
    opener = next(it for it in talk.parties if it.speaker.id == talk.lines[0].speaker_id)
    newcomer = talk.scene == "disclosure" and bool(rest) and party is talk.parties[-1]
    context = {
        "topic": talk.topic,
        "outcome": talk.outcome,
        "agreed": talk.agreed,
        "speaker": "" if opener is party else opener.speaker.name,
        "other": other.name,
        "third": rest[0].name if newcomer else "",
        "quote": _gist(max(said, key=len, default="")),
        "reason": clipped(_SENTENCE_END.split(thoughts[0])[0], _QUOTE_BYTES) if thoughts else "",
    }
    summary = talk.ctx.services.client.prompts.templates.render("remember.j2", context)
    weight = _WEIGHTY.get(talk.outcome or "") if talk.topic != "courtship" else None
    # The newcomer is talked about, so is not "the third" in the newcomer's own memory.
    third = None if newcomer else rest[0] if rest else talk.rival
    agent.stream.converse(talk.ctx.year, talk.topic, other, third, summary=summary, importance=weight)
    agent.hear(" ".join(line.text for line in talk.lines))


def _gist(speech: str) -> str:
    """As many of a speech's last sentences as fit: people come to the point at the end."""
    while len(speech.encode()) > _QUOTE_BYTES and (rest := _SENTENCE_END.split(speech, 1)[1:]) and rest[0]:
        speech = rest[0]
    return clipped(speech, _QUOTE_BYTES)
