"""Terms that were negotiated: asking a person about them, and making them bind."""

import numpy as np

from hybrid.world.kernel import Row, kernel
from hybrid.world.promises import make_promise
from hybrid.world.questions import ACCEPT, TERMS, Answers, Questions
from hybrid.world.records import INFORMAL, NOBODY, Ending
from hybrid.world.rng import Purpose, mix, stream_key, uniform
from hybrid.world.state import World
from hybrid.world.terms import Terms, each_term
from hybrid.world.union import dissolve


def ask_terms(world: World, who: int, other: int, terms: Terms) -> Questions:
    """Would the person in slot `who` accept these terms from `other`? Asking changes nothing."""
    person, par = world.people[who], world.par
    own = world.unions[_rows_of(world, who)]
    shared = (own["pair"] == other).any(axis=1)
    others = int(np.count_nonzero(~shared))
    evenings = own["evenings"][shared][0] if shared.any() else par["usual_evenings"] / (1 + others)
    quality = own["quality"][shared][0] if shared.any() else par["usual_trust"]
    wants_child = person["wish"] > person["children"]

    questions = Questions.blank(TERMS, world, 1)
    questions.rows[0] = (who, other, NOBODY, _draw(par, person, world.people[other]), NOBODY, 0b11)
    questions.view[0] = (
        quality,
        0 if terms.evenings is None else abs(terms.evenings - evenings),
        others if terms.exclusive else 0,
        0 if terms.exclusive is None else max(person["openness"] * (1 if terms.exclusive else -1), 0),
        terms.children is not None and terms.children != wants_child,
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
        if deal.terms and not world.unions[row]["ended"]:
            _promise(world, row, deal.terms)


def _promise(world: World, row: int, terms: Terms) -> None:
    union = world.unions[row]
    for term, value in each_term(vars(terms)):
        make_promise(union, term.promise.value, term.amount(value), world.people, world.par, world.log(1))
    if terms.exclusive:
        for slot in union["pair"]:
            for rival in _rows_of(world, slot):
                if rival != row:
                    dissolve(world, rival, slot, Ending.PROMISE)


def _rows_of(world: World, slot: int) -> list[int]:
    pairs = world.unions["pair"]
    rows = np.flatnonzero((pairs[:, 0] == slot) | (pairs[:, 1] == slot))
    return [row for row in rows.tolist() if not world.unions[row]["ended"]]
