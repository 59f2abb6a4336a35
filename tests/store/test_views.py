from collections import Counter, defaultdict

import pytest

import hybrid
from tests.support.runs import one, query, served, small, views
from tests.support.server import Server

CONTRACT = {
    "people": "id name sex birth_year death_year mother_id father_id tier driver income wealth wellbeing",
    "unions": "id a_id b_id kind start_year end_year end_reason",
    "transfers": "year from_id to_id kind amount",
    "yearly": "year population births deaths tfr wellbeing wealth_gini",
    "decisions": "id year person_id kind choice source shadow_choice reason",
    "conversations": "id year topic outcome",
    "utterances": "conversation_id turn speaker_id text source",
    "memories": "id person_id year kind text importance",
    "calls": "id year person_id purpose model status input_tokens output_tokens cost_usd",
}


def within(year, start, end):
    return start <= year and (end is None or year < end)


def test_the_public_columns_are_there_and_filled(recorded):
    held = views(recorded)
    for name, columns in CONTRACT.items():
        assert list(held[name][0])[: len(columns.split())] == columns.split()
    assert {row["driver"] for row in held["people"]} == {"rule", "persona"}
    assert {row["source"] for row in held["decisions"] + held["utterances"]} == {"scripted"}


def ancestors(people, id_, generations):
    parents = {people[id_][side] for side in ("mother_id", "father_id")} - {None} if generations else set()
    return parents.union(*(ancestors(people, each, generations - 1) for each in parents))


def check_no_union_of_minors_or_kin(people, unions):
    for union in unions:
        a, b = union["a_id"], union["b_id"]
        assert all(union["start_year"] - people[each]["birth_year"] >= 18 for each in (a, b))
        assert a not in ancestors(people, b, 2)
        assert b not in ancestors(people, a, 2)
        assert not ancestors(people, a, 1) & ancestors(people, b, 1)


def check_personas_consented(held):
    """A persona who turned a proposal down, and no other, began no union with that person that year."""
    begun = {(row["start_year"], frozenset((row["a_id"], row["b_id"]))) for row in held["unions"]}
    answers = defaultdict(set)
    for row in held["decisions"]:
        if row["kind"] == "accept":
            answers[row["year"], frozenset((row["person_id"], row["other_id"]))].add(row["choice"])
    refused = {pair for pair, choices in answers.items() if choices == {"refuse"}}
    assert refused
    assert not refused & begun


@pytest.mark.parametrize("preset", ["sps", "monogamy", "roadmap"])
@pytest.mark.parametrize(("seed", "fraction"), [(1, 0), (2, 0), (3, 0.15)])
def test_the_rows_agree_with_the_yearly_counts_and_with_the_law(tmp_path, preset, seed, fraction):
    """The personas choose at random."""
    with Server(seed=seed) as server:
        settings = served(server) | {"personas.fraction": fraction}
        scenario = small(settings, preset, seed=seed, years=30, agents=150 if fraction else 600)
        assert hybrid.run(scenario, tmp_path).status == "finished"
    held = views(tmp_path)
    with hybrid.open_run(tmp_path) as run:
        states = [run.state(year) for year in range(31)]
    people = {row["id"]: row for row in held["people"]}
    check_no_union_of_minors_or_kin(people, held["unions"])
    if fraction:
        check_personas_consented(held)
    for figures in held["yearly"]:
        year = figures["year"]
        alive = {id_ for id_, row in people.items() if within(year, row["birth_year"], row["death_year"])}
        standing = [row for row in held["unions"] if within(year, row["start_year"], row["end_year"])]
        assert alive == set(states[year]["id"].tolist())
        assert figures["population"] == len(alive)
        assert figures["births"] == sum(0 < year == row["birth_year"] for row in people.values())
        assert figures["deaths"] == sum(year == row["death_year"] for row in people.values())
        assert figures["marriages"] == sum(row["kind"] == "spouse" for row in standing)
        assert figures["companionships"] == sum(row["kind"] == "companion" for row in standing)
        assert figures["wealth"] == pytest.approx(states[year]["wealth"].sum())
        limits = {"spouse": 1, "companion": scenario.law_in(year).max_companions}
        ties = Counter((row[side], row["kind"]) for row in standing for side in ("a_id", "b_id"))
        assert all(who in alive and count <= limits[kind] for (who, kind), count in ties.items())
    for row in people.values():
        state = states[30 if row["death_year"] is None else row["death_year"] - 1]
        at = state["id"].tolist().index(row["id"])
        assert all(row[name] == state[name][at] for name in ("income", "wealth", "wellbeing"))


def test_every_reference_leads_somewhere(recorded):
    for view, column, target in [
        ("people", "mother_id", "people"),
        ("people", "father_id", "people"),
        ("transfers", "to_id", "people"),
        ("events", "other_id", "people"),
        ("events", "union_id", "unions"),
        ("events", "tie_id", "informal_ties"),
        ("conversations", "rival_id", "people"),
        ("utterances", "speaker_id", "people"),
        ("utterances", "conversation_id", "conversations"),
        ("decisions", "conversation_id", "conversations"),
    ]:
        found = {row[column] for row in query(recorded, f"SELECT {column} FROM {view}")} - {None}
        assert found
        assert found <= {row["id"] for row in query(recorded, f"SELECT id FROM {target}")}
    assert one(recorded, "SELECT COUNT(*) FROM decisions WHERE place NOT IN (SELECT place FROM calls)") == 0
    assert (
        one(
            recorded, "SELECT COUNT(*) FROM decisions JOIN people p ON p.id = person_id WHERE driver = 'rule'"
        )
        == 0
    )


def test_a_spoken_turn_keeps_its_private_side_and_its_prompt(recorded):
    rows = query(recorded, "SELECT * FROM utterances JOIN calls USING (place) WHERE reasoning != ''")
    assert rows
    assert all(
        row["prompt"] and row["feelings"].startswith("[") and '"motive"' in row["reply"] for row in rows
    )


def test_a_card_names_its_person(tmp_path):
    (tmp_path / "cast.csv").write_text("name,sex,age\nRobert'); DROP TABLE people;--,M,40\n")
    hybrid.run(small({"personas.roster": str(tmp_path / "cast.csv")}, years=1), tmp_path / "run")
    assert (
        one(tmp_path / "run", "SELECT driver FROM people WHERE name LIKE :name", name="Robert'%") == "persona"
    )


def test_a_reader_cannot_write(recorded):
    with pytest.raises(hybrid.HybridError, match="readonly"):
        query(recorded, "DELETE FROM _people")
