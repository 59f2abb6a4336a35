import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybrid.world.economy import earn
from hybrid.world.measures import gini
from hybrid.world.mortality import remove_dead
from hybrid.world.records import COMPANION, MALE, Ending, Event, Transfer
from hybrid.world.union import dissolve
from tests.support.worlds import Village, by_rules, founded, laws, live, of_kind, reckless

W = 600_000.0


@given(st.integers(0, 10**6), laws, st.booleans())
def test_the_books_balance_every_year(seed, law, wild):
    world = founded(agents=200, seed=seed, law=law)
    driver = reckless(seed) if wild else by_rules(world)
    for _ in range(40):
        before = world.people["wealth"].sum()
        figures = live(world, 1, driver)[0].figures
        flows = figures["income"] + figures["returns"] - figures["consumption"] - figures["taxes"]
        assert world.people["wealth"].sum() == pytest.approx(before + flows, abs=0.01)
        assert figures["wealth"] == pytest.approx(before + flows, abs=0.01)
        assert figures["income"] == pytest.approx(world.people["income"].sum(dtype=float))
        assert world.people["wealth"].min() >= 0


def estate(overrides, married=2, outside=3, widow=False, companion=False):
    """A man with W dies. Returns what each kind of survivor, and the state, received."""
    village = Village("sps", overrides)
    man, wife, other = village.add(MALE, 80, wealth=W, dies=1), village.add(age=78), village.add(age=70)
    inside = [village.child(wife, man, 40 + n) for n in range(married)]
    others = [village.child(other, man, 50 + n, marital=False) for n in range(outside)]
    if widow:
        village.join(wife, man)
    if companion:
        village.join(other, man, COMPANION)
    village.world.par["year"] = 1
    _, unclaimed = remove_dead(village.world)
    transfers = of_kind(village.world.events, Event.TRANSFER)
    assert transfers["amount"].sum() == pytest.approx(W)
    assert all(village[t["other"]]["wealth"] == t["amount"] for t in transfers if t["other"])
    wealth = [[village[heir]["wealth"] for heir in group] for group in (inside, others)]
    return *wealth, village[wife]["wealth"], village[other]["wealth"], unclaimed


def test_five_heirs_get_a_fifth_each_where_two_got_a_half():
    assert estate({"law.inheritance": "marital"}) == ([W / 2] * 2, [0] * 3, 0, 0, 0)
    assert estate({"law.inheritance": "all_children"}) == ([W / 5] * 2, [W / 5] * 3, 0, 0, 0)


def test_the_eldest_child_of_a_marriage_takes_all_under_primogeniture():
    assert estate({"law.inheritance": "primogeniture"}) == ([0, W], [0] * 3, 0, 0, 0)


def test_a_spouse_inherits_and_a_companion_only_by_right():
    assert estate({}, widow=True, companion=True) == ([W / 10] * 2, [W / 10] * 3, W / 2, 0, 0)
    assert estate({"law.companion_inheritance": 1}, widow=True, companion=True)[2:4] == (W / 4, W / 4)
    assert estate({}, married=0, outside=0, widow=True)[2] == W


def test_an_estate_with_no_heir_goes_to_the_state():
    assert estate({"law.inheritance": "marital"}, married=0, companion=True) == ([], [0] * 3, 0, 0, W)


@pytest.mark.parametrize(("kind", "owed"), [(0, 40_000), (COMPANION, 0)])
def test_only_spouses_divide_what_they_gained_together(kind, owed):
    village = Village()
    she, he = village.add(wealth=500_000), village.add(MALE, wealth=10_000)
    village.join(she, he, kind)
    village[she]["wealth"] += 20_000
    village[he]["wealth"] += 100_000
    dissolve(village.world, 0, 0, Ending.LEFT)
    assert (village[she]["wealth"], village[he]["wealth"]) == (520_000 + owed, 110_000 - owed)
    transfers = of_kind(village.world.events, Event.TRANSFER)
    assert (
        transfers[["who", "other", "detail", "amount"]].tolist()
        == [(he, she, Transfer.DIVISION, owed)][:owed]
    )


def test_the_tax_pays_for_the_childcare_and_no_more():
    world = founded("sps", {"law.motherhood_penalty": 0.07}, agents=3000)
    figures = live(world, 1)[0].figures
    minors = world.people[world.year - world.people["born"] < 18]
    cared_for = np.count_nonzero((minors["mother"] >= 0) | (minors["father"] >= 0))
    assert figures["tax_rate"] * figures["income"] == pytest.approx(0.8 * 10_000 * cared_for)


def test_the_penalty_compounds_for_mothers_and_spares_fathers():
    def incomes(penalty):
        village = Village("sps", {"law.motherhood_penalty": penalty})
        parents = [village.add(sex, children=2, career=2) for sex in (0, MALE)]
        earn(village.world)
        return np.array([village[parent]["income"] for parent in parents])

    assert incomes(0.07) / incomes(0) == pytest.approx([0.93**2, 1], rel=1e-4)


def test_wealth_keeps_in_proportion_to_income_for_a_century():
    figures = [year.figures for year in live(founded("monogamy", agents=4000, society="usa"), 100)]
    assert all(4 < f["wealth"] / f["income"] < 12 for f in figures)


@given(st.lists(st.floats(0.01, 1e9), min_size=1, max_size=30))
def test_gini_is_half_the_mean_difference_over_the_mean(amounts):
    amounts = np.array(amounts)
    assert gini(amounts) == pytest.approx(
        abs(amounts[:, None] - amounts).mean() / 2 / amounts.mean(), abs=1e-9
    )
