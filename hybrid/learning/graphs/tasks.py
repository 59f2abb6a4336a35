"""What is to be predicted. Inputs come from one year's graph, and only labels from the years after it.

Every label is about legal unions. An informal tie is an input.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hybrid.analysis.network.graph import Graph, pair_keys
from hybrid.analysis.network.history import TERMS, History
from hybrid.analysis.network.life_records import Floats, Ints, Mask
from hybrid.analysis.network.paths import adjacency, components_of
from hybrid.learning.graphs.negative_sampling import RING, NegativeSampler
from hybrid.world.records import ADULT_AGE, MALE, NO_BREAKUP, NOBODY, Ending, Transfer

#: In years, how far ahead all but new unions are predicted.
HORIZON = 5


class Examples(NamedTuple):
    #: A row of one node or two for each example.
    nodes: Ints
    #: What is known of the example, beside the attributes of its nodes.
    extras: Floats
    #: NaN where a death came first.
    labels: Floats
    #: Examples of one cluster, such as one couple in several years, are not independent.
    clusters: Ints
    #: The group or neighbourhood that the example is part of, in one year.
    wholes: Ints

    def some(self, which: Any) -> "Examples":
        return Examples(*(column[which] for column in self))


Task = Callable[[History, Graph], Examples]


def gathered(task: Task, history: History, graphs: Sequence[Graph], years: Sequence[int]) -> Examples:
    """The examples of some years, with nodes and wholes numbered as in the batch of all of `graphs`."""
    parts, first, wholes = [], 0, 0
    for graph in graphs:
        if graph.year in years:
            found = task(history, graph)
            parts.append(found._replace(nodes=found.nodes + first, wholes=found.wholes + wholes))
            wholes += found.wholes.max(initial=0) + 1
        first += len(graph)
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def next_partners(history: History, graph: Graph) -> Examples:
    """Next year's new couples, each against people who could have stood in for one of the two."""
    market, unions = NegativeSampler(history, graph), history.lives.unions
    ids = np.flatnonzero((unions["start"] == graph.year + 1) & history.lives.legal)
    couples, kinds = graph.nodes(np.stack([unions["a"][ids], unions["b"][ids]], axis=1)), unions["kind"][ids]
    # Whoever was freed in the year itself is left out, as no rival can have been taken either.
    open_to = (couples != NOBODY).all(axis=1)
    open_to[open_to] = market.eligible(couples[open_to], kinds[open_to])
    ids, couples, kinds = ids[open_to], couples[open_to], kinds[open_to]
    others, of = market.sample(couples, kinds)
    matched = np.unique(of)
    pairs, of = _by_sex(graph, np.concatenate([couples[matched], others])), np.concatenate([matched, of])
    places = market.places[pairs]
    apart = abs((places[:, 0] - places[:, 1] + RING // 2) % RING - RING // 2) / (RING * history.reach)
    extras = np.column_stack([np.log1p(apart), kinds[of]])
    return Examples(
        pairs, extras, np.where(np.arange(len(of)) < len(matched), 1.0, 0.0), ids[of], np.zeros_like(of)
    )


def breakups(history: History, graph: Graph) -> Examples:
    """Whether each couple parts. Companions who marry each other are followed into the marriage."""
    unions, pairs = history.lives.unions[history.lives.legal], _by_sex(graph, graph.pairs)
    ending = unions[(graph.year < unions["end"]) & (unions["end"] <= graph.year + HORIZON)]
    ended, couples = (
        pair_keys(np.stack([ending["a"], ending["b"]], axis=1)),
        pair_keys(graph.people["id"][pairs]),
    )
    parted = np.isin(couples, ended[~np.isin(ending["ending"], NO_BREAKUP)])
    bereaved = np.isin(couples, ended[ending["ending"] == Ending.DEATH])
    years = graph.year - graph.unions["start"]
    terms = [graph.unions[name] for name in TERMS if name in graph.unions]
    extras = np.column_stack([graph.kinds[: len(pairs)], years, np.log1p(years), *terms])
    groups = components_of(adjacency(len(graph), pairs))[pairs[:, 0]]
    return Examples(pairs, extras, np.where(bereaved & ~parted, np.nan, parted), couples, groups)


def breakups_in_groups(history: History, graph: Graph) -> Examples:
    """The couples within groups of three or more partners. A group's cluster is its lowest id."""
    every = breakups(history, graph)
    lowest = np.full(len(graph), np.iinfo(np.int64).max)
    np.minimum.at(lowest, every.wholes, graph.people["id"][every.nodes].min(axis=1))
    shared = np.bincount(every.wholes)[every.wholes] > 1
    return every._replace(clusters=lowest[every.wholes]).some(shared)


def lone_men(history: History, graph: Graph) -> Examples:
    """Whether each man who will be an adult by then has no partner."""
    lives, then, ids = history.lives, graph.year + HORIZON, graph.people["id"]
    standing = lives.unions[lives.standing(then)]
    alone = ~np.isin(ids, np.concatenate([standing["a"], standing["b"]]))
    men = (graph.people["sex"] == MALE) & (graph.ages + HORIZON >= ADULT_AGE)
    found = _of_people(graph, np.where(lives.people["died"][ids] > then, alone, np.nan), men)
    return found._replace(wholes=neighbourhoods(history, graph)[men])


def neighbourhoods(history: History, graph: Graph) -> Ints:
    """The ring is cut into equal arcs, each about as wide as a person's range."""
    return NegativeSampler(history, graph).places * history.arcs // RING


def heirs(history: History, graph: Graph) -> Examples:
    return _of_people(graph, np.sign(_inherited(history, graph)), np.ones(len(graph), np.bool_))


def legacies(history: History, graph: Graph) -> Examples:
    """For those who do inherit, the logarithm of how much."""
    dollars = _inherited(history, graph)
    return _of_people(graph, np.log10(1 + dollars), dollars > 0)


def _inherited(history: History, graph: Graph) -> Floats:
    paid = history.lives.transfers
    first, last = np.searchsorted(paid["year"], [graph.year, graph.year + HORIZON], side="right")
    paid = paid[first:last][paid["kind"][first:last] == Transfer.INHERITANCE]
    return np.asarray(
        np.bincount(paid["taker"], paid["amount"], len(history.lives.people))[graph.people["id"]]
    )


def _of_people(graph: Graph, labels: Floats, which: Mask) -> Examples:
    nodes = np.flatnonzero(which)
    ids = graph.people["id"][nodes].astype(np.int64)
    return Examples(nodes[:, None], np.zeros((len(nodes), 0)), labels[nodes], ids, np.zeros_like(nodes))


def _by_sex(graph: Graph, pairs: Ints) -> Ints:
    """She comes first. Two of one sex go by id, so that the order never tells who proposed."""
    ranks = graph.people["sex"][pairs].astype(np.int64) * len(graph) + pairs
    return np.take_along_axis(pairs, np.argsort(ranks, axis=1), axis=1)
