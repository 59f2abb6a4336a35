"""Starting an informal tie, which has no legal standing and is open to anybody under any law.

Two who met and agreed on no union are each asked. The tie is secret if both say so, and open if nobody who
has a partner would hide it. An open one is put to the partners like a union. Two whom an objection has
stopped, from a tie or from a union, are asked whether to go on in secret.
"""

from hybrid.world.kernel import Row, Table, ahead, kernel, prefetch_pair
from hybrid.world.questions import DEFY, START, Answers, Defy, Kind, Questions, Start, fill_question
from hybrid.world.records import INFORMAL, NO_TIE, NOBODY, partners
from hybrid.world.rng import Purpose, mix, stream_key, uniform
from hybrid.world.state import World


def ask(kind: Kind, world: World, courtships: Table) -> Questions:
    """START or DEFY, for both sides."""
    questions = Questions.blank(kind, world, 2 * len(courtships) * world.scenario.ties.informal_ties)
    if not len(questions):
        return questions
    return questions[
        : _ask(courtships, kind is DEFY, world.people, world.par, questions.rows, questions.view)
    ]


@kernel
def _ask(courtships: Table, stopped: bool, people: Table, par: Row, rows: Table, views: Table) -> int:
    stream, count = stream_key(par, Purpose.DEFY) if stopped else stream_key(par, Purpose.START), 0
    for matter, courtship in enumerate(courtships):
        if not ahead(courtships, matter).open and ahead(courtships, matter).stopped == stopped:
            prefetch_pair(people, courtships, matter)
        if courtship.open or courtship.union != NOBODY or courtship.stopped != stopped:
            continue
        for side in range(2):
            who, other = courtship.pair[side], courtship.pair[1 - side]
            person, view = people[who], views[count]
            view.partners, view.other_partners = partners(person), partners(people[other])
            legal = 0b111 if view.partners + view.other_partners > 0 and not stopped else 0b11
            fill_question(rows[count], who, other, matter, uniform(mix(stream, person.key)), legal)
            view.appeal, view.openness, view.exclusive = (
                courtship.appeal[side],
                person.openness,
                person.exclusive,
            )
            view.informal, view.best_quality = person.informal != NO_TIE, person.best_quality
            count += 1
    return count


def agree(courtships: Table, questions: Questions, answers: Answers) -> None:
    """Open again, as informal ties, the courtships in which both said yes."""
    _agree(courtships, questions.kind is not START, questions.rows, questions.view, answers.choices)


@kernel
def _agree(courtships: Table, stopped: bool, rows: Table, views: Table, choices: Table) -> None:
    hiding = Defy.GO_ON.value if stopped else Start.SECRETLY.value
    for row in range(0, len(rows), 2):
        first, second = choices[row] == hiding, choices[row + 1] == hiding
        secret = stopped or (first and views[row].partners > 0) or (second and views[row + 1].partners > 0)
        if (first and second) if secret else (choices[row] != 0 and choices[row + 1] != 0):
            courtship = courtships[rows[row].matter]
            courtship.open, courtship.kind, courtship.secret = True, INFORMAL, secret
