import json
import re
from collections import Counter
from dataclasses import asdict, replace
from statistics import fmean

import pytest

from hybrid.minds.identity import ATTACHMENTS, REGISTERS, BigFive, Card, Identity, IdentityBuilder, Partner
from hybrid.minds.identity.phrases import load_phrases
from tests.support.personas import materials_with, some_facts

MATERIALS = materials_with()
CAST = IdentityBuilder(MATERIALS)
CHARACTER, STORY = load_phrases(MATERIALS)
PEOPLE = [(facts, CAST.identity(facts)) for facts in map(some_facts, range(1000))]


def differing(one, other):
    return {field for field, value in asdict(one).items() if value != getattr(other, field)}


def test_an_identity_depends_only_on_its_facts_and_survives_json():
    facts, identity = PEOPLE[500]
    assert IdentityBuilder(materials_with()).identity(facts) == identity
    assert Identity(**json.loads(json.dumps(asdict(identity)))) == identity


def test_three_hundred_personas_differ():
    identities = [identity for _, identity in PEOPLE[:300]]
    for field, least in {"backstory": 300, "personality": 295, "values": 250, "speech": 190}.items():
        assert len({getattr(identity, field) for identity in identities}) >= least, field
    registers = Counter(identity.register for identity in identities)
    assert min(registers[register] for register in REGISTERS) >= 25


def test_attachment_and_register_follow_traits():
    def mean(trait, **having):
        ((field, value),) = having.items()
        return fmean(getattr(facts.traits, trait) for facts, who in PEOPLE if getattr(who, field) == value)

    assert mean("neuroticism", attachment="anxious") > mean("neuroticism", attachment="secure") + 0.4
    assert mean("agreeableness", attachment="avoidant") < mean("agreeableness", attachment="secure") - 0.3
    assert mean("agreeableness", register="blunt") < mean("agreeableness", register="warm") - 0.8
    styles = Counter(identity.attachment for _, identity in PEOPLE)
    assert set(styles) == set(ATTACHMENTS)
    assert 500 < styles["secure"] < 650


def test_culture_and_sex_leave_character_and_work_alone():
    korean = IdentityBuilder(materials_with("korea"))
    for facts, identity in PEOPLE[:50]:
        assert differing(identity, korean.identity(facts)) <= {"name", "short_name", "culture", "backstory"}
        other_sex = replace(facts, sex="F" if facts.sex == "M" else "M")
        assert differing(identity, CAST.identity(other_sex)) <= {"name", "short_name", "sex"}


def test_openness_to_other_partners_shows_in_the_stance_alone():
    facts = some_facts()
    closed, willing = (CAST.identity(replace(facts, openness=level)) for level in (-2.0, 2.0))
    assert differing(closed, willing) == {"stance"}
    assert "room for" in willing.stance
    assert "room for" not in closed.stance


def test_the_most_marked_trait_is_told_first():
    for place, trait in enumerate(BigFive._fields):
        for score, level in ((-2.0, 0), (2.0, -1)):
            traits = BigFive(*(score if at == place else 0.1 for at in range(5)))
            told = CAST.identity(some_facts(traits=traits)).personality
            assert told.startswith(CHARACTER.traits[trait].levels[level])


def test_every_trait_and_register_has_its_phrases():
    poles = {f"{pole}_{trait}" for pole in ("high", "low") for trait in BigFive._fields}
    assert set(STORY.childhoods) == set(STORY.pastimes) == poles
    assert set(CHARACTER.habits) == set(CHARACTER.registers) == set(REGISTERS)


def test_a_pastime_follows_the_second_most_marked_trait():
    told = CAST.identity(some_facts(traits=BigFive(2, 0, -1, 0, 0))).backstory
    assert any(pastime in told for pastime in STORY.pastimes["low_extraversion"])


def test_a_cards_job_title_reads_as_a_sentence():
    assert "My occupation was nurse." in CAST.identity(some_facts(), Card(occupation="nurse")).backstory


def test_work_fits_income():
    assert CAST.identity(some_facts(income_rank=0.0)).occupation in STORY.occupations.levels[0]
    assert CAST.identity(some_facts(income_rank=1.0)).occupation in STORY.occupations.levels[-1]


@pytest.mark.parametrize(
    ("facts", "told"),
    [
        ({"age": 19}, "At 19 I was single."),
        ({}, "At 40 I was single, with no children."),
        ({"partners": (Partner("Bo", "spouse", 0),)}, "At 40 I had just married Bo, with no children."),
        (
            {"partners": (Partner("Bo", "spouse", 14), Partner("Al", "companion", 1)), "children_ages": (3,)},
            "married to Bo for 14 years and had been Al's companion for a year, and I had a child of three.",
        ),
        ({"children_ages": (9, 2, 5)}, "I had three children, aged 2 to 9."),
        ({"children_ages": (0, 4)}, "I had two children, the eldest 4 and the youngest a baby."),
        ({"past_unions": 2}, "Two earlier relationships had ended."),
        ({"past_unions": 1, "widowed": True}, "I had been widowed."),
        ({"past_unions": 2, "widowed": True}, "I had been widowed, and one other relationship had ended."),
        ({"widowed": True, "partners": (Partner("Bo", "spouse", 2),)}, "I had been widowed before."),
        ({"children_ages": (2, 2)}, "I had two children, both aged 2."),
        ({"parents_living": 0}, "Both my parents had died."),
    ],
)
def test_the_backstory_agrees_with_the_world(facts, told):
    assert told in CAST.identity(some_facts(**{"age": 40, **facts})).backstory


def test_no_phrase_of_a_backstory_goes_stale_or_invents_kin():
    stale = r"\b(now|today|ago|currently|I am|I have|is|are)\b"
    kin = r"\b(mother|father|parents?|sisters?|brothers?|grand\w+|wife|husband|married|divorced?)\b"
    assert not re.findall(f"{stale}|{kin}", STORY.model_dump_json())


def test_no_identity_shows_a_tier_a_law_or_a_score():
    for _, identity in PEOPLE:
        assert not re.search(r"(?i)\btiers?\b|monogam|polyam|\bSPS\b|\d\.\d|\$", str(asdict(identity)))


def test_a_minor_cannot_be_a_persona():
    with pytest.raises(ValueError, match="only adults"):
        some_facts(age=17)


def test_a_card_changes_only_what_it_gives():
    facts, generated = PEOPLE[0]
    given = {"personality": "p", "values": "v", "speech": "s", "backstory": "b", "model": "openai/x"}
    carded = CAST.identity(facts, Card(name="Ada Okoro", **given))
    assert carded == replace(generated, name="Ada Okoro", short_name="Ada", **given)


def test_a_card_names_a_culture_or_describes_one():
    facts = some_facts()
    korean = IdentityBuilder(materials_with("korea"))
    newcomer = CAST.identity(facts, Card(culture="Korea"))
    assert newcomer == replace(korean.identity(facts), culture=CAST.culture.setting)
    described = korean.identity(facts, Card(culture="I am Basque."))
    assert (described.culture, described.backstory) == ("I am Basque.", CAST.identity(facts).backstory)


def test_only_a_card_names_a_model():
    assert CAST.identity(some_facts()).model is None
    assert CAST.identity(some_facts(), Card(model="inbox")).model == "inbox"
