"""Terms that were negotiated: asking a person about them, and making them bind."""

import numpy as np

from hybrid.world.kernel import Row, kernel
from hybrid.world.promises import lift_promises, make_promise
from hybrid.world.questions import ACCEPT, TERMS, Answers, Questions
from hybrid.world.records import INFORMAL, NOBODY, Ending, Promise
from hybrid.world.rng import Purpose, mix, stream_key, uniform
from hybrid.world.state import World
from hybrid.world.terms import Terms, each_term
from hybrid.world.union import dissolve, row_with, rows_of


def ask_terms(world: World, who: int, other: int, terms: Terms, rival: int = 0) -> Questions:
    """Would the person in slot `who` accept these terms from `other`? Asking changes nothing."""
    person, par = world.people[who], world.par
    own = world.unions[rows_of(world, who)]
    shared = (own["pair"] == other).any(axis=1)
    others = int(np.count_nonzero(~shared))
    evenings = own["evenings"][shared][0] if shared.any() else par["usual_evenings"] / (1 + others)
    quality = own["quality"][shared][0] if shared.any() else par["usual_trust"]
    gives_up = bool(terms.ending) and row_with(world, who, rival) is not None
    # To open a union asks as much of the unwilling as to close it does of the open.
    closes = terms.exclusive if terms.veto is None else terms.veto
    richer = float(person["income"] - world.people["income"][other]) / (person["income"] + par["safety_net"])
    wants_child = person["wish"] > person["children"]

    questions = Questions.blank(TERMS, world, 1)
    questions.rows[0] = (who, other, NOBODY, _draw(par, person, world.people[other]), NOBODY, 0b11)
    questions.view[0] = (
        quality,
        0 if terms.evenings is None else abs(terms.evenings - evenings),
        others if terms.exclusive else gives_up,
        0 if closes is None else max(person["openness"] * (1 if closes else -1), 0),
        terms.children is not None and terms.children != wants_child,
        sum(it is not None for it in (terms.telling, terms.meeting, terms.trial, terms.other_children)),
        0 if terms.money is None else min(max(richer * (1 if terms.money else -1), 0), 1),
    )
    return questions


@kernel
def _draw(par: Row, person: Row, other: Row) -> float:
    """One draw for the pair and the year, so that asking again gains nothing and milder terms may."""
    return uniform(mix(mix(stream_key(par, Purpose.TERMS), person.key), other.key))


def bind(world: World, questions: Questions, answers: Answers, courtships: Row = None) -> None:
    """Make the deals of a batch bind, in the order of their rows, on the unions that still stand."""
    for deal in sorted(answers.deals, key=lambda deal: deal.row):
        question = questions.rows[deal.row]
        row = question["matter"]
        if questions.kind is ACCEPT:
            if not courtships[row]["open"] or courtships[row]["kind"] == INFORMAL:
                continue
            row = courtships[row]["union"]
        if deal.who_leaves or deal.other_leaves:
            dissolve(world, row, question["who" if deal.who_leaves else "other"], Ending.LEFT)
        if deal.reopened and not world.unions[row]["ended"]:
            lift_promises(world.unions[row])
        if deal.terms and not world.unions[row]["ended"]:
            _promise(world, row, deal.terms, deal.rival)


def _promise(world: World, row: int, terms: Terms, rival: int) -> None:
    union = world.unions[row]
    for term, value in each_term(vars(terms)):
        if term.promise >= Promise.VETO and not world.scenario.unions.wider_terms:
            raise ValueError(f"{term.reply} is no term in this world")
        make_promise(union, term.promise.value, term.amount(value), world.people, world.par, world.log(1))
    if terms.ending:
        union["given_up"] = rival
    for slot in union["pair"]:
        others = (
            rows_of(world, slot) if terms.exclusive else [row_with(world, slot, rival)] * bool(terms.ending)
        )
        for other in others:
            if other is not None and other != row:
                dissolve(world, other, slot, Ending.PROMISE)
