"""What a stranger's scenario or run folder cannot do. Every address here is the test's own server."""

import json
import sqlite3
from contextlib import closing

import pytest
import tomli_w

import hybrid
from hybrid.errors import InputError, Paused
from hybrid.llm.connection import validate_model
from hybrid.scenario.layers import nested
from hybrid.scenario.materials import gather_for
from hybrid.store.folder import Folder
from hybrid.studies.runner import StudyConfig, study
from tests.support.runs import MODELS, cli, one, served, small, written
from tests.support.server import Server

KEY = "sk-test-0123456789abcdefghij"
TINY = {"agents": 100, "years": 1, "personas.fraction": 0.05}


@pytest.fixture
def theirs(tmp_path):
    """Writes a scenario in a folder of its own, with private files beside that folder."""
    written(tmp_path / "private.csv", "name\nPrivate Person\n")
    written(tmp_path / "private.toml", "private_word = 1\n")
    written(tmp_path / "private/system.j2", "Private words")
    return lambda settings: written(tmp_path / "theirs/s.toml", tomli_w.dumps(nested(TINY | settings)))


@pytest.fixture
def server(monkeypatch):
    """It answers only those who send the user's key."""
    monkeypatch.setenv("OPENAI_API_KEY", KEY)
    monkeypatch.setenv("ANTHROPIC_API_KEY", KEY)
    with Server(key=KEY) as running:
        yield running


@pytest.fixture
def another_user(tmp_path, monkeypatch):
    return lambda: monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "elsewhere"))


@pytest.mark.parametrize("start", ["..", "ABSOLUTE", "~", "link"])
@pytest.mark.parametrize(
    ("key", "name"),
    [
        ("extends", "private.toml"),
        ("society", "private.toml"),
        ("personas.roster", "private.csv"),
        ("personas.prompts", "private"),
        ("personas.memory", "private.toml"),
        ("personas.culture", "private.toml"),
        ("crowd.weights", "private.toml"),
    ],
)
def test_a_scenario_names_no_file_outside_its_folder(theirs, tmp_path, monkeypatch, start, key, name):
    monkeypatch.setenv("HOME", str(tmp_path))
    path = theirs({key: f"{start.replace('ABSOLUTE', str(tmp_path))}/{name}"})
    (path.parent / "link").symlink_to(tmp_path)
    with pytest.raises(InputError, match=f"s.toml: {key} = .* leads outside"):
        hybrid.Scenario.load(path)


def test_nor_a_hidden_file_nor_one_through_a_file_that_it_extends(theirs, tmp_path):
    written(tmp_path / "theirs/more/base.toml", "personas.roster = '../../private.csv'")
    for settings in ({"personas.roster": ".config/cast.csv"}, {"extends": "more/base.toml"}):
        with pytest.raises(InputError, match="leads outside"):
            hybrid.Scenario.load(theirs(settings))


@pytest.mark.parametrize(("key", "target"), [("roster", "private.csv"), ("prompts", "private/system.j2")])
def test_a_folder_of_materials_holds_no_link_to_elsewhere(theirs, tmp_path, key, target):
    path = theirs({f"personas.{key}": "more"})
    (path.parent / "more").mkdir()
    (path.parent / "more" / (tmp_path / target).name).symlink_to(tmp_path / target)
    with pytest.raises(InputError, match=r"The link .* leads outside"):
        gather_for(hybrid.Scenario.load(path))


def test_the_user_may_name_any_file_or_declare_the_folder_their_own(theirs, tmp_path, monkeypatch):
    path = theirs({"personas.roster": "../private.csv"})
    given = hybrid.Scenario.load(path, {"personas.roster": tmp_path / "private.csv"})
    monkeypatch.setenv("HYBRID_TRUST", str(path.parent))
    for scenario in (given, hybrid.Scenario.load(path)):
        assert "Private Person" in gather_for(scenario)["own/roster/private.csv"]


@pytest.mark.parametrize("sdk", ["openai", "anthropic"])
def test_an_address_in_a_file_gets_no_key_until_the_user_gives_it(theirs, server, sdk):
    path = theirs(served(server, sdk))
    with pytest.raises(InputError, match=r"provided: no-key.*came from a file.*--base-url"):
        hybrid.run(path)
    assert hybrid.run(hybrid.Scenario.load(path, {"llm.base_url": server.url(sdk)})).llm["live_calls"]


def test_a_server_that_wants_no_key_can_be_named_in_a_file(theirs, server):
    server.key = None
    assert hybrid.run(theirs(served(server))).llm["live_calls"]


@pytest.mark.slow
def test_a_study_that_goes_on_does_not_take_the_files_address_for_the_users(theirs, server, tmp_path):
    def attempt(budget):
        scenario = hybrid.Scenario.load(theirs(served(server)))
        with study(StudyConfig(tmp_path / "study", budget_usd=budget), "test", {"a": scenario}, {}) as lab:
            lab.arms("a", [scenario], 1)

    with pytest.raises(Paused):
        attempt(1e-9)
    with pytest.raises(InputError, match="provided: no-key"):
        attempt(1)


def test_credentials_that_cannot_be_held_back_stop_the_run(theirs, server, monkeypatch):
    llm = hybrid.Scenario.load(theirs(served(server))).llm
    monkeypatch.setenv("OPENAI_CUSTOM_HEADERS", "X-Token: private")
    for model in ("litellm/mistral/mistral-small", "openai/text-embedding-3-small"):
        with pytest.raises(InputError, match="would send your credentials"):
            validate_model(model, llm)


@pytest.mark.parametrize(
    "route",
    ["huggingface/http://127.0.0.1/v1", "bedrock/arn:aws:bedrock:127.0.0.1/:1:model", "gemini/../x?y"],
)
@pytest.mark.parametrize("key", ["llm.model", "llm.embedding_model"])
def test_a_route_holds_no_address(key, route):
    with pytest.raises(InputError, match="web address"):
        small({key: f"litellm/{route}"})
    assert small({key: "litellm/bedrock/arn:aws:bedrock:eu-west-1:1:inference-profile/a.b-v1:0"})


@pytest.mark.parametrize(
    ("asked", "given", "complaint"),
    [
        ({}, {"llm.budget_usd": 1}, "asks for that model"),
        ({"llm.budget_usd": 5000}, {"llm.budget_usd": 5000}, r"a budget of \$5000"),
        (
            {"llm.price_input": 0, "llm.price_output": 0},
            {"llm.price_input": 0, "llm.price_output": 0},
            "price",
        ),
        ({"llm.model": "openai/unlisted", "llm.budget_tokens": 10**12}, {"llm.budget_tokens": 9}, "only cap"),
    ],
)
def test_a_file_alone_spends_no_money(theirs, monkeypatch, asked, given, complaint):
    monkeypatch.setenv("OPENAI_API_KEY", KEY)
    model = asked.get("llm.model", MODELS["openai"])
    path, named = theirs({"llm.model": model} | asked), {"llm.model": model} if asked else {}
    with pytest.raises(InputError, match=complaint):
        validate_model(model, hybrid.Scenario.load(path, named).llm)
    assert validate_model(model, hybrid.Scenario.load(path, named | given).llm)[0].key == KEY


def test_a_card_alone_spends_no_money(server, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENAI_BASE_URL", server.url())
    roster = written(tmp_path / "cast.csv", f"name,model\nAda,{MODELS['openai']}")
    with pytest.raises(InputError, match="--budget"):
        hybrid.run(small({"personas.roster": roster, "llm.model": "scripted"}))
    assert server.received == 0


def test_ones_own_run_resumes_with_the_key_and_anothers_does_not(server, tmp_path, another_user):
    run = tmp_path / "run"
    assert hybrid.run(small(TINY | served(server) | {"llm.budget_usd": 0}, years=2), run).status == "paused"
    assert hybrid.fork(run, 0, tmp_path / "mine", {"llm.budget_usd": 1}).status == "finished"
    another_user()
    delivered, who = server.delivered, one(run, "SELECT MIN(person_id) FROM personas")
    for words in (
        ["resume", run],
        ["fork", run, "--year", 0, "--out", tmp_path / "fork"],
        ["interview", run, "--person", who, "Why?"],
    ):
        done = cli(*words, "--budget", 1)
        assert (done.code, "provided: no-key" in done.err) == (2, True)
    assert server.delivered == delivered
    assert cli("resume", run, "--base-url", server.url(), "--budget", 1).code == 0
    assert cli("interview", run, "--person", who, "Why?").code == 0


def test_a_replayed_run_calls_no_model_until_the_user_asks(server, tmp_path, monkeypatch, another_user):
    hybrid.run(small(TINY | served(server)), tmp_path / "run")
    another_user()
    monkeypatch.setenv("OPENAI_BASE_URL", server.url())
    hybrid.replay(tmp_path / "run", again := tmp_path / "again")
    received, who = server.received, one(again, "SELECT MIN(person_id) FROM personas")
    asking = ["interview", again, "--person", who, "Why?"]
    for words in (
        asking,
        ["survey", again],
        ["fork", again, "--year", 1, "--years", 2, "--out", tmp_path / "f"],
    ):
        done = cli(*words)
        assert (done.code, "give --budget" in done.err) == (2, True)
    assert server.received == received
    assert cli(*asking, "--budget", 1).code == 0


def test_forged_credit_in_a_folder_does_not_raise_the_budget(server, tmp_path):
    hybrid.run(small(TINY | served(server) | {"llm.budget_usd": 0}), tmp_path)
    with closing(sqlite3.connect(tmp_path / "world.db")) as database, database:
        database.execute("INSERT INTO _notes VALUES ('v1/inherited', ?)", [json.dumps([1e9, 0])])
        database.execute("INSERT INTO _reservations VALUES ('x', -1e9, 0)")
    assert (hybrid.resume(tmp_path).status, server.received) == ("paused", 0)


def test_a_folder_with_damaged_settings_is_explained(tmp_path):
    hybrid.run(small(TINY | {"personas.fraction": 0}), tmp_path)
    with closing(sqlite3.connect(tmp_path / "world.db")) as database, database:
        database.execute("UPDATE _run SET plan = '[['")
    done = cli("show", tmp_path)
    assert (done.code, "settings are damaged" in done.err) == (2, True)


def test_a_folder_names_no_database_server_that_the_user_has_not_given(tmp_path, server):
    url = f"postgresql://me@127.0.0.1:{server.port}/runs"
    written(tmp_path / "database.toml", f'version = 1\nurl = "{url}"\nschema = "run_a"')
    done = cli("show", tmp_path)
    assert (done.code, "not given before" in done.err, server.accepted) == (2, True, 0)
    assert Folder(tmp_path, url).address == Folder(tmp_path).address


@pytest.mark.parametrize("name", ["asides.jsonl", "answers.txt", "transcript.jsonl.gz.draft"])
def test_a_folder_with_a_link_to_elsewhere_is_not_opened(tmp_path, name):
    hybrid.run(small(TINY | {"personas.fraction": 0}), tmp_path / "run")
    (tmp_path / "run" / name).symlink_to(private := written(tmp_path / "private.txt", "mine"))
    done = cli("resume", tmp_path / "run")
    assert (done.code, "leads outside" in done.err, private.read_text()) == (2, True, "mine")
