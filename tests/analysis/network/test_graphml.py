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
    parents = {id_: {it["mother_id"], it["father_id"]} - {None} for id_, it in people.items()}
    for one, theirs in parents.items():
        ties |= {frozenset((one, parent)): "parent" for parent in theirs if parent in people}
        ties |= {frozenset((one, it)): "sibling" for it in people if it != one and theirs & parents[it]}
    assert {frozenset(ends): it["relation"] for ends, it in graph.edges.items()} == ties
    assert {it["kind"] for it in graph.edges.values()} == {"spouse", "kin", *["companion"] * (year > 0)}


def test_a_name_stays_text(open_minded, tmp_path):
    run = shutil.copytree(open_minded, tmp_path / "run")
    with closing(sqlite3.connect(run / "world.db")) as database, database:
        database.execute("UPDATE _people SET name = ? WHERE id = 1", ['</data>&amp; "李" ]]>\x1b\uffff'])
    assert exported(run, tmp_path, 0).nodes[1]["name"] == '</data>&amp; "李" ]]>\\x1b\\uffff'


def test_a_year_outside_the_run_is_refused(open_minded, tmp_path):
    with pytest.raises(InputError, match="from 0 to 30"):
        exported(open_minded, tmp_path, 31)
    assert not list(tmp_path.iterdir())
