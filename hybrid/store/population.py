"""Writing years of the world: who came and went, the unions, the events, and a snapshot of the living."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any, Self

import numpy as np

from hybrid.crowd.mixed import is_learned
from hybrid.minds.identity import Names
from hybrid.store import schema, snapshots
from hybrid.store.database import Database
from hybrid.world.kernel import Table
from hybrid.world.questions import Consent
from hybrid.world.records import (
    FEMALE,
    INFORMAL,
    SEXES,
    TIERS,
    Cause,
    Ending,
    Event,
    Loss,
    Promise,
    Revelation,
    Transfer,
)
from hybrid.world.state import World
from hybrid.world.union_kinds import UNION_NAMES
from hybrid.world.yearly import Year

#: Rows are made this many at a time, so that a million founders are never all Python objects at once.
_CHUNK = 20_000
_DRIVERS = np.array(["rule", "learned"], object)


def _words(names: Any) -> Table:
    """Codes are stored as words, which keep their meaning when an enumeration grows."""
    words = np.full(256, "", object)
    for code, name in enumerate(names):
        words[getattr(name, "value", code)] = name if isinstance(name, str) else name.name.lower()
    return words


_SEXES, _TIERS, _UNION_KINDS, _ENDINGS = map(_words, (SEXES, TIERS, UNION_NAMES, Ending))
_EVENTS, _TRANSFERS = _words(Event), _words(Transfer)
DETAILS = np.full((max(Event) + 1, 256), "", object)
DETAILS[Event.REFUSED], DETAILS[Event.DISCLOSED] = _UNION_KINDS, _words(Consent)
DETAILS[[Event.PROMISE_MADE, Event.PROMISE_KEPT, Event.PROMISE_BROKEN]] = _words(Promise)
DETAILS[[Event.REVEALED, Event.BETRAYED]] = _words(Revelation)
DETAILS[Event.FLARE], DETAILS[Event.SHOCK] = _words(Cause), _words(Loss)
_BORN_IN = np.array([None, "marriage", "companionship", "informal"], object)
#: The others can be read from people, unions and transfers.
_HAS_ROW = np.ones(256, bool)
_HAS_ROW[[Event.BIRTH, Event.DEATH, Event.PARENT_DIED, Event.TRANSFER]] = False
_HAS_ROW[[Event.UNION_BEGAN, Event.UNION_ENDED, Event.TIE_BEGAN, Event.TIE_ENDED]] = False


@dataclass(frozen=True)
class PopulationChanges:
    """What a year did to the population, copied out of buffers that the next year writes over."""

    year: int
    newborn: Table
    departed: Table
    events: Table
    snapshot: bytes

    @classmethod
    def of(cls, world: World, year: Year) -> Self:
        people, number = world.people, world.year
        newborn = people.take(np.flatnonzero(people["born"] == number)) if number else people[:0]
        return cls(number, newborn, _joined([year.departed]), _joined([year.events]), snapshots.pack(people))


def write_founders(database: Database, world: World, names: Names, learned: float) -> None:
    order = np.argsort(world.people["id"])
    for first in range(0, len(order), _CHUNK):
        _add_people(database, world.people.take(order[first : first + _CHUNK]), repeat(0), names, learned)
    _add_unions(database, world)


def write_years(database: Database, years: Sequence[PopulationChanges], names: Names, learned: float) -> None:
    newborn = _joined([each.newborn for each in years])
    _add_people(database, newborn, newborn["born"].tolist(), names, learned)

    dead, died = _dated(years, [each.departed for each in years])
    order = np.argsort(dead["id"])
    dead, died = dead.take(order), died[order]
    last_seen = _as_seen(dead, (died - 1).tolist())
    database.update(schema.people, dead["id"].tolist(), last_seen | {"death_year": died.tolist()})

    _add_events(database, *_dated(years, [each.events for each in years]))
    database.insert_rows(
        schema.snapshots,
        [{"year": each.year, "version": snapshots.VERSION, "state": each.snapshot} for each in years],
    )


def refresh_living(database: Database, year: int, state: snapshots.Columns) -> None:
    """Bring the rows of the living up to date, from the snapshot of the last committed year."""
    order = np.argsort(state["id"])
    for first in range(0, len(order), _CHUNK):
        some = {name: column[order[first : first + _CHUNK]] for name, column in state.items()}
        database.update(schema.people, some["id"].tolist(), _as_seen(some, repeat(year)))


def set_crowd_drivers(database: Database, people: Table, learned: float) -> None:
    database.update(schema.people, people["id"].tolist(), {"driver": _crowd_drivers(people, learned)})


def _crowd_drivers(people: Table, learned: float) -> list[str]:
    return list(_DRIVERS[is_learned(people["key"], learned).view(np.uint8)].tolist())


def _as_seen(people: Any, years: Iterable[int]) -> dict[str, Any]:
    return {
        "seen_year": years,
        **{name: _TIERS[people[name]].tolist() for name in ("tier", "entry_tier")},
        **{name: people[name].tolist() for name in ("income", "wealth", "wellbeing", "jealousy")},
    }


def _add_people(
    database: Database, people: Table, years: Iterable[int], names: Names, learned: float
) -> None:
    mothers, fathers = np.maximum(people["lineage"][:, :2], 0).T.tolist()
    columns = {
        "id": people["id"].tolist(),
        "name": names.many(people["key"], people["family"], people["sex"] == FEMALE),
        "sex": _SEXES[people["sex"]].tolist(),
        "birth_year": people["born"].tolist(),
        "mother_id": mothers,
        "father_id": fathers,
        "driver": _crowd_drivers(people, learned),
        "born_in": _BORN_IN[people["born_in"]].tolist(),
    }
    database.insert(schema.people, columns | _as_seen(people, years))


def _add_unions(database: Database, world: World) -> None:
    unions = world.unions
    first, second = world.people["id"][unions["pair"]].T.tolist()
    columns = {"id": unions["id"].tolist(), "a_id": first, "b_id": second}
    begun = {"kind": _UNION_KINDS[unions["kind"]].tolist(), "start_year": unions["start"].tolist()}
    # The founders' past keeps no events, so a secret that came out in it is dated to year 0.
    ties = unions[["kind", "secret", "revealed"]].tolist()
    secrecy = {
        "secret": [int(bool(hidden or out)) if kind == INFORMAL else None for kind, hidden, out in ties],
        "discovered_year": [0 if out and not hidden else None for _, hidden, out in ties],
    }
    database.insert(schema.unions, columns | begun | secrecy)


def _add_events(database: Database, events: Table, years: Table) -> None:
    kinds = np.ascontiguousarray(events["kind"])

    def some(mask: Table) -> tuple[Table, list[int]]:
        at = np.flatnonzero(mask)
        return events.take(at), years[at].tolist()

    begun, when = some(kinds == Event.UNION_BEGAN)
    database.insert(
        schema.unions,
        _lists(begun, id="union", a_id="who", b_id="other")
        | {"kind": _UNION_KINDS[begun["detail"]].tolist(), "start_year": when},
    )
    tied, when = some(kinds == Event.TIE_BEGAN)
    database.insert(
        schema.unions,
        _lists(tied, id="union", a_id="who", b_id="other")
        | {"kind": _UNION_KINDS[tied["detail"]].tolist(), "start_year": when}
        | {"secret": tied["amount"].astype(int).tolist()},
    )
    revealed, when = some(kinds == Event.REVEALED)
    database.update(schema.unions, revealed["union"].tolist(), {"discovered_year": when})
    ended, when = some((kinds == Event.UNION_ENDED) | (kinds == Event.TIE_ENDED))
    database.update(
        schema.unions,
        ended["union"].tolist(),
        _lists(ended, ended_by="who") | {"end_reason": _ENDINGS[ended["detail"]].tolist(), "end_year": when},
    )
    paid, when = some(kinds == Event.TRANSFER)
    database.insert(
        schema.transfers,
        _lists(paid, from_id="who", to_id="other", amount="amount")
        | {"kind": _TRANSFERS[paid["detail"]].tolist(), "year": when},
    )
    others, when = some(_HAS_ROW[kinds])
    database.insert(
        schema.events,
        _lists(others, person_id="who", other_id="other", third_id="third", union_id="union", amount="amount")
        | {"kind": _EVENTS[others["kind"]].tolist(), "year": when}
        | {"detail": DETAILS[others["kind"], others["detail"]].tolist()},
    )


def _lists(events: Table, **fields: str) -> dict[str, Any]:
    return {column: events[field].tolist() for column, field in fields.items()}


def _joined(tables: Sequence[Table]) -> Table:
    """A copy, made as bytes: NumPy would go field by field."""
    return np.concatenate([table.view(np.uint8) for table in tables]).view(tables[0].dtype)


def _dated(years: Sequence[PopulationChanges], tables: Sequence[Table]) -> tuple[Table, Table]:
    """The rows of several years as one table, and the year of each row."""
    return _joined(tables), np.repeat([each.year for each in years], [len(table) for table in tables])
