"""Informal ties, secrets and rivals, as `show`, the app and the exports word them."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from markdown_it import MarkdownIt

import hybrid
from hybrid.orchestrator.replaying import unpack
from hybrid.review.corpus.lives import life_of
from hybrid.review.corpus.timeline import Named
from hybrid.review.corpus.wording import CAUSES
from tests.support.review import NASTY, NASTY_NAME, NASTY_SHOWN, Page, reviewing
from tests.support.runs import cli, one, query, small

STRAYING = {"rules.stray_share": 0.9, "rules.confess_share": 0.6, "personas.fraction": 0.15}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("ties") / "run"
    shock = {"year": 2, "years": 3, "income": 0.5}
    hybrid.run(small(STRAYING, "monogamy", years=8, shocks=[shock]), path)
    return path


@pytest.fixture(scope="module")
def reader(path):
    with reviewing(path) as opened:
        yield opened


def told(reader, person, year):
    """With each other person as their id."""
    return [
        "".join(f"#{it.id}" if isinstance(it, Named) else it for it in event.parts)
        for event in life_of(reader.corpus, person).timeline
        if event.year == year
    ]


def shown(*arguments):
    done = cli("show", *arguments)
    assert done.code == 0, done.err
    return " ".join(done.out.split())


def test_both_lives_say_how_a_tie_began_came_out_and_ended(reader, path):
    sql = """SELECT t.*, e.detail FROM informal_ties t
             LEFT JOIN events e ON e.tie_id = t.id AND e.kind = 'revealed'
             GROUP BY secret, discovered_year IS NULL, end_reason, detail"""
    ties = query(path, sql)
    ways = {"found_out": ": a partner found out", "birth": " with a birth", "confessed": " by a confession"}
    assert {it["detail"] for it in ties} >= {None, "found_out", "confessed"}
    assert {it["end_reason"] for it in ties} >= {None, "left", "replaced", "became_union"}
    for tie in ties:
        for me, other in ((tie["a_id"], tie["b_id"]), (tie["b_id"], tie["a_id"])):
            how = "a secret" if tie["secret"] else "an open"
            assert f"began {how} informal tie with #{other}" in told(reader, me, tie["start_year"])
            if tie["detail"]:
                came_out = f"the secret tie with #{other} came out{ways[tie['detail']]}"
                assert came_out in told(reader, me, tie["discovered_year"])
            ending = [it for it in told(reader, me, tie["end_year"]) if f"informal tie with #{other} " in it]
            assert len(ending) == (tie["end_year"] is not None)
            for words in ending:
                assert ("became a union" in words) == (tie["end_reason"] == "became_union")
                assert ("somebody new" in words) == (tie["end_reason"] == "replaced")
                hidden = tie["secret"] and not tie["detail"] and tie["discovered_year"] != 0
                unnoticed = hidden and tie["end_reason"] != "became_union"
                assert ("still secret" in words) == bool(unnoticed)


def test_a_betrayal_is_in_the_lives_of_both_partners_before_what_came_of_it(reader, path):
    sql = """SELECT e.* FROM events e JOIN unions u ON u.id = e.union_id AND u.end_year = e.year
             WHERE e.kind = 'betrayed' AND detail = 'found_out' AND end_reason = 'affair'
             AND ended_by = person_id"""
    event = query(path, sql)[0]
    who, other, third = (event[f"{role}_id"] for role in ("person", "other", "third"))
    left = f"ended: {reader.corpus.index.person(who).name} left on learning of an affair"
    for me, partner, learned in (
        (who, other, f"found out about #{other}'s affair with #{third}"),
        (other, who, f"#{who} found out about the affair with #{third}"),
    ):
        year = told(reader, me, event["year"])
        assert year.index(learned) < year.index(f"the union with #{partner} {left}")


@pytest.mark.parametrize(
    ("condition", "wording"),
    [
        ("kind = 'forgave'", "forgave #{other_id} the affair with #{third_id}"),
        ("kind = 'flare' AND detail = 'suspicion'", "suspected #{other_id} of seeing #{third_id}"),
        ("kind = 'shock'", "a shock cut their income for 3 years"),
    ],
)
def test_an_event_names_its_people_and_its_cause(reader, path, condition, wording):
    event = query(path, f"SELECT * FROM events WHERE {condition}")[0]
    assert wording.format(**event) in told(reader, event["person_id"], event["year"])


def test_show_and_the_life_page_never_take_a_tie_for_a_companionship(reader, path):
    sql = """SELECT * FROM informal_ties
             WHERE discovered_year > 0 AND a_id NOT IN (SELECT person_id FROM personas)"""
    tie = query(path, sql)[0]
    me, other = tie["a_id"], reader.corpus.index.person(tie["b_id"])
    words = shown(path, "--person", me)
    assert f"began a secret informal tie with {other.name} (#{other.id})" in words
    assert "companion" not in words
    page = reader.page(f"{reader.run}/people/{me}")
    assert f"{other.name} secret informal tie, from year {tie['start_year']}" in page.words
    assert f"came out in {tie['discovered_year']}" in page.words
    assert "informal" in {it.get("class") for tag, it in page.tags if tag == "rect"}
    found = cli("show", path, "--person", me, "--json").json
    for view in ("unions", "informal_ties"):
        rows = query(path, f"SELECT id FROM {view} WHERE :me IN (a_id, b_id) ORDER BY id", me=me)
        assert [it["id"] for it in found[view]] == [it["id"] for it in rows]


def test_the_parents_union_is_told_except_in_blind_mode(reader, path):
    child = one(path, "SELECT MAX(id) FROM people WHERE born_in = 'informal'")
    address, born = f"{reader.run}/people/{child}", f"year {reader.corpus.index.person(child).birth_year}"
    assert f"born in {born} of an informal tie" in shown(path, "--person", child)
    assert f"born in {born} of an informal tie" in reader.page(address).words
    assert f"born in {born} of an" not in reader.named("Ada", blind=True).page(address).words


def test_a_conversation_has_its_cause_and_leads_to_its_rival(reader, path):
    talks = query(path, "SELECT * FROM conversations WHERE cause IS NOT NULL ORDER BY id")
    assert {"flare", "betrayed", "disclosed"} <= {it["cause"] for it in talks} <= CAUSES.keys()
    for cause, talk in {it["cause"]: it for it in talks}.items():
        page = reader.page(f"{reader.run}/entries/c{talk['id']}")
        words = shown(path, "--conversation", talk["id"])
        assert f"Cause {CAUSES[cause]}" in page.words
        assert f"Cause {CAUSES[cause]}" in words
        assert "on a companion" not in page.words
        if rival := talk["rival_id"]:
            name = reader.corpus.index.person(rival).name
            assert f"Rival {name}" in page.words
            age = talk["year"] - reader.corpus.index.person(rival).birth_year
            assert f"Rival {name}, {age} (#{rival})" in words
            assert f"{reader.run}/people/{rival}" in page.links
    betrayals = [f"c{it['id']}" for it in talks if it["cause"] == "betrayed"]
    assert reader.page("/search", cause="betrayed").results == betrayals
    assert "keeping a secret tie" in reader.page("/search", kind="decision", topic="secret").words
    assert "In an affair" in reader.page("/").words


def test_a_rivals_name_and_a_cause_stay_text(path, tmp_path):
    run = shutil.copytree(path, tmp_path / "run")
    talk = query(run, "SELECT * FROM conversations WHERE topic = 'betrayal'")[0]
    with closing(sqlite3.connect(run / "world.db")) as database, database:
        database.execute("UPDATE _people SET name = ? WHERE id = ?", [NASTY_NAME, talk["rival_id"]])
        database.execute("UPDATE _conversations SET cause = ? WHERE id = ?", [NASTY, talk["id"]])
    for form in ("html", "markdown"):
        assert (
            cli("export", run, "--format", form, "--out", tmp_path / form, "--only", "topic=betrayal").code
            == 0
        )
    with reviewing(run) as reader:
        pages = [
            reader.page(f"{reader.run}/entries/c{talk['id']}"),
            Page((tmp_path / "html").read_text("utf-8")),
        ]
        life = reader.page(f"{reader.run}/people/{talk['people'].strip('[]').split(',')[0]}")
    pages.append(Page(MarkdownIt().render((tmp_path / "markdown").read_text("utf-8"))))
    assert all(NASTY_SHOWN in page.words for page in pages)
    for page in (*pages, life):
        assert NASTY_NAME in page.words
        assert not [it for tag, it in page.tags if tag == "img" or it.get("id") == "x"]
    assert "\x1b" not in shown(run, "--conversation", talk["id"])


def test_a_transcript_says_when_a_secret_came_out_and_links_to_nobody_whom_it_lacks(path, tmp_path):
    sql = "SELECT * FROM informal_ties JOIN personas ON person_id = a_id WHERE discovered_year > 0"
    tie = query(path, sql)[0]
    with reviewing(path / "transcript.jsonl.gz") as reader:
        assert f"the secret tie with #{tie['b_id']} came out" in told(
            reader, tie["a_id"], tie["discovered_year"]
        )
        talk = next(it for it in reader.talks if it.topic == "suspicion")
        assert f"{reader.run}/people/{talk.rival_id}" in reader.page(f"{reader.run}/entries/{talk.key}").links
    unpack(path / "transcript.jsonl.gz", tmp_path / "lacking")
    with closing(sqlite3.connect(tmp_path / "lacking" / "world.db")) as database, database:
        database.execute("DELETE FROM _people WHERE id = ?", [talk.rival_id])
    with reviewing(tmp_path / "lacking") as reader:
        for address in (f"entries/{talk.key}", f"people/{talk.speakers[0]}"):
            assert f"{reader.run}/people/{talk.rival_id}" not in reader.page(f"{reader.run}/{address}").links


def test_an_affair_that_came_out_before_the_founding_is_not_shown_as_an_open_tie(tmp_path):
    hybrid.run(small({"personas.fraction": 0, "rules.stray_share": 0.5}, agents=3000, years=1), tmp_path)
    ties = query(tmp_path, "SELECT * FROM informal_ties WHERE discovered_year = 0")
    assert {(it["secret"], it["start_year"] <= 0) for it in ties} == {(1, True)}
    life = cli("show", tmp_path, "--person", ties[0]["a_id"]).out
    assert "came out before the founding" in " ".join(life.split())
