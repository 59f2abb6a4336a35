"""The parts of a network's report that describe one year's graph."""

from collections.abc import Mapping
from typing import Any

from hybrid.analysis.network.structure import NULLS
from hybrid.review.reports.network import charts
from hybrid.review.reports.page import Plot
from hybrid.review.reports.tables import Table
from hybrid.world.records import TIERS

Shapes = Mapping[str, Mapping[str, Any]]

_GRAPHS = {"partners": "partners", "with_kin": "partners and kin"}
_MEASURES = {
    "largest_component": ("In the largest component", ".1%"),
    "path_length": ("Its mean path", ".2f"),
    "four_cycles": ("Four-cycles", ",.0f"),
    "clustering": ("Four-cycle clustering", ".4f"),
    "within_tier": ("Ties within a tier", ".1%"),
    "assortativity": ("Assortativity by tier", "z.3f"),
}
_SIZES = {"1": 1, "2": 2, "3": 3, "4 to 9": 9, "10 to 99": 99, "100 or more": 10**9}
_MOST_TIES = 8


def parts(results: Mapping[str, Any]) -> list[Table | Plot]:
    shapes = {title: results["structure"][key] for key, title in _GRAPHS.items()}
    return [
        _ties(results["structure"]["with_kin"], results["year"]),
        _structure(shapes, results["year"]),
        Plot(
            "mixing",
            "Mixing by tier",
            "Ties between each two tiers, against the number that the null gives.",
            lambda: charts.mixing({title.capitalize(): it for title, it in shapes.items()}),
        ),
        _components(shapes),
        _degrees(shapes),
        _communities(results["communities"]),
        *_bridges(shapes),
    ]


def _ties(shape: Mapping[str, Any], year: int) -> Table:
    ties, secret = shape["ties"], shape["secret_ties"]
    rows = [
        ["Marriages", ties["spouse"]],
        ["Companionships", ties["companion"]],
        ["Informal ties, open", ties["informal"] - secret],
        ["Informal ties, secret", secret],
        ["Parent and child", ties["parent"]],
        ["Siblings", ties["sibling"]],
    ]
    note = "Informal ties have no legal standing. The measures of structure and communities leave them out."
    return Table("ties", f"Ties between adults in year {year}", {"kind": "", "ties": ","}, rows, note)


def _structure(shapes: Shapes, year: int) -> Table:
    columns = {"measure": ""} | {title: "*" for name in shapes for title in (name, f"null of {name}")}
    rows = [
        [label, *(it["measures"][name][part] for it in shapes.values() for part in ("value", "null"))]
        for name, (label, _) in _MEASURES.items()
    ]
    note = (
        f"Of adults. The null is the mean and range of {NULLS} graphs in which everybody keeps their "
        "number of each kind of tie. The largest component is a share of those with a tie. Any family with "
        "two children is a four-cycle, so clustering with kin says little about the law."
    )
    return Table(
        "structure", f"Structure in year {year}", columns, rows, note, [it for _, it in _MEASURES.values()]
    )


def _components(shapes: Shapes) -> Table:
    bounds = list(zip([0, *_SIZES.values()], _SIZES.values(), strict=False))
    rows = [
        [
            name,
            *(sum(count for size, count in it["components"] if low < size <= high) for low, high in bounds),
        ]
        for name, it in shapes.items()
    ]
    return Table(
        "components",
        "Components, by their number of people",
        {"graph": ""} | dict.fromkeys(_SIZES, ","),
        rows,
    )


def _degrees(shapes: Shapes) -> Table:
    rows = [
        [name, tier, *(counts + [0] * _MOST_TIES)[:_MOST_TIES], sum(counts[_MOST_TIES:])]
        for name, it in shapes.items()
        for tier, counts in it["degrees"].items()
    ]
    titles = dict.fromkeys([*map(str, range(_MOST_TIES)), f"{_MOST_TIES} or more"], ",")
    return Table("degrees", "Adults, by their number of ties", {"graph": "", "tier": ""} | titles, rows)


def _communities(found: Mapping[str, Any]) -> Table:
    columns = {"method": "", "communities": ",", "largest": ",", "modularity": ".3f"}
    columns |= {"people in one with every tier": ".1%", "agreement with tiers": ".3f"}
    methods = {"Learned embeddings": found["learned"], "Louvain": found["louvain"]}
    note = found["why"] or (
        f"Of adults with a partner or kin. The two methods agree at {found['agreement']:.2f}, by "
        "normalised mutual information, where 1 is the same partition. The embeddings are cut into as many "
        "parts as Louvain finds."
    )
    return Table(
        "communities",
        "Communities",
        columns,
        [[name, *it.values()] for name, it in methods.items() if it],
        note,
    )


def _bridges(shapes: Shapes) -> list[Table]:
    first = next(iter(shapes.values()))["bridging"]
    by_tier = [
        [tier, first[tier]["adults"], *(it["bridging"][tier]["brokerage"] for it in shapes.values())]
        for tier in TIERS
    ]
    people = [
        [
            name,
            *(person[key] for key in ("name", "id", "entry_tier", "age")),
            " ".join(person["tied_to"]),
            person["brokerage"],
        ]
        for name, it in shapes.items()
        for person in it["bridges"][:5]
    ]
    of_tiers = {"tier": "", "adults": ".1%"} | {f"brokerage among {name}": ".1%" for name in shapes}
    of_people = {
        "among": "",
        "name": "",
        "id": "d",
        "tier": "",
        "age": "d",
        "tied to tiers": "",
        "brokerage": ",.0f",
    }
    note = (
        "A person's brokerage is the number of pairs from two different tiers whose shortest path runs "
        "through them. Among partners it rests on a few people; the audit pools years and seeds."
    )
    return [
        Table("bridging", "Which tier bridges the others", of_tiers, by_tier, note),
        Table("bridges", "The people who bridge most", of_people, people),
    ]
