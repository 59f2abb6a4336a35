"""Kin who inherit, advantage, shocks, who pays for mothers, help at home, habit, and standardised figures."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hybrid
from hybrid.errors import InputError
from hybrid.scenario.editions import SETTINGS
from hybrid.scenario.scenario import Scenario
from hybrid.world.next_of_kin import next_of_kin
from hybrid.world.records import COMPANION, FEMALE, MALE, TIER_A, Event, Transfer
from hybrid.world.tables import each_age
from tests.support.runs import one, query, small
from tests.support.worlds import Village, always, founded, live, of_kind


def by_the_family_tree(people, dead):
    """The same order of kin, worked out from sets."""
    parents, grandparents = (set(dead["lineage"][part].tolist()) - {0} for part in (slice(2), slice(2, 6)))
    ranks = {}
    for slot, person in enumerate(people):
        line = person["lineage"].tolist()
        living_between = [
            *line[2:4] * (person["mother"] >= 0).item(),
            *line[4:] * (person["father"] >= 0).item(),
        ]
        if dead["id"] in (*line[:2], *living_between):
            continue
        mine = [{int(person["id"])}, set(line[:2]), set(line[2:])]
        theirs = [{int(dead["id"])}, parents, grandparents]
        if shared := [(up, down) for up in range(3) for down in range(3) if theirs[up] & mine[down]]:
            ranks[slot] = min(shared)
    return {slot for slot, rank in ranks.items() if rank == min(ranks.values())}


@settings(max_examples=5)
@given(st.integers(0, 2**32))
def test_the_next_of_kin_are_those_of_the_family_tree(seed):
    world, found = founded(agents=400, seed=seed), 0
    for year in (live(world, 1)[0] for _ in range(8)):
        heirs = next_of_kin(world.people, year.departed, np.ones(len(year.departed), bool))
        for estate, dead in enumerate(year.departed):
            assert sorted(heirs["heir"][heirs["estate"] == estate]) == sorted(
                by_the_family_tree(world.people, dead)
            )
        found += len(heirs)
    assert found > 20


@pytest.mark.parametrize(("kin_inherit", "paid"), [(True, [(2, 450), (3, 450)]), (False, [(0, 900)])])
def test_siblings_share_an_estate_before_a_nephew_or_the_state(kin_inherit, paid):
    village = Village("monogamy", {"economy.kin_inherit": kin_inherit})
    for fields in ({"wealth": 900, "dies": 1}, {}, {}):
        village.add(age=70, lineage=(-1, -2, 0, 0, 0, 0), **fields)
    village.add(lineage=(2, -3, -1, -2, 0, 0))
    transfers = of_kind(live(village.world, 1, always(village.world))[0].events, Event.TRANSFER)
    assert transfers[["other", "amount"]].tolist() == paid
    assert set(transfers["detail"]) == {Transfer.INHERITANCE if kin_inherit else Transfer.UNCLAIMED}


def test_founders_have_believable_families():
    people = founded(agents=5000, society="china").people
    assert people["children"][people["sex"] == FEMALE].max() <= 8
    old = people[people["born"] < -65]
    _, family, sizes = np.unique(old["lineage"][:, 0], return_inverse=True, return_counts=True)
    assert 0.4 < np.mean(sizes[family] > 1) < 1
    assert sizes.max() <= 12


def test_rich_parents_give_their_children_more_schooling_and_the_same_ability():
    def child(income):
        village = Village("monogamy")
        parents = village.add(age=45, resources=income), village.add(MALE, age=45, resources=income)
        young = village.child(*parents, age=16)
        live(village.world, 1, always(village.world))
        return village[young]

    poor, rich = child(-1), child(1)
    assert poor["ability"] == rich["ability"]
    assert rich["schooling"] > poor["schooling"] + 0.5


def test_ending_the_motherhood_penalty_is_paid_for_by_a_tax():
    def year(penalty):
        village = Village("monogamy", {"law.motherhood_penalty": penalty, "economy.idle_women": 0})
        village.add(age=50, children=2)
        village.add(MALE, age=50)
        return live(village.world, 1, always(village.world))[0].figures

    today, ended = year(0.07), year(0)
    assert today["taxes"] == 0
    assert ended["taxes"] == pytest.approx(ended["income"] - today["income"], rel=1e-4)
    assert ended["taxes"] > 0


def test_a_companion_with_free_time_spares_a_mother_some_costs_and_pays_in_effort():
    def household(share, schooling):
        village = Village("sps", {"unions.companion_help": share, "market.marriage_question": 0})
        mother, father, helper = village.add(), village.add(MALE), village.add(MALE, schooling=schooling)
        village.child(mother, father, 3)
        village.join(mother, helper, COMPANION)
        live(village.world, 1, always(village.world))
        return village[mother], village[helper]

    (alone, idle), (helped, helper), (less, _) = household(0, -2), household(0.3, -2), household(0.3, 2)
    assert alone["helped"] == 0 < less["helped"] < helped["helped"] < 0.3
    assert helped["wellbeing"] > alone["wellbeing"]
    assert idle["wellbeing"] - helper["wellbeing"] == pytest.approx(0.15, abs=1e-5)


def test_the_gain_at_marriage_fades_in_part():
    def wellbeing(married):
        still = {"unions.warmth_spread": 0, "jealousy.suspicion_chance": 0, "wellbeing.money_points": 0}
        village = Village("monogamy", still)
        couple = village.add(), village.add(MALE)
        if married:
            village.join(*couple)
        return np.array(
            [live(village.world, 1, always(village.world))[0].figures["wellbeing"] for _ in range(30)]
        )

    gain = wellbeing(True) - wellbeing(False)
    assert (np.diff(gain[:10]) < 0).all()
    assert 0.25 < gain[-1] / gain[0] < 0.5


DISPLACED = {
    "year": 3,
    "years": 4,
    "who": {"tier": "A", "sex": "M", "age": [22, 40]},
    "income": 0.75,
    "reach": 1,
}


def test_a_shock_takes_income_and_reach_from_those_it_names_for_its_years():
    plain, world = founded(agents=2000), founded(agents=2000, shocks=[DISPLACED])
    for _ in range(2):
        live(plain, 1), live(world, 1)
    assert world.digest() == plain.digest()
    live(plain, 1)
    hit = of_kind(live(world, 1)[0].events, Event.SHOCK)["who"]
    mine, theirs = (it.people[np.isin(it.people["id"], hit)] for it in (world, plain))
    everybody = world.people[(world.people["entry_tier"] == TIER_A) & (world.people["sex"] == MALE)]
    assert len(hit) == np.isin(3 - everybody["born"], range(22, 41)).sum() > 10
    assert mine["income"] == pytest.approx(theirs["income"] / 4)
    for year in live(world, 3, always(world, search=1, start=1)):
        begun = of_kind(year.events, Event.TIE_BEGAN)
        assert len(begun)
        assert not np.isin([*begun["who"], *begun["other"]], hit).any()
    live(world, 1)
    assert not world.people["shocks"].any()


def test_a_fork_adds_a_shock_and_keeps_the_one_that_has_begun(tmp_path):
    crowd = {"personas.fraction": 0}
    first, later = DISPLACED | {"who": {"share": 0.5}}, {"year": 6, "income": 0.5}
    hybrid.run(small(crowd, years=8, shocks=[later | {"year": 8}, first]), tmp_path / "run")
    forked = hybrid.fork(tmp_path / "run", 4, tmp_path / "fork", {"shocks": [later]})
    assert forked.digest == hybrid.run(small(crowd, years=8, shocks=[first, later])).digest
    rows = query(
        tmp_path / "fork", "SELECT DISTINCT year, detail FROM events WHERE kind = 'shock' ORDER BY 1"
    )
    assert [tuple(row.values()) for row in rows] == [(3, "both"), (6, "income")]
    with pytest.raises(InputError, match="shocks has one in year 2, in the shared past"):
        hybrid.fork(tmp_path / "run", 4, tmp_path / "early", {"shocks": [later | {"year": 2}]})


@pytest.mark.parametrize(
    ("shock", "message"),
    [
        ({"year": 3}, r"shocks\[1\]: it takes nothing away"),
        ({"year": 3, "income": 1, "who": {"age": [10, 30]}}, r"shocks\[1\].who: age must be"),
        ({"year": 3, "incom": 1}, "Did you mean income"),
    ],
)
def test_a_bad_shock_is_refused_with_its_fix(shock, message):
    with pytest.raises(InputError, match=message):
        Scenario.load(shocks=[shock])


def test_standardised_figures_are_weighted_means_worked_out_apart():
    world = founded(agents=1500, society="korea")
    figures, population = live(world, 40)[-1].figures, world.scenario.population
    adults = world.people[world.year - world.people["born"] >= 18]
    band_of_age = np.minimum((np.arange(111) - 15) // 5, 15)
    weights, bands = np.zeros(len(adults)), band_of_age[world.year - adults["born"]]
    for sex, curve, share in (
        (0, population.ages_women, population.female_share),
        (1, population.ages_men, 1 - population.female_share),
    ):
        pyramid = share * each_age(curve) / each_age(curve).sum() * (np.arange(111) >= 18)
        for band in range(16):
            some = (adults["sex"] == sex) & (bands == band)
            weights[some] = pyramid[band_of_age == band].sum() / max(some.sum(), 1)
    alone, men, wealth = (
        (adults["spouse"] < 0) & (adults["companions"] == 0),
        adults["sex"] == MALE,
        adults["wealth"],
    )
    young = men & np.isin(world.year - adults["born"], range(25, 40))
    gaps = np.outer(weights, weights) * abs(wealth[:, None] - wealth)
    expected = {
        "wellbeing_standardised": np.average(adults["wellbeing"], weights=weights),
        "unpartnered_men_standardised": np.average(alone[men], weights=weights[men]),
        "in_affair_standardised": np.average(adults["informal"][~alone] == 2, weights=weights[~alone]),
        "wealth_gini_standardised": gaps.sum() / (2 * weights.sum() * (weights * wealth).sum()),
        "instability": 1 / (1 + np.exp(-8 * (alone[young].mean() - 0.5))),
    }
    assert {name: figures[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert abs(figures["unpartnered_men"] - figures["unpartnered_men_standardised"]) > 0.01


def test_the_views_agree_with_the_yearly_figures(tmp_path):
    run = tmp_path / "run"
    result = hybrid.run(small({"personas.fraction": 0}, "monogamy", agents=2000, years=12), run)
    last, standing = result.yearly[-1], "start_year <= 12 AND end_year IS NULL"
    assert one(run, f"SELECT COUNT(*) FROM informal_ties WHERE {standing}") == last["informal_ties"] > 0
    assert one(run, f"SELECT COUNT(*) FROM unions WHERE {standing}") == last["marriages"]
    hiding = f"""SELECT COUNT(*) FROM (SELECT a_id, b_id FROM unions WHERE {standing}) u JOIN informal_ties t
        ON t.secret = 1 AND t.discovered_year IS NULL AND t.end_year IS NULL
        JOIN people p ON p.id IN (u.a_id, u.b_id) AND p.id IN (t.a_id, t.b_id)"""
    assert one(run, hiding) == round(last["in_affair"] * 2 * last["marriages"]) > 0
    born = one(run, "SELECT COUNT(*) FROM people WHERE birth_year > 0 AND born_in = 'informal'")
    assert born == sum(row["informal_births"] for row in result.yearly) > 0
    revealed = one(run, "SELECT COUNT(*) FROM events WHERE kind = 'revealed'")
    discovered = one(run, "SELECT COUNT(*) FROM informal_ties WHERE secret = 1 AND discovered_year > 0")
    assert discovered == revealed > 0
    settled = [row["wellbeing_standardised"] for row in result.yearly[7:]]
    assert result.metrics["mean_wellbeing_standardised"] == pytest.approx(np.mean(settled))


@pytest.mark.parametrize(
    "key",
    [key for key, (_, (first, now)) in SETTINGS.items() if first != now and not key.startswith("reward.")],
)
def test_each_new_mechanism_can_be_turned_off_alone_and_matters(key):
    if key in ("unions.wider_terms", "jealousy.report_weight"):  # These act through personas.
        off, on = (small({"personas.fraction": 0.3} | it) for it in ({key: SETTINGS[key].values[0]}, {}))
        assert hybrid.run(off).yearly != hybrid.run(on).yearly
        return

    def outcome(overrides):
        world = founded("sps", {"jealousy.openness_mean": 0.5} | overrides, agents=300, years=10)
        return world.scenario.start_up, live(world, 10)[-1].figures["instability"], world.digest()

    assert outcome({key: SETTINGS[key].values[0]}) != outcome({})
