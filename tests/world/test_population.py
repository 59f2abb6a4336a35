"""Who is born, whom they meet and when they die."""

import math

import numpy as np
import pytest

from hybrid.world.questions import Search
from hybrid.world.records import FEMALE, MALE, Event
from hybrid.world.tables import survival
from hybrid.world.traits import CORRELATIONS
from tests.support.worlds import always, founded, live, of_kind


@pytest.fixture(scope="module")
def world():
    world = founded("monogamy", agents=20_000, society="usa")
    live(world, 5)
    return world


def adults_of(world):
    return world.people[world.year - world.people["born"] >= 18]


def test_survival_under_a_constant_rate_is_exponential():
    assert survival(((0, 0.02),))[[1, 10, 60]] == pytest.approx(
        np.exp(-0.02 * np.array([1.5, 10.5, 60.5])), 1e-5
    )


def test_people_die_at_the_rate_that_the_society_gives():
    rates = {f"population.death_rate_{sex}": [[0, 0.05]] for sex in ("women", "men")}
    years = live(founded("monogamy", rates | {"population.prehistory": 0}, agents=8000), 5, always(None))
    assert years[-1].figures["population"] / 8000 == pytest.approx(math.exp(-0.25), abs=0.015)


def test_personality_has_the_measured_correlations(world):
    measured = np.corrcoef(world.people["personality"].T)
    for trait, row in enumerate(CORRELATIONS):
        assert measured[trait, : trait + 1] == pytest.approx(row, abs=0.04)


def test_children_regress_to_the_mean_of_their_parents(world):
    children = world.people[(world.people["mother"] >= 0) & (world.people["father"] >= 0)]
    parents = (world.people["thrift"][children["mother"]] + world.people["thrift"][children["father"]]) / 2
    assert np.polyfit(parents, children["thrift"], 1)[0] == pytest.approx(0.45, abs=0.05)
    assert children["thrift"].std() == pytest.approx(1, abs=0.05)


def test_most_people_start_out_unwilling(world):
    assert (adults_of(world)["openness"] > 0).mean() == pytest.approx(0.168, abs=0.025)


def test_tiers_are_15_60_25_in_each_sex_and_people_move_between_them(world):
    adults = adults_of(world)
    for sex in (FEMALE, MALE):
        tiers = adults["tier"][adults["sex"] == sex]
        assert np.bincount(tiers) / len(tiers) == pytest.approx([0.15, 0.6, 0.25], abs=0.001)
    assert 0.05 < (adults["tier"] != adults["entry_tier"]).mean() < 0.5


def test_people_marry_nearby_and_among_their_like(world):
    wives, husbands = (world.people[world.unions["pair"][:, side]] for side in (0, 1))
    apart = abs((wives["place"] - husbands["place"]).astype(np.int32)) / 2**32
    assert np.median(apart) < 0.05  # strangers on a ring are a quarter of it apart
    assert np.corrcoef(wives["born"], husbands["born"])[0, 1] > 0.9
    assert 0.15 < np.corrcoef(wives["standing"], husbands["standing"])[0, 1] < 0.7


def test_signalling_wins_courtships_and_costs_money():
    def year_with(search):
        world = founded("monogamy", agents=4000)
        return live(world, 1, always(world, search=search, propose=1, accept=1))[0].figures

    plain, signalling = year_with(Search.LOOK), year_with(Search.SIGNAL)
    assert signalling["unions_begun"] > plain["unions_begun"]
    assert signalling["consumption"] > plain["consumption"]


def test_the_tfr_is_the_sum_of_the_rates_by_age():
    world = founded(agents=3000)
    year = live(world, 1)[0]
    ages = dict(zip(world.people["id"], 1 - world.people["born"], strict=True))
    women = np.bincount(1 - world.people["born"][world.people["sex"] == FEMALE])
    mothers = of_kind(year.events, Event.BIRTH)["other"]
    assert year.figures["tfr"] == pytest.approx(sum(1 / women[ages[mother]] for mother in mothers))
    assert len(mothers) > 10


OLD = [[59, 0], [60, 1]]


@pytest.mark.parametrize(
    "overrides",
    [
        {"agents": 1},
        {"agents": 2},
        {"population.female_share": 1},
        {"population.female_share": 0},
        {"population.ages_women": OLD, "population.ages_men": OLD},
        {
            "population.ages_women": [[5, 1], [6, 0]],
            "population.ages_men": [[5, 1], [6, 0]],
            "rules.standard": 10,
            "rules.tie_standard": 10,
        },
        {"fertility.sterile_share": 1},
    ],
)
def test_a_world_that_cannot_go_on_dies_out_cleanly(overrides):
    world = founded("sps", overrides, agents=overrides.get("agents", 60))
    figures = [year.figures for year in live(world, 130)]
    assert all(value is None or math.isfinite(value) for year in figures for value in year.values())
    last = figures[-1]
    assert (last["population"], last["wealth"], last["tfr"], last["wellbeing"], last["wealth_gini"]) == (
        0,
        0,
        None,
        None,
        None,
    )
