"""The graphs of many years as one sparse graph, in the form that messages pass over."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hybrid.analysis.network.graph import KINDS, PARENT, Graph
from hybrid.analysis.network.history import TRAITS
from hybrid.analysis.network.life_records import Ints
from hybrid.analysis.network.paths import adjacency
from hybrid.world.records import INFORMAL, TIER_A, TIER_C

#: What a sender is to a receiver.
RELATION_NAMES = ("spouse", "companion", "parent", "sibling", "child", "informal")
RELATIONS = len(RELATION_NAMES)
_RELATION_OF_KIND = np.array([RELATION_NAMES.index(kind) for kind in KINDS], np.int8)
#: With a bend at each of these ages, even a linear model can follow the course of a life.
_BENDS = (0, 18, 25, 35, 50, 65)


class Edges(NamedTuple):
    senders: Any
    #: RELATIONS * receiver + relation.
    inboxes: Any
    #: One over the root of the number of edges into the inbox, or 0 for padding.
    weights: Any


@dataclass(frozen=True)
class GraphBatch:
    """No tie joins two years, so a node hears only what was known in its own."""

    attributes: NDArray[np.float32]
    #: In the order of their receivers, each of whom has those from `starts[receiver]` on.
    edges: Edges
    starts: Ints
    #: The ties without their kinds, as a sparse matrix.
    matrix: Any

    @classmethod
    def of(cls, graphs: Sequence[Graph]) -> Self:
        firsts = np.cumsum([0, *map(len, graphs)])
        informal = any((graph.kinds == INFORMAL).any() for graph in graphs)
        attributes = np.empty((firsts[-1], attributes_of(graphs[0], informal).shape[1]), np.float32)
        for graph, first in zip(graphs, firsts, strict=False):
            attributes[first : first + len(graph)] = attributes_of(graph, informal)
        ties = [(graph.ties + first).astype(np.int32) for graph, first in zip(graphs, firsts, strict=False)]
        kinds = np.concatenate([graph.kinds.astype(np.int8) for graph in graphs])
        return cls.tied(attributes, np.concatenate(ties), kinds)

    @classmethod
    def tied(
        cls, attributes: NDArray[np.float32], ties: NDArray[np.integer], kinds: NDArray[np.integer]
    ) -> Self:
        forwards = _RELATION_OF_KIND[kinds]
        backwards = np.where(kinds == PARENT, RELATION_NAMES.index("child"), forwards)
        inboxes = RELATIONS * ties[:, ::-1].T.ravel() + np.concatenate([forwards, backwards])
        order = np.argsort(inboxes, kind="stable")
        senders, inboxes = ties.T.ravel()[order].astype(np.int32), inboxes[order].astype(np.int32)
        weights = np.bincount(inboxes).astype(np.float32)[inboxes] ** -0.5
        starts = np.searchsorted(inboxes, RELATIONS * np.arange(len(attributes) + 1, dtype=np.int32))
        return cls(attributes, Edges(senders, inboxes, weights), starts, adjacency(len(attributes), ties))

    @cached_property
    def untied(self) -> Self:
        return self.tied(self.attributes, np.zeros((0, 2), np.int64), np.zeros(0, np.int64))

    def with_width(self, width: int) -> Self:
        """For a model that learned on a run with informal ties when this has none, or the other way round."""
        if (missing := width - self.attributes.shape[1]) == 0:
            return self
        return replace(self, attributes=np.pad(self.attributes[:, :width], ((0, 0), (0, max(missing, 0)))))

    def into(self, nodes: Ints) -> Edges:
        """The edges into some nodes, which are numbered as receivers by their place among them."""
        counts = self.starts[nodes + 1] - self.starts[nodes]
        at = np.repeat(self.starts[nodes] - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        receivers = np.repeat(np.arange(len(nodes), dtype=np.int32), counts)
        senders, inboxes, weights = (column[at] for column in self.edges)
        return Edges(senders, RELATIONS * receivers + inboxes % RELATIONS, weights)

    def closeness(self, nodes: Ints) -> NDArray[np.float32]:
        """The walks of two and of three ties within each pair, which no message tells either of them."""
        if nodes.shape[1] == 1:
            return np.zeros((len(nodes), 0), np.float32)
        one, another = self.matrix[nodes[:, 0]], self.matrix[nodes[:, 1]]
        walks = [reached.multiply(another).sum(axis=1) for reached in (one, one @ self.matrix)]
        return np.asarray(np.log1p(np.stack(walks, axis=1)), np.float32)


def attributes_of(graph: Graph, informal: bool) -> NDArray[np.float32]:
    """What a person could say of themselves. That includes how many partners they have, but not who.

    With `informal`, the last two say whether they have an informal tie, and whether it is secret.
    """
    people = graph.people
    columns = [
        *(np.maximum(graph.ages - bend, 0) for bend in _BENDS),
        *(people["sex"], graph.married, graph.companions, people["wellbeing"], people["jealousy"]),
        *(np.arcsinh(people[money] / 1000) for money in ("income", "wealth")),
        *(people["tier"] == tier for tier in (TIER_A, TIER_C)),
        *(people[trait] for trait in TRAITS if trait in people),
    ]
    for ties in (graph.kinds == INFORMAL, graph.secret) if informal else ():
        columns.append(np.bincount(graph.ties[ties].ravel(), minlength=len(graph)))
    return np.column_stack(columns).astype(np.float32)
