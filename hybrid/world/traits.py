"""What a person is born with.

Each inherited trait is h * (the parents' mean) + sqrt(1 - h^2 / 2) * noise, which keeps its variance
at 1 when parents pair at random. A child of unknown parents is pure noise.
"""

from math import sqrt

import numpy as np

from hybrid.world.kernel import Row, Table, clip, inline, logistic
from hybrid.world.records import EXTRAVERTED, FEMALE, MAX_AGE, NEUROTIC, NOBODY
from hybrid.world.rng import Bits, Purpose, mix, normal, uniform

# From 2,216 adults in the SAPA project (Revelle and colleagues, 2010; the `bfi` data of R's psych
# package), in the order of BIG_FIVE. The gaps are women's means less men's, in standard deviations.
# They answered items from the International Personality Item Pool. They were online volunteers, young and
# mostly women, and the same figures serve every society.
CORRELATIONS = (
    (1.0,),
    (0.186, 1.0),
    (0.219, 0.272, 1.0),
    (0.122, 0.252, 0.474, 1.0),
    (-0.085, -0.235, -0.225, -0.183, 1.0),
)
SEX_GAPS = np.array([-0.185, 0.179, 0.268, 0.473, 0.252])


def _cholesky() -> Table:
    """Of the correlations within a sex. Written out, because LAPACK's last bit depends on the CPU."""
    lower = np.zeros((5, 5))
    for i, row in enumerate(CORRELATIONS):
        for j, correlation in enumerate(row):
            rest = correlation - SEX_GAPS[i] * SEX_GAPS[j] / 4
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            lower[i, j] = sqrt(rest) if i == j else rest / lower[j, j]
    return lower


_LOWER = _cholesky()
_NEVER = -1000
#: About the standard deviation of the mean of two parents' resources.
_HOME_SPREAD = 0.8


@inline
def death_age(survival: Table, draw: float, youngest: int, oldest: int) -> int:
    """The age at death, by inverse transform, given that it lies in youngest..oldest."""
    level = survival[oldest].survival
    level += (survival[youngest - 1].survival - level) * (1 - draw)
    age = youngest
    while age < min(oldest, MAX_AGE) and survival[age].survival >= level:
        age += 1
    return age


@inline
def draw_traits(child: Row, people: Table, par: Row) -> None:
    """Fill in a person whose key, sex and parents' slots are set."""
    bits = mix(mix(par.seed, Purpose.TRAITS.value), child.key)
    child.spouse, child.last_birth, child.vetoed = NOBODY, _NEVER, _NEVER
    if child.mother == NOBODY:
        child.place, child.family = bits >> np.uint64(32), bits & np.uint64(0xFFFFFFFF)
        _inherit(child, child, child, 0.0, bits, par)
    else:
        mother, father = people[child.mother], people[child.father]
        move = np.int64((uniform(bits) - 0.5) * par.reach * 2.0**32)
        child.place, child.family = (mother.place + move) & 0xFFFFFFFF, father.family
        child.lineage[0], child.lineage[1] = mother.id, father.id
        for side in range(2):
            child.lineage[2 + side], child.lineage[4 + side] = mother.lineage[side], father.lineage[side]
        _inherit(child, mother, father, par.heritability, bits, par)
    _individuate(child, mix(bits, 0), par)


@inline
def _inherit(child: Row, mother: Row, father: Row, heritability: float, bits: Bits, par: Row) -> None:
    half, noise = heritability / 2, sqrt(1 - heritability * heritability / 2)
    first, second = mix(bits, 1), mix(bits, 2)
    child.looks = half * (mother.looks + father.looks) + noise * normal(first, 0)
    child.ability = half * (mother.ability + father.ability) + noise * normal(first, 1)
    child.thrift = half * (mother.thrift + father.thrift) + noise * normal(first, 2)
    child.interests = half * (mother.interests + father.interests) + noise * normal(first, 3)
    child.inclination = half * (mother.inclination + father.inclination) + noise * normal(first, 4)
    side = 0.5 if child.sex == FEMALE else -0.5
    for trait in range(5):
        own = 0.0
        for factor in range(trait + 1):
            own += _LOWER[trait, factor] * normal(second, factor)
        parents = half * (mother.personality[trait] + father.personality[trait])
        child.personality[trait] = parents + noise * own + side * SEX_GAPS[trait]
    child.openness = resting_openness(child, par)


@inline
def _individuate(child: Row, bits: Bits, par: Row) -> None:
    """The traits that do not run in families, and the states with which life starts."""
    states, chances = mix(bits, 1), mix(bits, 2)
    link = par.jealous_neuroticism
    child.jealous = logistic(link * child.personality[NEUROTIC] + sqrt(1 - link * link) * normal(bits, 0))
    child.readiness = normal(bits, 1)
    child.wish = int(clip(par.wish_mean + par.wish_spread * normal(bits, 2) + 0.5, 0.0, 12.0))
    child.career, child.friends = normal(states, 0), normal(states, 1)
    child.health = par.health_spread * normal(states, 2)
    child.schooling, child.fecundity = child.ability, par.fecundity_spread * normal(bits, 3)
    child.fertile = uniform(chances, 0) >= par.sterile_share
    attraction = uniform(chances, 1) - par.same_sex_share
    child.same_sex = (
        2 if attraction < 0 else int(attraction < par.either_sex_share * (1 - par.same_sex_share))
    )
    child.value, child.resources = child.looks + child.health, sqrt(par.ability_share) * child.ability
    child.social = social_capital(child, par)
    child.standing = standing(child, child.value, par)


@inline
def school(child: Row, people: Table, par: Row) -> None:
    """In the last year of childhood, the living parents' resources have their part in earning power."""
    if child.mother == NOBODY and child.father == NOBODY:
        return
    mother = people[child.father if child.mother == NOBODY else child.mother]
    father = people[child.mother if child.father == NOBODY else child.father]
    home, inborn = (mother.resources + father.resources) / (2 * _HOME_SPREAD), sqrt(1 - par.upbringing**2)
    # Ability and home go together, by about half of heritability. Dividing keeps the variance near 1.
    spread = sqrt(1 + par.upbringing * inborn * par.heritability)
    child.schooling = (inborn * child.ability + par.upbringing * home) / spread
    child.resources = par.on_schooling * child.schooling


@inline
def prospects(person: Row, par: Row) -> float:
    """Earning power as others can judge it, from schooling and career, in standard deviations."""
    return float(par.on_schooling * person.schooling + par.on_career * person.career)


@inline
def prospects_of(sex: int, one: Row, another: Row, par: Row) -> float:
    """The mean for those of a couple who are of this sex, or 0."""
    count = int(one.sex == sex) + int(another.sex == sex)
    return float(
        prospects(one, par) * (one.sex == sex) + prospects(another, par) * (another.sex == sex)
    ) / max(count, 1)


@inline
def free_time(person: Row, par: Row) -> float:
    """For another's home, from 0 to 1. Those who could earn little have more, and parents of minors none."""
    return float(logistic(-prospects(person, par)) * (1 - person.has_minors))


@inline
def resting_openness(person: Row, par: Row) -> float:
    """Openness to non-monogamy without experience of it, under the stigma of the day."""
    sex = par.openness_gap * (-0.5 if person.sex == FEMALE else 0.5)
    stigma = par.openness_stigma * (0.5 - par.felt_stigma)
    return float(par.openness_mean + stigma + sex + person.inclination)


@inline
def social_capital(person: Row, par: Row) -> float:
    return float(par.sociability * person.personality[EXTRAVERTED] + par.own_friends * person.friends)


@inline
def worth(chooser_sex: int, value: float, person: Row, par: Row) -> float:
    """The part of a person's appeal on which all choosers of one sex agree."""
    return float(
        par.value_weight[chooser_sex] * value
        + par.social_weight[chooser_sex] * person.social
        + par.means_weight[chooser_sex] * person.resources
    )


@inline
def standing(person: Row, value_among_peers: float, par: Row) -> float:
    """Composite attractiveness: worth to the other sex, leaving out the effect of age."""
    own = worth(1 - person.sex, value_among_peers, person, par)
    return float(own + par.fertility_weight * person.fecundity)
