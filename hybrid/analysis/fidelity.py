"""Jealousy and satisfaction of the faithful, the unfaithful and the openly non-exclusive, and of partners.

Only people with a spouse or companion count. They are grouped by what they do, and the faithful among them
by what their partner does.
"""

import numpy as np

from hybrid.analysis.intervals import ratio
from hybrid.world.kernel import Table, kernel
from hybrid.world.records import INFORMAL, OPEN_TIE, SECRET_TIE, partners
from hybrid.world.state import World

#: Where several apply, the last does.
GROUPS = {
    "faithful": "Faithful, with a faithful partner",
    "open_partner": "Partner of the openly non-exclusive",
    "secret_partner": "Partner of the secretly unfaithful",
    "exposed_partner": "Partner of the unfaithful, and knows",
    "open": "Openly non-exclusive",
    "secret": "Secretly unfaithful",
    "exposed": "Unfaithful, and known to be",
}
#: Satisfaction is the quality of a person's best union.
MEANS = ("jealousy", "satisfaction", "wellbeing")
_OPEN, _SECRET, _EXPOSED = (list(GROUPS).index(name) for name in ("open", "secret", "exposed"))
_TO_PARTNER = _OPEN - list(GROUPS).index("open_partner")


class Fidelity:
    def __init__(self) -> None:
        self._sums = np.zeros((len(GROUPS), 1 + len(MEANS)))

    def add_year(self, world: World) -> None:
        own, by_partner = np.zeros((2, len(world.people)), np.uint8)
        _add(world.people, world.unions, own, by_partner, self._sums)

    def measures(self) -> dict[str, float]:
        """Pooled over the years. NaN for a group that never had anybody."""
        people = self._sums[:, :1]
        table = np.hstack([ratio(people, people.sum()), ratio(self._sums[:, 1:], people)])
        return {
            f"fidelity.{group}.{name}": value
            for group, row in zip(GROUPS, table.tolist(), strict=True)
            for name, value in zip(("share", *MEANS), row, strict=True)
        }


@kernel
def _add(people: Table, unions: Table, own: Table, by_partner: Table, sums: Table) -> None:
    for slot, person in enumerate(people):
        several = partners(person) + (person.informal == OPEN_TIE) > 1
        own[slot] = _SECRET if person.informal == SECRET_TIE else _OPEN * several
    for tie in unions:
        if tie.kind == INFORMAL and tie.revealed:
            own[tie.pair[0]] = own[tie.pair[1]] = _EXPOSED
    for union in unions:
        for side in range(0 if union.kind == INFORMAL else 2):
            slot, partners_group = union.pair[side], np.int64(own[union.pair[1 - side]])
            by_partner[slot] = max(by_partner[slot], partners_group - _TO_PARTNER)
    for slot, person in enumerate(people):
        if partners(person):
            row = sums[max(own[slot], by_partner[slot])]
            row[0] += 1
            row[1] += person.jealousy
            row[2] += person.best_quality
            row[3] += person.wellbeing
