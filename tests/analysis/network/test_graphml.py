import shutil
import sqlite3
from contextlib import closing

import networkx as nx
import pytest

import hybrid
from hybrid.analysis.network.graphml import write_graphml
from hybrid.errors import InputError
from tests.support.runs import query

ALIVE = "SELECT * FROM people WHERE birth_year <= :y AND (death_year IS NULL OR death_year > :y)"
STANDING = "SELECT * FROM unions WHERE start_year <= :y AND (end_year IS NULL OR end_year > :y)"


def exported(run, folder, year=None):
    with hybrid.open_run(run) as opened:
        write_graphml(opened, folder / "graph.graphml", year)
    return nx.read_graphml(folder / "graph.graphml", node_type=int)


@pytest.mark.parametrize("year", [0, 12, None])
def test_networkx_reads_back_the_people_and_ties_that_the_views_hold(open_minded, tmp_path, year):
    graph, year = exported(open_minded, tmp_path, year), 30 if year is None else year
    people = {row["id"]: row for row in query(open_minded, ALIVE, y=year)}
    assert graph.graph["year"] == year
    assert {id_: (it["name"], it["sex"], it["age"]) for id_, it in graph.nodes.items()} == {
        id_: (it["name"], it["sex"], year - it["birth_year"]) for id_, it in people.items()
    }
    ties = {frozenset((it["a_id"], it["b_id"])): it["kind"] for it in query(open_minded, STANDING, y=year)}
    informal = query(open_minded, STANDING.replace("unions", "informal_ties"), y=year)
    ties |= {frozenset((it["a_id"], it["b_id"])): "informal" for it in informal}
    for it in informal:
        secret = bool(it["secret"]) and year < (it["discovered_year"] or 99)
        edge = graph.edges[it["a_id"], it["b_id"]]
        assert (edge["start_year"], edge["secret"]) == (it["start_year"], secret)
    assert sum("secret" in it for it in graph.edges.values()) == len(informal)
    parents = {id_: {it["mother_id"], it["father_id"]} - {None} for id_, it in people.items()}
    for one, theirs in parents.items():
        ties |= {frozenset((one, parent)): "parent" for parent in theirs if parent in people}
        ties |= {frozenset((one, it)): "sibling" for it in people if it != one and theirs & parents[it]}
    assert {frozenset(ends): it["relation"] for ends, it in graph.edges.items()} == ties
    assert {it["kind"] for it in graph.edges.values()} == {
        *("spouse", "informal", "kin"),
        *["companion"] * (year > 0),
    }


def test_a_tie_is_secret_until_the_year_in_which_it_comes_out(open_minded, secret_year, tmp_path):
    sql = "SELECT * FROM informal_ties WHERE discovered_year = :y + 1 AND start_year <= :y"
    tie, *_ = query(open_minded, sql, y=secret_year)
    before, after = (exported(open_minded, tmp_path, secret_year + it).edges for it in (0, 1))
    assert before[tie["a_id"], tie["b_id"]]["secret"] is True
    assert not after.get((tie["a_id"], tie["b_id"]), {}).get("secret")


def test_a_name_stays_text(open_minded, tmp_path):
    run = shutil.copytree(open_minded, tmp_path / "run")
    with closing(sqlite3.connect(run / "world.db")) as database, database:
        database.execute("UPDATE _people SET name = ? WHERE id = 1", ['</data>&amp; "李" ]]>\x1b\uffff'])
    assert exported(run, tmp_path, 0).nodes[1]["name"] == '</data>&amp; "李" ]]>\\x1b\\uffff'


def test_a_year_outside_the_run_is_refused(open_minded, tmp_path):
    with pytest.raises(InputError, match="from 0 to 30"):
        exported(open_minded, tmp_path, 31)
    assert not list(tmp_path.iterdir())
