"""Puts a scripted person's reasons into words.

The reasoning names the weightiest reason for the move, then one against it or a second for it, then the move.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from hybrid.minds.memory import Memory
from hybrid.minds.scripted import words
from hybrid.minds.scripted.lines import ScriptLines
from hybrid.minds.scripted.reasons import Case, Reason
from hybrid.minds.scripted.wishes import Draw

#: A reason that weighs less than this stirs no feeling.
_SLIGHT = 0.5
_NAMED = ("you", "third", "rival", "child", "partner", "theirs")


@dataclass
class Wording:
    lines: ScriptLines
    case: Case
    reasons: Sequence[Reason]
    draw: Draw
    heard: str
    blanks: dict[str, str] = field(default_factory=dict)
    #: The memories that the reasoning drew on.
    cited: list[Memory] = field(default_factory=list)
    _thought_of: list[Reason] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.blanks |= _blanks(self.case)
        self._seed = int(self.draw("wording") * 2**32)
        # Which of two like reasons comes to mind first varies from one occasion to the next.
        self.reasons = sorted(self.reasons, key=lambda it: -abs(it.weight) * (0.7 + 0.6 * self.draw(it.name)))

    def pick(self, *keys: str, reason: Reason | None = None) -> str:
        blanks = self.blanks
        if reason and reason.memory:
            blanks = blanks | {"ago": words.ago(self.case.me.situation.year - reason.memory.year)}
        return self.lines.pick(keys, blanks, self.heard, self._seed)

    def put_first(self, *names: str) -> None:
        self.reasons = sorted(self.reasons, key=lambda reason: reason.name not in names)

    def ranked(self, in_favour: bool) -> list[Reason]:
        """The reasons on one side, weightiest first."""
        return [reason for reason in self.reasons if (reason.weight > 0) == in_favour]

    def reasoning(self, scene: str, in_favour: bool, conclusion: str, overrules: bool = True) -> str:
        """Without `overrules` the move answers to both sides, as when a trouble is raised to save a union."""
        main, against = self.ranked(in_favour) or [self.hunch(scene, in_favour)], self.ranked(not in_favour)
        parts = [self._think(main[0]), self._lesson() if main[0].felt else ""]
        if against and self.draw("doubt") < abs(against[0].weight) - 0.2:
            parts.append(self._joined("although" if overrules else "yet", self._think(against[0], overrules)))
            if overrules and ", but " not in conclusion:
                conclusion = self._joined("anyway", conclusion)
        elif main[1:] and self.draw("besides") < abs(main[1].weight) + 0.2:
            parts.append(self._joined("besides", self._think(main[1])))
        return " ".join(filter(None, [*parts, conclusion]))

    def chief_reason(self, in_favour: bool) -> str:
        return "".join(self._think(reason) for reason in self.ranked(in_favour)[:1])

    def feelings(self, key: str) -> list[str]:
        """One from the move, and one from each weighty reason that the reasoning has named."""
        weighty = [reason for reason in self._thought_of if abs(reason.weight) > _SLIGHT]
        felt = [self.pick(f"{key}.feel"), *(self.pick(f"reasons.{it.name}.feel") for it in weighty)]
        return list(dict.fromkeys(feeling.lower() for feeling in felt if feeling))

    def hunch(self, scene: str, in_favour: bool) -> Reason:
        """When the draw went against every reason, the person says as much."""
        name = f"{scene}_{'yes' if in_favour else 'no'}"
        partnered = self.case.me.situation.ties and f"reasons.{name}_partnered.think" in self.lines
        return Reason(f"{name}_partnered" if partnered else name, 0)

    def _think(self, reason: Reason, overruled: bool = False) -> str:
        """A reason that is about to be overruled is put more mildly, where there are lines for that."""
        self._thought_of.append(reason)
        self.cited += [reason.memory] if reason.memory else []
        mild = self.pick(f"reasons.{reason.name}.doubt", reason=reason) if overruled else ""
        return mild or self.pick(f"reasons.{reason.name}.think", reason=reason)

    def _joined(self, link: str, thought: str) -> str:
        names = tuple(self.blanks[role] for role in _NAMED if self.blanks.get(role))
        return f"{self.pick(f'links.{link}')} {words.mid_sentence(thought, names)}" if thought else ""

    def _lesson(self) -> str:
        """An earlier insight, if it rests on a memory that has just been drawn on."""
        used = {memory.id for memory in self.cited}
        for memory in self.case.memories:
            if used.intersection(memory.cites) and (quoted := f'"{memory.text}"') not in self.heard:
                self.cited.append(memory)
                return f"{self.pick('links.lesson')} {quoted}"
        return ""


def _blanks(case: Case) -> dict[str, str]:
    now, tie = case.me.situation, case.tie
    blanks = {"age": words.number(now.age)}
    if case.other:
        blanks["you"] = case.other.name
        blanks["gap"] = words.span(abs(now.age - case.other.situation.age))
        if theirs := [it.name for it in case.other.situation.ties if it.id != case.me.id]:
            blanks["theirs"] = theirs[0]
    if partners := [it.name for it in now.ties if it is not tie]:
        blanks["partner"] = partners[0]
    if now.informal and not case.other:
        blanks["third"] = now.informal.name
    if now.children:
        youngest = min(now.children, key=lambda child: child.age)
        # `$small` and `$weaned` add no words. They keep a line for the parents of whom it is true.
        if youngest.age < 18 and (not tie or tie.children or case.view.get("infant")):
            blanks |= {"child": youngest.name} | ({"small": ""} if youngest.age < 8 else {})
        if youngest.age >= 2:
            blanks |= {"child_age": words.number(youngest.age), "weaned": ""}
    if tie:
        blanks["together"] = words.evenings(tie.evenings)
        blanks |= {"years": words.span(tie.years)} if tie.years else {}
        blanks |= {"rival": tie.others[0]} if tie.others else {}
    return blanks
