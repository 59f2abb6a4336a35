"""The facts that a society is fitted to: each with its value, its measure in a run, and its weight."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import sqrt
from operator import attrgetter, methodcaller

from hybrid.errors import InputError
from hybrid.scenario.files import Row
from hybrid.scenario.spelling import folded
from hybrid.studies.calibration.demography import Demography
from hybrid.studies.calibration.population import vital_statistics
from hybrid.studies.calibration.sources import (
    Sources,
    age_range,
    among,
    bounded,
    by_age,
    first_year,
    latest,
    needed,
    sexes,
)
from hybrid.world.records import FEMALE, MALE

# A spouse stands for any primary partner, but the tables count legal marriage. The allowance for living
# together is assumed, and scales with the share of births outside marriage (0.40 in the United States).
_COHABITING_SHARE, _COHABITING_AGES, _COHABITING_YEARS = 0.075, range(20, 35), 10.0
_INDICATORS = (
    "age_at_first_marriage_female",
    "age_at_first_marriage_male",
    "births_outside_marriage_pct",
    "life_ladder_0_to_10",
)
_PANDEMIC = 2020
# Of US births outside marriage, 58% are to mothers who cohabit (Curtin and others 2014), and so have a spouse
# in the model. That is assumed of every country. With no figure, as few are outside as in Japan and Korea.
_UNWED_WHO_COHABIT, _UNKNOWN_OUTSIDE = 0.58, 0.01
_WHO = {(FEMALE,): "women", (MALE,): "men", (FEMALE, MALE): "all"}


@dataclass(frozen=True)
class Target:
    topic: str
    label: str
    value: float
    measure: Callable[[Demography], float]
    #: The miss that counts as one unit of error; None for a fact that is reported but not fitted.
    scale: float | None
    #: Where it lies along an axis of age or duration, if anywhere.
    position: float | None = None
    #: How much of `value` is the allowance for cohabitation.
    allowance: float = 0.0


def targets(sources: Sources, tfr: float | None) -> list[Target]:
    rows = among(sources.optional("country_indicators.csv", "year indicator value"), "indicator", _INDICATORS)
    indicators = {row.word("indicator"): row for row in latest(rows, by=lambda row: row.word("indicator"))}
    outside = indicators.get("births_outside_marriage_pct")
    unwed = bounded(outside, "value", 0, 100) / 100 if outside else 0.0
    partnership = list(_married(sources, unwed)) or [
        *_never_married(sources, unwed),
        *_first_union(indicators, unwed),
    ]
    return [
        *_vital(sources, tfr),
        *partnership,
        *_couples(sources),
        _births_outside(unwed if outside else None),
        *_relationships(sources),
        *_money(sources),
        *_happiness(sources, indicators),
    ]


def _vital(sources: Sources, tfr: float | None) -> Iterator[Target]:
    vital = vital_statistics(sources)
    rows = by_age(sources.estimates("un_asfr.csv", "year age_start asfr"), 5)
    rates = {int(row.number("age_start")): bounded(row, "asfr", 0, 0.6) for row in rows}
    if not (total := 5 * sum(rates.values())):
        raise InputError(f"{rows[0].where}: asfr is 0 at every age. Give births per woman per year.")
    tfr = tfr or bounded(vital, "tfr", 0.1, 9)
    yield Target("tfr", "TFR", tfr, attrgetter("tfr"), 0.01)
    age = sum(5 * rate * (start + 2.5) for start, rate in rates.items()) / total
    yield Target("childbearing", "mean age at childbearing", age, attrgetter("age_at_childbearing"), 0.3)
    for start, rate in rates.items():
        if 15 <= start < 50:
            measure = methodcaller("birth_rate", start)
            yield Target("birth rate", "women", rate * tfr / total, measure, 0.003 * tfr, start + 2.5)
    for sex, column in ((FEMALE, "e0_female"), (MALE, "e0_male")):
        label, measure = f"life expectancy, {_WHO[sex,]}", methodcaller("life_expectancy", sex)
        yield Target("life expectancy", label, vital.number(column), measure, None)


def _by_age(topic: str, column: str, row: Row, value: float, scale: float, allowance: float = 0.0) -> Target:
    youngest, oldest = age_range(row)
    allowance *= sum(age in _COHABITING_AGES for age in range(youngest, oldest + 1)) / (oldest + 1 - youngest)
    label = " ".join(filter(None, (_WHO[sexes(row)], row["source"])))
    measure = methodcaller("share", column, sexes(row), youngest, oldest)
    middle = (youngest + min(oldest, youngest + 14)) / 2
    return Target(topic, label, value + allowance, measure, scale, middle, allowance)


def _married(sources: Sources, unwed: float) -> Iterator[Target]:
    rows = sources.optional("marital_status.csv", "source year sex age_min age_max married")
    for row in latest(rows, by=lambda row: row.word("source")):
        share = bounded(row, "married", 0, 1)
        yield _by_age("married", "married", row, share, 0.02, _COHABITING_SHARE * unwed)


def _never_married(sources: Sources, unwed: float) -> Iterator[Target]:
    rows = sources.optional("quoted_never_married.csv", "year sex age_min age_max never_married_percent")
    for row in latest(rows, by=lambda row: (sexes(row), age_range(row))):
        share = bounded(row, "never_married_percent", 0, 100) / 100
        yield _by_age("never married", "never", row, share, 0.03, -_COHABITING_SHARE * unwed)


def _first_union(indicators: dict[str, Row], unwed: float) -> Iterator[Target]:
    for sex, name in ((FEMALE, "female"), (MALE, "male")):
        if row := indicators.get(f"age_at_first_marriage_{name}"):
            earlier = -_COHABITING_YEARS * unwed
            label, measure = f"age at first union, {_WHO[sex,]}", methodcaller("age_at_first_union", sex)
            yield Target(
                "first union", label, bounded(row, "value", 15, 50) + earlier, measure, 1.0, None, earlier
            )


def _sampled(name: str, label: str, value: float, scale: float | None) -> Target:
    return Target(name, label, value, partial(Demography.sampled, name=name), scale)


def _couples(sources: Sources) -> Iterator[Target]:
    rows = sources.national("divorce_hazard", "event duration_years cumulative_probability")
    needed(rows, "event", ["separation_or_divorce"])
    for row in rows:
        years = int(bounded(row, "duration_years", 0, 80)) + 1
        if row.word("event") == "separation_or_divorce" and years % 5 == 0:
            share, measure = (
                bounded(row, "cumulative_probability", 0, 1),
                methodcaller("parted_within", years),
            )
            # Late durations rest on women who married young, so they count for less.
            yield Target("marriages ended", "all", share, measure, 0.01 if years <= 10 else 0.03, years)
    if gaps := sources.national("spouse_age_gap", "spouse_minus_wife_years share"):
        mean = sum(
            bounded(row, "spouse_minus_wife_years", -60, 60) * bounded(row, "share", 0, 1) for row in gaps
        )
        yield _sampled("age_gap", "husband's age less wife's", mean, 0.1)


def _births_outside(unwed: float | None) -> Target:
    share = _UNKNOWN_OUTSIDE if unwed is None else unwed * (1 - _UNWED_WHO_COHABIT)
    label = "births outside a union" + " (assumed)" * (unwed is None)
    return Target("births outside", label, share, lambda seen: seen.families.share("informal"), 0.01)


def _relationships(sources: Sources) -> Iterator[Target]:
    rows = sources.national("relationships", "measure group value", "quoted")
    facts = {(row.word("measure"), row.word("group")): row for row in rows}

    def fact(measure: str, group: str = "all", most: float = 100) -> float | None:
        row = facts.get((folded(measure), folded(group)))
        return None if row is None else bounded(row, "value", 0, most)

    low, high = (fact("married", f"{it} of earnings") for it in ("bottom quartile", "top decile"))
    if low is not None and high is not None:
        yield _sampled("marriage_gap", "men married, rich less poor", (high - low) / 100, 0.01)
    if (affairs := fact("affair in the past year")) is not None:
        yield _followed("affairs", "had an affair in the year", affairs / 100, "affair", 0.002)
    if (parted := fact("divorced within five years", "revealed affair")) is not None:
        yield _followed(
            "after affair", "parted 5 years after one is known", parted / 100, "parted_after_affair", 0.02
        )
    least, most = (fact("children ever born", it, 20) for it in ("no diploma", "graduate degree"))
    if least and most:
        yield Target("schooling", "births, least over most schooled", least / most, _schooling_ratio, 0.05)
    if (slope := fact("child's income rank on parents'", most=1)) is not None:
        yield Target(
            "mobility", "income rank on the parents'", slope, attrgetter("families.rank_slope"), 0.01
        )


def _followed(topic: str, label: str, value: float, name: str, scale: float) -> Target:
    return Target(topic, label, value, lambda seen: seen.families.share(name), scale)


def _schooling_ratio(seen: Demography) -> float:
    least, most = seen.families.tfr_by_schooling
    return least / max(most, 1e-9)


def _is_everybody(row: Row) -> bool:
    youngest, oldest = age_range(row)
    return youngest <= 18 and oldest >= 99


def _money(sources: Sources) -> Iterator[Target]:
    for row in sources.national("personal_income", "sex age_min age_max mean gini"):
        if len(sexes(row)) == 1 and not _is_everybody(row):
            mean = bounded(row, "mean", 1, 1e7)
            yield _by_age("income", "income", row, mean, 0.0)
        elif len(sexes(row)) == 2 and _is_everybody(row):
            yield _sampled("income_gini", "income Gini, adults", bounded(row, "gini", 0, 1), 0.005)
    rows = sources.national("household_wealth_income", "variable age_min age_max mean p50 gini")
    needed(rows, "variable", ["net_worth", "income"])
    whole = {row.word("variable"): row for row in rows if _is_everybody(row)}
    if rows and not {"net_worth", "income"} <= whole.keys():
        raise InputError(
            f"{rows[0].where}: needs a net_worth row and an income row for ages 18 to 99. Add them."
        )
    if rows:
        wealth, income = whole["net_worth"], whole["income"]
        yield _sampled("wealth_gini", "wealth Gini, households", bounded(wealth, "gini", 0, 1), 0.005)
        for name, column, scale in (("median", "p50", 0.2), ("mean", "mean", 0.5)):
            ratio = bounded(wealth, column, 0, 1e9) / bounded(income, column, 1, 1e9)
            yield _sampled(f"{name}_wealth_to_income", f"{name} wealth over {name} income", ratio, scale)


def _happiness(sources: Sources, indicators: dict[str, Row]) -> Iterator[Target]:
    if ladder := indicators.get("life_ladder_0_to_10"):
        yield _sampled("wellbeing", "well-being", bounded(ladder, "value", 0, 10), 0.02)
    columns = "years sex marital_status n very_happy not_too_happy"
    rows = sources.national("happiness_by_marital_status", columns)
    needed(rows, "marital_status", ["all", "married"])
    rows = [row for row in rows if len(sexes(row)) == 2 and first_year(row, "years") < _PANDEMIC]
    groups = {row.word("marital_status"): row for row in latest(rows, "years")}
    if {"all", "married"} <= groups.keys():
        yield _sampled("marriage_premium", "well-being of the married, in SD", _premium(groups), 0.02)


def _premium(groups: dict[str, Row]) -> float:
    """The married less everybody else, in standard deviations of the three-point answer."""

    def mean(row: Row) -> float:
        return bounded(row, "very_happy", 0, 1) - bounded(row, "not_too_happy", 0, 1)

    others = [row for status, row in groups.items() if status not in ("all", "married")] or [groups["all"]]
    rest = sum(mean(row) * bounded(row, "n", 1, 1e9) for row in others) / sum(
        row.number("n") for row in others
    )
    everybody = groups["all"]
    variance = everybody.number("very_happy") + everybody.number("not_too_happy") - mean(everybody) ** 2
    return (mean(groups["married"]) - rest) / sqrt(max(variance, 1e-6))
