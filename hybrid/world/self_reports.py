"""What personas report of their feelings moves those numbers in the world.

Each of the five answers stands for a band. A number that lies in the reported band stays as it is. Any other
moves `report_weight` of the way to the band's middle, and by no more than `report_limit` of its scale.
"""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from hybrid.world.kernel import Row, Table, clip, inline, kernel
from hybrid.world.questions import SelfReport
from hybrid.world.records import NOBODY
from hybrid.world.state import World
from hybrid.world.union import row_with

#: The edges of the five bands.
SCALES = {
    "jealousy": (0.0, 0.1, 0.25, 0.45, 0.7, 1.0),
    "trust": (0.0, 0.3, 0.5, 0.65, 0.8, 1.0),
    "compersion": (0.0, 0.1, 0.25, 0.45, 0.7, 1.0),
    "openness": (-2.5, -1.5, -0.5, 0.3, 1.0, 2.0),
}
LEVELS = 5
#: These are felt towards a partner.
OF_A_UNION = ("jealousy", "trust")
_EDGES = np.array(list(SCALES.values()))

#: A slot, the row of the union that jealousy and trust are about or NOBODY, and a level for each feeling.
REPORT = np.dtype([("who", "i4"), ("union", "i4"), ("levels", "i1", len(SCALES))], align=True)


def level_of(feeling: str, value: float) -> int:
    return bisect_right(SCALES[feeling][1:-1], value)


def as_table(world: World, reports: Sequence[SelfReport]) -> Table:
    table, ids = np.zeros(len(reports), REPORT), np.ascontiguousarray(world.people["id"])
    for number, report in enumerate(reports):
        levels = [getattr(report, feeling) for feeling in SCALES]
        if wrong := [it for it in levels if it not in range(LEVELS)]:
            raise ValueError(f"{wrong[0]} is not on the scale of a feeling")
        slot = int(np.flatnonzero(ids == report.who)[0])
        union = row_with(world, slot, report.partner)
        table[number] = slot, NOBODY if union is None else union, levels
    return table


def held_levels(world: World, reports: Table) -> Table:
    """The bands in which the world's own numbers lie, as reports by feelings."""
    levels = np.zeros((len(reports), len(SCALES)), np.int8)
    _held(world.people, world.unions, reports, _EDGES, levels)
    return levels


def apply_reports(world: World, reports: Table) -> None:
    if len(reports) and world.scenario.jealousy.report_weight:
        _apply(world.people, world.unions, reports, _EDGES, world.par)


@inline
def _level(value: float, edges: Table) -> int:
    return int((value >= edges[1]) + (value >= edges[2]) + (value >= edges[3]) + (value >= edges[4]))


@kernel
def _held(people: Table, unions: Table, reports: Table, edges: Table, levels: Table) -> None:
    for row, report in enumerate(reports):
        person = people[report.who]
        levels[row, 2] = _level(person.compersion, edges[2])
        levels[row, 3] = _level(person.openness, edges[3])
        if report.union != NOBODY:
            union = unions[report.union]
            side = int(union.pair[1] == report.who)
            levels[row, 0] = _level(union.jealousy[side], edges[0])
            levels[row, 1] = _level(union.trust[side], edges[1])


@inline
def _moved(value: float, level: int, edges: Table, par: Row) -> float:
    limit = par.report_limit * (edges[LEVELS] - edges[0])
    step = par.report_weight * ((edges[level] + edges[level + 1]) / 2 - value)
    return value + clip(step, -limit, limit) * (level != _level(value, edges))


@kernel
def _apply(people: Table, unions: Table, reports: Table, edges: Table, par: Row) -> None:
    for report in reports:
        person = people[report.who]
        person.compersion = _moved(person.compersion, report.levels[2], edges[2], par)
        person.openness = _moved(person.openness, report.levels[3], edges[3], par)
        if report.union != NOBODY:
            union = unions[report.union]
            side = int(union.pair[1] == report.who)
            union.jealousy[side] = _moved(union.jealousy[side], report.levels[0], edges[0], par)
            union.trust[side] = _moved(union.trust[side], report.levels[1], edges[1], par)
