"""Facts about a society's baseline that no fit minimises, for benchmarks/validation.py."""

from collections import defaultdict

import numpy as np
from scipy.optimize import brentq

from hybrid.studies.calibration.population import vital_statistics
from hybrid.studies.calibration.sources import Sources, by_age
from hybrid.world.records import FEMALE, NOBODY, OPEN_TIE, SECRET_TIE, SPOUSE, Ending, Event
from hybrid.world.state import World
from hybrid.world.yearly import Year

_WITHIN = 5


class LifeCourses:
    """Follows one run after another, from year 0."""

    def __init__(self) -> None:
        self._values: dict[str, list[float]] = defaultdict(list)

    def __call__(self, world: World, year: Year) -> None:
        people = world.people
        if world.year == 0:
            self._alone: dict[int, tuple[int, str]] = {}
            self._wellbeing: list[dict[int, float]] = []
            self._weddings: list[list[int]] = []
            children = people["children"][people["sex"] == FEMALE]
            self._values["most children of a founding mother"].append(children.max())
        events = year.events
        begun = events[(events["kind"] == Event.UNION_BEGAN) & (events["detail"] == SPOUSE)]
        self._weddings.append([*begun["who"].tolist(), *begun["other"].tolist()])
        self._wellbeing.append(dict(people[["id", "wellbeing"]].tolist()))
        self._follow_weddings()
        self._follow_the_alone(world, events)
        spouses = people[people["spouse"] != NOBODY]
        for name, tie in (("an open tie", OPEN_TIE), ("a secret tie", SECRET_TIE)):
            either = (spouses["informal"] == tie) | (people["informal"][spouses["spouse"]] == tie)
            self._values[f"couples in which either has {name}"].append(either.mean())
        for name in ("unpartnered_men", "unpartnered_women", "in_affair"):
            self._values[name].append(year.figures[name])

    def _follow_weddings(self) -> None:
        """Against three years before, among those who were adults then."""
        for after, name in ((0, "in the wedding's year"), (8, "eight years later")):
            if len(self._weddings) > after + 3:
                before, now = self._wellbeing[-after - 4], self._wellbeing[-1]
                wed = [it for it in self._weddings[-after - 1] if before.get(it) and it in now]
                self._values[f"rise in well-being, {name}"] += [now[it] - before[it] for it in wed]

    def _follow_the_alone(self, world: World, events: np.ndarray) -> None:
        living = {person: rest for person, *rest in world.people[["id", "sex", "born", "spouse"]].tolist()}
        for person, (since, group) in list(self._alone.items()):
            wed = person in living and living[person][2] != NOBODY
            if wed or person not in living or world.year - since >= _WITHIN:
                self._values[f"a new spouse within {_WITHIN} years: {group}"].append(wed)
                del self._alone[person]
        ended = events[events["kind"] == Event.UNION_ENDED]
        for event in ended if world.year + _WITHIN <= world.scenario.years else ():
            for person in {int(event["who"]), int(event["other"])} & living.keys():
                sex, born, _ = living[person]
                widowed, age = event["detail"] == Ending.DEATH, world.year - born
                if (age >= 65) if widowed else (age < 45):
                    who = ("women", "men")[sex]
                    self._alone[person] = (
                        world.year,
                        f"{who} {'widowed from 65' if widowed else 'parted under 45'}",
                    )

    def means(self) -> dict[str, float]:
        return {name: float(np.mean(self._values[name])) for name in sorted(self._values)}


def projected_population(sources: Sources, years: int, tfr: float | None = None) -> float:
    """People for each founder, by the cohort-component method in monthly steps, from the UN's tables alone.

    With a `tfr`, birth rates are scaled to it and the sexes are equal in number, as in `paper`.
    """
    ages, vital = (np.arange(12 * 111) + 0.5) / 12, vital_statistics(sources)

    def curve(table: str, period: str, column: str) -> np.ndarray:
        rows = by_age(sources.estimates(table, f"{period} age_start {column}"), 5)
        starts = [row.number("age_start") for row in rows]
        values = np.array([row.number(column) for row in rows])[np.searchsorted(starts, ages, "right") - 1]
        return values * (ages >= starts[0]) * (ages < starts[-1] + 5 if table != "un_mortality.csv" else 1)

    def survival(sex: str) -> np.ndarray:
        rates = curve("un_mortality.csv", "period", f"mx_{sex}") / 12
        wanted = 12 * vital.number(f"e0_{sex}")
        return np.exp(-brentq(lambda k: np.exp(-k * rates.cumsum()).sum() - wanted, 0.3, 3) * rates)

    sexes = ("female", "male")
    people = np.array([curve("un_population.csv", "year", f"{sex}_thousands") for sex in sexes])
    people /= 2 * people.sum(axis=1, keepdims=True) if tfr else people.sum()
    births, surviving = curve("un_asfr.csv", "year", "asfr"), np.array([survival(sex) for sex in sexes])
    births *= (tfr or vital.number("tfr")) / births.sum()
    girls = 0.5 if tfr else 1 / (1 + vital.number("sex_ratio_at_birth"))
    for _ in range(12 * years):
        born = people[FEMALE] @ births
        people = np.column_stack([(girls * born, (1 - girls) * born), (people * surviving)[:, :-1]])
    return float(people.sum())
