"""Where inheritances and divisions of property went: between tiers, generations and lineages.

A lineage is a line of fathers, as a family name is. A generation is one more than the later parent's, and 1
for those whose parents are unknown. To follow a dollar from estate to estate, what a person inherited is
taken to be the last of their wealth that they spend.
"""

from typing import Any

import numpy as np

from hybrid.analysis.intervals import known, ratio
from hybrid.analysis.network.graph import pair_keys
from hybrid.analysis.network.life_records import TRANSFERS, Floats, Ints, LifeRecords
from hybrid.world.kernel import Table
from hybrid.world.records import TIERS, Ending, Transfer

#: Whom a transfer can reach.
TAKERS = (*TIERS, "state")
#: The last stands for that many estates or more.
PASSAGES = 3
_RICHEST = 10


def flows(lives: LifeRecords) -> dict[str, Any]:
    """In dollars, over the whole run."""
    paid, people = lives.transfers, lives.people
    amounts, givers, takers = paid["amount"], people[paid["giver"]], people[paid["taker"]]
    to_tier = np.where(paid["taker"] > 0, takers["entry_tier"], len(TIERS))
    by_tier = _summed(amounts, (len(TIERS), len(TAKERS)), givers["entry_tier"], to_tier)
    bequests = paid[paid["kind"] == Transfer.INHERITANCE]
    generations, lines = descent(people)
    giver, heir = bequests["giver"], bequests["taker"]
    to_child = (people["mother"][heir] == giver) | (people["father"][heir] == giver)
    widowed = lives.unions[lives.legal & (lives.unions["ending"] == Ending.DEATH)]
    to_partner = np.isin(
        pair_keys(np.column_stack([giver, heir])), pair_keys(np.column_stack([widowed["a"], widowed["b"]]))
    )
    count = int(generations[np.append(giver, heir)].max(initial=0))
    between = by_tier[:, : len(TIERS)]
    return {
        "transfers": len(paid),
        "total": float(amounts.sum()),
        "by_kind": dict(
            zip(TRANSFERS, _summed(amounts, (len(TRANSFERS),), paid["kind"]).tolist(), strict=True)
        ),
        "by_tier": _named(by_tier),
        "across_tiers": known(float(1 - ratio(np.trace(between), between.sum()))),
        "to_children": _share(bequests, to_child),
        "to_partners": _share(bequests, to_partner),
        "to_other_kin": _share(bequests, ~to_child & ~to_partner),
        "out_of_lineage": _share(bequests, lines[giver] != lines[heir]),
        "heirs_per_estate": known(float(ratio(len(bequests), len(np.unique(giver))))),
        "by_generation": _summed(
            bequests["amount"], (count, count), generations[giver] - 1, generations[heir] - 1
        ).tolist(),
        "lineages": _lineages(bequests, people, generations, lines),
        "traced": [_named(passage) for passage in traced(lives)],
    }


def descent(people: Table) -> tuple[Ints, Ints]:
    """By id, each person's generation, and the id of the first of their lineage."""
    generations, lines = np.zeros(len(people), np.int64), np.arange(len(people))
    for year in np.unique(people["born"][1:]):
        born = 1 + np.flatnonzero(people["born"][1:] == year)
        mothers, fathers = people["mother"][born], people["father"][born]
        generations[born] = 1 + np.maximum(generations[mothers], generations[fathers])
        lines[born] = np.where(fathers > 0, lines[fathers], born)
    return generations, lines


def traced(lives: LifeRecords) -> Floats:
    """Bequests by how many estates they have passed through, the tier of the first, and whom they reach."""
    tiers, estates = lives.people["entry_tier"], lives.transfers
    estates = estates[estates["kind"] != Transfer.DIVISION]
    held = np.zeros((len(tiers), PASSAGES, len(TIERS)))
    reached = np.zeros((len(TAKERS), PASSAGES, len(TIERS)))
    sizes = np.bincount(estates["giver"], estates["amount"], len(tiers))
    for year in np.split(estates, 1 + np.flatnonzero(np.diff(estates["year"]))):
        giver, heir = year["giver"], year["taker"]
        old = held[giver] / np.maximum(sizes[giver], held[giver].sum(axis=(1, 2)))[:, None, None]
        parts = np.zeros_like(old)
        parts[:, 1:] = old[:, :-1]
        parts[:, -1] += old[:, -1]
        parts[np.arange(len(year)), 0, tiers[giver]] = np.maximum(1 - old.sum(axis=(1, 2)), 0)
        parts *= year["amount"][:, None, None]
        np.add.at(held, heir, parts)
        np.add.at(reached, np.where(heir > 0, tiers[heir], len(TIERS)), parts)
    return reached.transpose(1, 2, 0)


def _lineages(bequests: Table, people: Table, generations: Ints, lines: Ints) -> list[dict[str, Any]]:
    """Those that bequeathed the most."""
    givers, heirs, amounts = lines[bequests["giver"]], lines[bequests["taker"]], bequests["amount"]
    given = np.bincount(givers, amounts, 1)
    return [
        {
            "founder": int(line),
            "entry_tier": TIERS[people["entry_tier"][line]],
            "people": int((lines == line).sum()),
            "generations": len(np.unique(generations[lines == line])),
            "bequeathed": float(given[line]),
            "kept": float(amounts[(givers == line) & (heirs == line)].sum()),
            "received": float(amounts[(givers != line) & (heirs == line)].sum()),
            "lineages_reached": len(np.unique(heirs[(givers == line) & (heirs != line)])),
        }
        for line in np.argsort(-given, kind="stable")[:_RICHEST]
        if given[line] > 0
    ]


def _summed(amounts: Floats, shape: tuple[int, ...], *places: Table) -> Floats:
    sums = np.zeros(shape)
    np.add.at(sums, places, amounts)
    return sums


def _share(transfers: Table, which: Table) -> float | None:
    return known(float(ratio(transfers["amount"][which].sum(), transfers["amount"].sum())))


def _named(by_tier: Floats) -> dict[str, dict[str, float]]:
    return {
        tier: dict(zip(TAKERS, row, strict=True)) for tier, row in zip(TIERS, by_tier.tolist(), strict=True)
    }
