"""Spells, plans and self-reports, as `show` and the app word them."""

import sqlite3
from contextlib import closing

import pytest

from hybrid.errors import InputError
from hybrid.orchestrator.post_run import subjects, years_in_words
from hybrid.review.corpus.self_reports import since_first
from hybrid.review.corpus.wording import intention
from tests.support.review import NASTY, NASTY_SHOWN, reviewing
from tests.support.runs import cli


@pytest.fixture(scope="module")
def reader(originals):
    with reviewing(originals / "sps") as opened:
        yield opened


def first(reader, sql):
    return reader.corpus.run.query(sql)[0]


def both(reader, person):
    """A life in the terminal and in the app."""
    done = cli("show", reader.corpus.location.path, "--person", person)
    return " ".join(done.out.split()), reader.page(f"{reader.run}/people/{person}").words


def test_a_person_counts_once_in_each_year_since_their_first_report():
    said = [(1, 3, 4), (1, 3, 4), (1, 3, 1), (1, 5, None), (2, 9, 0), (2, 11, 2)]
    calm = {"trust": None, "compersion": 1, "openness": 0}
    reports = [{"person_id": who, "year": year, "jealousy": level} | calm for who, year, level in said]
    found = [(it["years"], it["people"], it["jealousy"], it["trust"]) for it in since_first(reports)]
    assert found == [(0, 2, 1.5, None), (2, 2, 2, None)]


def test_a_case_has_its_spell_and_can_be_asked_only_within_it(reader):
    case = first(
        reader,
        """SELECT * FROM persona_spells JOIN people ON id = person_id GROUP BY id
           HAVING COUNT(*) = 1 AND start_year > 0 AND end_year > start_year + 1 AND death_year IS NULL""",
    )
    who, start, end = case["id"], case["start_year"], case["end_year"]
    for words in both(reader, who):
        assert f"as a case in years {start} to {end}" in words
        assert words.index("becomes a persona, as a case") < words.index("returns to the crowd")
    assert subjects(reader.corpus.run, None, who)[0].situation.year == end - 1
    for year in (start - 1, end):
        with pytest.raises(InputError, match=f"can be asked in years {start} to {end - 1}, at whose end"):
            subjects(reader.corpus.run, year, who)
    assert years_in_words({9, 0, 1, 2, 7, 10}) == "years 0 to 2, 7 and 9 to 10"


def test_a_memory_from_the_crowd_stands_in_the_year_in_which_it_happened(reader):
    memory = first(reader, "SELECT * FROM memories WHERE event_year < year")
    words = reader.page(f"{reader.run}/entries/m{memory['id']}").words
    assert f"· year {memory['event_year']} ·" in words
    assert f"given to them in year {memory['year']}" in words
    life = cli("show", reader.corpus.location.path, "--person", memory["person_id"], "--json").json
    assert [it["year"] for it in life["memories"] if it["id"] == memory["id"]] == [memory["event_year"]]


def test_a_plan_is_worded_with_what_it_means_to_start(reader):
    plan = first(reader, "SELECT * FROM self_reports JOIN decisions USING (place) WHERE intends != 'nothing'")
    means_to = f"means to {intention(plan['intends'])}"
    for words in both(reader, plan["person_id"]):
        assert "plans ahead" in words
        assert means_to in words
    assert means_to in reader.page(f"{reader.run}/entries/d{plan['id']}").words
    assert f"d{plan['id']}" in reader.page("/search", kind="decision", intends=plan["intends"]).results


def test_the_overviews_count_what_the_view_holds(reader):
    rows = reader.corpus.run.query("SELECT manner, COUNT(*) AS n FROM self_reports GROUP BY manner")
    manners = {it["manner"]: it["n"] for it in rows if it["manner"]}
    assert cli("show", reader.corpus.location.path, "--json").json["self_reports"]["manner"] == manners
    words = reader.page(reader.run).words
    assert all(f"{manner} {count}" in words for manner, count in manners.items())
    assert "Reported compersion, 0 to 4" in words


def test_a_turn_shows_its_report_and_a_want_its_words_as_text(reader, copy):
    said, run = first(reader, "SELECT * FROM self_reports WHERE conversation_id > 0"), copy("sps")
    who, talk = said["person_id"], said["conversation_id"]
    with closing(sqlite3.connect(run / "world.db")) as database, database:
        levels = "partner_id = 1, jealousy = 4, trust = 3, compersion = 2, openness = 1"
        database.execute(f"UPDATE _reports SET {levels}, coping = ?1, manner = ?1", [NASTY])
        wants = "kind = 'reflection', event = 'wants', text = ?"
        database.execute(f"UPDATE _memories SET {wants} WHERE person_id = ?", [NASTY, who])
    told = f"jealousy 4, trust 3, compersion 2, openness 1 (0 to 4); coping: {NASTY_SHOWN}; manner: "
    assert told in " ".join(cli("show", run, "--conversation", talk).out.split())
    with reviewing(run) as edited:
        pages = [edited.page(f"{edited.run}{it}") for it in (f"/entries/c{talk}", f"/people/{who}", "")]
    assert told in pages[0].words
    assert f"now wants: {NASTY_SHOWN}" in pages[1].words
    for page in pages:
        assert NASTY_SHOWN in page.words
        assert "img" not in {tag for tag, _ in page.tags}
