"""Propose and accept. The keener of a pair may propose; the other accepts or refuses.

Companions who are both free to marry face the question of marriage now and then, in the same way. So does
an informal tie that is no secret, for any union that the law allows them.
"""

import numpy as np

from hybrid.world.kernel import Row, Table, ahead, copy_rows, inline, kernel, prefetch, prefetch_pair
from hybrid.world.questions import ACCEPT, PROPOSE, Accept, Answers, Propose, Questions, fill_question
from hybrid.world.records import COMPANION, FEMALE, MALE, NOBODY, SPOUSE, Event, log_event, partners, record
from hybrid.world.rng import Purpose, mix, stream_key, uniform
from hybrid.world.state import World
from hybrid.world.traits import prospects_of
from hybrid.world.union import may_be_companions, may_marry

# Side 0 is the one who may propose.
COURTSHIP = record(
    ("pair", "i4", 2),
    ("appeal", "f4", 2),  # of the other, to each side
    ("union", "i4"),  # the row of their companionship or tie, or NOBODY; once formed, of their new union
    ("kind", "u1"),
    ("open", "u1"),
    ("companions", "u1"),  # they are companions already, so no partner has to be asked
    ("secret", "u1"),
    ("stopped", "u1"),  # by a partner's objection
)


@inline
def open_courtship(courtship: Row, first: int, second: int, to_first: float, to_second: float) -> None:
    side = int(to_second > to_first)
    courtship.pair[side], courtship.pair[1 - side] = first, second
    courtship.appeal[side], courtship.appeal[1 - side] = to_first, to_second
    courtship.union, courtship.open = NOBODY, True


def index(world: World, courtships: Table) -> Table:
    """For each slot, the open courtship that the person is in, or NOBODY."""
    courting = np.empty(len(world.people), np.int32)
    _index(courtships, courting)
    return courting


@kernel
def _index(courtships: Table, courting: Table) -> None:
    courting[:] = NOBODY
    for row, courtship in enumerate(courtships):
        if courtship.open:
            courting[courtship.pair[0]] = courting[courtship.pair[1]] = row


def add_couples(world: World, courtships: Table) -> Table:
    """Add the companions and informal ties who think of a closer union this year."""
    rows = (world.unions["kind"] != SPOUSE).nonzero()[0]
    if not len(rows):
        return courtships
    every = np.zeros(len(courtships) + len(rows), COURTSHIP)
    copy_rows(courtships, every)
    courting = index(world, courtships)
    return every[: _add_couples(world.people, world.unions, rows, world.par, courting, every)]


@kernel
def _add_couples(people: Table, unions: Table, rows: Table, par: Row, courting: Table, every: Table) -> int:
    stream, count = stream_key(par, Purpose.MARRIAGE), len(every) - len(rows)
    for number, row in enumerate(rows):
        prefetch(unions, ahead(rows, number))
        union = unions[row]
        first, second, companions = union.pair[0], union.pair[1], union.kind == COMPANION
        if courting[first] != courting[second]:
            continue
        if courting[first] != NOBODY:  # they met while looking, but are together already
            every[courting[first]].open, every[courting[first]].union = False, row
        bits = mix(stream, union.key)
        comes_up = uniform(bits) < (par.marriage_question if companions else par.union_question)
        if comes_up and not union.secret and _offers(people[first], people[second], companions, par) > 1:
            if uniform(bits, 1) < 0.5:
                first, second = second, first
            open_courtship(every[count], first, second, union.fit + union.warmth, union.fit + union.warmth)
            every[count].union, every[count].companions = row, companions
            courting[first] = courting[second] = count
            count += 1
    return count


@inline
def _offers(one: Row, another: Row, companions: bool, par: Row) -> int:
    """The legal answers to PROPOSE, as bits."""
    legal = 1 | may_marry(one, another) << Propose.MARRIAGE.value
    return legal | (may_be_companions(one, another, par) and not companions) << Propose.COMPANIONSHIP.value


def ask_proposers(world: World, courtships: Table) -> Questions:
    questions = Questions.blank(PROPOSE, world, len(courtships))
    return questions[: _ask(courtships, 0, world.people, world.par, questions.rows, questions.view)]


def propose(courtships: Table, questions: Questions, answers: Answers) -> None:
    _propose(courtships, questions.rows, answers.choices)


@kernel
def _propose(courtships: Table, rows: Table, choices: Table) -> None:
    for row, choice in enumerate(choices):
        courtship = courtships[rows[row].matter]
        courtship.open = choice != Propose.WAIT.value
        courtship.kind = SPOUSE if choice == Propose.MARRIAGE.value else COMPANION


def ask_accepters(world: World, courtships: Table) -> Questions:
    questions = Questions.blank(ACCEPT, world, len(courtships))
    return questions[: _ask(courtships, 1, world.people, world.par, questions.rows, questions.view)]


@kernel
def _ask(courtships: Table, side: int, people: Table, par: Row, rows: Table, views: Table) -> int:
    stream, count = stream_key(par, Purpose.ACCEPT) if side else stream_key(par, Purpose.PROPOSE), 0
    for matter, courtship in enumerate(courtships):
        if ahead(courtships, matter).open:
            prefetch_pair(people, courtships, matter)
        if not courtship.open:
            continue
        who, other = courtship.pair[side], courtship.pair[1 - side]
        person, view, together = people[who], views[count], courtship.companions != 0
        legal = _offers(person, people[other], together, par) if side == 0 else 0b11
        if legal == 1:  # All that these two could have is an informal tie.
            courtship.open = False
            continue
        fill_question(rows[count], who, other, matter, uniform(mix(stream, person.key)), legal)
        view.appeal, view.openness, view.together = courtship.appeal[side], person.openness, together
        view.partners, view.other_partners = partners(person) - together, partners(people[other]) - together
        view.exclusive = person.exclusive and not together
        view.companionship = side == 1 and courtship.kind == COMPANION
        view.informal = courtship.union != NOBODY and not together
        view.men_prospects = prospects_of(MALE, person, people[other], par)
        view.women_prospects = prospects_of(FEMALE, person, people[other], par)
        count += 1
    return count


def accept(world: World, courtships: Table, questions: Questions, answers: Answers) -> None:
    withdrawn = np.zeros(len(questions), np.bool_)
    withdrawn[answers.all_deals["row"][answers.all_deals["withdrawn"]]] = True
    _accept(courtships, questions.rows, answers.choices, withdrawn, world.people, world.log(len(questions)))


@kernel
def _accept(
    courtships: Table, rows: Table, choices: Table, withdrawn: Table, people: Table, log: Table
) -> None:
    for row in range(len(rows)):
        if withdrawn[row] or choices[row] == Accept.REFUSE.value:
            courtship, side = courtships[rows[row].matter], int(not withdrawn[row])
            courtship.open = False
            refuser, refused = people[courtship.pair[side]], people[courtship.pair[1 - side]]
            log_event(log, Event.REFUSED, refuser.id, refused.id).detail = courtship.kind
