"""Reproduce. A woman and a man in a union or tie each wait or try.

    chance of a birth = conception(her age) * sqrt(shared time, as a share of the usual) * their fecundity

In a union, a birth needs both to try. In an informal tie it comes all the same, at `unplanned` of that
chance. A woman gives birth at most once a year. The cost that each sees is the parents' part of a child's
cost plus her lost income, as a share of their two incomes plus `middle_income`.
"""

from math import sqrt

import numpy as np

from hybrid.world.economy import subsidy_share
from hybrid.world.kernel import Row, Table, ahead, inline, kernel, prefetch, prefetch_pair, stretch
from hybrid.world.promises import break_promise, keep_promise
from hybrid.world.questions import CHILD, Answers, Child, Questions, fill_question
from hybrid.world.records import FEMALE, INFORMAL, MALE, MAX_AGE, SPOUSE, Event, Promise, log_event
from hybrid.world.rng import Purpose, mix, stream_key, uniform
from hybrid.world.state import World
from hybrid.world.threads import collect
from hybrid.world.traits import death_age, draw_traits
from hybrid.world.wider_terms import promised


def ask(world: World) -> Questions:
    """Both sides of every union in which the woman is of an age to conceive."""
    questions = Questions.blank(CHILD, world, 2 * len(world.unions))
    state = world.people, world.unions, world.ages, world.par
    questions = questions[: collect(_ask, len(world.unions), state, questions.rows, questions.view)]
    for row in promised(world, Promise.OTHER_CHILDREN):
        bound = np.isin(questions.rows["who"], world.unions["pair"][row])
        questions.view["promised"][bound & (questions.rows["matter"] != row)] = -1
    return questions


@kernel
def _ask(
    start: int, stop: int, people: Table, unions: Table, ages: Table, par: Row, rows: Table, views: Table
) -> int:
    stream, count = stream_key(par, Purpose.CHILD), 0
    for matter in stretch(start, stop):
        prefetch_pair(people, unions, matter)
        union = unions[matter]
        woman, man = people[union.pair[0]], people[union.pair[1]]
        age = par.year - woman.born
        if ages[FEMALE, age].conception == 0 or union.ended or woman.sex == man.sex:
            continue
        cost = par.child_cost * (1 - (subsidy_share(woman, par) + subsidy_share(man, par)) / 2)
        cost *= 1 - max(woman.helped, man.helped)
        cost = (cost + par.motherhood_penalty * woman.income) / (
            woman.income + man.income + par.middle_income
        )
        # The two share one draw: they have talked it over, so the less keen of them decides.
        shared = uniform(mix(stream, union.key))
        wished = float(woman.wish) - woman.children, float(man.wish) - man.children
        for side in range(2):
            view = views[count]
            fill_question(rows[count], union.pair[side], union.pair[1 - side], matter, shared, 0b11)
            view.mother_age = age
            view.wished = wished[side] + par.wish_compromise * (wished[1 - side] - wished[side])
            view.cost, view.quality, view.infant = cost, union.quality, woman.last_birth == par.year - 1
            view.pregnancy = par.pregnancy_burden * (side == 0)
            view.companionship, view.promised = union.kind != SPOUSE, union.promised_children
            view.informal, view.mother_schooling = union.kind == INFORMAL, woman.schooling
            count += 1
    return count


def conceive(world: World, questions: Questions, answers: Answers) -> Table:
    """The rows of the unions that conceive. Two of them may have the same mother."""
    conceiving = np.empty(len(questions) // 2, np.int64)
    rows, log = questions.rows, world.log(len(conceiving))
    count = _conceive(
        world.people, world.unions, rows, answers.choices, world.ages, world.par, log, conceiving
    )
    return conceiving[:count]


@kernel
def _conceive(
    people: Table,
    unions: Table,
    rows: Table,
    choices: Table,
    ages: Table,
    par: Row,
    log: Table,
    conceiving: Table,
) -> int:
    stream, count = stream_key(par, Purpose.CONCEIVE), 0
    for row in range(0, len(rows), 2):
        union = unions[rows[row].matter]
        if union.ended:
            continue
        woman, man = people[union.pair[0]], people[union.pair[1]]
        she_tries, he_tries = choices[row] == Child.TRY.value, choices[row + 1] == Child.TRY.value
        if she_tries != he_tries and union.promised_children > 0 and union.children_agreed < par.year:
            break_promise(union, int(she_tries), Promise.CHILDREN.value, people, par, log)
        intent = 1.0 if she_tries and he_tries else par.unplanned * (union.kind == INFORMAL)
        if intent and woman.fertile and man.fertile:
            ease = sqrt(min(union.evenings / par.usual_evenings, 1.0))
            ease *= intent * (1 + woman.fecundity) * (1 + man.fecundity)
            if uniform(mix(stream, union.key)) < ages[FEMALE, par.year - woman.born].conception * ease:
                conceiving[count], count = rows[row].matter, count + 1
    return count


def deliver(world: World, conceiving: Table) -> None:
    first = world.person_store.extend(len(conceiving))
    log = world.log(2 * len(conceiving))
    world.person_store.shrink(
        _deliver(world.people, first, world.unions, conceiving, world.ages, world.par, log)
    )


@kernel
def _deliver(
    people: Table, slot: int, unions: Table, conceiving: Table, ages: Table, par: Row, log: Table
) -> int:
    for number, row in enumerate(conceiving):
        for parent in unions[int(ahead(conceiving, number))].pair:
            prefetch(people, parent)
        union = unions[row]
        mother = people[union.pair[0]]
        if mother.last_birth == par.year:
            continue
        child = people[slot]
        child.key, child.id, child.born = mix(mother.key, par.year), par.next_person, par.year
        par.next_person, slot = par.next_person + 1, slot + 1
        fate = mix(mix(par.seed, Purpose.DEATH.value), child.key)
        child.sex = FEMALE if uniform(fate, 1) < par.girl_share else MALE
        child.dies = par.year + death_age(ages[child.sex], uniform(fate), 1, MAX_AGE)
        fill_newborn(child, union, people, par)
        log_event(log, Event.BIRTH, child.id, mother.id).third = people[union.pair[1]].id
        if union.promised_children > 0:
            keep_promise(union, Promise.CHILDREN.value, people, par, log)
    return slot


@inline
def fill_newborn(child: Row, union: Row, people: Table, par: Row) -> None:
    """Make `child`, whose key and sex are set, the child of a union."""
    child.mother, child.father, child.marital = union.pair[0], union.pair[1], union.kind == SPOUSE
    child.born_in = 1 + union.kind
    people[child.mother].last_birth = par.year
    for parent in (people[child.mother], people[child.father]):
        parent.children = min(parent.children + 1, 255)
    union.children += 1
    draw_traits(child, people, par)
