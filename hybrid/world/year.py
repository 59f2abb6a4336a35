"""The order of the year, in one place."""

from collections.abc import Callable, Generator

import numpy as np

from hybrid.world import (
    agreements,
    births,
    consent,
    courtship,
    informal,
    maintenance,
    search,
    secrets,
    wider_terms,
)
from hybrid.world.economy import earn
from hybrid.world.kernel import Table, kernel
from hybrid.world.matching import match
from hybrid.world.mortality import remove_dead
from hybrid.world.questions import DEFY, START, Answers, Questions
from hybrid.world.relationships import update_unions
from hybrid.world.self_reports import apply_reports, as_table
from hybrid.world.shocks import apply_shocks
from hybrid.world.state import World
from hybrid.world.threads import side_by_side
from hybrid.world.union import enforce_limit, remove_ended
from hybrid.world.wellbeing import spend_and_take_stock
from hybrid.world.yearly import Year, close_year

Asking = Generator[Questions, Answers, Year]
Deliver = Callable[[World, Table], None]


def simulate_year(world: World, deliver: Deliver = births.deliver) -> Asking:
    """Yield each batch of questions, take its answers, and return the year.

    Deaths come first, so that nobody marries or conceives in a year that they do not see out.
    """
    _begin_year(world)
    departed, unclaimed = remove_dead(world)

    courtships = search.meet(world, *(yield from _ask(search.ask(world))))
    courtships = courtship.add_couples(world, courtships)
    courtship.propose(courtships, *(yield from _ask(courtship.ask_proposers(world, courtships))))
    offers = yield from _ask(courtship.ask_accepters(world, courtships))
    courtship.accept(world, courtships, *offers)
    informal.agree(courtships, *(yield from _ask(informal.ask(START, world, courtships))))

    engaged = courtship.index(world, courtships)
    disclosures = yield from _ask(consent.ask(world, courtships, engaged))
    consent.apply_answers(world, courtships, engaged, *disclosures)
    informal.agree(courtships, *(yield from _ask(informal.ask(DEFY, world, courtships))))
    match(world, courtships)
    agreements.bind(world, *disclosures)
    agreements.bind(world, *offers, courtships)

    upkeep = yield from _ask(maintenance.ask(world))
    maintenance.maintain(world, *upkeep)
    agreements.bind(world, *upkeep)

    plans = yield from _ask(births.ask(world))
    agreements.bind(world, *plans)
    deliver(world, births.conceive(world, *plans))

    betrayals = yield from _ask(secrets.reveal(world, *(yield from _ask(secrets.ask(world)))))
    secrets.forgive(world, *betrayals)
    agreements.bind(world, *betrayals)

    wider_terms.review(world)
    return update(world, departed, unclaimed)


def update(world: World, departed: Table, unclaimed: float) -> Year:
    """The part of the year in which nobody is asked anything."""
    remove_ended(world)
    homes, earned = side_by_side(len(world.people), lambda: update_unions(world), lambda: earn(world))
    books = spend_and_take_stock(world, homes, earned, unclaimed)
    return close_year(world, homes, books, departed)


def step(world: World, answer: Callable[[Questions], Answers], deliver: Deliver = births.deliver) -> Year:
    """Simulate one year, with `answer` called on each batch."""
    asking = simulate_year(world, deliver)
    try:
        questions = next(asking)
        while True:
            questions = asking.send(answer(questions))
    except StopIteration as done:
        year: Year = done.value
        return year


def _begin_year(world: World) -> None:
    world.clear_events()
    world.par["year"] += 1
    if world.year == 1 or any(reform.year == world.year for reform in world.scenario.reforms):
        world.adopt(world.scenario.law_in(world.year))
        enforce_limit(world)
    apply_shocks(world)


def _ask(questions: Questions) -> Generator[Questions, Answers, tuple[Questions, Answers]]:
    """The law binds every driver: an answer that was not offered is an error."""
    answers = (yield questions) if len(questions) else Answers(np.empty(0, np.int8))
    if answers.choices.shape != (len(questions),) or answers.choices.dtype != np.int8:
        raise ValueError(f"a batch of {len(questions)} {questions.kind.name} questions needs as many int8s")
    if (row := _first_illegal(questions.rows, answers.choices)) >= 0:
        raise ValueError(f"{answers.choices[row]} is not a legal answer to {questions.kind.name} row {row}")
    if answers.reports:
        apply_reports(questions.world, as_table(questions.world, answers.reports))
    if answers.crowd_reports is not None:
        apply_reports(questions.world, answers.crowd_reports)
    return questions, answers


@kernel
def _first_illegal(rows: Table, choices: Table) -> int:
    for row in range(len(choices)):
        if not rows[row].legal >> min(np.uint8(choices[row]), 31) & 1:
            return row
    return -1
