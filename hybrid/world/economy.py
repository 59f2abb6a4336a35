"""Income, taxes, the cost of children, saving and returns.

    income = mean(sex, age) * lognormal(schooling, career) * (1 - motherhood_penalty) ** children

Under 65, the worst career draws mean no income at all. One flat tax on income pays exactly for the
year's childcare subsidy, and for what mothers are paid beyond their output where the law's penalty is below
`motherhood_loss`. Spouses pool income and child costs, and a companion's help spares some of those costs.
Each adult then saves a share of what is
left, which rises with thrift and income, and consumes the rest and a share of wealth. Nobody borrows.

    mean return = min(capital_income * all income / all wealth, return_cap)

Returns thus fall as wealth piles up, or it would grow without bound. The thrifty earn more than the mean.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from hybrid.world.kernel import Row, Table, clip, exp, inline, kernel, log, take_logs
from hybrid.world.questions import Search
from hybrid.world.records import (
    ADULT_AGE,
    COMPANION,
    FEMALE,
    INFORMAL,
    NOBODY,
    PENSION_AGE,
    SPOUSE,
    TIER_C,
    Event,
    Promise,
    log_event,
    record,
    wider,
)
from hybrid.world.rng import Purpose, mix, normal, stream_key
from hybrid.world.shocks import kept
from hybrid.world.state import World
from hybrid.world.traits import free_time, school
from hybrid.world.wider_terms import promised

PURSE = record(
    ("pooled_income", "f8"),  # received from partners, less what they were given
    ("child_costs", "f4"),
    ("subsidy", "f4"),
    ("pooled_costs", "f4"),
    ("helped", "f4"),
    ("pools", "f4"),  # promises to pool income, with others than a spouse
)
_NET, _BILLS, _THRIFT, _DRAWABLE, _HELD = _CASH = range(5)
_MAX_TAX, _MAX_LOSS = 0.9, 0.95


class Accounts(NamedTuple):
    """The year's totals. Wealth changes by income + returns - consumption - taxes, and by nothing else."""

    income: float
    returns: float
    consumption: float
    taxes: float
    tax_rate: float


class Means(NamedTuple):
    """For each person, two logarithms."""

    living: Table  # of own consumption, against middle_income
    command: Table  # of income and what could be drawn from wealth


@inline
def subsidy_share(parent: Row, par: Row) -> float:
    """The one place where a tier acts, and only when the law sets a taper."""
    return float(par.childcare_subsidy * (1 - par.subsidy_taper * (TIER_C - parent.tier) / 2))


def earn_and_spend(world: World, unclaimed: float) -> tuple[Means, Accounts]:
    """Unclaimed estates count as a tax."""
    people, par = world.people, world.par
    purses = np.zeros(len(people), PURSE)
    income, subsidies, plain_return = _earn(people, purses, world.ages, par, world.log(len(people)))
    levy = min(subsidies, _MAX_TAX * income)
    rate, funded = levy / income if levy else 0.0, levy / subsidies if levy else 0.0
    for union in (world.unions[row] for row in promised(world, Promise.MONEY)):
        purses["pools"][union["pair"]] += (
            union["kind"] != SPOUSE and union["terms"][wider(Promise.MONEY.value)] > 0
        )
    _pool(people, world.unions, purses, funded, par)
    cash, (spent, living, command) = np.empty((len(_CASH), len(people))), np.empty((3, len(people)))
    returns = _pay_bills(people, purses, rate, funded, plain_return, par, cash)
    _spend(cash, par, spent, living)
    consumption = _save(people, cash[_HELD], spent, par, command)
    take_logs(command)
    return Means(living, command), Accounts(income, returns, consumption, levy + unclaimed, rate)


@kernel
def _earn(people: Table, purses: Table, ages: Table, par: Row, events: Table) -> tuple[float, float, float]:
    """Returns all income, all that taxes must pay, and the expected return at average thrift."""
    stream, carry = stream_key(par, Purpose.INCOME), par.career_persistence
    shock, spread = sqrt(1 - carry * carry), par.income_spread
    on_ability, on_career = spread * sqrt(par.ability_share), spread * sqrt(1 - par.ability_share)
    keep = log(max(1 - par.motherhood_penalty, 1e-30))
    made_up = min(log(max(1 - par.motherhood_loss, 1e-30)) - keep, 0.0) if par.motherhood_loss else 0.0
    income = subsidies = top_ups = wealth = thrift = 0.0
    for person in people:
        wealth += person.wealth
        thrift += person.wealth * person.thrift
        age = par.year - person.born
        if age < ADULT_AGE:
            subsidies += _charge_parents(person, people, purses, par)
            if age == ADULT_AGE - 1 and par.upbringing:
                school(person, people, par)
            continue
        person.career = carry * person.career + shock * normal(mix(stream, person.key))
        power = on_ability * person.schooling + on_career * person.career - spread * spread / 2
        borne = np.int32(person.children * (person.sex == FEMALE))
        power += keep * borne
        idle = (age < PENSION_AGE) & (person.career < par.idle_below[person.sex])
        if idle & (person.income > 0):
            log_event(events, Event.LOST_INCOME, person.id, 0)
        person.income = (
            ages[person.sex, age].income * exp(power) * (not idle) * kept(person, par.shock_income)
        )
        income += person.income
        if made_up:
            top_ups += person.income * (1 - exp(made_up * borne))
    wealth = max(wealth, 1.0)
    mean_return = min(par.capital_income * (income - top_ups) / wealth, par.return_cap)
    return income, subsidies + top_ups, mean_return - par.return_thrift * thrift / wealth


@inline
def _charge_parents(child: Row, people: Table, purses: Table, par: Row) -> float:
    cost = par.child_cost / (2 if child.mother != NOBODY and child.father != NOBODY else 1)
    subsidy = 0.0
    for parent in (child.mother, child.father):
        if parent != NOBODY:
            paid = cost * subsidy_share(people[parent], par)
            purses[parent].child_costs += cost
            purses[parent].subsidy += paid
            subsidy += paid
    return subsidy


@inline
def _own_costs(purse: Row, funded: float) -> float:
    return float(purse.child_costs - funded * purse.subsidy)


@inline
def _pooling(person: Row, purse: Row, par: Row) -> float:
    return float((person.spouse != NOBODY) + par.companion_property * person.companions + purse.pools)


@kernel
def _pool(people: Table, unions: Table, purses: Table, funded: float, par: Row) -> None:
    """Two spouses end up level. With more ties, the weights keep anybody from giving more than they have."""
    for union in unions:
        agreed = union.terms[wider(Promise.MONEY.value)]
        if union.kind == INFORMAL and not agreed:
            continue
        first, second = union.pair[0], union.pair[1]
        if union.kind == COMPANION and par.companion_help:
            _help(union, people, purses, par)
        share = 1.0 if union.kind == SPOUSE else par.companion_property
        share = 1.0 * (agreed > 0) if agreed else share
        share /= 1 + max(
            _pooling(people[first], purses[first], par), _pooling(people[second], purses[second], par)
        )
        income = share * (np.float64(people[first].income) - people[second].income)
        costs = share * (_own_costs(purses[first], funded) - _own_costs(purses[second], funded))
        purses[first].pooled_income -= income
        purses[second].pooled_income += income
        purses[first].pooled_costs -= costs
        purses[second].pooled_costs += costs


@inline
def _help(union: Row, people: Table, purses: Table, par: Row) -> None:
    """A companion with no minors of their own helps with the other's, which takes effort."""
    time = min(union.evenings / (par.usual_evenings * par.companion_time), 1.0)
    for side in range(2):
        helper, parent = union.pair[side], union.pair[1 - side]
        if purses[parent].child_costs > 0 and purses[helper].child_costs == 0:
            purses[parent].helped += par.companion_help * time * free_time(people[helper], par)
            people[helper].efforts += 1


@kernel
def _pay_bills(
    people: Table, purses: Table, rate: float, funded: float, plain: float, par: Row, cash: Table
) -> float:
    """Fill in each person's cash, and return all returns. `plain` is the return on average thrift."""
    stream, returns = stream_key(par, Purpose.INCOME), 0.0
    for slot, person in enumerate(people):
        purse = purses[slot]
        rate_of_return = plain + par.return_thrift * person.thrift
        rate_of_return += par.return_spread * normal(mix(stream, person.key), 1)
        gain = person.wealth * max(rate_of_return, -_MAX_LOSS)
        net = (person.income + purse.pooled_income) * (1 - rate)
        person.helped, person.has_minors = min(purse.helped, 1.0), purse.child_costs > 0
        bills = (_own_costs(purse, funded) + purse.pooled_costs) * (1 - person.helped)
        if person.looking == Search.SIGNAL.value:
            bills += par.signal_cost * net
        cash[_NET, slot], cash[_BILLS, slot], cash[_THRIFT, slot] = net, bills, person.thrift
        cash[_DRAWABLE, slot] = person.wealth * (par.year - person.born >= ADULT_AGE)
        cash[_HELD, slot] = person.wealth + gain + net
        returns += gain
    return returns


@kernel
def _spend(cash: Table, par: Row, spent: Table, living: Table) -> None:
    """On whole columns, so that it is vectorised."""
    net, bills, thrift, drawable, held = cash[_NET], cash[_BILLS], cash[_THRIFT], cash[_DRAWABLE], cash[_HELD]
    unit = 1 / par.middle_income
    for slot in range(len(net)):
        free = max(net[slot] - bills[slot], 0.0)
        saving = par.saving_rate + par.saving_spread * (thrift[slot] + log((free + par.safety_net) * unit))
        own = free * (1 - clip(saving, 0.0, par.saving_cap)) + par.drawdown * drawable[slot]
        spent[slot] = min(bills[slot] + own, held[slot])
        living[slot] = log((max(spent[slot] - bills[slot], 0.0) + par.safety_net) * unit)


@kernel
def _save(people: Table, held: Table, spent: Table, par: Row, command: Table) -> float:
    """Keep what is left, and return all consumption."""
    consumption = 0.0
    for slot, person in enumerate(people):
        left = held[slot] - spent[slot]
        person.wealth = left if left > 1e-6 else 0.0
        command[slot] = person.income + par.drawdown * person.wealth + par.safety_net
        consumption += spent[slot]
    return consumption
