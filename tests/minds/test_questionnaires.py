import pytest

from hybrid.errors import InputError
from hybrid.minds.interviews.questionnaires import bundled_questionnaires, load_questionnaire
from hybrid.scenario.files import bundled
from tests.support.runs import written

OWN = 'title = "T"\ninstructions = "I"\noptions = ["no", "yes"]\nitems = ["a", "b"]\n'


def scored(name, places):
    """Score the answers given as places in the list of options, from 0."""
    questionnaire = load_questionnaire(str(name))
    return questionnaire.score([questionnaire.options[int(place)] for place in places])


@pytest.mark.parametrize(
    ("name", "places", "total", "band"),
    [
        ("life_satisfaction", "00000", 5, "extremely dissatisfied"),
        ("life_satisfaction", "33332", 19, "slightly dissatisfied"),
        ("life_satisfaction", "15243", 20, "neutral"),
        ("life_satisfaction", "65554", 30, "satisfied"),
        ("life_satisfaction", "66666", 35, "extremely satisfied"),
        ("depression", "111100000", 4, "minimal"),
        ("depression", "212110110", 9, "mild"),
        ("depression", "212111110", 10, "moderate"),
        ("depression", "333222220", 19, "moderately severe"),
        ("depression", "333333333", 27, "severe"),
        ("anxiety", "0000000", 0, "minimal"),
        ("anxiety", "2222222", 14, "moderate"),
        ("anxiety", "3222222", 15, "severe"),
        ("relationship_quality", "44040404", 40, "high"),
        ("relationship_quality", "44444444", 5 * 5 + 3 * 1, "middling"),
        ("belonging", "040404", 6, "low"),
        ("belonging", "314021", 4 + 4 + 5 + 5 + 3 + 4, "high"),
    ],
)
def test_scores_worked_out_independently(name, places, total, band):
    assert scored(name, places) == (total, band)


def test_each_bundled_questionnaire_says_what_it_follows():
    loaded = map(load_questionnaire, bundled_questionnaires())
    assert {one.name: (one.state, one.rises_with_state, one.needs_partner) for one in loaded} == {
        "anxiety": ("worry", True, False),
        "belonging": ("social_capital", True, False),
        "depression": ("wellbeing", False, False),
        "life_satisfaction": ("wellbeing", True, False),
        "relationship_quality": ("union_quality", True, True),
    }


@pytest.mark.parametrize("answers", [["never"] * 6, ["never"] * 6 + ["sometimes"]])
def test_an_incomplete_sheet_gets_no_score(answers):
    with pytest.raises(ValueError, match="needs 7 answers"):
        load_questionnaire("anxiety").score(answers)


def test_a_rewording_keeps_the_scoring():
    spanish = load_questionnaire(str(bundled("personas") / "examples/questionnaire.toml"))
    assert spanish.score(["de acuerdo"] * 5) == (30, "satisfied")


def test_a_pasted_option_is_answered_with_plain_spaces(tmp_path):
    path = written(tmp_path / "own.toml", OWN.replace("yes", "very\u00a0much"))
    assert load_questionnaire(str(path)).score(["very much", "no"]).total == 3


def test_a_questionnaire_of_ones_own(tmp_path):
    assert scored(written(tmp_path / "own.toml", OWN + "reverse_keyed = [2]"), "10") == (4, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "anxeity"', "Did you mean anxiety"),
        ('extends = "anxiety"\nitems = ["one"]', "items has 1 entries, but .* has 7"),
        (OWN + "reverse_keyed = [0]", "from 1 to 2"),
        (OWN + 'bands = [{ start = 3, label = "x" }]', "lowest total, 2"),
        (OWN.replace("yes", "No"), "same answer twice"),
    ],
)
def test_a_bad_file_names_the_fix(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"own\.toml: .*{message}"):
        load_questionnaire(str(written(tmp_path / "own.toml", text)))
