"""Time, consent, jealousy and promises, in households that are built by hand."""

import numpy as np
import pytest

from hybrid.world.questions import Answers, Consent, Deal, Maintain, Propose
from hybrid.world.records import COMPANION, MALE, Ending, Event, Promise
from hybrid.world.terms import Terms
from tests.support.worlds import Village, always, live, of_kind

CALM = {"jealousy.suspicion_chance": 0, "unions.lapse_chance": 0, "market.marriage_question": 0}


def triangle(overrides=None, **wife):
    """A wife, her husband, their marriage, and his companionship."""
    village = Village("sps", CALM | (overrides or {}))
    she, he, other = village.add(**{"jealous": 0.7, **wife}), village.add(MALE), village.add()
    return village, she, village.join(she, he), village.join(other, he, COMPANION)


def agreeing(world, kind, terms, **choices):
    """Put `terms` to the first row of one kind of question."""
    plain = always(world, **choices)
    return lambda q: Answers(plain(q).choices, [Deal(0, terms)] if q.kind.name == kind else [])


def test_time_is_split_two_to_one_between_a_spouse_and_a_companion():
    village, _, marriage, companionship = triangle()
    live(village.world, 1, always(village.world))
    assert village.union(marriage)["evenings"] == pytest.approx(10 / 3)
    assert village.union(companionship)["evenings"] == pytest.approx(5 / 3)


def test_a_rival_hurts_the_unwilling_and_can_come_to_please_the_open():
    def after_years(inclination):
        village, she, *_ = triangle(inclination=inclination, openness=inclination)
        live(village.world, 12, always(village.world))
        return village[she]

    unwilling, open_minded = after_years(-2), after_years(4)
    assert unwilling["jealousy"] > 0.5 > 0.05 > open_minded["jealousy"]
    assert open_minded["compersion"] > 0.5 > 0.05 > unwilling["compersion"]
    assert open_minded["wellbeing"] > unwilling["wellbeing"] + 1


def test_promised_time_is_taken_from_the_rival_and_eases_jealousy():
    plain, *_ = triangle(openness=-2)
    village, she, marriage, companionship = triangle(openness=-2)
    live(plain.world, 3, always(plain.world))
    live(village.world, 1, agreeing(village.world, "maintain", Terms(evenings=5)))
    live(village.world, 2, always(village.world))
    assert (village.union(marriage)["evenings"], village.union(companionship)["evenings"]) == (5, 1)
    assert village[she]["jealousy"] < plain[she]["jealousy"]
    assert village.union(marriage)["trust"][0] > plain.union(marriage)["trust"][0]
    kept = [
        of_kind(year.events, Event.PROMISE_KEPT) for year in live(village.world, 4, always(village.world))
    ]
    assert [len(events) for events in kept] == [0, 0, 1, 0]


def test_a_broken_promise_costs_trust():
    village, _, marriage, _ = triangle({"unions.lapse_chance": 1})
    village.world.people["personality"] = -9
    live(village.world, 1, agreeing(village.world, "maintain", Terms(evenings=6)))
    trust = village.union(marriage)["trust"][0]
    (broken,) = of_kind(live(village.world, 1, always(village.world))[0].events, Event.PROMISE_BROKEN)
    assert (broken["who"], broken["other"], broken["detail"]) == (2, 1, Promise.TIME)
    assert village.union(marriage)["trust"][0] < trust - 0.25


def test_a_promise_of_exclusivity_ends_the_other_union():
    village, _, marriage, companionship = triangle()
    year = live(village.world, 1, agreeing(village.world, "maintain", Terms(exclusive=True)))[0]
    assert of_kind(year.events, Event.UNION_ENDED)[["union", "detail"]].tolist() == [
        (companionship, Ending.PROMISE)
    ]
    assert village.union(marriage)["exclusive"]


@pytest.mark.parametrize(
    ("veto", "answer", "married", "companions"),
    [
        (True, Consent.CONSENT, 1, 1),
        (True, Consent.TERMS, 1, 1),
        (True, Consent.OBJECT, 1, 0),
        (False, Consent.OBJECT, 1, 1),
        (True, Consent.LEAVE, 0, 1),
    ],
)
def test_what_each_answer_to_a_disclosure_does(veto, answer, married, companions):
    village = Village("sps", CALM | {"law.partner_consent": veto, "market.spark_floor": -20})
    she, he = village.add(), village.add(MALE)
    marriage = village.join(she, he)
    village.add(openness=3, inclination=3)
    choose = always(village.world, search=1, propose=Propose.COMPANIONSHIP, accept=1, consent=answer)

    def driver(questions):
        choices = choose(questions).choices
        choices[questions.rows["who"] == 0] *= questions.kind.name != "search"
        return Answers(choices)

    year = next(
        y for _ in range(20) if len(of_kind((y := live(village.world, 1, driver)[0]).events, Event.DISCLOSED))
    )
    assert (year.figures["marriages"], year.figures["companionships"]) == (married, companions)
    if married:
        assert village.union(marriage)["overruled"][0] == (not veto)
        assert village.union(marriage)["promised_evenings"] == (4 if answer == Consent.TERMS else 0)


def test_companions_may_marry_and_keep_their_history():
    village = Village("sps", {"market.marriage_question": 1})
    companionship = village.join(village.add(), village.add(MALE), COMPANION)
    year = live(village.world, 1, always(village.world, propose=Propose.MARRIAGE, accept=1))[0]
    assert village.union(companionship) is None
    assert (year.figures["marriages"], year.figures["breakups"]) == (1, 0)
    assert village.world.unions[["since", "start"]].tolist() == [(0, 1)]


def test_either_side_may_leave_alone():
    for side in (0, 1):
        village = Village()
        village.join(village.add(), village.add(MALE))

        def one_leaves(questions, side=side):
            leaving = (questions.rows["who"] == side) * (questions.kind.name == "maintain")
            return Answers((leaving * Maintain.LEAVE).astype(np.int8))

        (ending,) = of_kind(live(village.world, 1, one_leaves)[0].events, Event.UNION_ENDED)
        assert (ending["who"], ending["detail"]) == (side + 1, Ending.LEFT)


def test_jealousy_exists_under_monogamy_too():
    village = Village("monogamy", {"jealousy.suspicion_chance": 0.5})
    village.join(village.add(jealous=0.9), village.add(MALE, jealous=0.9))
    village.add(), village.add(MALE)  # Somebody to suspect.
    assert live(village.world, 1, always(village.world))[0].figures["jealousy"] > 0.1  # One of four.
