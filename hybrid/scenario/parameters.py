"""The numbers of the world, by table. docs/model.md gives the equations that they enter.

Names are unique across tables, because the kernels read them all from one flat record.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from hybrid.scenario.section import FROM_SOCIETY, Section, Status, added, parameter, switch

UN = "UN World Population Prospects 2024"
DATES = "Fisman, Iyengar, Kamenica and Simonson 2006, speed-dating data"
ACS = "American Community Survey 2013-2017"
SCF = "Survey of Consumer Finances 2019"
NCHS = "National Center for Health Statistics"

Curve = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class ByAge:
    """Marks a list of [age, value] points, with the least and the greatest value."""

    ge: float
    le: float

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_after_validator_function(self._check, handler(source))

    def _check(self, points: Curve) -> Curve:
        if not points or any(left[0] >= right[0] for left, right in pairwise(points)):
            raise ValueError("give [age, value] points with rising ages, such as [[20, 0.5], [40, 0.1]]")
        if any(not (self.ge <= value <= self.le and 0 <= age <= 120) for age, value in points):
            raise ValueError(f"keep each age between 0 and 120, and each value from {self.ge} to {self.le}")
        return points


def curve(default: Any, unit: str, status: Status, meaning: str, source: str = "") -> Any:
    extra: dict[str, Any] = {"unit": unit, "status": status, "source": source}
    return Field(default, description=meaning, json_schema_extra=extra)


Shares = Annotated[Curve, ByAge(0, 1)]
Rates = Annotated[Curve, ByAge(1e-9, 10)]
Scores = Annotated[Curve, ByAge(-20, 20)]
Dollars = Annotated[Curve, ByAge(0, 10**7)]

# fmt: off


class Population(Section):
    female_share: float = parameter(FROM_SOCIETY, 0, 1, "share", "measured", "women among the founders", UN)
    girl_share: float = parameter(FROM_SOCIETY, 0, 1, "share", "measured", "girls among the newborn", UN)
    ages_women: Shares = curve(FROM_SOCIETY, "share", "measured", "founders of each year of age", UN)
    ages_men: Shares = curve(FROM_SOCIETY, "share", "measured", "founders of each year of age", UN)
    death_rate_women: Rates = curve(FROM_SOCIETY, "per year", "fitted", "death rate at each age", UN)
    death_rate_men: Rates = curve(FROM_SOCIETY, "per year", "fitted", "death rate at each age", UN)
    prehistory: int = parameter(80, 0, 100, "years", "assumed", "the founders' simulated past")
    same_sex_share: float = parameter(0.02, 0, 1, "share", "assumed", "people who seek only their own sex")
    either_sex_share: float = parameter(0.02, 0, 1, "share", "assumed", "the rest who seek either sex")
    heritability: float = parameter(0.45, 0, 1, "slope", "assumed", "child's trait on the parents' mean")
    founder_children: int = added(
        6, 0, 30, "children", "assumed", "a mother of so many is handed no more founders; 0: no limit", off=0)
    founder_siblings: float = added(
        3.0, 0, 10, "people", "assumed", "mean siblings, where the parents are not simulated", off=0.0)


class Attributes(Section):
    value_by_age: Scores = curve(
        ((18, 0.0), (28, 0.2), (45, -0.3), (80, -1.5)), "SD", "assumed", "mate value at each age")
    drift_persistence: float = parameter(0.9, 0, 1, "per year", "assumed", "health and friendships carry on")
    health_spread: float = parameter(0.4, 0, 2, "SD", "assumed", "lasting spread of health")
    illness_chance: float = parameter(0.01, 0, 1, "per year", "assumed", "a serious illness")
    illness_size: float = parameter(1.0, 0, 5, "SD", "assumed", "health lost to an illness")
    sociability: float = parameter(0.6, 0, 1, "correlation", "assumed", "social capital with extraversion")


class Market(Section):
    candidates: int = parameter(8, 1, 64, "people", "assumed", "met in a year of looking")
    neighbourhood: float = parameter(300, 1, 10**7, "founders", "assumed", "width of a person's range")
    age_gap: float = parameter(FROM_SOCIETY, -10, 15, "years", "fitted", "by which men prefer to be older")
    age_gap_growth: float = parameter(FROM_SOCIETY, 0, 1, "per year", "fitted", "that gap's growth past 30")
    age_mixing: float = parameter(0.1, 0, 1, "share of age", "assumed", "spread of the ages that one meets")
    age_aversion: float = parameter(0.08, 0, 2, "logit/year", "assumed", "cost of an unusual age gap")
    looks_weight_women: float = parameter(0.82, 0, 5, "logit/SD", "measured", "of mate value, to her", DATES)
    looks_weight_men: float = parameter(1.26, 0, 5, "logit/SD", "measured", "of mate value, to him", DATES)
    social_weight_women: float = parameter(0.57, 0, 5, "logit/SD", "measured", "of being fun, to her", DATES)
    social_weight_men: float = parameter(0.48, 0, 5, "logit/SD", "measured", "of being fun, to him", DATES)
    means_weight_women: float = parameter(0.58, 0, 5, "logit/SD", "measured", "of resources, to her", DATES)
    means_weight_men: float = parameter(0.40, 0, 5, "logit/SD", "measured", "of resources, to him", DATES)
    likeness_weight: float = parameter(0.58, 0, 5, "logit/SD", "measured", "of shared interests", DATES)
    consensus: float = parameter(0.5, 0, 1, "share", "assumed", "variance of ratings that all agree on")
    aspiration: float = parameter(0.8, 0, 2, "slope", "assumed", "standards rise with one's own standing")
    spark_floor: float = parameter(-1.0, -20, 5, "logit", "assumed", "least mutual appeal for a courtship")
    signal_appeal: float = parameter(0.5, 0, 5, "logit", "assumed", "appeal gained by signalling")
    signal_cost: float = parameter(0.05, 0, 1, "share", "assumed", "income spent on signalling")
    marriage_question: float = parameter(0.3, 0, 1, "per year", "assumed", "companions think of marrying")
    fertility_weight: float = added(
        0.4, 0, 5, "logit", "assumed", "appeal of full fertility, to one who wishes for a child", off=0.0)
    help_weight: float = added(4.0, 0, 20, "logit", "assumed", "appeal of being spared all child costs")


class Unions(Section):
    fit_mean: float = parameter(0.6, -5, 5, "logit", "assumed", "quality of an ordinary match")
    fit_appeal: float = parameter(0.2, 0, 2, "slope", "assumed", "match quality on first appeal")
    fit_temper: float = parameter(0.2, 0, 2, "logit/SD", "assumed", "on agreeableness less neuroticism")
    fit_spread: float = parameter(0.5, 0, 3, "logit", "assumed", "what a couple cannot know beforehand")
    warmth_persistence: float = parameter(0.8, 0, 1, "per year", "assumed", "good and bad spells carry on")
    warmth_spread: float = parameter(0.6, 0, 3, "logit", "assumed", "size of good and bad spells")
    repair_warmth: float = parameter(0.15, 0, 2, "logit", "assumed", "gained when one partner repairs")
    quality_time: float = parameter(0.8, 0, 5, "logit", "assumed", "quality lost with all shared time")
    quality_trust: float = parameter(1.5, 0, 5, "logit", "assumed", "quality on mean trust")
    quality_jealousy: float = parameter(1.5, 0, 5, "logit", "assumed", "quality on mean jealousy")
    usual_evenings: float = parameter(5, 1, 7, "per week", "assumed", "evenings given to partners")
    companion_time: float = parameter(0.5, 0.05, 1, "ratio", "assumed", "a companion's time to a spouse's")
    usual_trust: float = parameter(0.7, 0, 1, "0 to 1", "assumed", "trust at the start, and at rest")
    trust_recovery: float = parameter(0.1, 0, 1, "per year", "assumed", "return of trust to its rest")
    promise_years: int = parameter(5, 1, 100, "years", "assumed", "how long time and child promises run")
    promise_trust: float = parameter(0.1, 0, 1, "0 to 1", "assumed", "trust from a promise made or kept")
    breach_trust: float = parameter(0.35, 0, 1, "0 to 1", "assumed", "trust lost to a broken promise")
    lapse_chance: float = parameter(0.12, 0, 1, "per year", "assumed", "promised time is not given")
    passion: float = added(0.8, 0, 5, "logit", "assumed", "added to a new couple's quality", off=0.0)
    passion_fade: float = added(0.25, 0, 1, "per year", "assumed", "share of passion that passes")
    companion_help: float = added(
        0.3, 0, 1, "share", "assumed", "of child costs, spared by a companion with much free time", off=0.0)
    wider_terms: bool = switch("couples can agree on a veto, telling, meeting, a trial, money and more")
    terms_relief: float = added(0.4, 0, 1, "share", "assumed", "of a threat, eased by telling or meeting")
    trial_years: int = added(2, 1, 20, "years", "assumed", "the length of a trial period")


class Ties(Section):
    informal_ties: bool = switch("people may have one tie with no legal standing, openly or in secret")
    informal_time: float = added(0.3, 0.05, 1, "ratio", "assumed", "such a tie's time to a spouse's")
    singles_met: float = added(0.1, 0, 1, "share", "assumed", "singles' years among those who stray")
    union_question: float = added(0.6, 0, 1, "per year", "assumed", "an open tie thinks of becoming a union")
    unplanned: float = added(0.1, 0, 1, "ratio", "fitted", "a tie's births if not trying, to trying", NCHS)
    discovery_chance: float = added(0.15, 0, 1, "per year", "assumed", "a partner finds a secret tie out")
    watchfulness: float = added(2.0, 0, 20, "slope", "assumed", "that chance's growth with jealousy")
    affair_suspicion: float = added(0.25, 0, 1, "per year", "assumed", "a partner suspects the right person")
    betrayal_trust: float = added(0.5, 0, 1, "0 to 1", "assumed", "trust lost when an affair is found out")
    confession_relief: float = added(0.3, 0, 1, "share", "assumed", "of that loss, spared by confessing")
    forgiveness: float = added(0.4, 0, 1, "share", "assumed", "of the hurt, undone by forgiving")


class Jealousy(Section):
    openness_mean: float = parameter(
        -0.96, -5, 5, "SD", "measured", "16.8% are above 0, where one wants non-monogamy",
        "Moors, Gesselman and Garcia 2021")
    openness_gap: float = parameter(
        0.28, -3, 3, "SD", "measured", "men's openness less women's", "YouGov, February 2023")
    openness_stigma: float = parameter(1.0, 0, 5, "SD", "assumed", "openness lost from no stigma to full")
    openness_change: float = parameter(0.1, 0, 1, "per year", "assumed", "speed at which openness adapts")
    openness_experience: float = parameter(2.0, 0, 10, "SD", "assumed", "on compersion less jealousy")
    normalising: float = parameter(1.0, 0, 10, "slope", "assumed", "stigma falls with non-monogamy's share")
    jealous_neuroticism: float = parameter(0.4, 0, 1, "correlation", "assumed", "with jealous temper")
    jealousy_fade: float = parameter(0.4, 0, 1, "per year", "assumed", "speed at which jealousy adapts")
    suspicion_chance: float = parameter(0.04, 0, 1, "per year", "assumed", "a flare, under any law")
    flare_size: float = parameter(0.6, 0, 1, "0 to 1", "assumed", "a flare in the most jealous")
    rival_threat: float = parameter(0.4, 0, 2, "0 to 1", "assumed", "threat of any rival")
    lost_time_threat: float = parameter(0.8, 0, 3, "0 to 1", "assumed", "threat of losing all shared time")
    rival_edge_threat: float = parameter(0.15, 0, 1, "per logit", "assumed", "threat of a better rival")
    unconsented_threat: float = parameter(0.6, 0, 3, "0 to 1", "assumed", "threat of a rival one refused")
    reassurance: float = parameter(0.3, 0, 1, "share", "assumed", "jealousy eased by repair or a promise")
    compersion_growth: float = parameter(0.12, 0, 1, "per year", "assumed", "in the open and untroubled")
    jealousy_causes: bool = switch("every flare has a cause, and is about a real person")
    report_weight: float = added(
        0.6, 0, 1, "share", "assumed", "of the way that a feeling moves to what a persona reports", off=0.0)
    report_limit: float = added(0.25, 0, 1, "share", "assumed", "of its scale, the most for one report")


class Fertility(Section):
    wish_mean: float = parameter(FROM_SOCIETY, 0, 8, "children", "assumed", "mean wish for children")
    wish_spread: float = parameter(0.95, 0, 4, "children", "assumed", "spread of that wish")
    wish_compromise: float = parameter(0.35, 0, 0.5, "share", "assumed", "pull of a partner's wish")
    conception: Shares = curve(
        ((18, 0.8), (30, 0.75), (35, 0.62), (40, 0.38), (45, 0.08), (50, 0.0)),
        "per year", "assumed", "chance of a birth when both are willing, by her age")
    sterile_share: float = parameter(0.012, 0, 1, "share", "assumed", "people who cannot have children")
    fecundity_spread: float = added(0.15, 0, 0.27, "share", "assumed", "in ease of conceiving", off=0.0)


class Economy(Section):
    income_women: Dollars = curve(FROM_SOCIETY, "2017 USD", "fitted", "mean, without children", ACS)
    income_men: Dollars = curve(FROM_SOCIETY, "2017 USD", "fitted", "mean income", ACS)
    income_spread: float = parameter(FROM_SOCIETY, 0, 3, "log SD", "fitted", "income among peers", ACS)
    ability_share: float = parameter(0.5, 0, 1, "share", "assumed", "of that variance which is lifelong")
    career_persistence: float = parameter(0.92, 0, 1, "per year", "assumed", "career luck carries on")
    idle_women: float = parameter(0.17, 0, 0.9, "share", "measured", "no income, under 65", ACS)
    idle_men: float = parameter(0.09, 0, 0.9, "share", "measured", "no income, under 65", ACS)
    saving_rate: float = parameter(FROM_SOCIETY, -1, 1, "share", "fitted", "saved at middle income", SCF)
    saving_spread: float = parameter(0.15, 0, 1, "share/SD", "assumed", "saving on thrift and log income")
    saving_cap: float = parameter(0.5, 0, 1, "share", "assumed", "the most that anyone saves")
    capital_income: float = parameter(FROM_SOCIETY, 0, 1, "ratio", "fitted", "all returns to all income", SCF)
    return_cap: float = parameter(0.08, 0, 0.2, "per year", "assumed", "mean return when wealth is scarce")
    return_thrift: float = parameter(FROM_SOCIETY, 0, 0.1, "per SD", "fitted", "return on thrift", SCF)
    return_spread: float = parameter(0.15, 0, 0.25, "per year", "assumed", "spread of a person's return")
    drawdown: float = parameter(0.055, 0, 1, "per year", "assumed", "share of wealth that is consumed")
    child_cost: float = parameter(10000, 0, 10**6, "2017 USD", "assumed", "yearly cost of a minor")
    middle_income: float = parameter(30000, 1, 10**7, "2017 USD", "assumed", "the unit of living standards")
    safety_net: float = parameter(6000, 1, 10**6, "2017 USD", "assumed", "unpriced support, added in ratios")
    upbringing: float = added(
        0.6, 0, 0.95, "slope", "fitted", "schooling on parents' means", "Chetty and others 2014", off=0.0)
    motherhood_loss: float = added(
        0.07, 0, 1, "share", "assumed", "of her output, per child; taxes make up a lower penalty", off=0.0)
    kin_inherit: bool = switch("other kin inherit what no partner or child may claim")


class Wellbeing(Section):
    wellbeing_base: float = parameter(
        FROM_SOCIETY, -5, 15, "points", "fitted", "the level", "Gallup World Poll, Cantril ladder")
    intimacy_points: float = parameter(
        FROM_SOCIETY, 0, 10, "points", "fitted", "a perfect full-time union", "General Social Survey")
    time_elasticity: float = parameter(0.5, 0.05, 1, "power", "assumed", "intimacy on shared time")
    further_partner: float = parameter(0.5, 0, 1, "ratio", "assumed", "weight of unions after the best")
    money_points: float = parameter(0.45, 0, 3, "points", "assumed", "for each log unit of consumption")
    temper_points: float = parameter(0.8, 0, 3, "points/SD", "assumed", "low neuroticism")
    health_points: float = parameter(1.0, 0, 3, "points/SD", "assumed", "health")
    social_points: float = parameter(0.45, 0, 3, "points/SD", "assumed", "social capital")
    child_points: float = parameter(0.3, 0, 3, "points", "assumed", "having all the children one wished for")
    unwished_points: float = parameter(0.2, 0, 3, "points", "assumed", "lost for each child beyond the wish")
    pregnancy_points: float = parameter(0.4, 0, 3, "points", "assumed", "lost in the year of giving birth")
    jealousy_points: float = parameter(2.5, 0, 10, "points", "assumed", "lost at full jealousy")
    compersion_points: float = parameter(0.3, 0, 3, "points", "assumed", "gained at full compersion")
    stigma_points: float = parameter(0.6, 0, 5, "points", "assumed", "lost to full stigma, if non-exclusive")
    effort_points: float = parameter(0.15, 0, 2, "points", "assumed", "lost to looking, repair or an evening")
    grief_points: float = parameter(1.0, 0, 5, "points", "assumed", "lost when a union ends or a child dies")
    grief_fade: float = parameter(0.45, 0, 1, "per year", "assumed", "share of grief that passes")
    adaptation: float = added(0.5, 0, 1, "share", "assumed", "of intimacy's worth, fades with habit", off=0.0)
    adaptation_speed: float = added(0.25, 0, 1, "per year", "assumed", "speed at which one gets used to it")
    secrecy_points: float = added(0.3, 0, 3, "points", "assumed", "lost to hiding a tie from a partner")


class MeasureSettings(Section):
    """How outcomes are counted. Nothing in the world reads them."""

    start_up_years: int = added(20, 0, 1000, "years", "assumed", "left out of means, to half a run", off=0)
    young_from: int = added(25, 18, 110, "years", "assumed", "the least age of a young man")
    young_until: int = added(39, 18, 110, "years", "assumed", "the greatest age of a young man")
    instability_midpoint: float = added(0.5, 0, 1, "share", "assumed", "young men alone, at instability 0.5")
    instability_slope: float = added(8.0, 0, 100, "logit", "assumed", "instability on that share", off=0.0)


# fmt: on
