"""Shares and means over adults, as they are and standardised for age.

To standardise, each adult is weighted so that every sex and five-year age band has the share that it has in
the society's pyramid. A band with nobody in it is left out.
"""

from typing import NamedTuple

import numpy as np

from hybrid.world.kernel import Row, Table, inline, kernel
from hybrid.world.records import ADULT_AGE, FEMALE, MALE, MAX_AGE

#: The sums over the adults of one sex and year of age.
AGE_SUMS = np.dtype(
    [
        (name, "f8")
        for name in ("adults", "single", "non_exclusive", "affair", "open", "wellbeing", "jealousy")
    ]
)
_BANDS = 16
#: The low bits of a 32-bit float, which hold a sex and a band while wealth is sorted.
_GROUP_BITS = 2 * _BANDS - 1


class Rates(NamedTuple):
    """NaN where there is nobody to count."""

    wellbeing: float
    jealousy: float
    non_exclusive: float
    unpartnered_women: float
    unpartnered_men: float
    unpartnered_young_men: float
    in_affair: float
    in_open_tie: float


@inline
def group_of(sex: int, age: int) -> int:
    return sex * _BANDS + min((age - 15) // 5, _BANDS - 1)


def standard_weights(sums: Table, ages: Table) -> Table:
    """An adult's weight, by `group_of`."""
    weights, counts = np.zeros((2, 2 * _BANDS))
    _weigh(sums, ages, weights, counts)
    return weights


@kernel
def _weigh(sums: Table, ages: Table, weights: Table, counts: Table) -> None:
    for sex in range(2):
        for age in range(ADULT_AGE, MAX_AGE + 1):
            weights[group_of(sex, age)] += ages[sex, age].standard
            counts[group_of(sex, age)] += sums[sex, age].adults
    for group in range(len(weights)):
        weights[group] /= max(counts[group], 1.0)


def rates(sums: Table, par: Row, weights: Table | None = None) -> Rates:
    return Rates(*_rates(sums, np.ones(2 * _BANDS) if weights is None else weights, par))


@kernel
def _rates(sums: Table, weights: Table, par: Row) -> tuple[float, ...]:
    women = men = young = single_women = single_men = single_young = 0.0
    wellbeing = jealousy = non_exclusive = affair = open_tie = 0.0
    for age in range(ADULT_AGE, MAX_AGE + 1):
        her, him = weights[group_of(FEMALE, age)], weights[group_of(MALE, age)]
        hers, his, is_young = sums[FEMALE, age], sums[MALE, age], par.young_from <= age <= par.young_until
        women, single_women = women + her * hers.adults, single_women + her * hers.single
        men, single_men = men + him * his.adults, single_men + him * his.single
        young, single_young = young + is_young * him * his.adults, single_young + is_young * him * his.single
        wellbeing += her * hers.wellbeing + him * his.wellbeing
        jealousy += her * hers.jealousy + him * his.jealousy
        non_exclusive += her * hers.non_exclusive + him * his.non_exclusive
        affair += her * hers.affair + him * his.affair
        open_tie += her * hers.open + him * his.open
    adults, partnered = women + men, (women - single_women) + (men - single_men)
    return (
        wellbeing / adults,
        jealousy / adults,
        non_exclusive / adults,
        single_women / women,
        single_men / men,
        single_young / young,
        affair / partnered,
        open_tie / partnered,
    )


def weighted_gini(wealth: Table, groups: Table, weights: Table) -> float | None:
    """Of 32-bit floats, which lose their last five bits. None is negative, so they sort as their bits do."""
    marked = (wealth.view(np.uint32) & np.uint32(0xFFFFFFFF ^ _GROUP_BITS)) | groups
    return _weighted_gini(np.sort(marked), weights) if len(wealth) else None


@kernel
def _weighted_gini(ordered: Table, weights: Table) -> float:
    below = total = ranked = 0.0
    for bits in ordered:
        weight = weights[bits & _GROUP_BITS]
        amount = weight * np.uint32(bits & ~_GROUP_BITS).view(np.float32)
        total, ranked, below = total + amount, ranked + amount * (2 * below + weight), below + weight
    return ranked / (below * total) - 1 if total > 0 else 0.0
