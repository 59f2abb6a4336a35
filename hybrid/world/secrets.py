"""Secret ties: keeping one, confessing it, being found out, and what the partner then does.

    chance that a partner finds out = discovery_chance * (1 + watchfulness * their jealousy)

A birth always gives the tie away. Once a secret is out, the partners of both people know it. Each loses
trust, grows jealous, and then endures it, forgives or leaves. A secret that ends unnoticed is never known.
"""

import numpy as np

from hybrid.world.jealousy import flare, unwillingness
from hybrid.world.kernel import Row, Table, inline, kernel
from hybrid.world.promises import break_promise
from hybrid.world.questions import FORGIVE, SECRET, Answers, Forgive, Questions, Secret, fill_question
from hybrid.world.records import (
    COMPANION,
    INFORMAL,
    OPEN_TIE,
    SECRET_TIE,
    Cause,
    Ending,
    Event,
    Promise,
    Revelation,
    log_event,
    partners,
    record,
)
from hybrid.world.rng import Purpose, mix, stream_key, uniform
from hybrid.world.state import World
from hybrid.world.union import EVENTS_PER_ENDING, end

#: By slot. `tie` is 1 + the row of a tie that has just come out.
_EXPOSED = record(("tie", "i4"), ("confessed", "u1"))


def ask(world: World) -> Questions:
    """Let partners find out what they will. Then ask everybody who has hidden a tie from one."""
    if not world.scenario.ties.informal_ties:
        return Questions.blank(SECRET, world, 0)
    noticed, secret = np.zeros(len(world.people), np.bool_), world.unions["secret"].nonzero()[0]
    hiding, pairs = np.zeros(len(world.people), np.bool_), world.unions["pair"][secret]
    hiding[pairs] = world.people["informal"][pairs] == SECRET_TIE
    _notice(hiding, world.unions, world.par, noticed)
    questions = Questions.blank(SECRET, world, 2 * len(secret))
    count = _ask(world.people, world.unions, secret, noticed, world.par, questions.rows, questions.view)
    return questions[:count]


@kernel
def _notice(hiding: Table, unions: Table, par: Row, noticed: Table) -> None:
    stream = stream_key(par, Purpose.DISCOVERY)
    for union in unions:
        for side in range(2):
            partner = union.pair[1 - side]
            if hiding[partner] and union.kind != INFORMAL and not union.ended:
                chance = par.discovery_chance * (1 + par.watchfulness * union.jealousy[side])
                noticed[partner] |= uniform(mix(stream, union.key), side) < chance


@kernel
def _ask(
    people: Table, unions: Table, secret: Table, noticed: Table, par: Row, rows: Table, views: Table
) -> int:
    stream, count = stream_key(par, Purpose.SECRET), 0
    for matter in secret:
        tie = unions[matter]
        for side in range(2):
            who, other = tie.pair[side], tie.pair[1 - side]
            if tie.ended or not partners(people[who]):
                continue
            if tie.children or noticed[who] or noticed[other]:
                tie.revealed = Revelation.BIRTH.value if tie.children else Revelation.FOUND_OUT.value
            elif tie.start == par.year:
                continue
            draw, view = uniform(mix(stream, tie.key), side), views[count]
            fill_question(rows[count], who, other, matter, draw, 0b11 if tie.revealed else 0b1111)
            view.quality, view.best_quality = tie.quality, people[who].best_quality
            view.years, view.revealed = par.year - tie.start, tie.revealed != 0
            count += 1
    return count


def reveal(world: World, questions: Questions, answers: Answers) -> Questions:
    """Apply those answers, hurt whoever learns of a tie, and ask them what they will do."""
    if not len(questions):
        return Questions.blank(FORGIVE, world, 0)
    exposed, most = np.zeros(len(world.people), _EXPOSED), _most_partners(world, questions)
    log = world.log((EVENTS_PER_ENDING + 1) * len(questions) + 2 * most)
    _reveal(world.people, world.unions, questions.rows, answers.choices, exposed, log)
    asked = Questions.blank(FORGIVE, world, most)
    return asked[: _hurt(world.people, world.unions, exposed, world.par, log, asked.rows, asked.view)]


def _most_partners(world: World, questions: Questions) -> int:
    return len(questions) + int(world.people["companions"][questions.rows["who"]].sum())


@kernel
def _reveal(people: Table, unions: Table, rows: Table, choices: Table, exposed: Table, log: Table) -> None:
    for number, row in enumerate(rows):
        if choices[number] >= Secret.CONFESS.value:
            unions[row.matter].revealed, exposed[row.who].confessed = Revelation.CONFESSED.value, True
    for row in rows:
        tie = unions[row.matter]
        if tie.revealed and tie.secret:
            tie.secret = False
            for slot in tie.pair:
                people[slot].informal, exposed[slot].tie = OPEN_TIE, row.matter + 1
            event = log_event(log, Event.REVEALED, people[row.who].id, people[row.other].id)
            event.union, event.detail = tie.id, tie.revealed
    for number, row in enumerate(rows):
        if choices[number] == Secret.END.value or choices[number] == Secret.CONFESS_AND_END.value:
            tie = unions[row.matter]
            end(tie, int(tie.pair[1] == row.who), Ending.LEFT.value, people, log)


@kernel
def _hurt(
    people: Table, unions: Table, exposed: Table, par: Row, log: Table, rows: Table, views: Table
) -> int:
    stream, count = stream_key(par, Purpose.FORGIVE), 0
    for matter, union in enumerate(unions):
        for side in range(2):
            who, partner = union.pair[side], union.pair[1 - side]
            if not exposed[partner].tie or union.kind == INFORMAL or union.ended:
                continue
            tie, confessed, view = unions[exposed[partner].tie - 1], exposed[partner].confessed, views[count]
            third = tie.pair[0] + tie.pair[1] - partner
            event = log_event(log, Event.BETRAYED, people[who].id, people[partner].id)
            event.third, event.union, event.amount = people[third].id, union.id, not tie.ended
            # One whose partner kept quiet has found it out, even if the third person confessed at home.
            found = tie.revealed == Revelation.CONFESSED.value and not confessed
            event.detail = Revelation.FOUND_OUT.value if found else tie.revealed
            _wound(union, side, people[third].id, confessed, people, par, log)
            union.overruled[side] |= not tie.ended

            fill_question(rows[count], who, partner, matter, uniform(mix(stream, union.key), side), 0b111)
            rows[count].third = third
            view.quality, view.years, view.children = union.quality, par.year - union.since, union.children
            view.jealousy, view.trust = union.jealousy[side], union.trust[side]
            view.companionship, view.openness = union.kind == COMPANION, people[who].openness
            view.confessed, view.goes_on = confessed, not tie.ended
            count += 1
    return count


@inline
def _wound(union: Row, side: int, rival: int, confessed: bool, people: Table, par: Row, log: Table) -> None:
    person, loss = people[union.pair[side]], par.betrayal_trust * (1 - par.confession_relief * confessed)
    union.trust[side] = max(union.trust[side] - loss, 0.0)
    strength = min((0.5 + person.jealous) * (1 + unwillingness(person)) / 2, 1.0)
    flare(union, side, strength, rival, Cause.AFFAIR.value, par)
    if union.exclusive:
        break_promise(union, 1 - side, Promise.EXCLUSIVITY.value, people, par, log)


def forgive(world: World, questions: Questions, answers: Answers) -> None:
    log = world.log(EVENTS_PER_ENDING * len(questions))
    _forgive(world.people, world.unions, questions.rows, answers.choices, world.par, log)


@kernel
def _forgive(people: Table, unions: Table, rows: Table, choices: Table, par: Row, log: Table) -> None:
    for number, row in enumerate(rows):
        union = unions[row.matter]
        side = int(union.pair[1] == row.who)
        if choices[number] == Forgive.LEAVE.value:
            end(union, side, Ending.AFFAIR.value, people, log)
        elif choices[number] == Forgive.FORGIVE.value and not union.ended:
            union.trust[side] += par.forgiveness * max(par.usual_trust - union.trust[side], 0.0)
            union.jealousy[side] *= 1 - par.forgiveness
            union.overruled[side] = False
            event = log_event(log, Event.FORGAVE, people[row.who].id, people[row.other].id)
            event.third, event.union = people[row.third].id, union.id
