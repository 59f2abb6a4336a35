import pytest

from benchmarks.recall import changed, profile_named
from hybrid.minds.memory import MemoryStream, Query, Who

DEFAULT = profile_named("default")
PARTNER, RIVAL, OTHER = Who(1, "Ana"), Who(2, "Ben"), Who(3, "Cy")


def live_on(stream, years):
    """Weighty years with the partner and other people, and long talks."""
    for year in years:
        third = Who(100 + year, f"P{year}")
        stream.observe(year, "partner_took_informal_over_objection", PARTNER, third)
        stream.observe(year, "jealousy_flared", PARTNER, third)
        stream.observe(year, "i_promised", OTHER, term="time")
        stream.converse(year, "jealousy", PARTNER, third, summary="It went on for a long while. " * 8)


def recalled(stream, year, topic="jealousy", text="jealousy Ana", tokens=None):
    query = Query(year, topic, (PARTNER.id, RIVAL.id), text, rival=RIVAL.id)
    return [it.memory for it in stream.retrieve(query, tokens)]


@pytest.mark.parametrize("topic", ["jealousy", "betrayal", "companion", "open_tie", "leaving"])
def test_the_rival_and_the_last_agreement_are_recalled_after_decades(topic):
    stream = MemoryStream(0, DEFAULT)
    earlier = stream.observe(0, "i_promised", PARTNER, term="exclusivity")
    known = stream.observe(1, "i_refused", RIVAL)
    agreed = [stream.observe(2, "i_promised", PARTNER, term=term) for term in ("veto", "telling")]
    live_on(stream, range(3, 40))
    found = recalled(stream, 40, topic)
    assert {known, *agreed} <= set(found)
    assert earlier not in found
    assert recalled(stream, 40, topic, tokens=60) == [agreed[1], known]


def test_a_breach_comes_with_the_agreement_only_if_it_was_later():
    stream = MemoryStream(0, changed(DEFAULT, retrieval={"limit": 2}))
    stream.observe(0, "i_broke_promise", PARTNER, term="exclusivity")
    made = [stream.observe(1, "i_promised", PARTNER, term=term) for term in ("veto", "time")]
    broken = stream.observe(5, "i_broke_promise", PARTNER, term="time")
    live_on(stream, range(6, 30))
    assert recalled(stream, 4) == made[::-1]
    assert recalled(stream, 30) == [made[1], broken]


def test_an_older_promise_is_recalled_when_the_partner_speaks_of_it_in_other_words():
    stream = MemoryStream(0, DEFAULT)
    money = stream.observe(0, "i_promised", PARTNER, term="not_pooling")
    stream.observe(1, "i_promised", PARTNER, term="veto")
    live_on(stream, range(2, 30))
    assert money not in recalled(stream, 30, text="Well?")
    assert money in recalled(stream, 30, text="You wanted separate finances.")


def test_promises_of_different_things_are_not_repeats():
    stream = MemoryStream(0, DEFAULT)
    made = {stream.observe(0, "i_promised", PARTNER, term=it) for it in ("time", "children", "no_children")}
    assert {it.memory for it in stream.retrieve(Query(0))} == made


@pytest.mark.parametrize(
    ("came_out", "forgave"), [("found_out", "i_forgave"), ("i_confessed", "was_forgiven")]
)
@pytest.mark.parametrize("named", [RIVAL, None])
def test_a_forgiven_affair_is_recalled_with_its_forgiveness_or_not_at_all(came_out, forgave, named):
    stream = MemoryStream(0, DEFAULT)
    affair = stream.observe(0, came_out, PARTNER, RIVAL)
    stream.observe(1, came_out, OTHER, RIVAL)
    both = {affair, stream.observe(2, forgave, PARTNER, named)}
    live_on(stream, range(3, 30))
    counts = {len(both & set(recalled(stream, 30, tokens=tokens))) for tokens in range(0, 241, 5)}
    assert counts == {0, 2}
    assert both & set(recalled(stream, 1)) == {affair}
