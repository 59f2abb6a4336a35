"""Search: who goes looking, and whom they meet.

Those who look are placed on a helix that winds round the ring once for every four years of age, a little
away from their true age and place. Each meets the nearest few of the sex they seek, so a meeting depends
only on who else is close by. The pair who appeal most to each other become this year's courtship:

    appeal of j to i = worth(j) + signal(j) - aspiration * worth(i)
                       + likeness(i, j) + taste(i, j) - age_aversion * |unusual age gap|
                       + fertility(j), if i wishes for a child + help(j), if i has children to raise

There are three scenes, so that people lose few meetings to those who want something else. Single people look
in the first. Those who have a partner look in the second, where single people who want non-monogamy spend
half their years, if they can have a companion or an informal tie. Where there are informal ties, those who
have a partner and do not want non-monogamy look in a third, with some single people.
"""

from functools import partial

import numpy as np

from hybrid.world.courtship import COURTSHIP, open_courtship
from hybrid.world.kernel import Row, Table, ahead, clip, inline, kernel, prefetch, stretch
from hybrid.world.questions import SEARCH, Answers, Questions, Search, fill_question
from hybrid.world.records import ADULT_AGE, FEMALE, NO_TIE, NOBODY, partners, record
from hybrid.world.rng import Bits, Purpose, mix, normal, stream_key, uniform
from hybrid.world.shocks import kept
from hybrid.world.state import World
from hybrid.world.threads import collect, side_by_side, split
from hybrid.world.traits import free_time, prospects, worth
from hybrid.world.union import are_kin, may_be_companions, may_marry

_YEARS_PER_TURN, _GAP_GROWS_FROM = 4, 30
# An outing packs, from the top, 3 bits of pool, 5 of turn, 32 of place and 24 of slot, so that one sort
# lines up the helix. A pool's number is 4 for the open scene, 2 for seeking one's own sex, and 1 for men.
_SLOT_BITS, _POOL_SHIFT = 24, 61
_POOL_BOUNDS = np.array([*(pool << _POOL_SHIFT for pool in range(8)), 2**64 - 1], np.uint64)
_MEETINGS = ((0, 1), (2, 2), (3, 3), (4, 5), (6, 6), (7, 7))
# The distance between two standard normal draws has this mean and standard deviation.
_DISTANCE_MEAN, _DISTANCE_SPREAD = 1.128, 0.853

_SEEKER = record(
    ("key", "u8"),
    ("position", "i8"),
    ("slot", "i4"),
    *((name, "f4") for name in ("allure", "bar", "age", "interests", "ability", "inclination", "taste")),
    *((name, "f4") for name in ("fertility", "for_fertility", "free_time", "for_free_time")),
    ("taken", "u1"),
)


def ask(world: World) -> Questions:
    """Every adult who could have another partner, in law or outside it."""
    questions = Questions.blank(SEARCH, world, len(world.people))
    return questions[
        : collect(_ask, len(questions), (world.people, world.par), questions.rows, questions.view)
    ]


@kernel
def _ask(start: int, stop: int, people: Table, par: Row, rows: Table, views: Table) -> int:
    stream, count = stream_key(par, Purpose.SEARCH), 0
    for slot in stretch(start, stop):
        person, view = people[slot], views[count]
        age = par.year - person.born
        fill_question(rows[count], slot, NOBODY, NOBODY, uniform(mix(stream, person.key)), 0b111)
        view.age, view.sex, view.readiness, view.openness = age, person.sex, person.readiness, person.openness
        view.partners, view.exclusive = partners(person), person.exclusive
        view.vetoed = par.year - person.vetoed <= par.promise_years
        view.informal, view.best_quality = person.informal != NO_TIE, person.best_quality
        view.prospects, view.grief, view.widowed = prospects(person, par), person.grief, person.widowed
        view.parted = (person.past_unions > 0) & (person.widowed == 0)
        # Writing every row and keeping some is faster than a branch that cannot be predicted.
        count += (age >= ADULT_AGE) & ((partners(person) <= par.max_companions) | (par.informal_ties > 0))
    return count


def meet(world: World, questions: Questions, answers: Answers) -> Table:
    """Pair up those who look. Nobody is in two courtships."""
    lookers = answers.choices.astype(np.bool_).nonzero()[0]
    outings, straying = np.empty(len(lookers), np.uint64), np.empty(len(lookers), np.bool_)
    split(
        _go_out,
        len(lookers),
        world.people,
        world.par,
        questions.rows,
        answers.choices,
        lookers,
        outings,
        straying,
    )
    scenes = (partial(_meet, world, outings, among) for among in (~straying, straying))
    both = side_by_side(2 * len(lookers), *scenes)
    return np.concatenate([it.view(np.uint8) for it in both]).view(COURTSHIP)


def _meet(world: World, outings: Table, among: Table) -> Table:
    outings = np.sort(outings.compress(among))
    seekers, courtships = np.empty(len(outings), _SEEKER), np.zeros(len(outings) // 2, COURTSHIP)
    _line_up(world.people, world.ages, world.par, outings, seekers)
    return courtships[
        : _pair_up(seekers, outings.searchsorted(_POOL_BOUNDS), world.people, world.par, courtships)
    ]


@inline
def _social_age(person: Row, same_sex: bool, par: Row) -> float:
    """The age at which a person expects a partner's social age to be."""
    age = par.year - person.born
    gap = par.age_gap + par.age_gap_growth * max(age - _GAP_GROWS_FROM, 0)
    return float(age + (0.0 if same_sex else gap * (0.5 if person.sex == FEMALE else -0.5)))


@kernel
def _go_out(
    start: int,
    stop: int,
    people: Table,
    par: Row,
    rows: Table,
    choices: Table,
    lookers: Table,
    outings: Table,
    straying: Table,
) -> None:
    stream = stream_key(par, Purpose.OUTING)
    for count in stretch(start, stop):
        prefetch(people, rows[int(ahead(lookers, count))].who)
        row = lookers[count]
        slot = rows[row].who
        person = people[slot]
        person.looking = choices[row]
        bits = mix(stream, person.key)
        same_sex = person.same_sex + (normal(bits, 1) > 0) >= 2
        place = (person.place + np.int64((uniform(bits, 1) - 0.5) * par.reach * 2.0**32)) & 0xFFFFFFFF
        age = _social_age(person, same_sex, par) * (1 + par.age_mixing * normal(bits, 0))
        turn = int(clip(age / _YEARS_PER_TURN - place * 2.0**-32 + 0.5, 0.0, 31.0))
        curious = (par.max_companions + par.informal_ties > 0) & (person.openness > 0) & (normal(bits, 2) > 0)
        apart = person.openness <= 0 if partners(person) else uniform(mix(bits, 0)) < par.singles_met
        straying[count] = apart = apart & (par.informal_ties > 0)
        scene = 4 * (curious | apart | (partners(person) > 0))
        pool = np.uint64(person.sex + 2 * same_sex + scene) << np.uint64(_POOL_SHIFT)
        outings[count] = pool | np.uint64((((turn << 32) | place) << _SLOT_BITS) | slot)


@kernel
def _line_up(people: Table, ages: Table, par: Row, outings: Table, seekers: Table) -> None:
    for row, outing in enumerate(outings):
        prefetch(people, ahead(outings, row) & np.uint64((1 << _SLOT_BITS) - 1))
        seeker = seekers[row]
        seeker.slot = outing & np.uint64((1 << _SLOT_BITS) - 1)
        seeker.position = outing & np.uint64((1 << _POOL_SHIFT) - 1)
        person = people[seeker.slot]
        same_sex = outing >> np.uint64(_POOL_SHIFT) & np.uint64(2) != 0
        own = worth(person.sex if same_sex else 1 - person.sex, person.value, person, par)
        seeker.allure = own + par.signal_appeal * (person.looking == Search.SIGNAL.value)
        seeker.bar, seeker.taste = par.aspiration * own, par.taste_spread[person.sex]
        seeker.key, seeker.age = person.key, _social_age(person, same_sex, par)
        seeker.interests, seeker.ability = person.interests, person.schooling
        seeker.inclination, seeker.free_time = person.inclination, free_time(person, par)
        seeker.fertility = ages[person.sex, par.year - person.born].fertility * (1 + person.fecundity)
        seeker.for_fertility = par.fertility_weight * (person.wish > person.children) * (not same_sex)
        may_have_help = (partners(person) > 0) & (person.companions < par.max_companions)
        seeker.for_free_time = par.help_weight * par.companion_help * may_have_help * person.has_minors
        seeker.taken = person.shocks != 0 and _out_of_reach(person, par)


@inline
def _out_of_reach(person: Row, par: Row) -> bool:
    return uniform(mix(stream_key(par, Purpose.SHOCK), person.key), 1) >= kept(person, par.shock_reach)


@inline
def _needs_met(chooser: Row, other: Row) -> float:
    return float(chooser.for_fertility * other.fertility + chooser.for_free_time * other.free_time)


@inline
def _appeals(one: Row, another: Row, stream: Bits, par: Row) -> tuple[float, float]:
    """How much each appeals to the other. Taste is keyed by the pair, so it is the same every year."""
    bits = mix(stream, one.key ^ another.key)
    distance = abs(one.interests - another.interests) + abs(one.ability - another.ability)
    distance += abs(one.inclination - another.inclination)
    likeness = ((3 * _DISTANCE_MEAN - distance) * (1 / _DISTANCE_SPREAD) + normal(bits, 2)) / 2
    shared = par.likeness_weight * likeness - par.age_aversion * abs(one.age - another.age)
    first = int(one.key < another.key)
    return (
        shared + another.allure - one.bar + one.taste * normal(bits, first) + _needs_met(one, another),
        shared
        + one.allure
        - another.bar
        + another.taste * normal(bits, 1 - first)
        + _needs_met(another, one),
    )


@kernel
def _pair_up(seekers: Table, bounds: Table, people: Table, par: Row, courtships: Table) -> int:
    count = 0
    for first, second in _MEETINGS:
        choosers, pool = (
            seekers[bounds[first] : bounds[first + 1]],
            seekers[bounds[second] : bounds[second + 1]],
        )
        count += _choose_from(choosers, pool, people, par, courtships[count:])
    return count


@inline
def _choose_from(choosers: Table, pool: Table, people: Table, par: Row, courtships: Table) -> int:
    stream, width = mix(par.seed, Purpose.TASTE.value), int(par.candidates)
    count = nearest = 0
    for number, one in enumerate(choosers):
        prefetch(people, ahead(choosers, number).slot)
        while nearest < len(pool) and pool[nearest].position < one.position:
            prefetch(people, ahead(pool, nearest).slot)
            nearest += 1
        if one.taken:
            continue
        first = max(min(nearest - width // 2, len(pool) - width), 0)
        best, best_spark = NOBODY, par.spark_floor
        for row in range(first, min(first + width, len(pool))):
            another = pool[row]
            mine, theirs = _appeals(one, another, stream, par)
            spark = min(mine, theirs) - 1000.0 * (another.taken | (another.slot == one.slot))
            best, best_spark = (row, spark) if spark > best_spark else (best, best_spark)
        if best != NOBODY and _eligible(people, one.slot, pool[best].slot, par):
            one.taken = pool[best].taken = True
            mine, theirs = _appeals(one, pool[best], stream, par)
            open_courtship(courtships[count], one.slot, pool[best].slot, mine, theirs)
            count += 1
    return count


@inline
def _eligible(people: Table, first: int, second: int, par: Row) -> bool:
    one, another = people[first], people[second]
    possible = par.informal_ties > 0 or may_marry(one, another) or may_be_companions(one, another, par)
    return possible and one.spouse != second and not are_kin(one, another)
