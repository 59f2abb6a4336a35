"""What takes several years of a run to measure: mobility, births by schooling, affairs, and estates."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from hybrid.world.kernel import Table
from hybrid.world.records import (
    ADULT_AGE,
    FEMALE,
    MAX_AGE,
    NO_BREAKUP,
    NOBODY,
    SECRET_TIE,
    Event,
    Transfer,
)
from hybrid.world.state import World
from hybrid.world.yearly import Year

#: The ages at which a child's parents' joint income is taken, and then the child's own.
_AT_HOME, _GROWN = range(15, 20), range(30, 35)
#: The assumed shares of women with no diploma, and with a graduate degree.
_LEAST_SCHOOLED, _MOST_SCHOOLED = 0.10, 0.12
_AFTERMATH = 5


class Families:
    """Pooled over runs: call `begin` at each founding."""

    def __init__(self) -> None:
        self._by_schooling = np.zeros((2, 2, MAX_AGE + 1))
        self._incomes: list[NDArray[np.float64]] = []
        self._tallies = {
            name: np.zeros(2) for name in ("affair", "parted_after_affair", "to_state", "informal")
        }

    def begin(self, world: World) -> None:
        # By id, the sum and the count of years: of the parents' income, and of one's own.
        self._incomes.append(np.zeros((2, 2, 4 * len(world.people) + 100)))
        self._revealed: dict[int, int] = {}

    def add_year(self, world: World, year: Year) -> None:
        people, events = world.people, year.events
        ages = world.year - people["born"]
        self._add_incomes(people, ages)
        self._add_births(people[(people["sex"] == FEMALE) & (ages >= ADULT_AGE)], world.year)
        self._add_affairs(people, events)
        self._follow_revealed(events, world)
        left = events[(events["kind"] == Event.TRANSFER) & (events["detail"] != Transfer.DIVISION)]
        self._tallies["to_state"] += left["amount"][left["other"] == 0].sum(), left["amount"].sum()
        self._tallies["informal"] += year.figures["informal_births"], year.figures["births"]

    def share(self, name: str) -> float:
        part, whole = self._tallies[name]
        return float(part / max(whole, 1))

    @property
    def rank_slope(self) -> float:
        both = [it[:, :, (it[:, 1] > 0).all(axis=0)] for it in self._incomes]
        parents, own = np.concatenate([it[:, 0] / it[:, 1] for it in both], axis=1)
        return float(np.corrcoef(rankdata(parents), rankdata(own))[0, 1])

    @property
    def tfr_by_schooling(self) -> tuple[float, float]:
        """Of the least schooled, and of the most."""
        least, most = (self._by_schooling[:, 0] / np.maximum(self._by_schooling[:, 1], 1)).sum(axis=1)
        return float(least), float(most)

    def _add_incomes(self, people: Table, ages: Table) -> None:
        sums, income = self._incomes[-1], np.append(people["income"], 0)  # NOBODY reads the 0.
        known = people["id"] < sums.shape[2]
        home = known & np.isin(ages, _AT_HOME) & (np.maximum(people["mother"], people["father"]) != NOBODY)
        grown = known & np.isin(ages, _GROWN)
        parents = income[people["mother"][home]] + income[people["father"][home]]
        for which, (some, amounts) in enumerate(((home, parents), (grown, income[:-1][grown]))):
            sums[which, 0, people["id"][some]] += amounts
            sums[which, 1, people["id"][some]] += 1

    def _add_births(self, women: Table, year: int) -> None:
        low, high = np.quantile(women["schooling"], [_LEAST_SCHOOLED, 1 - _MOST_SCHOOLED])
        for group, some in enumerate((women[women["schooling"] < low], women[women["schooling"] > high])):
            for column, weights in enumerate((some["last_birth"] == year, None)):
                self._by_schooling[group, column] += np.bincount(year - some["born"], weights, MAX_AGE + 1)

    def _add_affairs(self, people: Table, events: Table) -> None:
        """Of the ever married, those who hide a tie from a spouse, or did until this year."""
        married = people["spouse"] != NOBODY
        hiding, known = married & (people["informal"] == SECRET_TIE), events["kind"] == Event.BETRAYED
        ever = married | (people["past_unions"] > 0)
        self._tallies["affair"] += hiding.sum() + known.sum(), ever.sum()

    def _follow_revealed(self, events: Table, world: World) -> None:
        if world.year + _AFTERMATH <= world.scenario.years:
            for union in events["union"][events["kind"] == Event.BETRAYED].tolist():
                if union not in self._revealed:
                    self._revealed[union] = world.year
                    self._tallies["parted_after_affair"][1] += 1
        parted = (events["kind"] == Event.UNION_ENDED) & ~np.isin(events["detail"], NO_BREAKUP)
        years = (self._revealed.get(union) for union in events["union"][parted].tolist())
        self._tallies["parted_after_affair"][0] += sum(
            bool(it and world.year - it < _AFTERMATH) for it in years
        )
