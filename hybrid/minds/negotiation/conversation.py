"""A conversation in the making: whose turn it is, what is on the table, and what has been settled.

Each turn is one call, with only that speaker's knowledge. A crowd agent moves by its own policy.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from hybrid.llm.calls import Place, Source
from hybrid.minds.agent import Plan
from hybrid.minds.memory import Query, Who
from hybrid.minds.negotiation.scene_context import SceneContext
from hybrid.minds.negotiation.turns import Party, Step, TurnContext, TurnRole, step_for
from hybrid.minds.prompts.client import PersonaRequest, PersonaResponse
from hybrid.minds.prompts.composer import PublicTurn
from hybrid.minds.prompts.kinship import kin_around
from hybrid.minds.prompts.schemas import Scope, SpeechReply, choice_schema, read_terms, turn_schema
from hybrid.minds.prompts.situation import Tie
from hybrid.minds.records import LineSource, Move, Outcome, ReportedState, Thought, Utterance
from hybrid.text import one_line
from hybrid.world.questions import Deal
from hybrid.world.terms import Terms
from hybrid.world.traits import prospects


class PendingDecision(NamedTuple):
    """A persona's decision, before it has an id."""

    party: Party
    other: Party | None
    kind: str
    choice: str
    shadow_choice: str
    source: Source
    thought: Thought


class Acquaintance(NamedTuple):
    """What a speaker knows of somebody else in the scene. `tie` is the speaker's own side of it."""

    name: str
    sex: str
    age: int
    occupation: str
    register: str
    married: bool
    partners: tuple[str, ...]
    children: int
    tie: Tie | None
    #: For earning, in standard deviations.
    prospects: float
    #: Of their living `children`, those who are not the speaker's.
    children_with_others: int = 0


@dataclass(eq=False)
class Negotiation:
    """`scene` names the template and the scripted lines. The first two parties are the two it is between."""

    ctx: SceneContext
    scene: str
    topic: str
    parties: Sequence[Party]
    scope: Scope = field(default_factory=Scope)
    usual_terms: int = 0
    #: The third person whom the talk is about, and the kind of event that led to it.
    rival: Who | None = None
    cause: str | None = None
    #: Further facts for the template.
    matter: dict[str, Any] = field(default_factory=dict)
    #: Somebody who is described as the third, and is not there.
    absent: Party | None = None
    #: What is being asked, which goes with whatever terms are put.
    implied: Terms | None = None
    #: What its calls are for, where one scene answers two kinds of question.
    purpose: str = ""
    union: str | None = None
    terms: Terms | None = None
    lines: list[Utterance] = field(default_factory=list)
    #: None while nothing has been said, or the talk goes on in the next batch.
    outcome: Outcome | None = None
    agreed: Terms | None = None
    choices: dict[int, int] = field(default_factory=dict)
    deals: list[Deal] = field(default_factory=list)
    decisions: list[PendingDecision] = field(default_factory=list)
    plan: Plan | None = None
    reports: list[ReportedState] = field(default_factory=list)
    #: Each speaker's last report in this batch, by slot, which the world has yet to hear.
    unheard: dict[int, ReportedState] = field(default_factory=dict)
    _calls: int = 0
    _latest: dict[int, tuple[Source, Thought]] = field(default_factory=dict)

    @property
    def room(self) -> int:
        """How many more turns there may be. Everybody has at least one."""
        return max(self.ctx.services.settings.max_turns, len(self.parties)) - len(self.lines)

    @property
    def _rival_name(self) -> str:
        return self.rival.name if self.rival else ""

    @property
    def _template(self) -> str:
        return f"scenes/{self.scene}.j2"

    async def turn(
        self, party: Party, listener: Party, part: TurnRole, moves: Sequence[Move], unions: Sequence[str] = ()
    ) -> Step:
        """Let one person move. To wait is to say nothing, and leaves no line."""
        ctx, place = self.ctx, self._next_place(party)
        shuffled = partial(ctx.services.client.shuffled, place=place)
        third = next((other for other in self.parties if other not in (party, listener)), self.absent)
        turn = TurnContext(
            *(self.scene, part, party, listener, third, shuffled(moves), shuffled(unions), self.union),
            *(self.scope, self.terms, tuple(self.lines), self.usual_terms, self._rival_name, self.topic),
            takes=partial(ctx.takes, party, listener, self.rival.id if self.rival else 0),
            relents=partial(ctx.relents, party, self.terms),
        )
        cheap = step_for(turn, party.shadow)
        if party.is_persona:
            step, line = await self._persona_turn(turn, cheap, place)
        elif cheap.move == "wait":
            return cheap
        else:
            step, line = cheap, await self._crowd_line(turn, cheap, place)
        if step.move != "wait":
            self.lines.append(line)
        if step.move in ("propose", "counter"):
            self.terms, self.union = _over(self.implied, step.terms), step.union or self.union
        return step

    async def decide(
        self, party: Party, query: Query, script: Callable[..., Any], context: dict[str, Any]
    ) -> bool:
        """Let a persona answer its row alone. Returns whether it did, and the cheap policy did not."""
        assert party.row is not None
        client, place = self.ctx.services.client, Place(self.ctx.year, party.speaker.id, self.scene)
        options = client.shuffled(self.ctx.options(party.row), place)
        recalled, context = await client.recall(party.speaker, query, place), context | {"options": options}
        ask = PersonaRequest(
            place, self._template, choice_schema(options), script, context, recalled, options=options
        )
        told = await client.ask(party.speaker, ask)
        named = told.value.model_dump()["choice"].upper() if told.value else ""
        self.consulted(party, told.source, told.thought)
        self.choose(party, self.ctx.questions.kind.options[named].value if named else party.shadow)
        return bool(named)

    async def last_word(self, party: Party, listener: Party) -> None:
        """A crowd agent's scripted answer to the end of a talk. It decides nothing, so it takes no call."""
        if not party.is_persona and self.ctx.services.voice == "scripted" and self.room > 0:
            await self.turn(party, listener, "close", ["accept"])

    def choose(self, party: Party, choice: int) -> None:
        """Answer a party's row. If a persona was called, that is a decision."""
        assert party.row is not None
        self.choices[party.row], kind = choice, self.ctx.questions.kind
        if latest := self._latest.pop(party.slot, None):
            other = next((other for other in self.parties if other is not party), None)
            names = (kind.options(it).name.lower() for it in (choice, party.shadow))
            self.decisions.append(PendingDecision(party, other, kind.name, next(names), next(names), *latest))

    def decided_alone(self, party: Party) -> None:
        """Keep the thought behind a call that answered none of the world's questions."""
        self.decisions.append(
            PendingDecision(party, None, "reply", "plan", "plan", *self._latest.pop(party.slot))
        )

    def note_state(self, party: Party, told: PersonaResponse[Any], partner: int, **more: Any) -> None:
        if state := getattr(told.value, "state", None):
            towards = partner if party.speaker.situation.tie(partner) else None
            report = ReportedState(
                told.thought.call_key, told.source, party.speaker.id, towards, **vars(state), **more
            )
            self.reports.append(report)
            self.unheard[party.slot] = report

    def deal(self, row: int, **more: Any) -> None:
        """Tell the world what was agreed."""
        rival = self.rival.id if self.rival and self.agreed and self.agreed.ending else 0
        self.deals.append(Deal(row, self.agreed, rival=rival, **more))

    def consulted(self, party: Party, source: Source, thought: Thought) -> None:
        self._latest[party.slot] = source, thought

    def end(self, outcome: Outcome, terms: Terms | None = None) -> None:
        self.outcome = "agreed_on_terms" if outcome == "agreed" and terms else outcome
        self.agreed = terms

    async def _persona_turn(self, turn: TurnContext, cheap: Step, place: Place) -> tuple[Step, Utterance]:
        services, party = self.ctx.services, turn.party
        others = tuple(other.speaker.id for other in self.parties if other is not party)
        rival = self.rival.id if self.rival and self.rival.id != party.speaker.id else None
        others += (rival,) if rival is not None and rival not in others else ()
        text = turn.lines[-1].text if turn.lines else f"{self.topic} {turn.listener.speaker.name}"
        recalled = await services.client.recall(
            party.speaker,
            Query(place.year, services.topics[self.topic].recalls or self.topic, others, text, rival=rival),
            place,
        )
        schema, script = (
            turn_schema(turn.moves, turn.unions, turn.scope.is_wide),
            partial(services.script.turn, turn),
        )
        context, heard = self._context(turn), self._heard_by(party)
        ask = PersonaRequest(
            place, self._template, schema, script, context, recalled, heard, turn.moves + turn.unions
        )
        told = await services.client.ask(party.speaker, ask)
        step, speech = _read(told.value.model_dump(), turn) if told.value else (cheap, "")
        self.note_state(party, told, turn.listener.speaker.id)
        if party.row is None or turn.part == "rebuffed":
            shown = step.move, cheap.move, told.source, told.thought
            self.decisions.append(PendingDecision(party, turn.listener, "reply", *shown))
        else:
            self.consulted(party, told.source, told.thought)
        return step, self._line(party, step, speech, told.source, told.thought)

    async def _crowd_line(self, turn: TurnContext, step: Step, place: Place) -> Utterance:
        services, party = self.ctx.services, turn.party
        if services.voice == "scripted":
            return self._line(party, step, services.script.speech(turn, step), "scripted", None)

        def script(_: object) -> dict[str, str]:
            return {"speech": services.script.speech(turn, step)}

        context = self._context(turn) | {"said": step}
        ask = PersonaRequest(place, self._template, SpeechReply, script, context, lines=self._heard_by(party))
        told = await services.client.ask(party.speaker, ask)
        source: LineSource = "voiced" if told.source == "model" else told.source
        return self._line(
            party, step, one_line(told.value.speech) if told.value else "", source, told.thought
        )

    def _line(
        self, party: Party, step: Step, text: str, source: LineSource, thought: Thought | None
    ) -> Utterance:
        who = party.speaker.id, party.is_persona
        return Utterance(len(self.lines), *who, text, source, step.move, step.terms, thought)

    def _next_place(self, party: Party) -> Place:
        self._calls += 1
        scene = "-".join(str(other.speaker.id) for other in self.parties)
        purpose = self.purpose or self.scene
        purpose, scene = (purpose, scene) if party.is_persona else ("voice", f"{purpose}-{scene}")
        return Place(self.ctx.year, party.speaker.id, purpose, scene, self._calls - 1)

    def _heard_by(self, party: Party) -> list[PublicTurn]:
        names = {other.speaker.id: "" if other is party else other.speaker.name for other in self.parties}
        return [
            PublicTurn(names[line.speaker_id], line.text, line.move, line.terms, self.union)
            for line in self.lines
        ]

    def _context(self, turn: TurnContext) -> dict[str, Any]:
        return {
            "part": turn.part,
            "speaker": self.parties.index(turn.party),
            "other": self._as_known(turn.listener, turn.party),
            "third": turn.third and self._as_known(turn.third, turn.party),
            "others": [
                self._as_known(it, turn.party)
                for it in self.parties
                if it not in (turn.party, turn.listener, turn.third)
            ],
            "kin": kin_around(
                self.ctx.situations, turn.party.slot, [it.slot for it in (*self.parties, self.absent) if it]
            ),
            "appeal": turn.party.view.get("appeal"),
            "moves": turn.moves,
            "unions": turn.unions,
            "union": turn.union,
            "scope": turn.scope,
            "terms": turn.terms,
            "usual_evenings": float(self.ctx.situations.world.par["usual_evenings"]),
            "said": None,
            "rival": self._rival_name,
            "matter": self.matter,
        }

    def _as_known(self, other: Party, to: Party) -> Acquaintance:
        identity, theirs, me = other.speaker.identity, other.speaker.situation, to.speaker
        work = identity.occupation
        if not other.is_persona:
            work = self.ctx.situations.directory.occupation(other.speaker.id, work)
        return Acquaintance(
            name=other.speaker.name,
            sex=identity.sex,
            age=theirs.age,
            occupation=work,
            register=identity.register,
            married=any(tie.kind == "spouse" for tie in theirs.ties),
            partners=tuple(tie.name for tie in theirs.every_tie if tie.id != me.id and not tie.secret),
            children=len(theirs.children),
            tie=me.situation.tie(other.speaker.id),
            prospects=prospects(self.ctx.situations.people[other.slot], self.ctx.situations.world.par),
            children_with_others=len(
                {it.id for it in theirs.children} - {it.id for it in me.situation.children}
            ),
        )


def _over(implied: Terms | None, put: Terms | None) -> Terms | None:
    if implied is None or put is None:
        return put or implied
    return replace(put, **{name: it for name, it in vars(implied).items() if it is not None})


def _read(reply: dict[str, Any], turn: TurnContext) -> tuple[Step, str]:
    """Terms go only with a move that makes an offer."""
    move = reply["move"]
    if move not in ("propose", "counter"):
        return Step(move), one_line(reply["speech"])
    union = reply.get("union", next(iter(turn.unions), None))
    return Step(move, read_terms(reply["terms"], turn.scope), union), one_line(reply["speech"])
