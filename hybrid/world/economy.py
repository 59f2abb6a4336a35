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

from hybrid.world.kernel import Row, Table, clip, exp, inline, kernel, log, prefetch_pair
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
    ("income", "f4"),  # these three are copies, which spare pooling a pass over people
    ("married", "?"),
    ("companions", "u1"),
)
#: The rows of a block's cash. The last two are logarithms: of own consumption against `middle_income`, and of
#: income with what could be drawn from wealth.
_NET, _BILLS, _THRIFT, _DRAWABLE, _HELD, LIVING, COMMAND = CASH = range(7)
_MAX_TAX, _MAX_LOSS = 0.9, 0.95


class Accounts(NamedTuple):
    """The year's totals. Wealth changes by income + returns - consumption - taxes, and by nothing else."""

    income: float
    returns: float
    consumption: float
    taxes: float
    tax_rate: float


class Earnings(NamedTuple):
    purses: Table
    #: By slot, who has just lost all income.
    laid_off: Table
    income: float
    #: All that taxes must pay, and the expected return at average thrift.
    subsidies: float
    plain_return: float


class MoneyRates(NamedTuple):
    tax: float
    #: The share of the subsidies that the tax can pay for.
    funded: float
    plain_return: float


@inline
def subsidy_share(parent: Row, par: Row) -> float:
    """The one place where a tier acts, and only when the law sets a taper."""
    taper = par.subsidy_taper * (TIER_C - parent.tier) / 2 if par.subsidy_taper else 0.0
    return float(par.childcare_subsidy * (1 - taper))


def earn(world: World) -> Earnings:
    """It logs nothing, and neither reads nor writes what unions change."""
    purses, laid_off = np.zeros(len(world.people), PURSE), np.zeros(len(world.people), np.bool_)
    return Earnings(purses, laid_off, *_earn(world.people, purses, world.ages, world.par, laid_off))


def tax_and_pool(world: World, earned: Earnings) -> tuple[float, MoneyRates]:
    """Returns all that is levied, and the year's rates."""
    world.log_each(Event.LOST_INCOME, earned.laid_off)
    levy = min(earned.subsidies, _MAX_TAX * earned.income)
    rate, funded = (levy / earned.income, levy / earned.subsidies) if levy else (0.0, 0.0)
    for union in (world.unions[row] for row in promised(world, Promise.MONEY)):
        earned.purses["pools"][union["pair"]] += (
            union["kind"] != SPOUSE and union["terms"][wider(Promise.MONEY.value)] > 0
        )
    _pool(world.people, world.unions, earned.purses, funded, world.par)
    return levy, MoneyRates(rate, funded, earned.plain_return)


@kernel
def _earn(people: Table, purses: Table, ages: Table, par: Row, laid_off: Table) -> tuple[float, float, float]:
    stream, carry = stream_key(par, Purpose.INCOME), par.career_persistence
    shock, spread = sqrt(1 - carry * carry), par.income_spread
    on_ability, on_career = spread * sqrt(par.ability_share), spread * sqrt(1 - par.ability_share)
    keep = log(max(1 - par.motherhood_penalty, 1e-30))
    made_up = min(log(max(1 - par.motherhood_loss, 1e-30)) - keep, 0.0) if par.motherhood_loss else 0.0
    income = subsidies = top_ups = wealth = thrift = 0.0
    for slot, person in enumerate(people):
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
        laid_off[slot] = idle & (person.income > 0)
        person.income = (
            ages[person.sex, age].income * exp(power) * (not idle) * kept(person, par.shock_income)
        )
        income += person.income
        purse = purses[slot]
        purse.income, purse.married, purse.companions = (
            person.income,
            person.spouse != NOBODY,
            person.companions,
        )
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
def _pooling(purse: Row, par: Row) -> float:
    return float(purse.married + par.companion_property * purse.companions + purse.pools)


@kernel
def _pool(people: Table, unions: Table, purses: Table, funded: float, par: Row) -> None:
    """Two spouses end up level. With more ties, the weights keep anybody from giving more than they have."""
    for row, union in enumerate(unions):
        prefetch_pair(purses, unions, row)
        agreed = union.terms[wider(Promise.MONEY.value)]
        if union.kind == INFORMAL and not agreed:
            continue
        first, second = union.pair[0], union.pair[1]
        if union.kind == COMPANION and par.companion_help:
            _help(union, people, purses, par)
        share = 1.0 if union.kind == SPOUSE else par.companion_property
        share = 1.0 * (agreed > 0) if agreed else share
        share /= 1 + max(_pooling(purses[first], par), _pooling(purses[second], par))
        income = share * (np.float64(purses[first].income) - purses[second].income)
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


@inline
def spend(
    people: Table, purses: Table, rates: MoneyRates, par: Row, cash: Table, gains: Table, spent: Table
) -> None:
    """For a block of people, fill in `cash`, each one's returns and consumption, and keep what is left."""
    _pay_bills(people, purses, rates, par, cash, gains)
    _consume(cash, par, spent)
    held, command = cash[_HELD], cash[COMMAND]
    for slot, person in enumerate(people):
        left = held[slot] - spent[slot]
        person.wealth = left if left > 1e-6 else 0.0
        command[slot] = person.income + par.drawdown * person.wealth + par.safety_net
    for slot in range(len(people)):
        command[slot] = log(command[slot])


@inline
def _pay_bills(people: Table, purses: Table, rates: MoneyRates, par: Row, cash: Table, gains: Table) -> None:
    stream = stream_key(par, Purpose.INCOME)
    for slot, person in enumerate(people):
        purse = purses[slot]
        rate_of_return = rates.plain_return + par.return_thrift * person.thrift
        rate_of_return += par.return_spread * normal(mix(stream, person.key), 1)
        gains[slot] = gain = person.wealth * max(rate_of_return, -_MAX_LOSS)
        net = (person.income + purse.pooled_income) * (1 - rates.tax)
        person.helped, person.has_minors = min(purse.helped, 1.0), purse.child_costs > 0
        bills = (_own_costs(purse, rates.funded) + purse.pooled_costs) * (1 - person.helped)
        if person.looking == Search.SIGNAL.value:
            bills += par.signal_cost * net
        cash[_NET, slot], cash[_BILLS, slot], cash[_THRIFT, slot] = net, bills, person.thrift
        cash[_DRAWABLE, slot] = person.wealth * (par.year - person.born >= ADULT_AGE)
        cash[_HELD, slot] = person.wealth + gain + net


@inline
def _consume(cash: Table, par: Row, spent: Table) -> None:
    """On whole columns, so that it is vectorised."""
    net, bills, thrift, drawable, held = cash[_NET], cash[_BILLS], cash[_THRIFT], cash[_DRAWABLE], cash[_HELD]
    unit, living = 1 / par.middle_income, cash[LIVING]
    for slot in range(len(spent)):
        free = max(net[slot] - bills[slot], 0.0)
        saving = par.saving_rate + par.saving_spread * (thrift[slot] + log((free + par.safety_net) * unit))
        own = free * (1 - clip(saving, 0.0, par.saving_cap)) + par.drawdown * drawable[slot]
        spent[slot] = min(bills[slot] + own, held[slot])
        living[slot] = log((max(spent[slot] - bills[slot], 0.0) + par.safety_net) * unit)


@kernel
def totals(gains: Table, spent: Table) -> tuple[float, float]:
    """All returns and all consumption, added in the order of the slots."""
    returns = consumption = 0.0
    for slot in range(len(gains)):
        returns, consumption = returns + gains[slot], consumption + spent[slot]
    return returns, consumption
