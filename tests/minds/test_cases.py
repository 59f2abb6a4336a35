"""Who is a persona, what they are told of others' secrets, and what their plans and reports do."""

import re
from collections import Counter

import numpy as np
import pytest

import hybrid
from hybrid.minds.memory.past import PastEvents
from hybrid.store.past import read_past
from hybrid.world.records import Event
from tests.support.driver import Play, scenario_of, whole
from tests.support.runs import Interrupt, one, query, small

CASES = {"personas.fraction": 0.06, "agents": 500, "years": 14, "personas.quiet_years": 1}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("cases") / "run"
    return path, hybrid.run(small(CASES), path)


def test_cases_come_and_go_and_the_cohort_stays_for_life(stored):
    spells = query(
        stored[0], "SELECT s.*, death_year FROM persona_spells s JOIN people p ON p.id = person_id"
    )
    cohort, cases = ([it for it in spells if it["role"] == role] for role in ("cohort", "case"))
    assert all(it["end_year"] == it["death_year"] for it in cohort)
    assert sum(it["end_year"] not in (None, it["death_year"]) for it in cases) > 20
    assert max(Counter(it["person_id"] for it in cases).values()) > 1
    for year in range(15):
        held = {it["person_id"] for it in spells if it["start_year"] <= year < (it["end_year"] or 99)}
        rows = query(stored[0], "SELECT person_id FROM _situations WHERE year = :year", year=year)
        assert held == {row["person_id"] for row in rows}
        assert 0.6 * 30 <= len(held) <= 1.2 * 30
    assert (
        one(
            stored[0], "SELECT MIN(start_year - birth_year) FROM persona_spells JOIN people ON id = person_id"
        )
        >= 18
    )


def test_a_newcomer_remembers_its_recorded_past_and_one_who_returns_keeps_its_stream(stored):
    weddings = query(
        stored[0],
        """SELECT m.event_year, u.start_year FROM memories m
           LEFT JOIN unions u ON m.person_id IN (u.a_id, u.b_id)
               AND u.start_year = m.event_year AND u.kind = 'spouse'
           WHERE m.event = 'married' AND m.event_year < m.year""",
    )
    assert weddings
    assert all(it["event_year"] == it["start_year"] for it in weddings)
    assert one(stored[0], "SELECT COUNT(*) - COUNT(DISTINCT person_id) FROM personas") == 0
    twice = """SELECT COUNT(*) FROM memories WHERE event = 'married'
               GROUP BY person_id, event_year ORDER BY 1 DESC LIMIT 1"""
    assert one(stored[0], twice) == 1


def test_a_run_that_was_stopped_takes_the_same_cases_with_the_same_memories(stored, tmp_path):
    hybrid.run(small(CASES), tmp_path, watcher=Interrupt(8))
    assert hybrid.resume(tmp_path).digest == stored[1].digest
    for view in ("persona_spells", "memories", "self_reports"):
        sql = (
            f"SELECT * FROM {view} ORDER BY 1, 2, 3, 4, 5, 6"
            if view != "persona_spells"
            else f"SELECT * FROM {view} ORDER BY 1, 2"
        )
        assert query(tmp_path, sql) == query(stored[0], sql) != []


def test_the_past_that_is_read_back_is_the_one_that_was_lived(tmp_path):
    scenario, past = (
        small({"personas.fraction": 0, "jealousy.openness_mean": 0}, agents=600, years=10),
        PastEvents(),
    )
    for number, year in enumerate(Play(scenario).live(10).years):
        past.add(number, year.events)
    hybrid.run(scenario, tmp_path)
    with hybrid.open_run(tmp_path) as run:
        assert read_past(run.database, 10).tolist() == past.events.tolist()
    assert len(set(past.events["kind"].tolist())) > 10


@pytest.mark.parametrize(("preset", "seed"), [("sps", 1), ("monogamy", 2)])
def test_a_secret_is_in_no_prompt_of_anybody_else(preset, seed):
    """Every adult is a persona, and nobody suspects the right person, who could otherwise be named."""
    keys = {"rules__stray_share": 0.6, "ties__affair_suspicion": 0, "ties__discovery_chance": 0.05}
    play, checked = Play(scenario_of(preset, 160, 12, 1.0, seed=seed, **keys)), 0
    name = play.driver._directory.who
    hidden, known = set(), set()
    for _ in range(12):
        first = len(play.journal.calls)
        events = play.live().years[-1].events
        pairs = {
            kind: {frozenset(it) for it in events[events["kind"] == kind][["who", "other"]].tolist()}
            for kind in Event
        }
        begun = events[(events["kind"] == Event.TIE_BEGAN) & (events["amount"] > 0)]
        hidden |= {frozenset(it) for it in begun[["who", "other"]].tolist()}
        # Two whom the world has seen together for another reason prove nothing.
        standing = play.world.unions[play.world.unions["secret"] == 0]["pair"]
        known |= pairs[Event.REVEALED] | {frozenset(it) for it in play.world.people["id"][standing].tolist()}
        known |= {frozenset(it) for it in events[["other", "third"]].tolist()}
        for pair in hidden - known:
            one_, another = (name(person).name for person in pair)
            together = re.compile(rf"\b({one_}\b[^.\n]*\b{another}|{another}\b[^.\n]*\b{one_})\b")
            for call in play.journal.calls[first:]:
                if call.place.person_id not in pair:
                    assert not together.search(re.sub(r"Your child(ren)?:.*", "", whole(call)))
                    checked += one_ in call.user or another in call.user
    assert checked > 30


def mind(state=None, **wishes):
    """It says yes to everything, and otherwise takes each field's first option."""

    def answer(request):
        fields = request.schema["properties"]
        reply = {name: field["enum"][0] for name, field in fields.items() if "enum" in field}
        for move in ("wait", "propose", "accept"):
            reply |= {"move": move} if move in fields.get("move", {}).get("enum", ()) else {}
        reply |= {"choice": "stay_home"} if "intends" in fields else {}
        reply |= {name: it for name, it in wishes.items() if name in fields}
        reply |= {"state": state} if state and "state" in fields else {}
        return {
            "motive": "",
            "memories": [],
            "feelings": [],
            "speech": "Yes.",
            "insights": [],
            "terms": {},
        } | reply

    return answer


def test_two_minds_with_the_same_moves_leave_different_feelings(tmp_path):
    def outcome(jealousy):
        state = {"jealousy": jealousy, "trust": 3, "compersion": 0, "openness": 1}
        result = hybrid.run(
            small({"personas.fraction": 1}, agents=120, years=2), tmp_path / str(jealousy), model=mind(state)
        )
        first = (
            "SELECT person_id, kind, choice FROM decisions WHERE year = 1 AND kind != 'maintain' ORDER BY id"
        )
        return result.yearly[1], query(tmp_path / str(jealousy), first), result

    (calm, moves, _), (jealous, same, result) = outcome(0), outcome(4)
    assert moves == same
    assert jealous["jealousy"] > calm["jealousy"] + 0.04
    assert jealous["wellbeing"] < calm["wellbeing"] - 0.1
    assert hybrid.replay(tmp_path / "4", tmp_path / "again", strict=True).digest == result.digest
    assert (
        one(
            tmp_path / "4",
            "SELECT COUNT(*) FROM calls WHERE prompt LIKE '%you rated your jealousy over % at 4%'",
        )
        > 0
    )


def test_a_mind_that_wants_to_open_its_union_gets_to_ask_whatever_the_cheap_policy_thinks(tmp_path):
    closed = {"jealousy.openness_mean": -5, "rules.repair_share": 0, "personas.fraction": 0.2}
    hybrid.run(small(closed, "monogamy", agents=150, years=1), tmp_path, model=mind(intends="open"))
    married = one(
        tmp_path,
        """SELECT COUNT(DISTINCT u.id) FROM unions u JOIN persona_spells s ON s.person_id IN (u.a_id, u.b_id)
           WHERE s.start_year = 0 AND u.start_year < 1 AND u.end_year IS NULL""",
    )
    assert one(tmp_path, "SELECT COUNT(*) FROM conversations WHERE topic = 'opening'") >= married - 1 > 5
    assert (
        one(tmp_path, "SELECT COUNT(*) FROM decisions WHERE kind = 'maintain' AND shadow_choice != 'stay'")
        <= 1
    )


def test_whether_a_persona_plans_does_not_depend_on_the_cheap_policy():
    def asked(answer):
        play = Play(scenario_of(agents=300, fraction=0.2))
        play.live(2)
        play.answer = lambda questions: play.driver.answer(questions, answer(questions))
        calls = len(play.journal.calls)
        return {it.place.key for it in play.live().journal.calls[calls:] if it.place.purpose == "plan"}

    never, ever = asked(lambda q: np.zeros(len(q), np.int8)), asked(lambda q: q.legal[:, 1].astype(np.int8))
    assert never == ever != set()


def test_what_a_persona_comes_to_want_is_in_its_later_prompts(tmp_path):
    def reflecting(request):
        reply = mind()(request)
        if request.purpose == "reflection":
            reply |= {
                "insights": [{"insight": "So it goes.", "memories": [1]}],
                "wants": "I want a quiet life.",
            }
        return reply

    (tmp_path / "quick.toml").write_text("[reflection]\nthreshold = 5")
    settings = {"personas.memory": str(tmp_path / "quick.toml"), "personas.fraction": 0.1}
    hybrid.run(small(settings, agents=100, years=2), tmp_path / "run", model=reflecting)
    shown = """SELECT MIN(year) FROM calls WHERE purpose = 'plan'
               AND prompt LIKE '%you last put it: "I want a quiet life."%'"""
    assert one(tmp_path / "run", shown) == 2
