"""Making, keeping and breaking promises.

A promise raises trust and eases jealousy when it is made, and raises trust again when it has been kept.
A broken one costs the other side `breach_trust`, and is void.
"""

from hybrid.world.kernel import Row, Table, inline, kernel
from hybrid.world.records import Event, Promise, log_event, wider


@inline
def _note(log: Table, kind: Event, union: Row, side: int, promise: int, people: Table) -> Row:
    event = log_event(log, kind, people[union.pair[side]].id, people[union.pair[1 - side]].id)
    event.union, event.detail = union.id, promise
    return event


@inline
def _trust_more(union: Row, par: Row) -> None:
    for side in range(2):
        union.trust[side] += par.promise_trust * (1 - union.trust[side])


@kernel
def make_promise(union: Row, promise: int, value: int, people: Table, par: Row, log: Table) -> None:
    """Record a promise. `value` is evenings a week, or 1 for yes and -1 for no."""
    if promise == Promise.TIME.value:
        union.promised_evenings, union.time_agreed = value, par.year
    elif promise == Promise.CHILDREN.value:
        union.promised_children, union.children_agreed = value, par.year
    elif promise == Promise.EXCLUSIVITY.value:
        union.exclusive = value > 0
    else:
        union.terms[wider(promise)], union.terms_agreed[wider(promise)], union.bound = value, par.year, True
    _note(log, Event.PROMISE_MADE, union, 0, promise, people).amount = value
    _trust_more(union, par)
    for side in range(2):
        union.jealousy[side] *= 1 - par.reassurance


@inline
def _direction(union: Row, promise: int) -> int:
    """Which way one of the wider terms was agreed."""
    return int(union.terms[wider(promise)]) if promise >= Promise.VETO.value else 0


@inline
def _void(union: Row, promise: int) -> None:
    if promise == Promise.TIME.value:
        union.promised_evenings = 0
    elif promise == Promise.CHILDREN.value:
        union.promised_children = 0
    elif promise == Promise.EXCLUSIVITY.value:
        union.exclusive = False
    else:
        union.terms[wider(promise)] = 0
        union.bound = union.terms.any()


@kernel
def lift_promises(union: Row) -> None:
    """By agreement, so nobody has broken anything."""
    for promise in range(Promise.ENDING.value + 1):
        _void(union, promise)


@kernel
def keep_promise(union: Row, promise: int, people: Table, par: Row, log: Table) -> None:
    _note(log, Event.PROMISE_KEPT, union, 0, promise, people).amount = _direction(union, promise)
    _void(union, promise)
    _trust_more(union, par)


@kernel
def break_promise(union: Row, side: int, promise: int, people: Table, par: Row, log: Table) -> None:
    """`side` breaks the promise."""
    _note(log, Event.PROMISE_BROKEN, union, side, promise, people).amount = _direction(union, promise)
    _void(union, promise)
    union.trust[1 - side] = max(union.trust[1 - side] - par.breach_trust, 0.0)
