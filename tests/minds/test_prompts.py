"""What a model is shown, and what it is not."""

import json
import re
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from hybrid.errors import InputError
from hybrid.minds.memory.records import Memory
from hybrid.minds.prompts.composer import _namesakes
from hybrid.world import courtship
from hybrid.world.promises import break_promise
from hybrid.world.questions import MAINTAIN
from hybrid.world.records import NOBODY, Ending, Promise
from hybrid.world.union import dissolve
from tests.support.driver import Play, played, scenario_of, served_by, whole
from tests.support.runs import written
from tests.support.server import Server, at_random
from tests.support.server.protocols import tokens


class Betrayals(Play):
    """In year 1, the partner of every young persona breaks a promise and leaves."""

    def answer(self, questions):
        answers, world = super().answer(questions), self.world
        if world.year == 1 and questions.kind is MAINTAIN:
            young = {it.person_id for it in self.stories[0].situations if it.age < 55}
            for row, union in enumerate(world.unions):
                if world.people["id"][union["pair"][0]] in young and not union["ended"]:
                    break_promise(union, 1, Promise.EXCLUSIVITY.value, world.people, world.par, world.log(1))
                    dissolve(world, row, union["pair"][1], Ending.LEFT)
        return answers

    def meet(self, person, other):
        """The prompt in which one is asked whether to propose to the other."""
        slots = [int(np.flatnonzero(self.world.people["id"] == it)[0]) for it in (person, other)]
        courtships = np.zeros(1, courtship.COURTSHIP)
        courtships["pair"], courtships["union"], courtships["open"] = slots, NOBODY, True
        before = len(self.journal.calls)
        for agent in self.driver._pool.active.values():
            agent.update(plan=None)  # Or the plan would answer for a stranger.
        self.answer(courtship.ask_proposers(self.world, courtships))
        return self.journal.calls[before].user


def test_a_betrayal_is_recalled_when_that_person_returns_after_twenty_years():
    play = Betrayals(scenario_of(agents=200, fraction=0.25, personas__case_share=0)).live(21)
    alive, memories, checked = set(play.world.people["id"].tolist()), play.all("memories"), 0
    for wound in (it for it in memories if it.year == 1 and it.event == "partner_broke_promise"):
        me, them = wound.person_id, wound.people[0]
        since = [it for it in memories if it.person_id == me and it.year > 1]
        met_again = any(them in it.people for it in since if it.kind != "reflection")
        if {me, them} <= alive and len(since) >= 6 and not met_again:
            assert re.search(
                rf"^[123]\. \(20 years ago\) {re.escape(wound.text)}$", play.meet(me, them), re.M
            )
            checked += 1
    assert checked


def test_nobody_is_shown_anothers_reasoning_and_everybody_hears_what_is_said(overheard):
    thinker, remembered = {}, 0
    for call in overheard.play.journal.calls:
        thinker[json.loads(call.reply).get("motive")] = call.place.person_id
    for call in overheard.play.journal.calls:
        for secret in re.findall(r"Secret \w{12}\.", whole(overheard.sent[call.place.key])):
            assert thinker[secret] == call.place.person_id
            remembered += 1
    assert remembered > 20
    for talk in overheard.play.all("conversations"):
        for line in (it for it in talk.utterances if it.thought):
            prompt = overheard.sent[line.thought.call_key].user
            assert all(earlier.text in prompt for earlier in talk.utterances[: line.turn])


def test_an_adult_who_shares_a_childs_name_is_told_apart(scripted):
    now = next(it for story in scripted.stories for it in story.situations if it.children and it.ties)
    child, others = now.children[0], {it.name for it in now.children[1:]} | {now.ties[0].name}
    seen = Memory(1, now.person_id, 1, "observation", "suspected", (-5,), f"I saw him with {child.name}.", 5)
    assert child.name not in others
    assert _namesakes(now, [seen], None) == _namesakes(now, [], child.name) == [child.name]
    assert _namesakes(now, [replace(seen, people=(child.id,))], None) == []


def test_no_prompt_names_a_tier_or_the_law(overheard, scripted):
    for call in [*overheard.sent.values(), *scripted.journal.calls]:
        assert not re.search(r"\b(tier|sps|polyamor|monogam|stratified)", whole(call), re.I)


def test_prompts_owe_nothing_to_tiers_the_year_of_death_or_a_partners_feelings():
    def prompts(change):
        play = Play(scenario_of(agents=200, fraction=0.1, personas__ask_anyway=1))
        change(play)
        return {call.place.key: whole(call) for call in play.live().journal.calls}

    def hidden(play):
        people = play.world.people
        people["tier"], people["entry_tier"] = (people["tier"] + 1) % 3, (people["entry_tier"] + 1) % 3
        people["dies"][people["dies"] > 1] += 7

    def partners_jealousy(play):
        personas = [it.person_id for it in play.all("selected")]
        crowd = ~np.isin(play.world.people["id"], personas)
        play.world.unions["jealousy"][crowd[play.world.unions["pair"]]] = 0.9

    plain = prompts(lambda _: None)
    searches = {key: text for key, text in plain.items() if "/plan/" in key}
    assert prompts(hidden) == plain
    assert searches.items() <= prompts(partners_jealousy).items()
    assert searches


def test_the_prompt_of_year_90_is_within_the_allowance_however_long_the_replies():
    def talkative(asked):
        reply = at_random(asked)
        return reply | {field: "Très long. " * 75 for field in ("motive", "speech") if field in reply}

    with Server(behaviour=talkative) as server:
        settings = served_by(server, personas__prompt_tokens=1200, personas__ask_anyway=0.1)
        play = Play(scenario_of(agents=1000, years=90, fraction=0.004, **settings))
        with closing(play.gateway):
            play.live(89)
            earlier = len(server.requests)
            asking = scenario_of(agents=1000, fraction=0.004, **settings | {"personas__ask_anyway": 1})
            play.driver._services = replace(play.driver._services, settings=asking.personas)
            play.live()
    sizes = [tokens(whole(it) + json.dumps(it.schema, separators=",:")) for it in server.requests]
    assert sizes[earlier:]
    assert 1150 < max(sizes) <= 1200 + 1  # The server joins the parts with blank lines.


def test_every_call_restates_the_persona(overheard):
    identities = {it.person_id: it.identity for it in overheard.play.all("selected")}
    for call in overheard.play.journal.calls:
        me, system = identities[call.place.person_id], overheard.sent[call.place.key].system
        assert all(part in system for part in (me.name, me.personality, me.backstory))


def test_a_speaker_knows_the_others_work_and_it_stays_the_same(scripted):
    prompts = {call.place.key: call.user for call in scripted.journal.calls}
    personas, told = {it.person_id: it for it in scripted.all("selected")}, {}
    checked = 0
    for talk in (it for it in scripted.all("conversations") if len(it.people) == 2):
        for line in (it for it in talk.utterances if it.thought):
            [other] = set(talk.people) - {line.speaker_id}
            # Partners know it, and are not told. In a disclosure, the work is the newcomer's.
            if (
                talk.topic in ("companion", "open_tie")
                or "Line of work" not in prompts[line.thought.call_key]
            ):
                continue
            [work] = re.findall(r"Line of work: (.+)\.", prompts[line.thought.call_key])
            checked += 1
            if other in personas and personas[other].year < talk.year:
                assert work == personas[other].identity.occupation
            elif other not in personas or personas[other].year > talk.year:
                assert work == told.setdefault(other, work)
    assert checked > 5
    assert told


def test_a_newcomer_does_not_remember_the_others_terms_as_their_own(scripted):
    newcomers = {(it.people[1], it.year) for it in scripted.all("conversations") if len(it.people) == 3}
    talks = [it for it in scripted.all("memories") if it.event == "talk_companion"]
    theirs = [it.text for it in talks if len(it.people) == 1 and (it.person_id, it.year) in newcomers]
    assert theirs
    assert all("We went to " in text and "we agreed" not in text for text in theirs)


@pytest.mark.parametrize(("shared", "told"), [(0, []), (1, ["half-"]), (2, [""])])
def test_a_speaker_knows_that_a_suitor_is_a_partners_sibling(shared, told):
    play = Betrayals(scenario_of(agents=200, fraction=0.25)).live()
    me, *others = (it for it in play.stories[-1].situations if it.ties)
    suitor = next(it for it in others if it.person_id != me.ties[0].id)
    people = play.world.people
    people["lineage"] = 0
    people["lineage"][np.isin(people["id"], [me.ties[0].id, suitor.person_id]), :shared] = [-1, -2][:shared]
    prompt = play.meet(me.person_id, suitor.person_id)
    assert re.findall(rf"^{me.ties[0].name} is \w+'s (half-|)(?:brother|sister)\.$", prompt, re.M) == told


def test_a_speaker_knows_of_a_partners_children_with_others(scripted):
    lives, counts = {(it.person_id, it.year): it for it in scripted.all("situations")}, set()
    for call in (it for it in scripted.journal.calls if it.place.purpose == "upkeep"):
        me, year = call.place.person_id, call.place.year
        [other] = {int(it) for it in call.place.scene.split("-")} - {me}
        mine, theirs = lives.get((me, year)), lives.get((other, year))
        if mine and theirs and all(child.age for child in theirs.children):
            counts.add(count := len(set(theirs.children) - set(mine.children)))
            if count == 0 or not mine.children:
                assert bool(re.search(rf"has {count} child\w* with somebody else", call.user)) == bool(count)
    assert len(counts) > 1


def test_a_cards_occupation_is_shown_beside_its_own_backstory(tmp_path):
    card = '[[persona]]\nname = "Ilse Brandt"\noccupation = "piano tuning"\nbackstory = "I nearly left."\n'
    roster = str(written(tmp_path / "cards.toml", card))
    play = played(agents=100, years=1, fraction=0.01, personas__ask_anyway=1, personas__roster=roster)
    assert "piano tuning" in whole(play.journal.calls[0])


def test_options_come_in_the_recorded_order_and_no_move_keeps_the_first_place(overheard):
    firsts = []
    for decision in overheard.play.all("decisions"):
        asked, options = overheard.sent[decision.thought.call_key], decision.thought.options
        fields = asked.schema["properties"]
        moves = re.findall(r"^- (\w+): ", asked.user, re.M)
        assert tuple(moves) == options[: len(moves)]
        if "intends" in fields:
            assert set(moves) <= {*fields["choice"]["enum"], *fields["intends"]["enum"]}
        else:
            assert fields.get("move", fields.get("choice"))["enum"] == sorted(moves)
        if "union" in fields:
            assert f"`union` is {' or '.join(options[len(moves) :])}." in asked.user
        firsts += moves[:1] * (decision.kind == "search")
    assert all(0.2 < firsts.count(it) / len(firsts) < 0.47 for it in ("stay_home", "look", "signal"))


def test_the_order_of_options_follows_the_seed():
    def orders(seed):
        play = played(agents=200, years=1, fraction=1, seed=seed, population_seed=1, personas__ask_anyway=1)
        return {it.person_id: it.thought.options for it in play.all("decisions") if it.kind == "search"}

    first, other = orders(1), orders(2)
    assert first == orders(1)
    assert sum(first[it] != other[it] for it in first.keys() & other.keys()) > len(first) / 2


def test_a_change_of_law_is_remembered_with_what_changed(scripted):
    reforms = {it.text.partition(". ")[2] for it in scripted.all("memories") if it.event == "law_changed"}
    assert [text.startswith("It allowed up to 2 companions") for text in reforms] == [True]


def test_the_control_profile_shows_no_memory(scripted):
    assert any("You remember" in call.user for call in scripted.journal.calls)
    assert not any("You remember" in it.user for it in played(personas__memory="none").journal.calls)


@pytest.mark.parametrize(
    ("name", "roster"),
    [
        (
            "cards.toml",
            '[[persona]]\nname = "Ilse Brandt"\nsex = "F"\nspeech = "I let silences {{ run }}."\n',
        ),
        ("roster.csv", "name,sex,speech,notes\nIlse Brandt,F,I let silences {{ run }}.,CONFIDENTIAL\n"),
    ],
)
def test_language_cards_and_own_templates_reach_the_request(tmp_path, name, roster):
    written(tmp_path / "prompts/situation.j2", "A life of {{ now.age }} winters.")
    own = {"roster": written(tmp_path / name, roster), "prompts": tmp_path / "prompts", "language": "한국어"}
    with Server() as server:
        settings = {f"personas.{key}": str(value) for key, value in own.items()}
        played(agents=100, years=1, fraction=0.04, personas__ask_anyway=1, **settings, **served_by(server))
    hers = [it.system for it in server.requests if "You are Ilse Brandt, a woman" in it.system]
    assert hers
    assert all("I let silences {{ run }}." in system for system in hers)
    for asked in server.requests:
        assert "in 한국어" in asked.system
        assert re.match(r"A life of \d+ winters\.", asked.user)
        assert "CONFIDENTIAL" not in whole(asked)


@pytest.mark.parametrize(
    ("template", "problem"),
    [
        ("{{ now.age }", r"situation\.j2, line 1"),
        ("\n{{ memorys }}", r"line 2: memorys is not a value.*memories"),
        ("{{ now.tier }}", r"situation\.j2.*tier"),
        ("{{ now.__class__.__mro__ }}", r"situation\.j2.*SecurityError"),
    ],
)
def test_a_faulty_template_is_named(tmp_path, template, problem):
    written(tmp_path / "situation.j2", template)
    with pytest.raises(InputError, match=problem):
        played(agents=100, years=1, personas__prompts=str(tmp_path), personas__ask_anyway=1)


def test_the_sandbox_gives_the_same_prompts_as_the_installed_templates_do_outside_it(tmp_path):
    written(tmp_path / "_unused.j2", "One template of a user's puts them all in the sandbox.")
    outside, inside = (
        [(call.system, call.user) for call in played(agents=200, years=3, **own).journal.calls]
        for own in ({}, {"personas.prompts": str(tmp_path)})
    )
    assert len(outside) > 20
    assert inside == outside
