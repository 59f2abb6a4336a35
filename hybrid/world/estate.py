"""Inheritance.

Partners take `spouse_share` of an estate when a child inherits, and all of it when none does. A spouse's
claim is 1 and a companion's is `companion_inheritance`; claims that add up to more than 1 are scaled down.
The children who inherit share the rest equally:

    marital         those born to spouses
    all_children    all of them
    primogeniture   the eldest of those born to spouses

Under `kin_inherit`, the nearest other kin share what none of these may claim. The rest goes to the state.
"""

import numpy as np

from hybrid.world.kernel import Row, Table, inline, kernel
from hybrid.world.next_of_kin import next_of_kin
from hybrid.world.records import SPOUSE, Event, Transfer, log_event, record
from hybrid.world.state import World
from hybrid.world.tables import ALL_CHILDREN, PRIMOGENITURE

#: A relation to the dead, beside SPOUSE and COMPANION.
CHILD = 2
CLAIM = record(("heir", "i4"), ("estate", "i4"), ("relation", "i4"))
_ESTATE = record(("partners", "f8"), ("paid", "f8"), ("children", "i4"), ("eldest", "i4"))


def settle(world: World, departed: Table, claims: Table) -> float:
    """Share out the wealth of the dead, and return what is left unclaimed."""
    estates = np.zeros(len(departed), _ESTATE)
    _settle(departed, claims, estates, world.people, world.par, world.log(len(claims)))
    rest = np.where(
        (estates["children"] == 0) & (estates["partners"] < 1), departed["wealth"] - estates["paid"], 0
    )
    if world.scenario.economy.kin_inherit and (rest > 0).any():
        heirs = next_of_kin(world.people, departed, rest > 0)
        counts = np.bincount(heirs["estate"], minlength=len(departed))
        _pay_kin(departed, heirs, rest / np.maximum(counts, 1), world.people, world.log(len(heirs)))
        rest[counts > 0] = 0
    return _escheat(departed, rest, world.log(len(departed)))


@inline
def _partner_claim(relation: int, par: Row) -> float:
    return 1.0 if relation == SPOUSE else float(par.companion_inheritance)


@inline
def _in_line(child: Row, par: Row) -> bool:
    return bool(child.marital or par.inheritance == ALL_CHILDREN)


@inline
def _share(claim: Row, estate: Row, heir: Row, par: Row) -> float:
    for_partners = par.spouse_share if estate.children else 1.0
    if claim.relation != CHILD:
        return float(for_partners * _partner_claim(claim.relation, par) / max(estate.partners, 1.0))
    if not _in_line(heir, par):
        return 0.0
    rest = 1 - for_partners * min(estate.partners, 1.0)
    if par.inheritance == PRIMOGENITURE:
        return float(rest) if claim.heir == estate.eldest else 0.0
    return float(rest / estate.children)


@kernel
def _settle(departed: Table, claims: Table, estates: Table, people: Table, par: Row, log: Table) -> None:
    for claim in claims:
        estate, heir = estates[claim.estate], people[claim.heir]
        if claim.relation != CHILD:
            estate.partners += _partner_claim(claim.relation, par)
        elif _in_line(heir, par):
            eldest = people[estate.eldest]
            if estate.children == 0 or (heir.born, heir.key) < (eldest.born, eldest.key):
                estate.eldest = claim.heir
            estate.children += 1
    for claim in claims:
        estate, heir, dead = estates[claim.estate], people[claim.heir], departed[claim.estate]
        amount = dead.wealth * _share(claim, estate, heir, par)
        if amount > 0:
            estate.paid += amount
            _pay(dead, heir, amount, log)


@inline
def _pay(dead: Row, heir: Row, amount: float, log: Table) -> None:
    heir.wealth += amount
    heir.separate += amount
    heir.inherited += amount
    event = log_event(log, Event.TRANSFER, dead.id, heir.id)
    event.detail, event.amount = Transfer.INHERITANCE.value, amount


@kernel
def _pay_kin(departed: Table, heirs: Table, shares: Table, people: Table, log: Table) -> None:
    for claim in heirs:
        _pay(departed[claim.estate], people[claim.heir], shares[claim.estate], log)


@kernel
def _escheat(departed: Table, rest: Table, log: Table) -> float:
    unclaimed = 0.0
    for row in range(len(departed)):
        if rest[row] > 0:
            unclaimed += rest[row]
            event = log_event(log, Event.TRANSFER, departed[row].id, 0)
            event.detail, event.amount = Transfer.UNCLAIMED.value, rest[row]
    return unclaimed
