import json

import pytest

from hybrid.errors import InputError
from hybrid.minds.identity import IdentityBuilder
from hybrid.minds.memory import load_profile
from hybrid.scenario import materials as module
from hybrid.scenario.files import bundled
from hybrid.scenario.materials import Materials
from hybrid.scenario.personas import Personas
from tests.support.personas import materials_with, some_facts
from tests.support.runs import written


@pytest.fixture
def two_templates(tmp_path, monkeypatch):
    prompts = tmp_path / "bundled"
    written(prompts / "turn.j2", "bundled turn")
    written(prompts / "topics/child.j2", "bundled child")
    monkeypatch.setattr(module, "bundled", lambda name: prompts if name == "prompts" else bundled(name))


@pytest.mark.parametrize(
    ("society", "settings", "culture"),
    [("korea", {}, "korea"), ("/data/sweden.toml", {}, "paper"), ("korea", {"culture": "usa"}, "usa")],
)
def test_the_culture_follows_the_society_unless_set(society, settings, culture):
    assert materials_with(society, **settings).contents.culture == f"personas/cultures/{culture}.toml"


def test_stored_materials_need_no_file_and_name_no_path(tmp_path):
    roster = written(tmp_path / "people.csv", "name\nAda Okoro\n")
    memory = written(tmp_path / "default.toml", "[retrieval]\nlimit = 3\n")
    stored = json.dumps(dict(materials_with(roster=roster, memory=memory)))
    roster.unlink()
    memory.unlink()

    restored = Materials(json.loads(stored))
    cast = IdentityBuilder(restored)
    assert cast.identity(some_facts(), cast.cards[0]).name == "Ada Okoro"
    assert load_profile(restored).retrieval.limit == 3
    assert str(tmp_path) not in stored
    assert str(bundled("memory")) not in stored


def test_materials_that_name_a_local_file_do_not_read_it(tmp_path):
    local = written(tmp_path / "local.toml", "version = 1")
    texts = dict(materials_with()) | {"contents.toml": f"version = 1\nculture = ''\nmemory = '{local}'"}
    with pytest.raises(InputError, match="missing from the run's materials"):
        load_profile(Materials(texts))


@pytest.mark.usefixtures("two_templates")
def test_own_templates_replace_by_name_and_other_files_stay_home(tmp_path):
    for name in ("topics/child.j2", "_part.j2", "notes.txt", ".hidden.j2", "turn.j2~"):
        written(tmp_path / "own" / name, "mine")
    assert materials_with(prompts=tmp_path / "own").under("prompts") == {
        "_part.j2": "mine",
        "topics/child.j2": "mine",
        "turn.j2": "bundled turn",
    }


@pytest.mark.usefixtures("two_templates")
@pytest.mark.parametrize(
    ("name", "message"),
    [("trun.j2", r"trun\.j2: .* Did you mean turn\.j2"), ("turn.txt", "holds no template")],
)
def test_a_template_that_would_change_nothing_is_refused(tmp_path, name, message):
    written(tmp_path / "own" / name, "mine")
    with pytest.raises(InputError, match=message):
        materials_with(prompts=tmp_path / "own")


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("memory", "prak", "Did you mean park"),
        ("culture", "Japn", "Did you mean japan"),
        ("memory", "absent.toml", "absent.toml: cannot be read"),
        ("roster", "absent.csv", "absent.csv: personas.roster names no file"),
        ("prompts", "absent", "absent: personas.prompts must be a folder"),
        ("roster", __file__, "must be a .csv or .toml file"),
    ],
)
def test_a_bad_setting_names_the_fix(key, value, message):
    with pytest.raises(InputError, match=message):
        materials_with(**{key: value})


def test_paths_of_any_system_are_cut_to_bare_names():
    settings = Personas(roster="/home/a/study/cast.csv", prompts=r"C:\Users\a\mine", memory="/home/a/m.toml")
    assert settings.without_paths() == Personas(roster="cast.csv", prompts="mine", memory="m.toml")
    assert Personas().without_paths() == Personas()
