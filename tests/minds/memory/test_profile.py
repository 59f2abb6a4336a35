import pytest

from hybrid.errors import InputError
from hybrid.minds.memory import MemoryStream, Profile, Query, Who
from hybrid.scenario.files import bundled
from tests.support.personas import profile_named
from tests.support.runs import written


def test_a_profile_changes_only_what_it_names(tmp_path):
    own = profile_named(written(tmp_path / "park.toml", 'extends = "park"\n[events.married]\nimportance = 2'))
    expected = profile_named("park").model_dump()
    expected["events"]["married"]["importance"] = 2
    assert own.model_dump() == expected


def test_the_examples_wording_reaches_the_memory():
    stream = MemoryStream(1, profile_named(bundled("personas") / "examples/memory.toml"))
    memory = stream.observe(0, "was_refused", Who(2, "Bo"))
    assert (memory.text, memory.importance) == ("Bo turned me down, and I have not forgotten it.", 8)


def test_a_profile_adds_synonyms_to_the_defaults(tmp_path):
    own = profile_named(written(tmp_path / "mine.toml", '[synonyms]\nboat = "dinghy yacht"'))
    stream = MemoryStream(1, own)
    boat = stream.observe(0, "windfall", detail="I bought a boat.")
    promise = stream.observe(0, "i_promised", Who(2, "Bo"), term="pooling")
    for said, meant in (("Two yachts!", boat), ("You swore!", promise)):
        assert [it.memory for it in stream.retrieve(Query(0, text=said)) if it.words] == [meant]


def test_a_stored_default_without_the_later_settings_goes_by_score_alone():
    table = profile_named().model_dump(
        exclude={"rival": True, "synonyms": True, "retrieval": {"with_forgiveness"}}
    )
    stream = MemoryStream(1, Profile.model_validate(table))
    promise = stream.observe(0, "i_promised", Who(2, "Bo"), term="time")
    flare = stream.observe(9, "jealousy_flared", Who(2, "Bo"), Who(3, "Cy"))
    assert [it.memory for it in stream.retrieve(Query(9, "jealousy", (2, 3), rival=3))] == [flare, promise]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "prak"', "Did you mean park"),
        ("", "is empty"),
        ("version = 2", "version is 2"),
        ("[retrieval]\ndecay = 1.5", "retrieval.decay is 1.5"),
        ("[retrieval]\ndecya = 0.5", "Did you mean decay"),
        ("[rival]\nmemories = -1", "rival.memories is -1"),
        ("[synonyms]\nboat = 3", "synonyms.boat"),
        ("[events.maried]\nimportance = 3", "Did you mean married"),
        ('[events.married]\ntopics = ["love"]', "Choose from: affair, betrayal, child"),
        ('[events.married]\nwording = ["I wed $name."]', r"may use \$other"),
        ('[events.married]\nwording = ["${other.__class__}"]', r"may use \$other"),
        ('[events.married]\nwording = ["I wed {other}."]', "with a dollar sign"),
        ('[events.windfall]\nwording = ["I won $5."]', r"Write \$\$"),
        ('[events.compersion]\nwording = ["$third"]', r"one line without \$third"),
    ],
)
def test_a_bad_profile_names_the_file_and_the_fix(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as error:
        profile_named(written(tmp_path / "mine.toml", text))
    assert str(error.value).startswith(str(tmp_path / "mine.toml"))
