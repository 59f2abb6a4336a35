"""What personas report of their feelings moves those numbers in the world.

Each of the five answers stands for a band. A number that lies in the reported band stays as it is. Any other
moves `report_weight` of the way to the band's middle, and by no more than `report_limit` of its scale.
"""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from hybrid.world.questions import SelfReport
from hybrid.world.state import World
from hybrid.world.union import rows_of

#: The edges of the five bands.
SCALES = {
    "jealousy": (0.0, 0.1, 0.25, 0.45, 0.7, 1.0),
    "trust": (0.0, 0.3, 0.5, 0.65, 0.8, 1.0),
    "compersion": (0.0, 0.1, 0.25, 0.45, 0.7, 1.0),
    "openness": (-2.5, -1.5, -0.5, 0.3, 1.0, 2.0),
}


def level_of(feeling: str, value: float) -> int:
    return bisect_right(SCALES[feeling][1:-1], value)


def apply_reports(world: World, reports: Sequence[SelfReport]) -> None:
    settings, ids = world.scenario.jealousy, world.people["id"]

    def moved(feeling: str, value: float, report: SelfReport) -> float:
        edges, level = SCALES[feeling], getattr(report, feeling)
        if level not in range(len(edges) - 1):
            raise ValueError(f"{level} is not on the scale of {feeling}")
        if level == level_of(feeling, value):
            return value
        limit = settings.report_limit * (edges[-1] - edges[0])
        step = settings.report_weight * ((edges[level] + edges[level + 1]) / 2 - value)
        return value + min(max(step, -limit), limit)

    for report in reports if settings.report_weight else ():
        slot = int(np.flatnonzero(ids == report.who)[0])
        person = world.people[slot]
        for feeling in ("compersion", "openness"):
            person[feeling] = moved(feeling, float(person[feeling]), report)
        for union in (world.unions[row] for row in rows_of(world, slot)):
            side = int(union["pair"][1] == slot)
            for feeling in ("jealousy", "trust") if ids[union["pair"][1 - side]] == report.partner else ():
                union[feeling][side] = moved(feeling, float(union[feeling][side]), report)
