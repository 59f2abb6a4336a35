"""The measures of one run, gathered year by year. docs/studies.md lists those that a study reports.

People are grouped by their tier at 18 or at the founding, because later tiers are outcomes of the law.
A measure whose name has `_standardised` leaves out the start-up years, and is standardised for age.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from hybrid.analysis.fidelity import Fidelity
from hybrid.analysis.intervals import mean_of_finite, ratio
from hybrid.orchestrator.result import mean_of_known
from hybrid.world.kernel import Table, kernel
from hybrid.world.measures import GENERATION, HEADLINES, STANDARDISED, gini
from hybrid.world.questions import SEARCH, Choices, Questions, Search
from hybrid.world.records import (
    ADULT_AGE,
    FEMALE,
    INFORMAL,
    MALE,
    MAX_AGE,
    NO_BREAKUP,
    NOBODY,
    SEXES,
    TIER_A,
    TIER_B,
    TIER_C,
    TIERS,
    Event,
    partners,
)
from hybrid.world.state import World
from hybrid.world.yearly import Year

CELLS = tuple(f"{tier}.{sex}" for tier in TIERS for sex in SEXES)
#: Each group's cells, where a cell is 2 * tier + sex.
GROUPS = {
    **{tier: [2 * number, 2 * number + 1] for number, tier in enumerate(TIERS)},
    **{sex: [number, 2 + number, 4 + number] for number, sex in enumerate(SEXES)},
    **{cell: [number] for number, cell in enumerate(CELLS)},
}
BY_GROUP = ("wellbeing", "tfr", "wealth_gini", "unpartnered", "jealousy", "breakups")
BY_GROUP_STANDARDISED = ("wellbeing_standardised", "unpartnered_standardised")
#: In perfect full-time unions, how much better a peer's partners must be to count as envied.
ENVY_GAP = 0.5
#: Each headline after the start-up years, and the yearly column that it is a mean of.
SETTLED = {f"{name}_standardised": STANDARDISED.get(name, name) for name in HEADLINES}
_YEARLY = (*HEADLINES, *STANDARDISED.values())
#: The Gini of what each generation inherits, read a generation apart.
GENERATIONS = {f"inheritance_gini.{number}": number * GENERATION for number in range(1, 5)}
_ENVIED_SHARE, _YEARS_BETWEEN_SAMPLES, _YOUNG = 0.9, 10, 20

_SUMS = np.dtype(
    [
        *((name, "f8") for name in ("adults", "wellbeing", "squares", "jealousy", "unpartnered", "several")),
        *((name, "f8") for name in ("breakups", "displaced", "displaced_wellbeing", "displaced_unpartnered")),
        *(
            (name, "f8", MAX_AGE + 1)
            for name in ("at_age", "births", "wellbeing_at_age", "unpartnered_at_age")
        ),
    ]
)


class RunMeasures:
    """Make one at the founding, and show it each year."""

    def __init__(self, world: World) -> None:
        self.yearly: dict[str, list[float | None]] = {name: [] for name in (*_YEARLY, "population")}
        self._world, self._sums = world, np.zeros(len(CELLS), _SUMS)
        self._start_up, self._shocked = world.scenario.start_up, np.zeros(3)
        #: The sums as they stood when the start-up years were over.
        self._before = self._sums.copy()
        self._lives = np.zeros((2, world.scenario.agents + 1))
        self._outings = np.zeros(len(TIERS) * len(Search), np.int64)
        self._samples: dict[str, list[float]] = defaultdict(list)
        self._fidelity = Fidelity()

    def answered(self, questions: Questions, choices: Choices) -> None:
        if questions.kind is SEARCH:
            tiers = self._world.people["entry_tier"][questions.rows["who"]]
            self._outings += np.bincount(tiers * len(Search) + choices, minlength=len(self._outings))

    def add_year(self, year: Year, own: Mapping[str, float | None] | None = None) -> None:
        """`own` holds the user's measures."""
        world = self._world
        for name, value in (own or {}).items():
            self._samples[name].append(np.nan if value is None else value)
        for name, values in self.yearly.items():
            values.append(year.figures[name])
        slots = np.empty(world.par["next_person"], np.int32)
        if world.year == self._start_up + 1:
            self._before = self._sums.copy()
        _add(world.people, year.events, world.year, slots, self._sums, self._lives, self._shocked)
        if world.year > self._start_up:
            self._fidelity.add_year(world)
        for name in (name for name, number in GENERATIONS.items() if number == world.year):
            self._samples[name].append(year.figures["inheritance_gini"])
        if (world.scenario.years - world.year) % _YEARS_BETWEEN_SAMPLES == 0:
            for name, value in _cross_section(world).items():
                self._samples[name].append(value)

    @property
    def founders(self) -> NDArray[np.float64]:
        """Each founder's mean well-being as an adult, in the order of ids, or else NaN."""
        return ratio(*self._lives[:, 1:])

    def measures(self) -> dict[str, float]:
        """NaN where there was nobody to measure."""
        sums, people = self._sums, self._world.people
        found = {name: _mean(self.yearly[name]) for name in HEADLINES}
        found |= {name: _mean(self.yearly[column][self._start_up :]) for name, column in SETTLED.items()}
        found |= dict.fromkeys(GENERATIONS, np.nan)
        found["shocked_wellbeing"], found["shocked_unpartnered"] = ratio(
            self._shocked[1:], self._shocked[0]
        ).tolist()
        found |= {"population": len(people), **self._fidelity.measures()}
        for suffix in ("", "_standardised"):
            found[f"wealth_gini_late{suffix}"] = _mean(self.yearly[f"wealth_gini{suffix}"][-10:])
        rates = np.nan_to_num(ratio(*(sums[it][FEMALE::2].sum(axis=0) for it in ("births", "at_age"))))
        found["mothers_age"] = float(ratio((rates * np.arange(len(rates))).sum(), rates.sum()))
        found |= {name: _mean(values) for name, values in self._samples.items()}
        found["breakups"] = _of_group(sums)["breakups"]
        for group, cells in GROUPS.items():
            found |= {f"{name}.{group}": value for name, value in _of_group(sums[cells]).items()}
            for name in ("wellbeing", "unpartnered"):
                found[f"{name}_standardised.{group}"] = self._standardised(name, cells)
        found["tier_gini"] = _gini_between(sums["wellbeing"].reshape(-1, 2), sums["adults"].reshape(-1, 2))
        adults = (sums["adults"] - self._before["adults"]).reshape(-1, 2)
        means = np.nan_to_num([found[f"wellbeing_standardised.{cell}"] for cell in CELLS]).reshape(-1, 2)
        found["tier_gini_standardised"] = _gini_between(means * adults, adults)
        for tier, outings in zip(TIERS, self._outings.reshape(len(TIERS), -1), strict=True):
            found[f"signalling.{tier}"] = float(ratio(outings[Search.SIGNAL], outings[Search.LOOK :].sum()))
        for name in ("displaced_wellbeing", "displaced_unpartnered"):
            found[name] = float(ratio(sums[name].sum(), sums["displaced"].sum()))
        young = people[self._world.year - people["born"] < _YOUNG]
        return found | {f"young_{trait}": _mean(young[trait].tolist()) for trait in ("looks", "ability")}

    def _standardised(self, name: str, cells: list[int]) -> float:
        """Each cell keeps its size, and is given its sex's ages in the society's pyramid."""
        people, total = ((self._sums[it] - self._before[it])[cells] for it in ("at_age", f"{name}_at_age"))
        standard = self._world.ages["standard"][np.array(cells) % 2] * (people > 0)
        weights = ratio(standard, standard.sum(axis=1, keepdims=True)) * people.sum(axis=1, keepdims=True)
        return float(ratio(np.nansum(weights * ratio(total, people)), people.sum()))


@kernel
def _add(
    people: Table, events: Table, year: int, slots: Table, sums: Table, lives: Table, shocked: Table
) -> None:
    for slot, person in enumerate(people):
        slots[person.id], age = slot, year - person.born
        if age < ADULT_AGE:
            continue
        cell, alone = sums[2 * person.entry_tier + person.sex], partners(person) == 0
        cell.adults += 1
        cell.wellbeing += person.wellbeing
        cell.squares += np.float64(person.wellbeing) * person.wellbeing
        cell.jealousy += person.jealousy
        cell.unpartnered += alone
        cell.several += partners(person) > 1
        cell.at_age[age] += 1
        cell.wellbeing_at_age[age] += person.wellbeing
        cell.unpartnered_at_age[age] += alone
        if person.entry_tier == TIER_A and person.tier != TIER_A:
            cell.displaced += 1
            cell.displaced_wellbeing += person.wellbeing
            cell.displaced_unpartnered += alone
        if person.shocks:
            shocked[0] += 1
            shocked[1] += person.wellbeing
            shocked[2] += alone
        if person.id < lives.shape[1]:
            lives[0, person.id] += person.wellbeing
            lives[1, person.id] += 1
    for event in events:
        if event.kind == Event.BIRTH.value:
            for parent in (people[slots[event.other]], people[slots[event.third]]):
                sums[2 * parent.entry_tier + parent.sex].births[year - parent.born] += 1
        elif event.kind == Event.UNION_ENDED.value and event.detail not in NO_BREAKUP:
            for former in (people[slots[event.who]], people[slots[event.other]]):
                sums[2 * former.entry_tier + former.sex].breakups += 1


def _of_group(cells: Table) -> dict[str, float]:
    total = {name: cells[name].sum(axis=0) for name in _SUMS.names or ()}
    names = ("wellbeing", "jealousy", "unpartnered", "several", "squares")
    found = {name: float(ratio(total[name], total["adults"])) for name in names}
    return found | {
        "spread": float(np.sqrt(np.maximum(found.pop("squares") - found["wellbeing"] ** 2, 0))),
        "breakups": float(100 * ratio(total["breakups"], total["adults"] - total["unpartnered"])),
        "tfr": float(np.nansum(ratio(total["births"], total["at_age"]))) if total["adults"] else np.nan,
    }


def _gini_between(wellbeing: Table, adults: Table) -> float:
    """As if everybody had the mean of their tier."""
    shares, means = (
        ratio(adults.sum(axis=1), adults.sum()),
        ratio(wellbeing.sum(axis=1), adults.sum(axis=1)),
    )
    gaps = np.nansum(np.outer(shares, shares) * abs(means[:, None] - means))
    return float(ratio(gaps, 2 * np.nansum(shares * means)))


def _cross_section(world: World) -> dict[str, float]:
    people, pairs = world.people, world.unions["pair"][world.unions["kind"] != INFORMAL]
    age, cells = world.year - people["born"], 2 * people["entry_tier"] + people["sex"]
    adult, wealth = age >= ADULT_AGE, np.ascontiguousarray(people["wealth"])
    ginis = {group: gini(wealth[adult & np.isin(cells, members)]) for group, members in GROUPS.items()}
    mixed = (cells[pairs] == (2 * TIER_B + FEMALE, 2 * TIER_C + MALE)).all(axis=1)
    return {
        "marriage_premium": marriage_premium(world),
        **{f"wealth_gini.{group}": np.nan if value is None else value for group, value in ginis.items()},
        "b_women_c_men": float(1000 * ratio(mixed.sum(), adult.sum())),
        "envy": envy(intimacy(world)[adult], (2 * (age // 10) + people["sex"])[adult]),
    }


def marriage_premium(world: World) -> float:
    """The well-being of the married less that of other adults, in standard deviations."""
    adult = world.year - world.people["born"] >= ADULT_AGE
    married, happiness = (
        world.people["spouse"][adult] != NOBODY,
        world.people["wellbeing"][adult].astype(np.float64),
    )
    premium = mean_of_finite(happiness[married]) - mean_of_finite(happiness[~married])
    return float(ratio(premium, happiness.std() if len(happiness) else 0))


def intimacy(world: World) -> NDArray[np.float64]:
    """By slot, what a person's unions are worth to them, where a perfect full-time one is 1."""
    unions, par = world.unions, world.par
    time = np.round(
        (unions["evenings"].astype(np.float64) / par["usual_evenings"]) ** par["time_elasticity"], 9
    )
    best, total = np.zeros((2, len(world.people)))
    np.maximum.at(best, unions["pair"], (unions["quality"] * time)[:, None])
    np.add.at(total, unions["pair"], (unions["quality"] * time)[:, None])
    return np.asarray(best + par["further_partner"] * (total - best))


def envy(worth: NDArray[np.float64], peers: NDArray[np.integer]) -> float:
    """The share whose partners bring over ENVY_GAP less than those of the top tenth of their peers."""
    envious = 0
    for group in np.unique(peers):
        theirs = worth[peers == group]
        envious += int((np.quantile(theirs, _ENVIED_SHARE) - theirs > ENVY_GAP).sum())
    return float(ratio(envious, len(worth)))


def _mean(values: Sequence[float | None]) -> float:
    mean = mean_of_known(values)
    return np.nan if mean is None else mean
