"""The founders, and the past that they bring with them.

Founders get their ages from the society's pyramid. They are not dealt unions, children or wealth from
tables: the model lives through their past, under the status quo and the rule policy, together with the
people of their cohorts who did not survive. Year 0 is thus a state that the model itself would reach,
whatever its parameters, and a run starts with no jump.

In that past the size of each cohort is known, so its members are handed to the couples who conceived. Where a
cohort is larger than the model's births, as after a fall in fertility or after immigration, the rest go to
other couples, first to those who have had the children they wished for. No family grows past belief for that.
Whoever is still left over has parents outside the simulation, and shares them with some others of about the
same age, so that the old have siblings and cousins too.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from hybrid.scenario.parameters import Curve
from hybrid.scenario.scenario import Scenario
from hybrid.world import recent
from hybrid.world.births import fill_newborn
from hybrid.world.kernel import Row, Table, kernel, prefetch_pair
from hybrid.world.questions import Answers, Policy
from hybrid.world.records import FEMALE, MALE, MAX_AGE, NOBODY, PERSON, SPOUSE, record
from hybrid.world.rng import Purpose, mix, stream_key, uniform
from hybrid.world.state import World
from hybrid.world.tables import each_age
from hybrid.world.traits import death_age, draw_traits
from hybrid.world.year import step, update
from hybrid.world.yearly import Year

_OLDEST = 104
# Few of the very old survive, so dividing by their survival would inflate their cohorts wildly.
_LAST_RELIABLE_AGE = 85
_ENTRANT = record(("key", "u8"), ("id", "i4"), ("born", "i2"), ("dies", "i2"), ("sex", "u1"))
#: Siblings whose parents are not simulated are born within one span of this many years.
_SIBLING_YEARS = 12
#: The ids of such parents lie below this one.
UNSIMULATED = -(10**8)


def create_world(scenario: Scenario, rules: Policy) -> tuple[World, Year]:
    """The world in year 0. It depends on neither the law nor, but for the years of death, `seed`."""
    world, year = recent.founded(scenario, rules, lambda: _live_the_past(scenario, rules))
    par = world.par
    par["seed"], par["next_person"] = scenario.seed, scenario.agents + 1
    par["next_union"] = len(world.unions) + 1
    world.unions["id"] = np.arange(1, len(world.unions) + 1)
    _draw_deaths(world.people, world.ages, par)
    world.clear_events()
    quiet = dict.fromkeys(("births", "deaths", "unions_begun", "breakups", "informal_births"), 0)
    unbooked = dict.fromkeys(("income", "returns", "consumption", "taxes"), 0.0)
    figures = year.figures | {"tfr": None, **quiet, **unbooked}
    return world, replace(year, figures=figures, events=year.events[:0], departed=year.departed[:0])


def _live_the_past(scenario: Scenario, rules: Policy) -> tuple[World, Year]:
    world = World(scenario)
    par, start = world.par, -scenario.population.prehistory
    par["seed"], par["year"] = scenario.founders_seed, start
    entrants = _cohorts(world)
    born = np.ascontiguousarray(entrants["born"])
    spans = np.diff(np.searchsorted(-born[::-1], np.arange(0, MAX_AGE + _SIBLING_YEARS, _SIBLING_YEARS)))
    world.person_store.reserve(scenario.agents)
    present = entrants[(entrants["born"] <= start) & (entrants["dies"] > start)]
    _enter(world, present, np.empty(0, np.int64), spans)
    year = update(world, np.empty(0, PERSON), 0.0)
    while world.year < 0:
        year = step(
            world, lambda questions: Answers(rules.decide(questions)), partial(_adopt, entrants, born, spans)
        )
    return world, year


def _cohorts(world: World) -> Table:
    """Everybody born up to year 0, eldest first. Survivors have ids from 1; the others, from -1 down."""
    population, agents = world.scenario.population, world.scenario.agents
    women = round(agents * population.female_share)
    entrants = np.concatenate(
        [
            _of_sex(world, FEMALE, women, population.ages_women),
            _of_sex(world, MALE, agents - women, population.ages_men),
        ]
    )
    entrants = entrants[np.lexsort((entrants["key"], entrants["born"]))]
    survives = entrants["dies"] > 0
    entrants["id"] = np.where(survives, np.cumsum(survives), -np.cumsum(~survives, dtype=np.int64))
    return entrants


def _of_sex(world: World, sex: int, count: int, pyramid: Curve) -> Table:
    below = np.cumsum(each_age(pyramid)[: _OLDEST + 1])
    below /= below[-1]
    living = count * np.diff(below, prepend=0)
    born = living / np.maximum(world.ages["survival"][sex, : _OLDEST + 1], 0.05)
    born[_LAST_RELIABLE_AGE:] = born[_LAST_RELIABLE_AGE]
    lost = np.cumsum(np.maximum(born - living, 0))
    entrants = np.zeros(count + int(lost[-1]), _ENTRANT)
    _fill(entrants, sex, count, count * below, lost, world.ages[sex], world.par)
    return entrants


@kernel
def _fill(entrants: Table, sex: int, count: int, living: Table, lost: Table, ages: Table, par: Row) -> None:
    """Ages are drawn by strata, so even a small population has the pyramid's shape."""
    stream = mix(mix(par.seed, Purpose.FOUNDER.value), sex)
    age = 0
    for number, entrant in enumerate(entrants):
        entrant.key, entrant.sex = mix(stream, number), sex
        survives = number < count
        tally, rank = (living, number) if survives else (lost, number - count)
        if rank == 0:
            age = 0
        while age < _OLDEST and tally[age] <= rank + uniform(entrant.key):
            age += 1
        entrant.born = -age
        entrant.dies = MAX_AGE if survives else death_age(ages, uniform(entrant.key, 1), 1, max(age, 1)) - age


def _adopt(entrants: Table, born: Table, spans: Table, world: World, conceiving: Table) -> None:
    first, last = np.searchsorted(born, np.array([world.year, world.year + 1], np.int16))
    priority = np.empty(len(world.unions))
    _prioritise(world.people, world.unions, conceiving, world.ages, world.par, priority)
    willing = np.flatnonzero(np.isfinite(priority))
    if len(willing) > last - first:  # Only the first in line need sorting.
        willing = willing[priority[willing] <= np.partition(priority[willing], last - first)[last - first]]
    _enter(world, entrants[first:last], willing[np.argsort(priority[willing], kind="stable")], spans)


@kernel
def _prioritise(people: Table, unions: Table, conceiving: Table, ages: Table, par: Row, order: Table) -> None:
    stream = stream_key(par, Purpose.ADOPTION)
    for row, union in enumerate(unions):
        prefetch_pair(people, unions, row)
        woman, man = people[union.pair[0]], people[union.pair[1]]
        chance = ages[FEMALE, par.year - woman.born].conception
        order[row] = np.inf
        able = chance > 0 and woman.sex != man.sex and woman.fertile and man.fertile and not union.ended
        full = woman.children >= min(woman.wish + 2, par.founder_children) or woman.last_birth == par.year - 1
        if able and union.kind == SPOUSE and not (par.founder_children and full):
            done = 0 < woman.wish <= woman.children <= woman.wish + 1
            order[row] = (1 if done else 4) * uniform(mix(stream, union.key)) / chance
    for row in conceiving:
        # A woman has one child a year, and her marriage may be handed one.
        if unions[row].kind == SPOUSE or people[unions[row].pair[0]].spouse == NOBODY:
            order[row] = -1 - uniform(mix(stream, unions[row].key))


def _enter(world: World, entrants: Table, parents: Table, spans: Table) -> None:
    """`spans` counts all who are born in each span of _SIBLING_YEARS."""
    first = world.person_store.extend(len(entrants))
    _place(world.people, first, entrants, world.unions, parents, world.par)
    if world.scenario.population.founder_siblings and len(entrants) > len(parents):
        _give_kin(world.people[first + len(parents) :], spans, world.par)


@kernel
def _give_kin(people: Table, born_in_span: Table, par: Row) -> None:
    """Siblings also share a name and a neighbourhood."""
    stream = mix(par.seed, Purpose.SIBLINGS.value)
    for person in people:
        span, bits = -person.born // _SIBLING_YEARS, mix(stream, person.key)
        families = int(born_in_span[span] / max(par.founder_siblings, 1.0)) + 1
        family = int(uniform(bits) * families) * len(born_in_span) + span
        shared = mix(stream, family)
        for side in range(2):
            elders = int(uniform(mix(shared, side)) * 2 * families / max(par.founder_siblings, 1.0))
            person.lineage[side] = UNSIMULATED - 4 * family - side
            for sex in range(2):
                person.lineage[2 + 2 * side + sex] = (
                    UNSIMULATED - 4 * (elders * len(born_in_span) + span) - 2 - sex
                )
        move = np.int64((uniform(bits, 1) - 0.5) * par.reach * 2.0**32)
        person.place = (np.int64(shared >> np.uint64(32)) + move) & 0xFFFFFFFF
        person.family = shared & np.uint64(0xFFFFFFFF)


@kernel
def _place(people: Table, first: int, entrants: Table, unions: Table, parents: Table, par: Row) -> None:
    for number, entrant in enumerate(entrants):
        person = people[first + number]
        person.key, person.id, person.sex = entrant.key, entrant.id, entrant.sex
        person.born, person.dies, person.mother, person.father = entrant.born, entrant.dies, NOBODY, NOBODY
        if number < len(parents):
            fill_newborn(person, unions[parents[number]], people, par)
        else:
            draw_traits(person, people, par)


@kernel
def _draw_deaths(people: Table, ages: Table, par: Row) -> None:
    stream = mix(par.seed, Purpose.DEATH.value)
    for person in people:
        fate = uniform(mix(stream, person.key))
        person.dies = person.born + death_age(ages[person.sex], fate, 1 - person.born, MAX_AGE)
