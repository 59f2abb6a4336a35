"""What the models are given and asked: nothing from the future, and labels that the views bear out."""

from collections import Counter

import numpy as np
import pytest

import hybrid
from hybrid.analysis.network import history
from hybrid.analysis.network.graph import pair_keys
from hybrid.learning.graphs import tasks
from hybrid.learning.graphs.graph_batch import RELATION_NAMES, RELATIONS, GraphBatch
from hybrid.learning.graphs.tasks import HORIZON
from hybrid.learning.graphs.timeline import Timeline, split_of, years_to_keep
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.scenario.materials import gather_for
from tests.support.networks import OPEN, SECRETIVE
from tests.support.runs import query
from tests.support.studies import crowd

SCENARIO = crowd("sps", OPEN | SECRETIVE | {"market.neighbourhood": 200}, agents=1000, years=20)
YEAR = 9


def lived(last):
    return history.simulated(SCENARIO, gather_for(SCENARIO), last, range(last + 1), ProgressCallback())


@pytest.fixture(scope="module")
def whole():
    return lived(20)


@pytest.fixture(scope="module")
def views(tmp_path_factory):
    path = tmp_path_factory.mktemp("tasks") / "run"
    hybrid.run(SCENARIO, path)
    names = ("people", "unions", "informal_ties", "transfers")
    found = {name: query(path, f"SELECT * FROM {name}") for name in names}
    return found | {"people": {row["id"]: row for row in found["people"]}}


def by_ids(task, whole, year=YEAR):
    graph = whole.graphs[year]
    found = task(whole, graph)
    return [tuple(it) for it in graph.people["id"][found.nodes].tolist()], found


def standing(views, year):
    return [it for it in views["unions"] if it["start_year"] <= year < (it["end_year"] or 99)]


def test_training_is_the_same_if_the_years_after_the_split_never_happen(whole):
    split = split_of(20, HORIZON)
    full, cut = Timeline(whole, range(20)), Timeline(lived(split), range(20))
    for task, horizon in [
        (tasks.next_partners, 1),
        *((it, HORIZON) for it in (tasks.breakups, tasks.lone_men, tasks.legacies)),
    ]:
        years = full.earlier(horizon)
        assert max(years) + horizon == split == min(full.later(horizon))
        for ours, theirs in zip(full.examples(task, years), cut.examples(task, years), strict=True):
            np.testing.assert_array_equal(ours, theirs)
    nodes = np.arange(len(cut.graph_batch.attributes))
    np.testing.assert_array_equal(full.graph_batch.attributes[nodes], cut.graph_batch.attributes)
    np.testing.assert_array_equal(full.graph_batch.into(nodes), cut.graph_batch.edges)
    assert not {"dies", "key"} & whole.graphs[0].people.keys()


@pytest.mark.parametrize("year", [0, YEAR, 15])
def test_new_couples_are_set_against_eligible_people_within_reach(whole, views, year):
    pairs, found = by_ids(tasks.next_partners, whole, year)
    graph, people = whole.graphs[year], views["people"]
    assert not np.isin(pair_keys(found.nodes), pair_keys(graph.ties)).any()
    begun = {it["id"]: it for it in views["unions"] if it["start_year"] == year + 1}
    couples = [{it["a_id"], it["b_id"]} for it in begun.values()]
    assert [set(pair) in couples for pair in pairs] == found.labels.tolist()
    assert 10 < found.labels.sum() < len(pairs) / 3
    had = Counter((it[side], it["kind"]) for it in standing(views, year) for side in ("a_id", "b_id"))
    places = dict(zip(graph.people["id"].tolist(), (graph.people["place"] / 2**32).tolist(), strict=True))
    for pair, union in zip(pairs, map(begun.get, found.clusters.tolist()), strict=True):
        for id_ in pair:
            assert had[id_, union["kind"]] < {"spouse": 1, "companion": 2}[union["kind"]]
            assert people[id_]["birth_year"] + 18 <= year + 1 < (people[id_]["death_year"] or 99)
        one, another = ({it, people[it]["mother_id"], people[it]["father_id"]} - {None} for it in pair)
        assert not one & another
        if swapped := set(pair) ^ {union["a_id"], union["b_id"]}:
            partner, rival = (people[it] for it in swapped)
            assert (partner["sex"], abs(partner["birth_year"] - rival["birth_year"]) <= 2) == (
                rival["sex"],
                True,
            )
            assert abs((places[partner["id"]] - places[rival["id"]] + 0.5) % 1 - 0.5) <= 0.2


def test_a_couple_parts_only_by_choice_and_is_followed_into_marriage(whole, views):
    pairs, found = by_ids(tasks.breakups, whole)
    assert len(pairs) == len(standing(views, YEAR))
    ended = [it for it in views["unions"] if YEAR < (it["end_year"] or 99) <= YEAR + HORIZON]
    reasons = [{it["end_reason"] for it in ended if {it["a_id"], it["b_id"]} == set(pair)} for pair in pairs]
    expected = [1 if it - {"death", "married"} else np.nan if "death" in it else 0 for it in reasons]
    np.testing.assert_array_equal(found.labels, expected)
    assert set().union(*reasons) >= {"death", "married", "left"}
    partners = Counter(id_ for pair in pairs for id_ in pair)
    shared = [pair for pair in pairs if max(map(partners.get, pair)) > 1]
    assert by_ids(tasks.breakups_in_groups, whole)[0] == shared != []


def test_lone_men_and_heirs_are_those_of_the_views(whole, views):
    then = YEAR + HORIZON
    men, found = by_ids(tasks.lone_men, whole)
    taken = {it[side] for it in standing(views, then) for side in ("a_id", "b_id")}
    adults = {
        id_: id_ not in taken
        for id_, it in views["people"].items()
        if it["sex"] == "M" and it["birth_year"] + 18 <= then < (it["death_year"] or 99)
    }
    assert {id_: label for (id_,), label in zip(men, found.labels, strict=True) if label == label} == adults
    assert set(found.wholes) == set(range(5))
    inherited = Counter()
    for it in views["transfers"]:
        if it["kind"] == "inheritance" and YEAR < it["year"] <= then:
            inherited[it["to_id"],] += it["amount"] * (views["people"][it["to_id"]]["birth_year"] <= YEAR)
    heirs, found = by_ids(tasks.legacies, whole)
    assert dict(zip(heirs, 10**found.labels - 1, strict=True)) == pytest.approx(+inherited)
    assert by_ids(tasks.heirs, whole)[1].labels.sum() == len(heirs)


def test_an_informal_tie_is_a_relation_and_an_attribute(whole, views):
    graph = max(whole.graphs.values(), key=lambda it: it.secret.sum())
    year, batch, ids = graph.year, GraphBatch.of([graph]), graph.people["id"]
    ties = [it for it in views["informal_ties"] if it["start_year"] <= year < (it["end_year"] or 99)]
    secret = [it for it in ties if it["secret"] and (it["discovered_year"] or 99) > year]
    receivers, relations = np.divmod(batch.edges.inboxes, RELATIONS)
    heard = np.column_stack([ids[batch.edges.senders], ids[receivers]])
    assert set(map(frozenset, heard[relations == RELATION_NAMES.index("informal")].tolist())) == {
        frozenset((it["a_id"], it["b_id"])) for it in ties
    }
    for column, some in zip(batch.attributes[:, -2:].T, (ties, secret), strict=True):
        assert set(ids[column == 1]) == {it[side] for it in some for side in ("a_id", "b_id")} != set()
    # A run with no informal ties lacks the two attributes, and its models still score a run that has them.
    plain, width = GraphBatch.of([graph.without_informal()]), batch.attributes.shape[1]
    np.testing.assert_array_equal(batch.with_width(width - 2).attributes, plain.attributes)
    np.testing.assert_array_equal(plain.with_width(width).attributes[:, -2:], 0)


def test_every_run_of_ten_years_keeps_one_to_learn_from_and_one_to_score():
    for agents in (10, 10_000, 10**6):
        for last in range(2 * HORIZON, 200):
            kept, split = years_to_keep(agents, last), split_of(last, HORIZON)
            assert kept[0] + HORIZON <= split
            assert any(split <= year <= last - HORIZON for year in kept)
