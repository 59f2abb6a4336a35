"""What the scripted mind says of its own life: insights and questionnaires."""

from collections.abc import Callable
from typing import Any

from hybrid.minds.agent import Speaker
from hybrid.minds.interviews.questionnaires import Questionnaire
from hybrid.minds.memory import Memory, Who
from hybrid.minds.scripted.interviews import how_life_is
from hybrid.minds.scripted.wording import Wording

#: The events from which each kind of insight is drawn.
_THEMES = {
    "let_down": "partner_broke_promise partner_took_companion_over_objection "
    "partner_took_spouse_over_objection partner_took_informal_over_objection found_out partner_confessed",
    "my_fault": "i_broke_promise i_overruled was_found_out i_confessed",
    "kept_faith": "partner_kept_promise",
    "bereaved": "widowed companion_died",
    "lost_child": "child_died",
    "orphaned": "parent_died",
    "left": "was_left",
    "leaver": "i_left both_left",
    "parenthood": "child_born",
    "unlucky": "was_refused kept_apart",
    "choosy": "i_refused talk_courtship",
    "jealous": "jealousy_flared suspected",
    "mending": "talk_jealousy talk_trouble",
    "hardship": "income_setback health_setback",
    "joined": "married companion_became_spouse became_companions",
    "sharing": "compersion partner_took_companion_with_consent partner_took_companion_on_terms",
    "held_back": "was_vetoed",
    "drew_line": "i_vetoed",
    "child_talks": "talk_child",
}
_THEME_OF = {event: theme for theme, events in _THEMES.items() for event in events.split()}
#: These are about a union that still stands, and these about somebody who is still alone.
_PRESENT, _ALONE = ("joined", "mending", "kept_faith", "child_talks", "sharing"), ("unlucky", "choosy")
_INSIGHTS = 2


def wants(wording: Wording) -> str:
    """Only a betrayal, or gladness at another's love, changes what a scripted persona wants."""
    themes = {_THEME_OF.get(memory.event) for memory in wording.case.memories}
    theme = next((it for it in ("let_down", "sharing") if it in themes), None)
    return wording.pick(f"insights.wants_{theme}") if not wording.case.me.situation.wants else ""


def insights(wording: Wording, who: Callable[[int], Who]) -> list[dict[str, Any]]:
    """The weightiest themes among the memories, each with its evidence."""
    themes: dict[tuple[str, int], list[tuple[int, Memory]]] = {}
    now = wording.case.me.situation
    for number, memory in enumerate(wording.case.memories, start=1):
        theme = _THEME_OF.get(memory.event, "passing")
        person = memory.people[0] if memory.people and theme not in (*_ALONE, "passing") else 0
        if (theme in _PRESENT and not now.tie(person)) or (theme in _ALONE and now.ties):
            theme, person = "passing", 0
        themes.setdefault((theme, person), []).append((number, memory))
    ranked = sorted(
        themes, key=lambda it: (it[0] == "passing", -sum(memory.importance for _, memory in themes[it]))
    )
    found = []
    for theme, person in [it for it in ranked if it[0] != "passing"][:_INSIGHTS] or ranked[:1]:
        wording.blanks["who"] = who(person).name if person else ""
        tie = now.tie(person)
        shade = (
            f"{theme}_sour" if tie and tie.quality < 0.5 else f"{theme}_past" if person and not tie else theme
        )
        text = wording.pick(f"insights.{shade}") or wording.pick(f"insights.{theme}")
        wording.heard += text
        found.append({"insight": text, "memories": [number for number, _ in themes[theme, person]]})
    return found


def sheet(wording: Wording, questionnaire: Questionnaire) -> dict[str, Any]:
    """Each item reflects the state that the questionnaire names, with a little keyed noise."""
    share = _state(wording.case.me, questionnaire.state)
    # Symptoms are rare until the state is well past the middle.
    share = share if questionnaire.rises_with_state else (1 - share) * (1 - share)
    reply: dict[str, Any] = {"motive": how_life_is(wording), "memories": [], "feelings": []}
    options = questionnaire.options
    for item in range(1, len(questionnaire.items) + 1):
        point = round((share + 0.4 * (wording.draw(f"item {item}") - 0.5)) * (len(options) - 1))
        point = min(max(point, 0), len(options) - 1)
        reply[f"item_{item}"] = options[-1 - point if item in questionnaire.reverse_keyed else point]
    return reply


def _state(me: Speaker, state: str) -> float:
    """From 0 to 1."""
    now = me.situation
    share = {
        "wellbeing": now.wellbeing / 10,
        "union_quality": max((tie.quality for tie in now.ties), default=0.0),
        "social_capital": 0.65 + 0.15 * now.friends,
        "worry": 0.15 + 0.12 * me.traits.neuroticism + 0.5 * now.jealousy,
    }[state]
    return min(max(share, 0.0), 1.0)
