import numpy as np

import hybrid
from hybrid.analysis.network import history
from hybrid.orchestrator.progress import ProgressCallback


def test_a_run_lived_again_has_the_ledger_and_graphs_of_its_database(open_minded):
    with hybrid.open_run(open_minded) as run:
        lived, read = (
            history.resimulated(run, 30, {0, 17, 30}, ProgressCallback()),
            history.recorded(run, 30, {0, 17, 30}),
        )
    for table in ("people", "unions", "transfers"):
        np.testing.assert_array_equal(getattr(lived.lives, table), getattr(read.lives, table))
    for year, graph in read.graphs.items():
        again = lived.graphs[year]
        assert sorted(zip(graph.kinds, *np.sort(graph.ties).T, strict=True)) == sorted(
            zip(again.kinds, *np.sort(again.ties).T, strict=True)
        )
        np.testing.assert_equal(again.informal, graph.informal)
        assert len(graph.informal["id"])
        for name, column in graph.people.items():
            np.testing.assert_array_equal(again.people[name], column)
    assert lived.limits[1:] == read.limits[1:] == [2] * 30
