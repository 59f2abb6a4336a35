"""One year's graph as GraphML, for Gephi, igraph and NetworkX. docs/network.md lists its attributes."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from hybrid.analysis.network.graph import KINDS, PARENT, Graph, graph_of, years_of
from hybrid.analysis.network.life_records import LifeRecords
from hybrid.files import replaced
from hybrid.orchestrator.reader import Run
from hybrid.text import printable
from hybrid.world.records import INFORMAL, SEXES, TIERS

FORMAT = 1

_KEYS = {
    "graph": {"format": "int", "year": "int"},
    "node": {
        **dict.fromkeys(("name", "sex", "tier", "entry_tier", "driver"), "string"),
        **dict.fromkeys(("age", "birth_year"), "int"),
        **dict.fromkeys(("income", "wealth", "wellbeing"), "double"),
    },
    "edge": {"kind": "string", "relation": "string", "start_year": "int", "secret": "boolean"},
}
#: XML can hold neither, even as a reference.
_NOT_CHARACTERS = {"\ufffe": "\\ufffe", "\uffff": "\\uffff"}


def write_graphml(run: Run, path: Path, year: int | None = None) -> None:
    """Everybody alive at the end of `year`, which is the run's last unless given."""
    year, last = years_of(run, year)
    graph = graph_of(LifeRecords.read(run, last), year, run.state(year))
    living = f"birth_year <= {year:d} AND (death_year IS NULL OR death_year > {year:d})"
    called = {row["id"]: row for row in run.query(f"SELECT id, name, driver FROM people WHERE {living}")}
    with replaced(Path(path)) as file:
        file.writelines(f"{line}\n".encode() for line in _lines(graph, called))


def _lines(graph: Graph, called: Mapping[int, Mapping[str, Any]]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for owner, keys in _KEYS.items():
        for name, kind in keys.items():
            yield f'<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>'
    yield f'<graph id="network" edgedefault="undirected">{_data(format=FORMAT, year=graph.year)}'
    names = ("id", "sex", "born", "tier", "entry_tier", "income", "wealth", "wellbeing")
    for id_, sex, born, tier, entry_tier, *figures in zip(*(graph.people[it] for it in names), strict=True):
        data = _data(
            name=called[id_]["name"],
            sex=SEXES[sex],
            age=graph.year - born,
            birth_year=born,
            tier=TIERS[tier],
            entry_tier=TIERS[entry_tier],
            driver=called[id_]["driver"],
            **dict(zip(names[-len(figures) :], figures, strict=True)),
        )
        yield f'<node id="{id_}">{data}</node>'
    ends = graph.people["id"][graph.ties].tolist()
    starts, secret = [*graph.unions["start"], *graph.informal["start"]], graph.secret
    for number, ((source, target), kind) in enumerate(zip(ends, graph.kinds.tolist(), strict=True)):
        data = _data(kind=KINDS[kind] if kind < PARENT else "kin", relation=KINDS[kind])
        data += _data(start_year=starts[number]) if kind < PARENT else ""
        data += _data(secret="true" if secret[number] else "false") if kind == INFORMAL else ""
        yield f'<edge source="{source}" target="{target}">{data}</edge>'
    yield "</graph></graphml>"


def _data(**values: object) -> str:
    return "".join(
        f'<data key="{key}">{escape(printable(str(value)), _NOT_CHARACTERS)}</data>'
        for key, value in values.items()
    )
