"""Seats, reflection, embeddings and the script, over whole lives."""

import re
from collections import Counter

import numpy as np
import pytest

import hybrid
from hybrid.errors import InputError
from tests.support.driver import Play, played, scenario_of, served_by
from tests.support.server import Server, at_random, protocols


def test_personas_stay_near_one_in_a_hundred_and_young_adults_replace_the_dead():
    play, shares = Play(scenario_of(agents=1500, fraction=0.01)), []
    for _ in range(40):
        story, people = play.live().stories[-1], play.world.people
        shares.append(len(story.situations) / len(people))
        assert np.isin([it.person_id for it in story.situations], people["id"]).all()
        assert min(it.age for it in story.situations) >= 18
    assert 0.008 <= np.mean(shares) <= 0.0125
    assert min(it.year - it.identity.birth_year for it in play.all("selected") if it.year) == 18
    assert not np.isin([it.person_id for it in play.all("selected")], people["id"]).all()


def test_the_first_cohort_is_like_the_adults():
    play = Play(scenario_of(agents=4000, fraction=0.025, personas__case_share=0))
    people = play.world.people
    selected = np.isin(people["id"], [it.person_id for it in play.all("selected")])
    adult = people["born"] <= -18
    # The sample is systematic by sex and age, and random in all else.
    groups = (people["sex"], 0.02), (np.digitize(-people["born"], (30, 45, 65)), 0.03), (people["tier"], 0.12)
    for group, within in groups:
        for value in np.unique(group[adult]):
            share = np.mean(group[adult] == value)
            assert np.mean(group[selected] == value) == pytest.approx(share, abs=within)


def test_a_reflection_cites_earlier_memories_that_its_prompt_showed(scripted):
    memories = {it.id: it for it in scripted.all("memories")}
    prompts = {call.place.key: call.user for call in scripted.journal.calls}
    assert len(scripted.all("reflections")) > 20
    for reflection in scripted.all("reflections"):
        insight = memories[reflection.memory_id]
        assert insight.cites
        for cited in (memories[it] for it in insight.cites):
            assert (cited.person_id, cited.id < insight.id) == (insight.person_id, True)
            assert cited.text in prompts[reflection.call_key]


def test_an_insight_without_evidence_is_dropped(tmp_path):
    insights = [{"insight": "Founded.", "memories": [1, 99]}, {"insight": "Unfounded.", "memories": [0, 99]}]
    (tmp_path / "eager.toml").write_text("[reflection]\nthreshold = 1\n")

    def behaviour(asked):
        return {"insights": insights} if "insights" in asked.schema["properties"] else at_random(asked)

    with Server(behaviour=behaviour) as server:
        play = played(agents=100, years=1, personas__memory=str(tmp_path / "eager.toml"), **served_by(server))
    kept = {(it.text, len(it.cites)) for it in play.all("memories") if it.kind == "reflection"}
    assert kept == {("Founded.", 1)}


def test_scripted_lines_are_whole_marked_and_name_only_people_who_exist(scripted):
    lines = [line for talk in scripted.all("conversations") for line in talk.utterances]
    texts = [*(line.text for line in lines), *(it.reason for it in scripted.all("decisions"))]
    for text in [*texts, *(it.text for it in scripted.all("memories"))]:
        assert re.fullmatch(r'[^\sa-z$][^$]*[.?!…"]', text), text
        assert not re.search(r"  | [,.]|\bNone\b", text), text
    assert {it.source for it in [*lines, *scripted.all("decisions")]} == {"scripted"}
    # No dead or former partner is spoken of as present.
    named = 0
    for year, story in enumerate(scripted.stories[1:]):
        ties = {it.person_id: {tie.name for tie in it.ties} for it in scripted.stories[year].situations}
        for decision in story.decisions:
            for name in re.findall(r"(\w+) is enough for me|justice to (\w+)", decision.reason):
                assert "".join(name) in ties[decision.person_id]
                named += 1
    assert named


def test_a_scripted_persona_seldom_makes_the_same_speech_twice(scripted):
    talks = scripted.all("conversations")
    speeches = Counter((it.speaker_id, it.text) for talk in talks for it in talk.utterances if it.by_persona)
    assert len(speeches) > 0.9 * speeches.total()


@pytest.fixture
def embedder(monkeypatch):
    """A server whose model `long` gives longer vectors, as does every model once `grown` is set."""
    plain = protocols.embeddings

    def embeddings(body):
        reply = plain(body)
        for row in reply["data"] if body["model"] == "long" or server.grown else ():
            row["embedding"] += [0.1] * 8
        return reply

    monkeypatch.setattr(protocols, "embeddings", embeddings)
    with Server() as server:
        server.grown = False
        yield server


def embedding(server):
    prices = {"llm.price_input": 1, "llm.price_output": 1}
    return {"llm.embedding_model": "openai/short", "llm.base_url": server.url(), **prices}


def test_a_fork_with_another_embedding_model_embeds_every_memory_anew(embedder, tmp_path):
    hybrid.run(scenario_of(agents=100, years=4, **embedding(embedder)), tmp_path / "parent")
    hybrid.fork(tmp_path / "parent", 2, tmp_path / "fork", {"llm.embedding_model": "openai/long", "years": 6})
    with hybrid.open_run(tmp_path / "fork") as run:
        calls = run.query("SELECT year, purpose, model, prompt FROM calls WHERE model LIKE 'openai/%'")
        [old, *_] = run.query("SELECT text FROM memories WHERE year = 1 ORDER BY id")
    assert {(it["year"] > 2, it["model"]) for it in calls} == {(False, "openai/short"), (True, "openai/long")}
    assert any(old["text"] in it["prompt"] for it in calls if it["model"] == "openai/long")
    assert any(it["purpose"].endswith("_cue") for it in calls if it["year"] > 3)


def test_an_embedding_model_that_changes_behind_its_name_is_a_clear_error(embedder):
    play = Play(scenario_of(agents=100, **embedding(embedder))).live(2)
    embedder.grown = True
    with pytest.raises(InputError, match=r"llm\.embedding_model gave a vector of 40 numbers.*Fork"):
        play.live(5)
    play.gateway.close()
