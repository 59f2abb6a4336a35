"""Providers compile every distinct schema, limit its size, and may refuse a field named for reasoning."""

import json
import re

import pytest

import hybrid
from hybrid.llm.gateway import by_the_script
from hybrid.llm.hashing import schema_text
from hybrid.llm.parsing import parse
from hybrid.minds.prompts.schemas import (
    InterviewAnswer,
    Scope,
    choice_schema,
    read_terms,
    survey_schema,
    turn_schema,
)
from hybrid.orchestrator.extensions import Extensions
from hybrid.orchestrator.setup import RunSetup
from hybrid.world.terms import Terms
from tests.support.driver import OPEN
from tests.support.release import BUNDLED, STORED, transcript
from tests.support.runs import query, records_in, small
from tests.support.server.behaviours import example_of

MOST_SCHEMAS = 20


def nodes(schema):
    yield schema
    for part in (*schema.get("properties", {}).values(), *schema.get("anyOf", ()), schema.get("items")):
        yield from nodes(part) if part else ()


@pytest.fixture(scope="module")
def offered(scripted, overheard):
    """From long scripted lives, random moves, and talks that run out of turns with a voiced crowd."""
    texts = {call.schema for play in (scripted, overheard.play) for call in play.journal.calls}

    def model(request):
        texts.add(json.dumps(request.schema))
        return example_of(request.schema, request.prompt)

    short = {"personas.max_turns": 3, "personas.voice_crowd": True, "personas.fraction": 0.3}
    hybrid.run(small(OPEN | short, agents=150, years=3), model=model)
    return [json.loads(text) for text in {json.dumps(json.loads(text)) for text in texts}]


def test_the_scenes_have_few_schemas(offered):
    assert 12 <= len(offered) <= MOST_SCHEMAS
    # The terms of two people, and the wider ones of a talk about a third.
    assert len({json.dumps(it["properties"]["terms"]) for it in offered if "terms" in it["properties"]}) == 2


@pytest.mark.slow
@pytest.mark.long
def test_a_whole_default_run_has_few_schemas():
    seen = set()

    def stand_in(request, scripted):
        seen.add(schema_text(request.schema))
        return by_the_script(request, scripted)

    engine = RunSetup.new("sps", Extensions()).engine(stand_in=stand_in)
    for year in range(engine.scenario.years + 1):
        engine.step(year)
    assert 10 <= len(seen) <= MOST_SCHEMAS


def test_each_is_within_anthropics_limits_and_asks_for_no_reasoning(offered):
    afterwards = [json.loads(schema_text(it)) for it in (InterviewAnswer, survey_schema(30, ("no", "yes")))]
    for schema in (*offered, *afterwards):
        every = list(nodes(schema))
        assert sum(len(set(it.get("properties", ())) - set(it.get("required", ()))) for it in every) <= 24
        assert sum("anyOf" in it or isinstance(it.get("type"), list) for it in every) <= 16
        assert not re.search("reasoning|think|thought|trace", json.dumps(schema))


def test_no_bundled_prompt_asks_for_reasoning(overheard):
    assert all("`motive`" in asked.system for asked in overheard.sent.values())
    assert not any("reasoning" in asked.system + asked.user for asked in overheard.sent.values())


@pytest.mark.parametrize(
    ("scope", "terms"),
    [
        (Scope(), Terms(2)),
        (Scope("release"), Terms(2)),
        (Scope("promise"), Terms(2, exclusive=True)),
        (Scope(children=True), Terms(2, children=False)),
    ],
)
def test_a_term_that_is_not_open_is_passed_over(scope, terms):
    assert read_terms({"evenings": 2, "exclusivity": "promise", "children": "not_try"}, scope) == terms


def test_a_closed_term_is_never_recorded_and_the_run_replays(tmp_path):
    def model(request):
        reply = example_of(request.schema, request.prompt)
        return reply | {"terms": {"evenings": 1, "exclusivity": "promise", "children": "unchanged"}}

    result = hybrid.run(small(preset="monogamy", years=3, edition=1), tmp_path / "run", model=model)
    offers = query(tmp_path / "run", "SELECT terms FROM utterances WHERE source = 'model' AND terms != ''")
    assert {(it["evenings"], it.get("exclusive")) for it in (json.loads(row["terms"]) for row in offers)} == {
        (1, None)
    }
    assert hybrid.replay(tmp_path / "run", tmp_path / "again", strict=True).digest == result.digest


def test_every_reply_of_the_first_release_reads_by_todays_schemas():
    read = 0
    for entries in (records_in(transcript(name)) for name in (*STORED, *BUNDLED)):
        texts = {it["id"]: it["text"] for it in entries if it.get("type") == "text"}
        for call in (it for it in entries if it.get("type") == "call" and it["status"] == "ok"):
            fields = json.loads(texts[call["schema_id"]] or "{}").get("properties", {})
            if "move" in fields:
                schema = turn_schema(fields["move"]["enum"], fields.get("union", {}).get("enum", ()))
            elif "choice" in fields:
                schema = choice_schema(fields["choice"]["enum"])
            else:
                continue
            reply = parse(call["reply"], schema)
            assert json.dumps(reply.motive) in json.dumps(json.loads(call["reply"], strict=False))
            read += 1
    assert read > 1000
