"""Maintain or dissolve. Each side of a standing union or tie stays, works to repair it, or leaves."""

from hybrid.world.kernel import Row, Table, kernel, prefetch_pair, stretch
from hybrid.world.questions import MAINTAIN, Answers, Maintain, Questions, fill_question
from hybrid.world.records import INFORMAL, MALE, SPOUSE, Ending
from hybrid.world.rng import Purpose, mix, stream_key, uniform
from hybrid.world.state import World
from hybrid.world.threads import collect
from hybrid.world.traits import prospects_of
from hybrid.world.union import EVENTS_PER_ENDING, end


def ask(world: World) -> Questions:
    """Both sides of every union that began before this year."""
    questions = Questions.blank(MAINTAIN, world, 2 * len(world.unions))
    state = world.people, world.unions, world.par
    return questions[: collect(_ask, len(world.unions), state, questions.rows, questions.view)]


@kernel
def _ask(start: int, stop: int, people: Table, unions: Table, par: Row, rows: Table, views: Table) -> int:
    stream, count = stream_key(par, Purpose.MAINTAIN), 0
    for matter in stretch(start, stop):
        prefetch_pair(people, unions, matter)
        union = unions[matter]
        if union.ended or union.start == par.year:
            continue
        bits = mix(stream, union.key)
        men = prospects_of(MALE, people[union.pair[0]], people[union.pair[1]], par)
        for side in range(2):
            view = views[count]
            fill_question(
                rows[count], union.pair[side], union.pair[1 - side], matter, uniform(bits, side), 0b111
            )
            view.quality, view.years, view.children = union.quality, par.year - union.since, union.children
            view.jealousy, view.trust, view.companionship = (
                union.jealousy[side],
                union.trust[side],
                union.kind != SPOUSE,
            )
            view.informal, view.men_prospects = union.kind == INFORMAL, men
            count += 1
    return count


def maintain(world: World, questions: Questions, answers: Answers) -> None:
    log = world.log(EVENTS_PER_ENDING * len(questions) // 2)
    _maintain(world.people, world.unions, questions.rows, answers.choices, world.par, log)


@kernel
def _maintain(people: Table, unions: Table, rows: Table, choices: Table, par: Row, log: Table) -> None:
    for row in range(0, len(rows), 2):
        first, second = choices[row], choices[row + 1]
        if first | second == Maintain.STAY.value:
            continue
        union = unions[rows[row].matter]
        if first == Maintain.LEAVE.value or second == Maintain.LEAVE.value:
            ending = Ending.MUTUAL.value if first == second else Ending.LEFT.value
            end(union, int(first != Maintain.LEAVE.value), ending, people, log)
            continue
        for side in range(2):
            if choices[row + side] == Maintain.REPAIR.value:
                people[union.pair[side]].efforts += 1
                union.warmth += par.repair_warmth
                union.jealousy[0] *= 1 - par.reassurance
                union.jealousy[1] *= 1 - par.reassurance
