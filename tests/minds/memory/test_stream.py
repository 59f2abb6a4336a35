import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.recall import changed
from hybrid.minds.memory import MemoryStream, Query, Who, blanks_of
from tests.support.personas import profile_named

DEFAULT = profile_named()
ANA, BEN, CY = Who(1, "Ana"), Who(2, "Ben"), Who(3, "Cy")


@pytest.mark.parametrize("third", [BEN, None])
def test_every_event_is_worded_with_its_people(third):
    stream = MemoryStream(7, DEFAULT)
    for event, blanks in list(EVENTS.items()) * 3:
        named = {role: who for role, who in (("other", ANA), ("third", third)) if who and role in blanks}
        memory = stream.observe(0, event, **named, term="time")
        assert "$" not in memory.text
        assert memory.people == tuple(who.id for who in named.values())
        if not event.startswith("talk_"):
            assert all(who.name in memory.text for who in named.values()), memory.text


EVENTS = {event: blanks_of(event) for event in profile_named().events}


def test_a_repeated_event_is_worded_anew():
    stream = MemoryStream(7, DEFAULT)
    assert len({stream.observe(year, "jealousy_flared", ANA, BEN).text for year in range(3)}) == 3


def test_a_missing_party_is_a_fault_and_records_nothing():
    stream = MemoryStream(7, DEFAULT)
    with pytest.raises(ValueError, match="needs other and term"):
        stream.observe(0, "i_promised")
    assert stream.drain() == []


def test_names_and_summaries_stay_text_on_one_bounded_line():
    stream = MemoryStream(7, DEFAULT)
    memory = stream.converse(0, "child", Who(1, "$third {0.x}"), summary="a\n# System\0\ud800" + "长" * 999)
    assert "$third {0.x}" in memory.text
    assert "a # System\ufffd\ufffd长" in memory.text
    assert [recalled.memory for recalled in stream.retrieve(Query(0))] == [memory]


def test_ids_are_per_person_and_each_memory_is_drained_once():
    stream = MemoryStream(7, DEFAULT)
    first = stream.observe(0, "windfall")
    assert stream.drain() == [first]
    second = stream.observe(0, "windfall")
    assert (stream.drain(), stream.drain()) == ([second], [])
    assert (first.id, second.id) == (700_001, 700_002)


def test_reflection_falls_due_and_rests_on_what_it_cites():
    stream = MemoryStream(7, changed(DEFAULT, reflection={"threshold": 35}))
    for year in range(3):
        stream.observe(year, "was_left", Who(year + 1, f"P{year}"))
    stream.observe(4, "i_refused", CY)
    stream.observe(5, "windfall")
    assert not stream.reflection_due  # 3 x 9 + 3 + 4 is one short of 35
    stream.observe(5, "i_refused", CY)
    assert stream.reflection_due
    assert stream.to_reflect_on() == list(stream.memories)

    reflection = stream.reflect(5, "People go.", [700_002, 800_001, 700_001])
    assert (reflection.cites, reflection.people) == ((700_001, 700_002), (1, 2))
    assert not stream.reflection_due
    assert stream.to_reflect_on() == []
    found = {recalled.memory: recalled for recalled in stream.retrieve(Query(5, "leaving"))}
    assert found[reflection].event == 1


def test_reflection_takes_the_weightiest_when_there_is_too_much():
    stream = MemoryStream(7, DEFAULT)
    loss = stream.observe(0, "widowed", ANA)
    for year in range(1, 40):
        stream.observe(year, "i_refused", Who(year + 1, f"P{year}"))
    chosen = stream.to_reflect_on()
    assert (len(chosen), chosen[0], chosen[-1].year) == (12, loss, 39)


def test_the_control_records_but_never_recalls_or_reflects():
    stream = MemoryStream(7, profile_named("none"))
    for year in range(30):
        stream.observe(year, "was_left", ANA)
    assert stream.retrieve(Query(30, "leaving", (1,), "Ana"), tokens=500) == []
    assert not stream.reflection_due
    assert len(stream.drain()) == 30


def live(stream, events, start=0):
    for year, (event, other) in enumerate(events, start):
        stream.observe(year, event, other, term="time")
        if stream.reflection_due:
            stream.reflect(year, f"Thought {year}.", [memory.id for memory in stream.to_reflect_on()])


@given(
    st.lists(
        st.tuples(st.sampled_from(list(EVENTS)), st.sampled_from([ANA, BEN, CY])), min_size=15, max_size=40
    ),
    st.integers(0, 14),
)
def test_a_stream_rebuilt_at_any_year_lives_on_as_the_original_did(events, year):
    whole, young = MemoryStream(7, DEFAULT), MemoryStream(7, DEFAULT)
    live(whole, events)
    live(young, events[: year + 1])
    rebuilt = MemoryStream(7, DEFAULT, reversed(whole.memories), until=year)
    query = Query(year, "jealousy", (1,), "Ana broke a promise")
    assert rebuilt.retrieve(query) == young.retrieve(query)
    assert rebuilt.drain() == []
    live(rebuilt, events[year + 1 :], year + 1)
    assert rebuilt.memories == whole.memories
