"""The paper's comparison of open with secret non-monogamy, over the seeds of one arm.

It holds that open unions have less jealousy than infidelity, and are as satisfying as monogamous ones.
"""

from math import inf
from typing import Any

from hybrid.analysis.fidelity import GROUPS, MEANS
from hybrid.analysis.intervals import Interval, interval
from hybrid.analysis.verdicts import change, within
from hybrid.studies.runner import Arm

#: In a union's quality, from 0 to 1: the gap that still counts as alike.
ALIKE = 0.05


def compared(arm: Arm) -> dict[str, Any]:
    """Groups and findings with nobody in them are left out."""

    def gap(name: str, group: str, other: str) -> Interval:
        return interval(arm[f"fidelity.{group}.{name}"] - arm[f"fidelity.{other}.{name}"])

    groups = {
        group: {name: interval(arm[f"fidelity.{group}.{name}"]).to_json() for name in ("share", *MEANS)}
        for group in GROUPS
    }
    findings = [
        *(
            change(
                f"jealousy of the partners of the open, less that of those {whose}",
                gap("jealousy", "open_partner", group),
                (-inf, 0),
            )
            for group, whose in (("secret_partner", "deceived"), ("exposed_partner", "who know of an affair"))
        ),
        *(
            within(
                f"satisfaction of {whose}, less that of the faithful",
                gap("satisfaction", group, "faithful"),
                -ALIKE,
                ALIKE,
            )
            for group, whose in (("open", "the open"), ("open_partner", "their partners"))
        ),
    ]
    return {
        "groups": {group: it for group, it in groups.items() if it["jealousy"]["mean"] is not None},
        "findings": [it for it in (each.to_json() for each in findings) if it["measured"] is not None],
    }
