"""The tables of jealousy and satisfaction among the faithful, the unfaithful and the openly non-exclusive."""

from collections.abc import Mapping
from typing import Any

from hybrid.analysis.fidelity import GROUPS, MEANS
from hybrid.review.reports.tables import Table, as_interval
from hybrid.studies.fidelity import ALIKE


def fidelity(arms: Mapping[str, Mapping[str, Any]]) -> list[Table]:
    groups = [
        [name, GROUPS[group], it["share"]["mean"], *(it[mean] for mean in MEANS)]
        for name, arm in arms.items()
        for group, it in arm["groups"].items()
    ]
    findings = [
        [name, it["measure"], as_interval(it), it["verdict"]]
        for name, arm in arms.items()
        for it in arm["findings"]
    ]
    tables = [
        Table(
            "fidelity",
            "The faithful, the unfaithful and the openly non-exclusive",
            {
                "under": "",
                "who": "",
                "share": ".1%",
                "jealousy": ".3f",
                "satisfaction": ".3f",
                "well-being": ".2f",
            },
            groups,
            "Of people with a spouse or companion. Satisfaction is the quality of their best union, "
            "from 0 to 1. People choose their group, so a gap is no effect of being in it.",
        ),
        Table(
            "fidelity-claims",
            "Is openness easier to live with than infidelity?",
            {"under": "", "measure": "", "found": "+.3f", "verdict": ""},
            findings,
            f"The paper expects less jealousy than with infidelity, and like satisfaction: within {ALIKE}.",
        ),
    ]
    return [it for it in tables if it.rows]
