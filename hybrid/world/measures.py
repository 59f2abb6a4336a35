"""The yearly measures. Each entry of MEASURES is a column of `yearly`, with its label and its docs."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from hybrid.world.economy import Accounts
from hybrid.world.kernel import Table, kernel, logistic
from hybrid.world.rates import Rates
from hybrid.world.state import World

#: By this age most have lost both parents. A generation is the people from there, over this many years.
HEIRS_FROM, GENERATION = 60, 25


class YearTotals(NamedTuple):
    """What one compiled pass over people and events counts. Sums of feelings are over adults."""

    women: int
    men: int
    single_women: int
    single_men: int
    married: int
    non_exclusive: int
    wealth: float
    wellbeing: float
    jealousy: float
    openness: float
    births: int
    tfr: float
    unions_begun: int
    breakups: int
    informal_ties: int
    informal_births: int

    @property
    def adults(self) -> int:
        return self.women + self.men


@dataclass(frozen=True)
class YearEnd:
    """What a measure can read: `world.people`, `world.unions` and `world.events` above all."""

    world: World
    departed: Table
    accounts: Accounts
    totals: YearTotals
    wealth_gini: float | None
    #: What each of those who are of an age to have had it all has inherited.
    inheritances: Table
    crude: Rates
    standardised: Rates
    standardised_gini: float | None

    def per_adult(self, total: float) -> float | None:
        return share(total, self.totals.adults)


class Measure(NamedTuple):
    """`form` formats it, and ends in d for a count. A `headline` is shown, compared and reported."""

    label: str
    form: str
    compute: Callable[[YearEnd], Any]
    #: For the docs, where the label does not say it all.
    meaning: str = ""
    headline: bool = False


def share(total: float, count: int) -> float | None:
    return total / count if count else None


def _known(value: float) -> float | None:
    return value if isfinite(value) else None


def _instability(rates: Rates, world: World) -> float | None:
    """The paper cites a rise in violence where over 20% of men are unmarried, which every run passes.

    The default midpoint is near the share in `usa` instead, so that the index can move either way.
    """
    settings, alone = world.scenario.measures, rates.unpartnered_young_men
    if not (settings.instability_slope and isfinite(alone)):
        return None
    return logistic(settings.instability_slope * (alone - settings.instability_midpoint))


MEASURES = {
    "year": Measure("Year", "d", lambda end: end.world.year),
    "population": Measure("Population", ",d", lambda end: len(end.world.people)),
    "births": Measure("Births", ",d", lambda end: end.totals.births),
    "deaths": Measure("Deaths", ",d", lambda end: len(end.departed)),
    "tfr": Measure(
        "Total fertility rate",
        ".3f",
        lambda end: end.totals.tfr if end.totals.women else None,
        "Births per woman, summed over single years of age",
        headline=True,
    ),
    "wellbeing": Measure(
        "Well-being, 0 to 10", ".3f", lambda end: end.per_adult(end.totals.wellbeing), headline=True
    ),
    "wealth_gini": Measure("Wealth Gini", ".4f", lambda end: end.wealth_gini, headline=True),
    "adults": Measure("Adults", ",d", lambda end: end.totals.adults),
    "marriages": Measure("Standing marriages", ",d", lambda end: end.totals.married // 2),
    "companionships": Measure(
        "Standing companionships",
        ",d",
        lambda end: len(end.world.unions) - end.totals.married // 2 - end.totals.informal_ties,
    ),
    "unions_begun": Measure("Unions begun", ",d", lambda end: end.totals.unions_begun),
    "breakups": Measure("Unions ended, not by a death or a wedding", ",d", lambda end: end.totals.breakups),
    "unpartnered_men": Measure(
        "Men with no partner", ".2%", lambda end: share(end.totals.single_men, end.totals.men), headline=True
    ),
    "unpartnered_women": Measure(
        "Women with no partner",
        ".2%",
        lambda end: share(end.totals.single_women, end.totals.women),
        headline=True,
    ),
    "non_exclusive": Measure(
        "In non-exclusive unions",
        ".2%",
        lambda end: end.per_adult(end.totals.non_exclusive),
        "The share of adults who have, or whose partner has, more than one partner, and openly",
        headline=True,
    ),
    "jealousy": Measure(
        "Jealousy, 0 to 1", ".4f", lambda end: end.per_adult(end.totals.jealousy), headline=True
    ),
    "openness": Measure("Openness to non-monogamy", ".3f", lambda end: end.per_adult(end.totals.openness)),
    "stigma": Measure("Stigma, as it is felt", ".3f", lambda end: float(end.world.par["felt_stigma"])),
    "wealth": Measure("Total wealth", ",.0f", lambda end: end.totals.wealth),
    "income": Measure("Total income", ",.0f", lambda end: end.accounts.income),
    "returns": Measure("Total returns on wealth", ",.0f", lambda end: end.accounts.returns),
    "consumption": Measure("Total consumption", ",.0f", lambda end: end.accounts.consumption),
    "taxes": Measure("Total taxes", ",.0f", lambda end: end.accounts.taxes),
    "tax_rate": Measure("Tax rate", ".2%", lambda end: end.accounts.tax_rate),
    "informal_ties": Measure("Standing informal ties", ",d", lambda end: end.totals.informal_ties),
    "informal_births": Measure("Births in informal ties", ",d", lambda end: end.totals.informal_births),
    "in_affair": Measure(
        "In an affair",
        ".2%",
        lambda end: _known(end.crude.in_affair),
        "Of adults with a spouse or companion, the share who have a secret informal tie",
        headline=True,
    ),
    "in_open_tie": Measure(
        "In an open informal tie",
        ".2%",
        lambda end: _known(end.crude.in_open_tie),
        "Of adults with a spouse or companion, the share who have an informal tie that is no secret",
        headline=True,
    ),
    "unpartnered_young_men": Measure(
        "Young men with no partner",
        ".2%",
        lambda end: _known(end.crude.unpartnered_young_men),
        "Of men from `young_from` to `young_until`, the share with no spouse or companion",
    ),
    "instability": Measure(
        "Instability, 0 to 1",
        ".3f",
        lambda end: _instability(end.crude, end.world),
        "An assumed function of `unpartnered_young_men`",
        headline=True,
    ),
    "inheritance_gini": Measure(
        "Gini of inheritances",
        ".4f",
        lambda end: gini(end.inheritances),
        f"Of all that each inherited, in the generation aged {HEIRS_FROM} to {HEIRS_FROM + GENERATION - 1}",
    ),
}
HEADLINES = tuple(name for name, measure in MEASURES.items() if measure.headline)


def _standardised(name: str) -> Measure:
    def compute(end: YearEnd) -> float | None:
        if name == "instability":
            return _instability(end.standardised, end.world)
        return end.standardised_gini if name == "wealth_gini" else _known(getattr(end.standardised, name))

    plain = MEASURES[name]
    return Measure(f"{plain.label}, standardised", plain.form, compute, f"`{name}`, standardised for age")


#: By headline, the measure that gives it standardised for age. The TFR is so already.
STANDARDISED = {
    name: f"{name}_standardised"
    for name in (*Rates._fields, "wealth_gini", "instability")
    if name in HEADLINES
}
MEASURES |= {column: _standardised(name) for name, column in STANDARDISED.items()}


def gini(amounts: Table) -> float | None:
    """Half the mean difference between two amounts, over their mean. 0 when nobody has anything."""
    return _gini(np.sort(amounts)) if len(amounts) else None


@kernel
def _gini(ordered: Table) -> float:
    total = weighted = 0.0
    for rank, amount in enumerate(ordered):
        total += amount
        weighted += (2 * rank + 1 - len(ordered)) * np.float64(amount)
    return weighted / (len(ordered) * total) if total > 0 else 0.0
