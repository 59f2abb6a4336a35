import math
from statistics import fmean

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.recall import SETS, SPLITS, load_cases, profile_named, rankings, recall
from hybrid.minds.memory import Memory, MemoryStream, Query, Who, quantise
from hybrid.minds.memory.words import WordIndex, terms
from hybrid.minds.negotiation.scenes import TOPICS

DEFAULT = profile_named("default")
CASES = {name: list(load_cases(DEFAULT, name)) for name in SETS}
ANA, BEN = Who(1, "Ana"), Who(2, "Ben")


def stream_of(*rows, profile=DEFAULT):
    """Rows of year, event, people, text and importance, whose ids count from 0."""
    memories = [Memory(at, 0, year, "observation", *rest) for at, (year, *rest) in enumerate(rows)]
    return MemoryStream(0, profile, memories)


def ids(recalled):
    return [one.memory.id for one in recalled]


@pytest.mark.parametrize("split", SPLITS)
@pytest.mark.parametrize("name", SETS)
def test_default_beats_recency_alone_and_bm25_alone(name, split):
    cases = [case for case in CASES[name] if case.split == split]
    assert len(cases) >= 30
    means = {name: fmean(recall(case, way) for case in cases) for name, way in rankings().items()}
    assert means["default"] > max(means["recency alone"], means["BM25 alone"]) + 0.1


def test_a_paraphrase_shares_no_word_with_the_memories_it_needs():
    cases = [case for case in CASES["rivals"] if case.kind == "paraphrase"]
    assert len(cases) >= 20
    for case in cases:
        needed = " ".join(memory.text for memory in case.life if memory.id in case.needs)
        assert not set(terms(needed)) & set(terms(case.query.text))


def test_a_score_worked_out_independently():
    stream = stream_of((0, "married", (1,), "boat", 9), (2, "windfall", (), "cash", 4))
    wedding, windfall = stream.retrieve(Query(2, "marriage", (5,), "cash"))
    # Of people, event and words, the wedding has the event and the windfall has the words.
    assert wedding[1:] == pytest.approx((0.5 * 0.64 + 0.9 + 1.5 / 3, 0.64, 0.9, 1 / 3, 0, 1, 0, 0))
    assert windfall[1:] == pytest.approx((0.5 + 0.4 + 1.5 / 3, 1, 0.4, 1 / 3, 0, 0, 1, 0))


def test_park_rescales_each_part_and_adds_them_equally():
    rows = [(0, "married", (1,), "boat", 9), (5, "windfall", (), "cash", 5), (10, "windfall", (), "tax", 7)]
    found = stream_of(*rows, profile=profile_named("park")).retrieve(Query(10, "marriage", (1,), "boat"))
    middle = (0.995**5 - 0.995**10) / (1 - 0.995**10)
    assert ids(found) == [0, 2, 1]
    assert [one.score for one in found] == pytest.approx([0 + 1 + 1, 1 + 0.5 + 0, middle + 0 + 0])


def test_bm25_worked_out_independently():
    index = WordIndex()
    for text in ("cat cat dog", "dog", "fish owl"):
        index.add(terms(text))
    cat, dog = math.log(1 + 2.5 / 1.5), math.log(1 + 1.5 / 2.5)
    long, short = 1.2 * (0.25 + 0.75 * 3 / 2), 1.2 * (0.25 + 0.75 * 1 / 2)
    expected = [cat * 4.4 / (2 + long) + dog * 2.2 / (1 + long), dog * 2.2 / (1 + short), 0]
    assert index.scores("The cats and a DOG") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("wanted", "other", "asked"),
    [
        ("We married in spring.", "We met in spring.", "Why marry?"),
        ("I have few friends.", "I have few debts.", "Who is a friend?"),
        ("Both families came.", "Both vans came.", "And your family?"),
        ("We agreed at last.", "We slept at last.", "Did you agree?"),
        ("他教女儿骑自行车。", "我们在火车上认识。", "自行车呢？"),
        ("ピアノを直してくれた。", "図書館で会ってくれた。", "ﾋﾟｱﾉは？"),
        ("그는 약속을 어겼다.", "그는 선물을 주었다.", "약속은요?"),
        ("Он нарушил обещание.", "Он принёс цветы.", "Обещание?"),
        ("उसने वादा तोड़ा।", "उसने वेद दिया।", "वादा"),
    ],
)
def test_words_are_found_in_any_script(wanted, other, asked):
    stream = stream_of((0, "windfall", (), wanted, 5), (1, "windfall", (), other, 5))
    assert ids(stream.retrieve(Query(1, text=asked)))[0] == 0


@pytest.mark.parametrize("topic", [topic for topic in TOPICS if topic not in ("child", "affair", "betrayal")])
@pytest.mark.parametrize("betrayal", ["partner_broke_promise", "partner_took_companion_over_objection"])
def test_a_betrayal_twenty_years_old_is_recalled_when_that_person_returns(topic, betrayal):
    stream = MemoryStream(0, DEFAULT)
    stream.observe(0, "married", ANA)
    for year in range(10):
        stream.converse(year, list(TOPICS)[year % 6], ANA, summary=f"It went well in {year}.")
        stream.observe(year, "partner_kept_promise", ANA, term="exclusivity")
    wound = stream.observe(10, betrayal, ANA, term="exclusivity")
    stream.observe(11, "i_left", ANA)
    for year in range(12, 31):
        for event in ("became_companions", "partner_broke_promise", "was_left"):
            stream.observe(year, event, Who(year, f"P{year}"), term="time")
    stream.converse(30, "courtship", ANA, summary="We met by chance.")

    topic = TOPICS[topic].recalls or topic
    assert wound.id in ids(stream.retrieve(Query(30, topic, (ANA.id,), "Ana wants to talk."))[:3])
    assert wound.id not in ids(stream.retrieve(Query(30, topic, (BEN.id,), "Ben wants to talk.")))


def test_repeats_do_not_fill_the_allowance():
    stream = MemoryStream(0, DEFAULT)
    stream.observe(0, "windfall")
    for year in range(1, 30):
        stream.observe(year, "jealousy_flared", ANA, BEN)
        stream.reflect(year, "I am afraid of losing Ana.", [])
    found = stream.retrieve(Query(30, "jealousy", (1, 2), "jealous"))
    assert sorted(one.memory.event for one in found) == [*["jealousy_flared"] * 2, "reflection", "windfall"]


def test_a_kept_promise_does_not_hide_a_broken_one():
    text = "Ana {} the solemn promise to make more time for the two of us on Sundays."
    kept, broke = ((0, f"partner_{did}_promise", (1,), text.format(did), 5) for did in ("kept", "broke"))
    assert len(stream_of(broke, kept).retrieve(Query(0))) == 2


@given(st.sampled_from([*CASES["general"], *CASES["rivals"]]), st.integers(-10, 1000))
def test_what_is_recalled_fits_the_allowance_and_is_never_the_future(case, tokens):
    found = MemoryStream(0, DEFAULT, case.life).retrieve(case.query, tokens)
    assert sum(len(one.memory.text.encode()) / 4 + 8 for one in found) <= max(0, min(tokens, 240))
    assert len(set(ids(found))) == len(found) <= 6
    assert all(one.memory.year <= case.query.year for one in found)
    assert found or tokens < 40


def test_with_no_rival_the_best_come_first():
    for case in CASES["general"]:
        scores = [one.score for one in MemoryStream(0, DEFAULT, case.life).retrieve(case.query)]
        assert scores == sorted(scores, reverse=True)


def test_an_embedding_finds_what_words_cannot():
    stream = stream_of(*[(year, "windfall", (year,), text, 5) for year, text in enumerate(("x", "y", "z"))])
    stream.embed({0: quantise([0.6, 0.8]), 1: quantise([-1.0, 0.0])})
    assert [memory.id for memory in stream.unembedded()] == [2]
    found = stream.retrieve(Query(2, vector=quantise([3.0, 0.0])))
    assert ids(found) == [0, 2, 1]
    assert [one.meaning for one in found] == pytest.approx([0.6, 0, 0], abs=0.005)


def test_quantising():
    assert quantise([0.5, -0.125, 0.0]) == bytes([127, 256 - 32, 0])
    assert quantise([0.0]) == bytes([0])
    with pytest.raises(ValueError, match="finite"):
        quantise([math.nan])
